"""Keeps a run within its memory, by moving what it holds for long into files that it maps.

A mapped array is used as any other. Its pages come into memory as they are read, and a watching thread hands
them back whenever the process nears its limit. The files have no names, so nothing outlasts the process.
"""

import contextlib
import mmap
import tempfile
import threading
import weakref
from collections.abc import Iterable
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import IO, Any, Self, TypeVar

import numpy as np
import psutil
import pyarrow as pa

from undercount.schemas.heap import release_freed
from undercount.schemas.packing import ALIGNMENT, Packed, pack

Held = TypeVar("Held")

_SPILLS_FROM, _RELEASES_FROM, _WORTH_RELEASING = 0.25, 0.75, 0.03  # shares of the limit
_SMALL = 0.001  # of the limit: what is smaller is not worth a file
_SECONDS_BETWEEN_LOOKS = 0.005  # near the limit
_FASTEST_GROWTH = 5e9  # bytes a second


class Spill:
    """With no limit, everything stays in memory. `beside` is memory that does not count against the limit."""

    def __init__(self, limit: int | None = None, folder: Path | None = None, beside: int = 0) -> None:
        self.limit, self._folder, self.beside = limit, folder, beside
        self.needed = True  # False if the run should fit as it is: it then spills only near the limit
        self._process = psutil.Process()
        self._maps: list[weakref.ref[mmap.mmap]] = []
        self._closed = threading.Event()

    def __enter__(self) -> Self:
        if self.limit:
            threading.Thread(target=self._watch, name="spill", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()

    def used(self) -> int:
        return self._process.memory_info().rss - self.beside

    def table(self, table: pa.Table) -> pa.Table:
        if not self._spills(table.nbytes):
            return table
        with self._new_file() as file:
            with pa.ipc.new_stream(file, table.schema) as writer:
                writer.write_table(table)
            return pa.ipc.open_stream(pa.py_buffer(self._mapped(file))).read_all()

    def array(self, array: np.ndarray) -> np.ndarray:
        if array.dtype == object or is_mapped(array) or not self._spills(array.nbytes):
            return array
        with self._new_file() as file:
            file.write(np.ascontiguousarray(array).data)
            return self._mapped(file).view(array.dtype).reshape(array.shape)

    def within(self, value: Held) -> Held:
        """Moves the arrays and tables inside dataclasses, lists and dictionaries, in place."""
        return self._moved(value, {})

    def joined(self, parts: Iterable[tuple[np.ndarray, ...]]) -> list[np.ndarray]:
        """The parts' arrays end to end along their last axis, for each place in the tuples. There is at
        least one part. They go to disk as they come, so they are never all in memory."""
        with contextlib.ExitStack() as files:
            piles: list[_Pile] = []
            for part in parts:
                piles = piles or [_Pile() for _ in part]
                for pile, array in zip(piles, part, strict=True):
                    pile.held.append(array)
                    if pile.file or self._spills(sum(one.nbytes for one in pile.held)):
                        pile.write(pile.file or files.enter_context(self._new_file()))
            return [self._from_pile(pile) for pile in piles]

    def gathered(self, values: Iterable[Held]) -> list[Held]:
        """For many values, whose arrays may each be small: they go to one file as they come."""
        if self.limit is None:
            return list(values)
        return [packed.unpacked() for packed in self.packs(map(pack, values))]

    def packs(self, packs: Iterable[Packed]) -> list[Packed]:
        waiting: list[Packed] = []
        written: list[tuple[Packed, list[slice]]] = []
        with contextlib.ExitStack() as files:
            file, size = None, 0
            for packed in packs:
                waiting.append(packed)
                size += sum(map(len, packed.buffers))
                if file or self._spills(size):
                    file = file or files.enter_context(self._new_file())
                    written += [(replace(one, buffers=[]), _written(one, file)) for one in waiting]
                    waiting.clear()
            if not file:
                return waiting
            mapped = self._mapped(file)
        return [replace(packed, buffers=[mapped[place] for place in places]) for packed, places in written]

    def release(self) -> None:
        """Hands back the mapped pages, and what the allocators have kept of freed memory."""
        for reference in list(self._maps):
            if (mapping := reference()) is not None and hasattr(mmap, "MADV_DONTNEED"):
                mapping.madvise(mmap.MADV_DONTNEED)
        pa.default_memory_pool().release_unused()
        release_freed()

    def _moved(self, value: Any, done: dict[int, tuple[Any, Any]]) -> Any:
        """`done` holds by id each array and what became of it, so that what two owners share stays shared."""
        if isinstance(value, np.ndarray | pa.Table):
            if id(value) not in done:
                done[id(value)] = (
                    value,
                    self.array(value) if isinstance(value, np.ndarray) else self.table(value),
                )
            return done[id(value)][1]
        if is_dataclass(value):
            for field in fields(value):
                object.__setattr__(value, field.name, self._moved(getattr(value, field.name), done))
        elif isinstance(value, dict):
            value.update({key: self._moved(item, done) for key, item in value.items()})
        elif isinstance(value, list):
            value[:] = [self._moved(item, done) for item in value]
        return value

    def _spills(self, size: int) -> bool:
        limit = self.limit
        share = _SPILLS_FROM if self.needed else _RELEASES_FROM
        return limit is not None and size > _SMALL * limit and self.used() + size > share * limit

    def _new_file(self) -> IO[bytes]:
        if self._folder:
            self._folder.mkdir(parents=True, exist_ok=True)
        return tempfile.TemporaryFile(dir=self._folder)

    def _mapped(self, file: IO[bytes]) -> np.ndarray:
        """Writable, since Numba would compile its kernels a second time for an array that is not."""
        file.flush()
        mapped = np.memmap(file, np.uint8, "r+")
        self._maps.append(weakref.ref(mapped.base))  # type: ignore[arg-type]
        return np.asarray(mapped)

    def _from_pile(self, pile: "_Pile") -> np.ndarray:
        if not pile.file:
            held, pile.held = pile.held, []
            return np.concatenate(held, axis=-1)
        shape = (*pile.empty.shape[:-1], sum(pile.widths))
        if len(shape) == 1:
            return self._mapped(pile.file).view(pile.empty.dtype)
        sizes = np.array(pile.widths) * pile.empty.itemsize
        starts = (np.cumsum(sizes) - sizes) * shape[0]
        with self._new_file() as file:
            for row in range(shape[0]):
                for start, size in zip((starts + row * sizes).tolist(), sizes.tolist(), strict=True):
                    pile.file.seek(start)
                    file.write(pile.file.read(size))
            return self._mapped(file).view(pile.empty.dtype).reshape(shape)

    def _watch(self) -> None:
        least, pause = 0, _SECONDS_BETWEEN_LOOKS  # the least used since the last release
        while self.limit and not self._closed.wait(pause):
            used = self.used()
            pause = max((_RELEASES_FROM * self.limit - used) / _FASTEST_GROWTH, _SECONDS_BETWEEN_LOOKS)
            least = min(least, used)
            if used > max(_RELEASES_FROM * self.limit, least + _WORTH_RELEASING * self.limit):
                self.release()
                least = self.used()


class _Pile:
    """Arrays of one or two dimensions that wait to be joined."""

    def __init__(self) -> None:
        self.held: list[np.ndarray] = []
        self.file: IO[bytes] | None = None
        self.widths: list[int] = []  # of those in the file
        self.empty = np.empty(0)  # one like them

    def write(self, file: IO[bytes]) -> None:
        self.file, self.empty = file, self.held[0][..., :0].copy()
        for array in self.held:
            file.write(array.tobytes())
            self.widths.append(array.shape[-1])
        self.held = []


def _written(packed: Packed, file: IO[bytes]) -> list[slice]:
    """Where in the file each of its buffers now is."""
    places = []
    for buffer in packed.buffers:
        file.write(bytes(-file.tell() % ALIGNMENT))
        places.append(slice(file.tell(), file.tell() + len(buffer)))
        file.write(buffer.data)
    return places


def is_mapped(array: object) -> bool:
    owner = array.obj if isinstance(array, memoryview) else getattr(array, "base", None)
    return isinstance(array, np.memmap) or (owner is not None and is_mapped(owner))
