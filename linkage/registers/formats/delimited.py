"""CSV, TSV and their kin."""

import csv
import io
import re
from collections import Counter
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from undercount.linkage.registers.formats.grid import (
    MAX_CELL_CHARACTERS,
    Grid,
    Options,
    check_shape,
    long_cell,
)
from undercount.schemas.arrays import matches, texts_to_arrow, to_arrow, whole
from undercount.schemas.errors import InputError
from undercount.schemas.text import squeeze

SEPARATORS = ("\t", ";", ",", "|", "،", "؛")
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": " "}
_STAND_IN = "\x1f"  # Arrow splits on one byte only
_SAMPLE_BYTES = 400_000  # the separator is told by the top of the file
_SAMPLE_ROWS = 300


def read_delimited(data: bytes, source: str, options: Options, encoding: str) -> Grid:
    """`data` is UTF-8."""
    data = data.rstrip(b"\x1a\0")
    if b"\r\r\n" in data[:_SAMPLE_BYTES]:
        data = data.replace(b"\r\r\n", b"\n")
    separator = _SEPARATOR_NAMES.get(options.separator or "", options.separator)
    if separator and (len(separator) != 1 or separator in '"\r\n\0'):
        raise InputError(
            "`separator` is not one character", "Write `separator: ';'` or `separator: tab`.", source
        )
    if declared := re.match(rb'"?sep=([,;|\t])"?[,;\t]*(?=[\r\n])', data, re.IGNORECASE):
        separator, data = separator or declared[1].decode(), data[declared.end() :]
    try:
        sample = data[:_SAMPLE_BYTES].decode(errors="ignore")
        separator = separator or max(SEPARATORS, key=lambda mark: _fit(sample, mark, options.expect))
        facts = {"format": "text", "encoding": encoding, "separator": separator}
        width = _usual_width(_rows(sample, separator))[0]
        check_shape(width, 0, source)
        if f'{separator} "' in sample:
            data = _without_padding(data, separator)
        if not separator.isascii():
            data = data.replace(separator.encode(), _STAND_IN.encode())
        columns, widths = _split(data, separator if separator.isascii() else _STAND_IN, width, source)
    except (csv.Error, pa.ArrowInvalid):
        raise long_cell(source) from None
    if not separator.isascii():
        columns = [pc.replace_substring(column, _STAND_IN, separator) for column in columns]
    return Grid(source, columns, None, facts, widths, width)


def _rows(sample: str, separator: str) -> list[list[str]]:
    reader = csv.reader(io.StringIO(sample, newline=""), delimiter=separator, skipinitialspace=True)
    rows: list[list[str]] = []
    try:
        rows.extend(islice(filter(None, reader), _SAMPLE_ROWS))
    except csv.Error:  # a huge cell: the rows before it are enough to go by
        return rows
    return rows


def _usual_width(rows: list[list[str]]) -> tuple[int, int]:
    """The commonest number of cells in a row that the separator splits, and how many rows have it."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max(widths.items(), key=lambda item: (item[1], item[0]), default=(1, 0))


def _fit(sample: str, separator: str, expect: tuple[str, ...]) -> tuple[int, float, bool]:
    rows = _rows(sample, separator) if separator in sample else []
    width, regular = _usual_width(rows)
    wanted = {squeeze(header) for header in expect}
    found = max((len(wanted & set(map(squeeze, row[:500]))) for row in rows[:50]), default=0) if wanted else 0
    # Decimal commas split the rows as evenly as the true separator does, but not the header.
    header = any(
        len(row) == width and not any(re.fullmatch(r"[\d.\s]+", cell) for cell in row) for row in rows[:20]
    )
    share = regular / max(len(rows), 1)
    return found if width > 1 else 0, share * (1 + header) * (1 - 0.5 / width), separator == ","


def _without_padding(data: bytes, separator: str) -> bytes:
    """`a, "b, c"`: Arrow sees a quotation mark only at the very start of a cell."""
    rewritten = io.StringIO(newline="")
    rows = csv.reader(
        io.StringIO(data.decode(), newline=""), delimiter=separator, skipinitialspace=True, strict=True
    )
    try:
        csv.writer(rewritten, delimiter=separator).writerows(rows)
    except csv.Error:
        return data
    return rewritten.getvalue().encode()


def _split(data: bytes, separator: str, width: int, source: str) -> tuple[list[pa.Array], dict[int, int]]:
    """Arrow reads the rows of the usual width; the others are split here and put back in their places."""
    if not data:
        return [], {}
    ragged: dict[int, str] = {}

    def keep(row: pa.csv.InvalidRow) -> str:
        ragged[row.number - 1] = row.text
        return "skip"

    names = [str(index) for index in range(width)]
    table = pa.csv.read_csv(
        pa.BufferReader(data if data.endswith((b"\n", b"\r")) else data + b"\n"),
        pa.csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 23),
        pa.csv.ParseOptions(
            delimiter=separator, newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=keep
        ),
        pa.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
    )
    columns = [whole(column) for column in table.columns]
    if b'"' in data and (
        any("\n" in text or "\r" in text for text in ragged.values())
        or any(matches(column, r"[\r\n]", needs=b"\r\n").any() for column in columns)
    ):
        _check_quotes(data, separator, source)
    if not ragged:
        return columns, {}
    rows = [next(csv.reader([text], delimiter=separator), []) for text in ragged.values()]
    widest = max(width, *map(len, rows))
    check_shape(widest, table.num_rows + len(rows), source)
    columns += [pa.nulls(table.num_rows, pa.string())] * (widest - width)
    is_ragged = np.zeros(table.num_rows + len(rows), bool)
    is_ragged[list(ragged)] = True
    order = to_arrow(np.where(is_ragged, table.num_rows + np.cumsum(is_ragged), np.cumsum(~is_ragged)) - 1)
    for index, column in enumerate(columns):
        cells = texts_to_arrow([row[index] if index < len(row) else None for row in rows])
        columns[index] = pa.concat_arrays([column, cells]).take(order)
    return columns, dict(zip(ragged, map(len, rows), strict=True))


def _check_quotes(data: bytes, separator: str, source: str) -> None:
    """A quotation mark left open would swallow the records after it in silence."""
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")
    reader = csv.reader(lines, delimiter=separator, strict=True)
    while True:
        start = reader.line_num + 1
        try:
            row = next(reader, None)
        except csv.Error:
            swallowed = reader.line_num > start
        else:
            if row is None:
                return
            breaks = reader.line_num - start
            # Two stray marks, such as ditto marks, close one another around whole rows.
            swallowed = (
                breaks > 0
                and len(row) > 3
                and any(
                    cell.count(separator) == breaks * (len(row) - 1) and cell.strip()[:1] == separator
                    for cell in row
                )
            )
        if swallowed:
            raise InputError(
                "a quotation mark opens a cell that runs on into the rows below"
                f" (a cell may hold {MAX_CELL_CHARACTERS:,} characters at most)",
                "Close the quotation mark or delete it.",
                source,
                f"line {start}",
            )
