"""Runs studies in forked processes that meet a mishap, one for each line of JSON on standard input.

Forked from one warm process, dozens of them cost little more than one.
"""

import json
import os
import resource
import signal
import sys
import tempfile

from undercount.flows.pipeline import run_study
from undercount.flows.pipeline.job import Runner
from undercount.schemas.errors import InputError

CHANGES = ("os.rename", "os.symlink", "os.link", "os.remove", "os.rmdir")


def die():
    os.kill(os.getpid(), signal.SIGKILL)


class DyingRunner(Runner):
    def __init__(self, stage):
        self.stage = stage

    def run(self, stage, work):
        result = work()
        if stage == self.stage:
            die()
        return result


def doomed_run(study, out, stage=None, change=None, file_size=None):
    """Dies after a stage or before its nth rename or deletion, or has its files cut off at a size."""

    def count_down(event, args):
        nonlocal change
        if event in CHANGES and out in str(args) and ".work/job/run/" not in str(args):
            change -= 1
            if change == 0:
                die()

    if change:
        sys.addaudithook(count_down)
    if file_size:
        resource.setrlimit(resource.RLIMIT_FSIZE, (file_size, file_size))
    try:
        run_study(study, out, runner=DyingRunner(stage))
    except InputError as error:
        return 2 if "disk is full" in str(error) else 3
    return 0


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as warm:
        run_study(sys.argv[1], warm)
    for line in sys.stdin:
        if not (child := os.fork()):
            signal.alarm(120)
            os._exit(doomed_run(**json.loads(line)))
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
