"""Runs independent parts of the work, on this machine's threads or on a Dask cluster."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, Generic, ParamSpec, TypeVar

from undercount.schemas.errors import InputError
from undercount.schemas.spill import Spill

Shared = TypeVar("Shared")
Part = TypeVar("Part")
Result = TypeVar("Result")
Arguments = ParamSpec("Arguments")
MOST_WORKERS = 8  # threads or processes; each holds a part in memory
_RECORDS_PER_SHARD, _SHARDS_PER_THREAD = 20_000, 16
_WORKER_PROGRAM, _WORKER_PER_RECORD = 700_000_000, 2500  # bytes


def memory_for_whole_steps(records: int) -> int:
    """The limit that a Dask worker needs. Dask stops giving it work at four fifths of that."""
    return _WORKER_PROGRAM + _WORKER_PER_RECORD * records


class Held(Generic[Result]):
    """A value that stays where it was made until work asks for it. On a cluster that is on a worker."""

    def __init__(self, get: Callable[[], Result]) -> None:
        self.get = get

    def __reduce__(self) -> tuple[Any, ...]:
        return held, (self.get(),)


def held(value: Result) -> Held[Result]:
    return Held(lambda: value)


class Engine:
    """Results come in the order of the parts and never depend on where a part ran.

    Work that is not given to `each` may run on another machine. So it opens no file, changes nothing that it
    is given, and gives the same result if it must be done again.
    """

    def __init__(self, spill: Spill | None = None, most_threads: int | None = None) -> None:
        self.spill = spill or Spill()
        self.check: Callable[[], None] = lambda: None  # called before each part; it raises to stop the work
        self.most_threads, self._asked_threads = most_threads, _thread_count()

    @property
    def whole_steps_here(self) -> bool:
        """Whether they run in this process."""
        return True

    def plan_for(self, records: int) -> None:
        """Says that whole steps will be on at least so many records."""

    def keep(self, value: object) -> None:
        """Says that much work will be given this, so that it need travel only once."""

    def shards(self, records: int) -> int:
        """Into how many pieces to cut the pairs of so many records. It changes no result."""
        return min(records // _RECORDS_PER_SHARD + 1, self._most_shards(records))

    def map(
        self, work: Callable[[Shared, Part], Result], shared: Shared, parts: Iterable[Part]
    ) -> Iterator[Result]:
        with ThreadPoolExecutor(self.threads) as pool:
            futures = (pool.submit(work, shared, part) for part in self._checked(parts))
            yield from in_order(futures, self.threads + 1)

    def hold(
        self, work: Callable[[Shared, Part], Result], shared: Shared, parts: Iterable[Part]
    ) -> list[Held[Result]]:
        """As `map`, for results that only further work has a use for."""
        return [held(result) for result in self.spill.gathered(self.map(work, shared, parts))]

    def piece(
        self, work: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Held[Result]:
        """For cutting a little out of what is held: here when it is asked for, on a cluster where that is."""
        return Held(partial(work, *args, **kwargs))

    def whole(
        self, work: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Held[Result]:
        """A step that needs every record at once. If it is given the engine, that is its own machine's."""
        return held(work(*args, **kwargs))

    def each(self, work: Callable[[Part], Result], parts: Iterable[Part]) -> list[Result]:
        """On this machine's threads: for a few jobs that are not worth sending anywhere."""
        with ThreadPoolExecutor(self.threads) as pool:
            return list(pool.map(work, self._checked(parts)))

    @property
    def threads(self) -> int:
        return min(self._asked_threads, self.most_threads or self._asked_threads)

    def _most_shards(self, records: int) -> int:
        return _SHARDS_PER_THREAD * max(self.threads, 2)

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
