"""Runs independent parts of the work, on this machine's threads or on a Dask cluster."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from undercount.schemas.errors import InputError
from undercount.schemas.spill import Spill

Shared = TypeVar("Shared")
Part = TypeVar("Part")
Result = TypeVar("Result")
MOST_WORKERS = 8  # threads or processes; each holds a part in memory


class Engine:
    """Results come in the order of the parts and never depend on where a part ran."""

    def __init__(self, spill: Spill | None = None, most_threads: int | None = None) -> None:
        self.spill = spill or Spill()
        self.check: Callable[[], None] = lambda: None  # called before each part; it raises to stop the work
        self._threads = min(_thread_count(), most_threads or _thread_count())

    def keep(self, value: object) -> None:
        """Says that this will be a member of many `shared` tuples, so that it need travel only once."""

    def map(
        self, work: Callable[[Shared, Part], Result], shared: Shared, parts: Iterable[Part]
    ) -> Iterator[Result]:
        with ThreadPoolExecutor(self._threads) as pool:
            futures = (pool.submit(work, shared, part) for part in self._checked(parts))
            yield from in_order(futures, self._threads + 1)

    def each(self, work: Callable[[Part], Result], parts: Iterable[Part]) -> list[Result]:
        """On this machine's threads: for a few jobs that are not worth sending anywhere."""
        with ThreadPoolExecutor(self._threads) as pool:
            return list(pool.map(work, self._checked(parts)))

    def _checked(self, parts: Iterable[Part]) -> Iterator[Part]:
        for part in parts:
            self.check()
            yield part


def _thread_count() -> int:
    asked = os.environ.get("UNDERCOUNT_THREADS", "").strip() or "0"
    if not asked.isdecimal():
        raise InputError(
            f"UNDERCOUNT_THREADS is `{asked}`", "Set it to a whole number, or unset it to use every core."
        )
    return int(asked) or min(os.cpu_count() or 1, MOST_WORKERS)


def in_order(futures: Iterable[Any], ahead: int) -> Iterator[Any]:
    """Keeps only a few parts under way, so that the others take no memory."""
    waiting: deque[Any] = deque()
    for future in futures:
        waiting.append(future)
        if len(waiting) > ahead:
            yield waiting.popleft().result()
    while waiting:
        yield waiting.popleft().result()
