"""What travels between the coordinator and the workers.

Dask sees only bytes: it cannot search them for tasks, and its logs cannot show a record.
"""

import pickle
import traceback
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import cloudpickle

from undercount.linkage.engines.engine import Engine, held
from undercount.schemas.addresses import Address
from undercount.schemas.packing import Packed, pack


class Reference(NamedTuple):
    """Stands for something that a worker has already."""

    parcel: int  # among those that the task is given
    path: tuple[int, ...]  # within its tuples
    as_held: bool


class Parcel:
    """A value or a failure. It is packed only to travel, and unpacked only to be used."""

    def __init__(self, contents: Any, failed: bool = False) -> None:
        self.contents, self.failed, self._size = contents, failed, 0

    def opened(self) -> Any:
        if isinstance(contents := self.contents, Packed):
            self.contents = contents = contents.aligned().unpacked()
        return contents

    def packed(self) -> Packed:
        contents = self.contents
        return contents if isinstance(contents, Packed) else pack(contents, _Pickler)

    def __reduce__(self) -> tuple[Any, ...]:
        return Parcel, (self.packed(), self.failed)

    def __sizeof__(self) -> int:
        """By this, Dask takes work to the larger of its inputs, and knows when to spill."""
        self._size = self._size or self.packed().nbytes
        return self._size


class Task:
    def __init__(self, call: Callable[[], Any], refer: Callable[[object], Reference | None]) -> None:
        self._call = pack(call, partial(_Pickler, refer=refer))

    def __call__(self, *parcels: Parcel) -> Parcel:
        if failures := [parcel for parcel in parcels if parcel.failed]:
            return failures[0]
        try:
            return Parcel(self._call.aligned().unpacked(partial(_Unpickler, parcels=parcels))())
        except Exception as error:  # handed back, since Dask would log its text, which may quote a record
            return Parcel(_fit_to_travel(error), failed=True)


def _fit_to_travel(error: Exception) -> Exception:
    account = "On a Dask worker:\n" + "".join(traceback.format_exception(error))
    try:
        error = pack(error, _Pickler).unpacked()
    except Exception:
        error = RuntimeError(type(error).__name__)
    error.add_note(account)
    return error


class _Pickler(cloudpickle.Pickler):
    def __init__(self, *args: Any, refer: Callable[[object], Reference | None] | None = None, **kwargs: Any):
        if refer:
            self.persistent_id = refer
        super().__init__(*args, **kwargs)

    def reducer_override(self, value: object) -> Any:
        if isinstance(value, Engine):
            return Engine, ()
        if isinstance(value, Address):  # without its password
            return Address, (str(value),)
        return super().reducer_override(value)


class _Unpickler(pickle.Unpickler):
    def __init__(self, *args: Any, parcels: tuple[Parcel, ...], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._parcels = parcels

    def persistent_load(self, reference: Reference) -> Any:
        value = self._parcels[reference.parcel].opened()
        for index in reference.path:
            value = value[index]
        return held(value) if reference.as_held else value
