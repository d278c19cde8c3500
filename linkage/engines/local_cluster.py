"""A Dask cluster on this machine, in processes of its own.

A scheduler keeps all that it has been sent, which would otherwise count against the run's memory limit.
"""

import logging
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from undercount.linkage.engines.engine import MOST_WORKERS
from undercount.schemas.errors import InputError
from undercount.schemas.processes import python_call

SETTINGS = {
    # By default a worker hands back each freed array at once, and pays for its pages again with the next.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
    "distributed.worker.profile.enabled": False,
}


@contextmanager
def local_cluster(spill_dir: Path | None) -> Iterator[str]:
    """Gives its address. It stops when its input is closed, so it cannot outlive a run that is killed."""
    command, environment = python_call(serve, str(spill_dir or ""))
    with subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=environment,
        start_new_session=True,  # Ctrl-C is for the run, which then stops this in good order
    ) as process:
        if not (address := process.stdout and process.stdout.readline().strip()):
            raise InputError(
                "The local Dask cluster did not start", "See its error above, or leave out --dask."
            )
        yield address


def serve() -> None:
    from dask import config
    from distributed import LocalCluster

    config.set(SETTINGS)
    # The run reads only the address. What anything else prints would fill the pipe.
    to_run = os.fdopen(os.dup(sys.stdout.fileno()), "w")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    with LocalCluster(
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        n_workers=max(2, min(os.cpu_count() or 1, MOST_WORKERS)),
        threads_per_worker=1,
        local_directory=sys.argv[1] or None,
        silence_logs=logging.ERROR,
    ) as cluster:
        print(cluster.scheduler_address, file=to_run, flush=True)
        sys.stdin.read()
