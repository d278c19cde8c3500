"""Between Arrow, NumPy and lists by their buffers: the conversions in pyarrow import pandas, slowly."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

Column: TypeAlias = pa.Array | pa.ChunkedArray


def whole(column: Column) -> pa.Array:
    """The column in one piece."""
    if not isinstance(column, pa.ChunkedArray):
        return column
    if column.num_chunks == 0:
        return pa.nulls(0, column.type)
    return column.chunk(0) if column.num_chunks == 1 else pa.concat_arrays(column.chunks)


def _bits(flags: np.ndarray) -> pa.Buffer:
    return pa.py_buffer(np.packbits(flags, bitorder="little"))


def to_arrow(values: np.ndarray, null: np.ndarray | None = None) -> pa.Array:
    """Numbers or booleans, null wherever `null` is set."""
    data = _bits(values) if values.dtype == bool else pa.py_buffer(np.ascontiguousarray(values))
    valid = None if null is None else _bits(~null)
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [valid, data])


def texts_to_arrow(texts: Sequence[str | None]) -> pa.Array:
    encoded = [text.encode(errors="replace") if text else b"" for text in texts]
    offsets = np.zeros(len(encoded) + 1, np.int64)
    np.cumsum(np.fromiter(map(len, encoded), np.int64, len(encoded)), out=offsets[1:])
    valid = _bits(np.fromiter((text is not None for text in texts), bool, len(encoded)))
    buffers = [valid, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.large_string(), len(encoded), buffers).cast(pa.string())


def text_scalar(text: str | None) -> pa.Scalar:
    return texts_to_arrow([text])[0]


def to_numpy(column: Column, missing: float = 0) -> np.ndarray:
    """Numbers, booleans, or dates as days since 1970; `missing` stands for null. Not to be written to."""
    array = whole(column)
    if pa.types.is_boolean(array.type):
        return to_numpy(array.cast(pa.uint8()), missing).view(bool)
    if pa.types.is_date32(array.type):
        array = array.view(pa.int32())
    kind = "f" if pa.types.is_floating(array.type) else "i" if pa.types.is_signed_integer(array.type) else "u"
    dtype = np.dtype(f"{kind}{array.type.byte_width}")
    if len(array) == 0:
        return np.empty(0, dtype)
    values = np.frombuffer(array.buffers()[1], dtype, len(array), array.offset * dtype.itemsize)
    return np.where(to_numpy(array.is_null()), missing, values) if array.null_count else values


def text_bytes(texts: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Their UTF-8 end to end; and where each starts in that, and the last ends."""
    if not len(texts):
        return np.empty(0, np.uint8), np.zeros(1, np.int64)
    _, offsets, data = texts.buffers()
    bounds = np.frombuffer(offsets, "i4" if pa.types.is_string(texts.type) else "i8")
    bounds = bounds[texts.offset : texts.offset + len(texts) + 1]
    return np.frombuffer(data or b"", np.uint8)[: bounds[-1]], bounds


def distinct(column: Column) -> tuple[list[str], np.ndarray]:
    """The distinct texts, and each row's position among them. Null counts as the empty text."""
    encoded = pc.dictionary_encode(whole(column), null_encoding="encode")
    return [text or "" for text in encoded.dictionary.to_pylist()], to_numpy(encoded.indices)


def is_in(numbers: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """`np.isin` by hashing, which is several times quicker for many of both."""
    return to_numpy(pc.is_in(to_arrow(numbers), to_arrow(wanted)))


def null_where(column: Column, missing: np.ndarray) -> pa.Array:
    array = whole(column)
    return pc.if_else(to_arrow(missing), pa.nulls(1, array.type)[0], array) if missing.any() else array


def holds_byte(texts: pa.Array, wanted: bytes) -> bool:
    """Whether any text may hold one of these bytes. Far quicker than asking of each."""
    letters, bounds = text_bytes(texts)
    return any((letters[bounds[0] :] == byte).any() for byte in wanted)


def matches(column: Column, pattern: str, needs: bytes = b"") -> np.ndarray:
    """Which cells hold the regular expression. It cannot match without one of the bytes that it `needs`."""
    if needs and not holds_byte(whole(column), needs):
        return np.zeros(len(column), bool)
    return to_numpy(pc.match_substring_regex(column, pattern))
