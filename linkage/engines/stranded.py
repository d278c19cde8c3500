"""Frees the tasks that Dask strands.

A task that merely prefers a worker may run on any. But if it comes due while no worker is running, Dask keeps
it for the preferred one, which may never come back.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

_SECONDS_BETWEEN_LOOKS = 3


@contextmanager
def freeing_stranded(client: Any, run: str) -> Iterator[None]:
    """Of the tasks that have `run` in their keys."""

    def look() -> None:
        while not ended.wait(_SECONDS_BETWEEN_LOOKS):
            with suppress(Exception):  # of a lost scheduler, the run itself tells
                client.run_on_scheduler(_free, run=run)

    ended = threading.Event()
    threading.Thread(target=look, name="stranded", daemon=True).start()
    try:
        yield
    finally:
        ended.set()


def _free(dask_scheduler: Any, run: str) -> None:
    if dask_scheduler.running:
        stranded = [task.key for task in dask_scheduler.unrunnable if run in str(task.key)]
        dask_scheduler.transitions(dict.fromkeys(stranded, "processing"), f"undercount-{run}")
