"""Finds the table in a grid: its header, and which rows are not records."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from undercount.linkage.registers.clutter import find_clutter, row_cells
from undercount.linkage.registers.formats.grid import MAX_CELL_CHARACTERS, Grid, Options, long_cell
from undercount.schemas.arrays import null_where, to_arrow, to_numpy
from undercount.schemas.errors import InputError
from undercount.schemas.text import INVISIBLE, squeeze

_HEAD_ROWS = 60
_PADDING = " \t\r\n\0\u00a0\u2007\u202f\u3000\u200c" + INVISIBLE


@dataclass(frozen=True)
class Sheet:
    """The table of one file or sheet. Rows are numbered from 1, as a spreadsheet shows them."""

    source: str
    table: pa.Table
    rows: np.ndarray
    set_aside: list[
        tuple[int, str, str]
    ]  # row, kind (title, total, note, empty, repeated_header) and its text
    empty_rows: int
    rows_in: int  # all but the header
    long_rows: np.ndarray  # positions in `table` of rows with more cells than the header
    short_rows: int
    twice: frozenset[str]  # headers that stand over two columns that differ
    facts: dict[str, str]


def find_table(grid: Grid, options: Options) -> Sheet:
    columns = [_trimmed(column, grid.source) for column in grid.columns]
    height = len(columns[0]) if columns else 0
    filled = sum((to_numpy(column.is_valid()) for column in columns), np.zeros(height, np.int16))
    if not columns or (grid.headers is None and not filled.any()):
        raise InputError("the file is empty", "Export it again, with a header row.", grid.source)
    if grid.headers is None:
        top = _header_row(columns, filled, options, grid.source)
        headers = row_cells(columns, top)
        kinds = _titles(filled, top, options, grid.source)
    else:
        top, headers, kinds = -1, [header.strip(_PADDING) for header in grid.headers], {}
    kinds |= find_clutter(columns, filled, headers, top, grid.source)
    keep = filled > 0
    keep[[*kinds, *([top] if top >= 0 else [])]] = False
    positions = np.flatnonzero(keep)
    kept = _take(columns, positions)
    long_rows, short_rows = _ragged_rows(grid, kept, headers, positions, top)
    table, twice = _named(kept, headers)
    return Sheet(
        source=grid.source,
        table=table,
        rows=(positions + 1).astype(np.int32),
        set_aside=[
            (row + 1, kinds[row], " | ".join(filter(None, row_cells(columns, row)))) for row in sorted(kinds)
        ],
        empty_rows=int((filled == 0).sum()),
        rows_in=height - (top >= 0),
        long_rows=long_rows,
        short_rows=short_rows,
        twice=twice,
        facts=grid.facts | ({"header_row": str(top + 1)} if top > 0 else {}),
    )


def _trimmed(column: pa.Array, source: str) -> pa.Array:
    column = pc.utf8_trim(column, _PADDING)
    lengths = to_numpy(pc.binary_length(column), 1)
    if lengths.max(initial=0) > MAX_CELL_CHARACTERS:
        characters = to_numpy(pc.utf8_length(column))
        if characters.max() > MAX_CELL_CHARACTERS:
            raise long_cell(source, f"row {characters.argmax() + 1}")
    if to_numpy(pc.starts_with(column, '="')).any():  # how exports keep Excel from eating zeros
        column = pc.replace_substring_regex(column, r'^="([^"]*)"$', r"\1")
        lengths = to_numpy(pc.binary_length(column), 1)
    return null_where(column, lengths == 0)


def _take(columns: list[pa.Array], positions: np.ndarray) -> list[pa.Array]:
    if len(positions) and positions[-1] - positions[0] + 1 == len(positions):
        return [column.slice(positions[0], len(positions)) for column in columns]
    return [column.take(to_arrow(positions)) for column in columns]


def _header_row(columns: list[pa.Array], filled: np.ndarray, options: Options, source: str) -> int:
    if options.header_row:
        if options.header_row > len(filled) or not filled[options.header_row - 1]:
            raise InputError(
                f"row {options.header_row} is empty", "Correct `header_row`, or leave it out.", source
            )
        return options.header_row - 1
    head = np.flatnonzero(filled)[:_HEAD_ROWS].tolist()
    cells = {row: [cell for cell in row_cells(columns, row) if cell] for row in head}
    wanted = set(map(squeeze, options.expect))
    found = [len(wanted & set(map(squeeze, cells[row]))) for row in head] if wanted else [0]
    if max(found) >= 2 or max(found) == len(wanted) == 1:
        return head[found.index(max(found))]
    # A title fills few cells, or repeats one across merged cells.
    width = {row: len(set(cells[row])) for row in head}
    usual = np.percentile(list(width.values()), 75, method="lower")
    rows = [row for row in head if width[row] > usual / 2 and not cells[row][0].startswith("# ")] or head
    if len(rows) > 1 or max(width.values()) > 1:
        rows = [row for row in rows if width[row] > 1] or rows
    figures = [[bool(re.match(r"\d", cell)) for cell in cells[row]] for row in rows]
    for position, (row, below) in enumerate(pairwise(rows)):
        # A header may hold years, but then it has words over a first column of figures.
        over_figures = not figures[position + 1][0] and any(later[0] for later in figures[position + 2 :][:1])
        if (
            width[below] <= width[row]
            or width[row] >= usual
            or (any(figures[position + 1]) and not over_figures)
        ):
            return row
    return rows[-1]


def _titles(filled: np.ndarray, top: int, options: Options, source: str) -> dict[int, str]:
    if not options.header_row and filled[top] > 2 and (filled[:top] >= 0.7 * filled[top]).sum() > 2:
        raise InputError(
            "the rows above this header look like records",
            f"Give them a header too; or, if they are only a title, set `header_row: {top + 1}`.",
            source,
            f"row {top + 1}",
        )
    return dict.fromkeys(np.flatnonzero(filled[:top]).tolist(), "title")


def _ragged_rows(
    grid: Grid, columns: list[pa.Array], headers: list[str], positions: np.ndarray, top: int
) -> tuple[np.ndarray, int]:
    if grid.usual_width is None:
        return np.empty(0, np.int64), 0
    widths = np.full(len(grid.columns[0]), grid.usual_width)
    widths[list(grid.widths)] = list(grid.widths.values())
    spills = np.zeros(len(positions), bool)
    for column in columns[widths[top] :]:
        spills |= to_numpy(column.is_valid())
    if spills.sum() > max(len(positions) / 2, 2):
        raise InputError(
            "most rows have more cells than the header has names",
            "Give every column a header, and quote cells that hold the separator; "
            "or set `header_row` or `separator`.",
            grid.source,
            f"row {positions[spills.argmax()] + 1}",
        )
    named = max((index + 1 for index, header in enumerate(headers) if header), default=0)
    return np.flatnonzero(spills), int((widths[positions] < named).sum())


def _named(columns: list[pa.Array], headers: list[str]) -> tuple[pa.Table, frozenset[str]]:
    named: dict[str, pa.Array] = {}
    taken: set[str] = set()
    twice = set()
    for number, (header, column) in enumerate(zip(headers, columns, strict=True), 1):
        if not header and column.null_count == len(column):
            continue
        name = " ".join(header.split()) or f"column {number}"
        if name in named and not named[name].equals(column):
            twice.add(name)
        while name.lower() in taken:  # SQL does not tell names apart by case
            name = f"{name} ({number})"
        taken.add(name.lower())
        named[name] = column
    return pa.Table.from_arrays(list(named.values()), list(named)), frozenset(twice)
