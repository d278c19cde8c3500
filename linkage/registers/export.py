"""CSV for people: it opens rightly in Excel, and no cell runs as a formula."""

import codecs
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from undercount.linkage.engines.engine import Engine
from undercount.linkage.registers.values.reading import replaced
from undercount.schemas.arrays import text_bytes, texts_to_arrow, whole

_ROWS_AT_ONCE = 20_000  # bounds the memory
_FORMULA = r"^(\s*[=+\-@＝＋－＠]|[\t\r])"
# Excel would drop the zeros of 0012345678, round a long id, and make a date of the age group 5-9.
_MANGLED = r"^(0[0-9]+|[0-9]{12,}|[0-9]{1,2}[-/][0-9]{1,2}|[0-9]+[eE][0-9]+)$"
# By a text's first byte, whether either can match. Most columns need no more than this look.
_MAY_BEGIN = np.isin(np.arange(256), [*range(33), *b"=+-@0123456789", "＝".encode()[0]])


def for_spreadsheet(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """Text that Excel would run or change, marked as text by a leading apostrophe."""
    array = whole(column)
    if pa.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    if not (pa.types.is_string(array.type) or pa.types.is_large_string(array.type)):
        return array
    letters, bounds = text_bytes(array)
    if not _MAY_BEGIN[letters[bounds[:-1][np.diff(bounds) > 0]]].any():
        return array
    return replaced(array, f"{_FORMULA}|{_MANGLED}", r"'\0")


def write_for_people(table: pa.Table, path: Path | str, engine: Engine | None = None) -> None:
    """UTF-8 with a byte-order mark, without which Excel garbles Persian."""
    starts = range(0, max(table.num_rows, 1), _ROWS_AT_ONCE)
    with Path(path).open("wb") as file:
        file.write(codecs.BOM_UTF8)
        file.writelines(engine.map(_lines, table, starts) if engine else (_lines(table, at) for at in starts))


def _lines(table: pa.Table, start: int) -> pa.Buffer:
    headers = for_spreadsheet(texts_to_arrow(table.column_names)).to_pylist()
    columns = [for_spreadsheet(column) for column in table.slice(start, _ROWS_AT_ONCE).columns]
    lines, options = pa.BufferOutputStream(), pa.csv.WriteOptions(include_header=start == 0)
    pa.csv.write_csv(pa.Table.from_arrays(columns, headers), lines, options)
    return lines.getvalue()
