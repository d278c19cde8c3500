"""Runs independent parts of the work, on this machine's threads or on a Dask cluster."""

import math
import os
import tempfile
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import psutil

from undercount.schemas.errors import InputError

Shared = TypeVar("Shared")
Part = TypeVar("Part")
Result = TypeVar("Result")
MOST_WORKERS = 8  # threads or processes; each holds a part in memory


class Engine:
    """Results come in the order of the parts and never depend on where a part ran."""

    def __init__(self, memory_limit: int | None = None, spill_dir: Path | None = None) -> None:
        self._memory_limit, self._spill_dir = memory_limit, spill_dir
        self.check: Callable[[], None] = lambda: None  # called before each part; it raises to stop the work
        self._threads = _thread_count()

    def map(
        self, work: Callable[[Shared, Part], Result], shared: Shared, parts: Iterable[Part]
    ) -> Iterator[Result]:
        with ThreadPoolExecutor(self._threads) as pool:
            futures = (pool.submit(work, shared, part) for part in self._checked(parts))
            yield from in_order(futures, self._threads + 1)

    def _checked(self, parts: Iterable[Part]) -> Iterator[Part]:
        for part in parts:
            self.check()
            yield part

    def here(self) -> "Engine":
        """For work that is too light to send anywhere."""
        engine = Engine(self._memory_limit, self._spill_dir)
        engine.check = self.check
        return engine

    def joined(self, arrays: Sequence[np.ndarray]) -> np.ndarray:
        """The arrays end to end along their last axis: in a temporary file, if memory would pass
        its limit."""
        shape = (*arrays[0].shape[:-1], sum(array.shape[-1] for array in arrays))
        size = math.prod(shape) * arrays[0].itemsize
        if not (
            self._memory_limit and size and psutil.Process().memory_info().rss + size > self._memory_limit
        ):
            return np.concatenate(arrays, axis=-1)
        if self._spill_dir:
            self._spill_dir.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=self._spill_dir) as file:
            spilled = np.memmap(file, arrays[0].dtype, "w+", shape=shape)
        return np.concatenate(arrays, axis=-1, out=np.asarray(spilled))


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
