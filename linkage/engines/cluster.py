"""The engine on a Dask cluster. What workers make stays with them, and the coordinator hands out references.

Nothing is scattered: all is the result of a task, so the scheduler can make again what a dead worker held.
"""

import threading
import weakref
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import partial
from itertools import chain, count, cycle, repeat
from typing import Any
from uuid import uuid4

import numpy as np
from distributed import Client, Future, KilledWorker

from undercount.linkage.engines.engine import (
    Arguments,
    Engine,
    Held,
    Part,
    Result,
    Shared,
    memory_for_whole_steps,
)
from undercount.linkage.engines.parcels import Parcel, Reference, Task
from undercount.schemas.errors import InputError, UnreachableError
from undercount.schemas.spill import Spill

WHOLE = "whole_"  # begins the name of a task that needs every record at once
_SHARDS_PER_THREAD, _MOST_RECORDS_PER_SHARD, _MOST_SHARDS = 4, 250_000, 128  # each two exchange a task
_SENT_APART = 100_000  # bytes of an array that all parts share


class _OnWorker(Held[Result]):
    def __init__(self, future: Future, fetch: Callable[[Future], Result]) -> None:
        super().__init__(partial(fetch, future))
        self.future = future


class ClusterEngine(Engine):
    def __init__(self, client: Client, spill: Spill | None = None) -> None:
        super().__init__(spill)
        self._client, self._records = client, 0
        self.run, self._numbers = uuid4().hex[:24], count()  # they make the keys of its tasks
        self._whole_steps: weakref.WeakKeyDictionary[Future, str] = weakref.WeakKeyDictionary()
        self._choosing = threading.Lock()
        # By id, while it lives here: a value that a worker has too, and its place in a task's result.
        self._known: dict[int, tuple[Future, tuple[int, ...]]] = {}

    @property
    def whole_steps_here(self) -> bool:
        return not self._roomy_workers()

    def plan_for(self, records: int) -> None:
        self._records = max(self._records, records)

    def keep(self, value: object) -> None:
        if id(value) not in self._known:
            self._remember(value, self._task(partial(_sent, value))(None))

    def _most_shards(self, records: int) -> int:
        threads = sum(worker["nthreads"] for worker in self._workers().values())
        wanted = max(_SHARDS_PER_THREAD * threads, records // _MOST_RECORDS_PER_SHARD + 1)
        return min(wanted, _MOST_SHARDS)

    def map(
        self, work: Callable[[Shared, Part], Result], shared: Shared, parts: Iterable[Part]
    ) -> Iterator[Result]:
        futures = list(self._spread(work, shared, parts))[::-1]
        while futures:
            self.check()
            yield self._fetched(futures.pop())

    def hold(
        self, work: Callable[[Shared, Part], Result], shared: Shared, parts: Iterable[Part]
    ) -> list[Held[Result]]:
        return [_OnWorker(future, self._kept) for future in self._spread(work, shared, parts)]

    def piece(
        self, work: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Held[Result]:
        return _OnWorker(self._task(partial(work, *args, **kwargs))(None), self._kept)

    def whole(
        self, work: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Held[Result]:
        """Here, if no worker has the memory for it."""
        if not (roomy := self._roomy_workers()):
            return super().whole(work, *args, **kwargs)
        submit = self._task(partial(work, *args, **kwargs), WHOLE)  # which may wait for another such step
        with self._choosing:
            busy = Counter(worker for future, worker in self._whole_steps.items() if not future.done())
            future = submit(worker := min(roomy, key=busy.__getitem__))
            self._whole_steps[future] = worker
        return _OnWorker(future, self._kept)

    def _roomy_workers(self) -> list[str]:
        needed = memory_for_whole_steps(self._records)
        return [name for name, one in self._workers().items() if (one["memory_limit"] or needed) >= needed]

    def _workers(self) -> dict[str, dict[str, Any]]:
        try:
            return self._client.scheduler_info(n_workers=-1)["workers"]
        except (OSError, KeyError):
            raise _lost() from None

    def _places(self) -> list[str]:
        """A worker for each thread, there and back again, since early shards are the larger.

        Left to itself, Dask heaps the parts on the worker that made what they share.
        """
        workers = sorted(self._workers().items())
        there = [name for name, worker in workers for _ in range(worker["nthreads"])]
        return there + there[::-1]

    def _spread(
        self, work: Callable[[Shared, Part], Result], shared: Shared, parts: Iterable[Part]
    ) -> Iterator[Future]:
        def keep_if_large(value: object) -> Reference | None:
            if isinstance(value, np.ndarray) and value.nbytes > _SENT_APART:
                self.keep(value)
                sent.append(value)
            return Reference(0, (), False) if id(value) in self._known or type(value) is _OnWorker else None

        sent: list[np.ndarray] = []
        Task(partial(work, shared), keep_if_large)
        try:
            for part, worker in zip(
                self._checked(parts), chain(cycle(self._places()), repeat(None)), strict=False
            ):
                yield self._task(partial(work, shared, part))(worker)
        finally:
            for array in sent:  # its owner may change it now
                self._known.pop(id(array), None)

    def _task(self, call: partial[Any], kind: str = "") -> Callable[[str | None], Future]:
        """Packs the call. What this gives submits it, to the worker that is best for it if there is one."""

        def refer(value: object) -> Reference | None:
            if type(value) is _OnWorker:
                return Reference(inputs.setdefault(value.future, len(inputs)), (), True)
            if known := self._known.get(id(value)):
                return Reference(inputs.setdefault(known[0], len(inputs)), known[1], False)
            return None

        def submit(worker: str | None) -> Future:
            key = f"{kind}{call.func.__name__.strip('_')}-{self.run}{next(self._numbers):08x}"
            where = {"workers": [worker], "allow_other_workers": True} if worker else {}
            try:
                return self._client.submit(task, *inputs, key=key, **where)
            except (OSError, CancelledError):
                raise _lost() from None

        inputs: dict[Future, int] = {}
        task = Task(call, refer)
        return submit

    def _fetched(self, future: Future) -> Any:
        try:
            parcel: Parcel = future.result()
        except KilledWorker:
            raise InputError(
                "One step of the run killed every Dask worker that tried it, most likely for want of memory",
                "Give the workers more memory and a --memory-limit that tells of it, or run without --dask.",
            ) from None
        except (OSError, CancelledError):
            raise _lost() from None
        [parcel.contents] = self.spill.packs([parcel.packed()])
        if parcel.failed:
            raise parcel.opened()
        return parcel.opened()

    def _kept(self, future: Future) -> Any:
        value = self._fetched(future)
        self._remember(value, future, arrays=False)  # which their owner may change
        return value

    def _remember(self, value: Any, future: Future, path: tuple[int, ...] = (), arrays: bool = True) -> None:
        if isinstance(value, tuple):
            for index, member in enumerate(value):
                self._remember(member, future, (*path, index), arrays)
        elif arrays or not isinstance(value, np.ndarray):
            with suppress(TypeError):  # numbers, lists and the like, which just travel again
                weakref.finalize(value, self._known.pop, id(value), None)
                self._known[id(value)] = future, path


def _sent(value: object) -> object:
    return value


def _lost() -> UnreachableError:
    return UnreachableError(
        "The connection to the Dask scheduler was lost", "Start it again and rerun, or run without --dask."
    )
