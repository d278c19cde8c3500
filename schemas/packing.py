"""Takes a value apart into its arrays' bytes, which are not copied, and a small pickle of the rest.

It is for what one run hands to itself. Nothing that is stored is ever unpickled.
"""

import io
import pickle
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

ALIGNMENT = 16  # bytes; NumPy is several times slower on an array that is not aligned


@dataclass(frozen=True)
class Packed:
    outline: bytes
    buffers: list[np.ndarray]  # of bytes; each once, though several arrays may share it
    uses: list[int]  # for each array in the outline, its buffer

    @property
    def nbytes(self) -> int:
        return len(self.outline) + sum(buffer.nbytes for buffer in self.buffers)

    def aligned(self) -> "Packed":
        buffers = [one.copy() if one.ctypes.data % ALIGNMENT else one for one in self.buffers]
        return replace(self, buffers=buffers)

    def unpacked(self, unpickler: Callable[..., pickle.Unpickler] = pickle.Unpickler) -> Any:
        return unpickler(io.BytesIO(self.outline), buffers=[self.buffers[use] for use in self.uses]).load()


def pack(value: object, pickler: Callable[..., pickle.Pickler] = pickle.Pickler) -> Packed:
    outline, found = io.BytesIO(), list[pickle.PickleBuffer]()
    pickler(outline, protocol=5, buffer_callback=found.append).dump(value)
    buffers, uses, known = list[np.ndarray](), [], dict[tuple[int, int, bool], int]()
    for buffer in (np.frombuffer(one.raw(), np.uint8) for one in found):
        uses.append(known.setdefault((buffer.ctypes.data, len(buffer), buffer.flags.writeable), len(buffers)))
        if uses[-1] == len(buffers):
            buffers.append(buffer)
    return Packed(outline.getvalue(), buffers, uses)
