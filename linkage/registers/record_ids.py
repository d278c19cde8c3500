"""Each record's id: as typed, or derived from the record where the register has none."""

import hashlib
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from undercount.linkage.registers.files import Stack
from undercount.linkage.registers.values.ids import SCIENTIFIC
from undercount.linkage.registers.values.reading import Reading, folded, spread
from undercount.schemas.arrays import matches, text_scalar, texts_to_arrow, to_arrow, to_numpy
from undercount.schemas.errors import InputError
from undercount.schemas.wording import Message

NO_ID = "the record has no id, so one is derived"


class RepeatedId(InputError):
    """Two rows have one record id."""


def read_record_ids(
    stack: Stack, typed: pa.Array | None, content: list[str], per_file: bool | None
) -> Reading:
    """`content` names the columns that a derived id rests on."""
    reading = Reading({})
    ids = pa.nulls(stack.table.num_rows, pa.string()) if typed is None else typed
    lacking = to_numpy(ids.is_null())
    repeat = _first_repeat(ids)
    if per_file or (per_file is None and repeat and len(stack.sheets) > 1):
        ids = _with_file_names(ids, stack)
        repeat = _first_repeat(ids)
        reading.understood["per_file"] = True
        if not per_file:
            reading.notes.append(
                Message(
                    "The files repeat one another's ids, so each id begins with its file's name. "
                    "Check that no file is there twice."
                )
            )
    if repeat:
        raise _repeated(stack, ids, *repeat)
    if lacking.any():
        mask = to_arrow(lacking)
        ids = pc.replace_with_mask(
            ids, mask, _derive([stack.column(header).filter(mask) for header in content])
        )
        reading.understood["derived"] = int(lacking.sum())
        if typed is not None:
            reading.doubtful[NO_ID] = lacking
    reading.columns["record_id"] = ids
    return reading


def _first_repeat(ids: pa.Array) -> tuple[int, int, int] | None:
    """The rows of the first id to come twice, and how many rows repeat an id."""
    codes = to_numpy(pc.dictionary_encode(ids).indices, -1)
    # Codes are handed out in order, so a code that is no new record high has come before.
    again = np.flatnonzero((codes[1:] >= 0) & (codes[1:] <= np.maximum.accumulate(codes)[:-1])) + 1
    return (int(np.argmax(codes == codes[again[0]])), int(again[0]), len(again)) if len(again) else None


def _with_file_names(ids: pa.Array, stack: Stack) -> pa.Array:
    stems: list[str | None] = [
        re.sub(r"(\.[A-Za-z][A-Za-z0-9]{1,7})+(?=#|$)", "", label) for label in stack.labels
    ]
    names = stems if len(set(stems)) == len(stems) else list[str | None](stack.labels)
    return pc.binary_join_element_wise(spread(names, stack.sheet), ids, text_scalar("/"))


def _repeated(stack: Stack, ids: pa.Array, first: int, second: int, count: int) -> InputError:
    (file, row), (other_file, other_row) = stack.where(first), stack.where(second)
    cause = f"the record id repeats that of {row}" + (f" of {file}" if file != other_file else "")
    if matches(ids.slice(second, 1), SCIENTIFIC)[0]:
        cause += ", as a spreadsheet has rounded the ids"
    return RepeatedId(
        cause + (f" ({count:,} rows repeat an id)" if count > 1 else ""),
        "Give each row its own id, join columns that together make one (`record_id: [year, number]`), "
        "or leave `record_id` out of the study and ids are derived.",
        other_file,
        other_row,
        example=ids[second].as_py(),
    )


def _derive(columns: list[pa.Array]) -> pa.Array:
    """A hash of the cells, so that it outlasts reordering and new rows. Identical rows are numbered."""
    rows = pc.binary_join_element_wise(
        *map(_spelling_free, columns), text_scalar("\x1f"), null_handling="replace"
    )
    seen: dict[str, int] = {}
    ids = []
    for start in range(0, len(rows), 65_536):
        for row in rows.slice(start, 65_536).cast(pa.binary()).to_pylist():
            digest = hashlib.blake2b(row, digest_size=6).hexdigest()
            seen[digest] = copy = seen.get(digest, 0) + 1
            ids.append(f"r{digest}" if copy == 1 else f"r{digest}-{copy}")
    return texts_to_arrow(ids)


def _spelling_free(column: pa.Array) -> pa.Array:
    encoded = pc.dictionary_encode(column)
    return folded(encoded.dictionary).take(encoded.indices)
