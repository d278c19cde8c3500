"""Finds the table in a grid: its header, and which rows are not records."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from undercount.linkage.registers.blanks import fill_down, fill_merged
from undercount.linkage.registers.clutter import find_clutter, row_cells
from undercount.linkage.registers.formats.grid import MAX_CELL_CHARACTERS, Grid, Options, long_cell
from undercount.linkage.registers.header_rows import Header, find_header_rows
from undercount.linkage.registers.headers import matching_headers
from undercount.linkage.registers.headings import HEADING, Headings, find_headings, text_of
from undercount.schemas.arrays import matches, null_where, to_arrow, to_numpy, whole
from undercount.schemas.errors import InputError
from undercount.schemas.text import INVISIBLE, squeeze

_PADDING = " \t\r\n\0\u00a0\u2007\u202f\u3000\u200c" + INVISIBLE


@dataclass(frozen=True)
class Sheet:
    """The table of one file or sheet. Rows are numbered from 1, as a spreadsheet shows them."""

    source: str
    table: pa.Table
    rows: np.ndarray
    set_aside: list[tuple[int, str, str]]  # row, kind (title, heading, total, note and so on) and its text
    empty_rows: int
    rows_in: int  # all but the header
    long_rows: np.ndarray  # positions in `table` of rows with more cells than the header
    short_rows: int
    lone_rows: np.ndarray  # positions of rows of one cell, which could be headings
    twice: frozenset[str]  # headers that stand over two columns that differ
    facts: dict[str, str]


def find_table(grid: Grid, options: Options) -> Sheet:
    columns = [_trimmed(column, grid.source) for column in grid.columns]
    filled = _filled(columns)
    if not columns or (grid.headers is None and not filled.any()):
        raise InputError("the file is empty", "Export it again, with a header row.", grid.source)
    facts, own_cells = dict(grid.facts), filled
    if grid.merges:
        columns = fill_merged(columns, grid.merges, filled > 0)
        filled = _filled(columns)
    if grid.headers is None:
        header = find_header_rows(grid, columns, filled, options)
        kinds = _titles(filled, header.rows, options, grid.source)
        facts |= {"header_row": str(header.rows[0] + 1)} if header.rows[0] else {}
        facts |= {"header_rows": str(len(header.rows))} if len(header.rows) > 1 else {}
    else:
        names = [name.strip(_PADDING) for name in grid.headers]
        header, kinds = Header(range(0), [names], names), {}
    top = header.rows.stop - 1
    clutter, other_headers = find_clutter(columns, filled, header.lines, top)
    kinds |= clutter
    keep = filled > 0
    keep[[*kinds, *header.rows]] = False
    headings = Headings({}, [])
    if header.rows and options.headings is not False:
        headings = find_headings(columns, filled, np.flatnonzero(keep), grid.merges, bool(options.headings))
        keep[list(headings.texts)] = False
        kinds |= dict.fromkeys(headings.texts, "heading")
    set_aside = [
        (row + 1, kinds[row], " | ".join(filter(None, row_cells(columns, row)))) for row in sorted(kinds)
    ]
    positions = np.flatnonzero(keep)
    if under_merged := int((filled - own_cells)[positions].sum()):
        facts["merged_cells"] = str(under_merged)
    aligned, names = _aligned(columns, header, other_headers, grid.source)
    kept = _take(aligned, positions)
    long_rows, short_rows = _ragged_rows(grid, kept, names, positions, top)
    table, twice = _named(kept, names)
    if header.rows and (headings.texts or HEADING in options.expect):
        table = _with_headings(table, headings, positions, columns, header.rows[0])
    for name in [name for asked in options.fill_down for name in matching_headers(table.column_names, asked)]:
        table = table.set_column(table.column_names.index(name), name, fill_down(whole(table[name])))
    return Sheet(
        source=grid.source,
        table=table,
        rows=(positions + 1).astype(np.int32),
        set_aside=set_aside,
        empty_rows=int((filled == 0).sum()),
        rows_in=len(filled) - int((filled[header.rows] > 0).sum()),
        long_rows=long_rows,
        short_rows=short_rows,
        lone_rows=np.searchsorted(positions, headings.doubtful),
        twice=twice,
        facts=facts,
    )


def _filled(columns: list[pa.Array]) -> np.ndarray:
    """How many cells each row has."""
    none = np.zeros(len(columns[0]) if columns else 0, np.int16)
    return sum((to_numpy(column.is_valid()) for column in columns), none)


def _trimmed(column: pa.Array, source: str) -> pa.Array:
    column = pc.utf8_trim(column, _PADDING)
    lengths = to_numpy(pc.binary_length(column), 1)
    if lengths.max(initial=0) > MAX_CELL_CHARACTERS:
        characters = to_numpy(pc.utf8_length(column))
        if characters.max() > MAX_CELL_CHARACTERS:
            raise long_cell(source, f"row {characters.argmax() + 1}")
    if matches(column, '^="', needs=b"=").any():  # how exports keep Excel from eating zeros
        column = pc.replace_substring_regex(column, r'^="([^"]*)"$', r"\1")
        lengths = to_numpy(pc.binary_length(column), 1)
    return null_where(column, lengths == 0)


def _take(columns: list[pa.Array], positions: np.ndarray) -> list[pa.Array]:
    if len(positions) and positions[-1] - positions[0] + 1 == len(positions):
        return [column.slice(positions[0], len(positions)) for column in columns]
    return [column.take(to_arrow(positions)) for column in columns]


def _titles(filled: np.ndarray, header: range, options: Options, source: str) -> dict[int, str]:
    top, width = header[0], filled[header].max()
    if not options.header_row and width > 2 and (filled[:top] >= 0.7 * width).sum() > 2:
        raise InputError(
            "the rows above this header look like records",
            f"Give them a header too; or, if they are only a title, set `header_row: {top + 1}`.",
            source,
            f"row {top + 1}",
        )
    return dict.fromkeys(np.flatnonzero(filled[:top]).tolist(), "title")


def _aligned(
    columns: list[pa.Array], header: Header, others: list[int], source: str
) -> tuple[list[pa.Array], list[str]]:
    """The rows under each header of another order, or with other columns, moved under the first one's."""
    if not others:
        return columns, header.names
    names, keys = list(header.names), [squeeze(name) for name in header.names]
    height = len(columns[0])
    parts: list[list[pa.Array]] = [[column.slice(0, others[0])] for column in columns]
    for start, end in zip(others, [*others[1:], height], strict=True):
        cells = row_cells(columns, start)
        own = [squeeze(cell) for cell in cells]
        labels = [[key for key in line if key] for line in (own, keys)]
        lost = any(
            not key and column[start:end].null_count < end - start
            for key, column in zip(own, columns, strict=True)
        )
        if lost or len(header.lines) > 1 or any(len(set(line)) < len(line) for line in labels):
            raise InputError(
                "the header comes again with other columns, and not every column has a name of its own",
                "Name every column; or keep the parts as separate files in one folder, and give the folder.",
                source,
                f"row {start + 1}",
            )
        for key, cell in zip(own, cells, strict=True):
            if key and key not in keys:
                names, keys = [*names, cell], [*keys, key]
                parts.append([pa.nulls(start, pa.string())])
        for key, part in zip(keys, parts, strict=True):
            part.append(
                columns[own.index(key)][start:end]
                if key and key in own
                else pa.nulls(end - start, pa.string())
            )
    return [pa.concat_arrays(part) for part in parts], names


def _with_headings(
    table: pa.Table, headings: Headings, positions: np.ndarray, columns: list[pa.Array], top: int
) -> pa.Table:
    if matching_headers(table.column_names, HEADING):
        return table
    # Where each part has the header again, the first part's heading stands above the first header.
    above = list(dict.fromkeys(filter(None, row_cells(columns, top - 1)))) if top else []
    if 0 < len(above) <= 2 and headings.texts and len(positions) and positions[0] < min(headings.texts):
        headings = Headings({top - 1: text_of(above)} | headings.texts, [])
    return table.append_column(HEADING, headings.above(positions))


def _ragged_rows(
    grid: Grid, columns: list[pa.Array], headers: list[str], positions: np.ndarray, top: int
) -> tuple[np.ndarray, int]:
    if grid.usual_width is None:
        return np.empty(0, np.int64), 0
    widths = np.full(len(grid.columns[0]), grid.usual_width)
    widths[list(grid.widths)] = list(grid.widths.values())
    spills = np.zeros(len(positions), bool)
    for column, header in zip(columns[widths[top] :], headers[widths[top] :], strict=True):
        spills |= to_numpy(column.is_valid()) & (not header)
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
