"""What an earlier `undercount schedule` leaves behind when it is stopped in mid-run, or killed."""

import contextlib
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import psutil

MARK = "UNDERCOUNT_SCHEDULED_IN"  # all that a schedule starts inherits this variable
GRACE_SECONDS = 15
CRASHED = {
    "type": "CRASHED",
    "name": "Crashed",
    "message": "The schedule was stopped during this run. Earlier results are untouched.",
}


def stop_all(home: Path) -> None:
    """The server, the worker and the runs of this home. A run that is cut short this way loses nothing."""
    marked = [
        process
        for process in psutil.process_iter(["environ"])
        if (process.info["environ"] or {}).get(MARK) == str(home) and process.pid != os.getpid()
    ]
    stop(marked, marked)


def stop(asked: Sequence[psutil.Process], family: Sequence[psutil.Process]) -> None:
    for process in asked:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.terminate()
    survivors = _still_running(family, GRACE_SECONDS)
    for process in survivors:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()
    _still_running(survivors, GRACE_SECONDS)


def _still_running(processes: Sequence[psutil.Process], seconds: int) -> list[psutil.Process]:
    """In a container with no init, nobody collects an orphan that has ended."""

    def running(process: psutil.Process) -> bool:
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    left = list(processes)
    for _ in range(4 * seconds):
        if not (left := list(filter(running, psutil.wait_procs(left, timeout=0.25)[1]))):
            break
    return left


def mark_crashed(post: Callable[[str, dict[str, Any]], Any], pool: str) -> int:
    """Before the worker starts, nothing of its pool can really be under way. Gives how many seemed to be."""
    under_way = {"state": {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}}
    runs = post("flow_runs/filter", {"flow_runs": under_way, "work_pools": {"name": {"any_": [pool]}}})
    for run in runs:
        post(f"flow_runs/{run['id']}/set_state", {"state": CRASHED, "force": True})
    return len(runs)
