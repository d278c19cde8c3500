"""Finds a table's header, of one row or several, and names each column by it."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow as pa

from undercount.linkage.registers.clutter import row_cells, words_over_figures
from undercount.linkage.registers.formats.grid import Grid, Merge, Options
from undercount.linkage.registers.vocabulary import meanings
from undercount.schemas.errors import InputError
from undercount.schemas.text import squeeze

UNDER = " / "  # in a column's name, between a group's label and the column's own
_HEAD_ROWS = 60
_MOST_ROWS = 3  # unless `header_rows` says more


@dataclass(frozen=True)
class Header:
    rows: range  # empty where the format keeps the header apart
    lines: list[list[str]]  # the cells of each
    names: list[str]


def find_header_rows(grid: Grid, columns: list[pa.Array], filled: np.ndarray, options: Options) -> Header:
    first = last = _main_row(columns, filled, options, grid.source)
    if not options.header_row and _is_first_record(columns, filled, first):
        first = last = first - 1
    merges = [merge for merge in grid.merges if merge.top <= first + 5]
    if options.header_rows != 1:
        while last - first + 1 < _MOST_ROWS and _goes_on_below(columns, filled, last, merges, options):
            last += 1
        while (
            last - first + 1 < _MOST_ROWS and not options.header_row and _begins_above(columns, first, merges)
        ):
            first -= 1
    if options.header_rows:
        last = min(first + options.header_rows, len(filled)) - 1
    rows = range(first, last + 1)
    lines = [row_cells(columns, row) for row in rows]
    return Header(rows, lines, lines[0] if len(lines) == 1 else _names(lines, first, merges, options))


def _main_row(columns: list[pa.Array], filled: np.ndarray, options: Options, source: str) -> int:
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


def _is_first_record(columns: list[pa.Array], filled: np.ndarray, row: int) -> bool:
    """Each row of a divided header may be so narrow that the record under them seems the widest."""
    cells = row_cells(columns, row)
    has_figures = any(re.match(r"\d", cell) and not re.fullmatch(r"(19|20)\d\d", cell) for cell in cells)
    return bool(
        row > 1
        and has_figures
        and filled[row - 1] > 1
        and not words_over_figures(columns, filled, row)
        and words_over_figures(columns, filled, row - 1) > 1
    )


def _goes_on_below(
    columns: list[pa.Array], filled: np.ndarray, row: int, merges: list[Merge], options: Options
) -> bool:
    """Whether the next row divides the labels of this one."""
    if row + 1 >= len(filled) or filled[row + 1] < 2:
        return False
    upper, lower = row_cells(columns, row), row_cells(columns, row + 1)
    spans = any(
        one and under and (not other or other == one) and beside
        for (one, other), (under, beside) in zip(pairwise(upper), pairwise(lower), strict=True)
    )
    if any(
        merge.top <= row < merge.bottom and upper[merge.left] for merge in merges if merge.left < len(upper)
    ):
        return spans or any(cell and cell != above for cell, above in zip(lower, upper, strict=True))
    if not spans or any(re.match(r"\d", cell) for cell in lower):
        return False
    known = {*map(squeeze, options.expect), *meanings("headers")}
    said = [squeeze(cell) in known for cell in lower if cell]
    figures = words_over_figures(columns, filled, row + 1)
    return sum(said) >= max(2, len(said) / 2) or figures >= (2 if all(lower) else 1)


def _begins_above(columns: list[pa.Array], row: int, merges: list[Merge]) -> bool:
    """Whether the row above groups this one's labels, and is no title."""
    if row == 0:
        return False
    upper, lower = row_cells(columns, row - 1), row_cells(columns, row)
    own = [merge for merge in merges if merge.top < row <= merge.bottom + 1 and 0 <= merge.left < len(upper)]
    if any(merge.bottom >= row and upper[merge.left] for merge in own):
        return True
    labels = [cell for cell in upper if cell]
    if not labels or any(re.search(r"\d|:$", cell) for cell in labels):
        return False
    said = list(filter(None, lower))
    width = len(said)
    if len(labels) > 1 and any(cell and not under for cell, under in zip(upper, lower, strict=True)):
        return True
    groups = [merge for merge in own if 0 < merge.right - merge.left < width - 1 and upper[merge.left]]
    if len(groups) > 1 or (groups and groups[0].left > 0):
        return True
    # With nothing merged, it is labels such as Day that come twice, or a known header, that need a group.
    grouped = len(set(labels)) > 1 or not upper[0]
    known = all(meanings("headers").get(squeeze(cell)) or cell in said for cell in labels)
    return grouped and len(set(labels)) < width and (len(set(said)) < width or known)


def _names(lines: list[list[str]], first: int, merges: list[Merge], options: Options) -> list[str]:
    """`Date of death / Day`; or any one of its labels by which the study calls that column alone."""
    labels = _spread(lines, first, merges)
    paths = [
        list(dict.fromkeys(" ".join(cell.split()) for cell in column if cell))
        for column in zip(*labels, strict=True)
    ]
    names = [UNDER.join(path) for path in paths]
    wanted = {squeeze(header): header for header in options.expect}
    taken = {squeeze(name) for name in names}
    for depth in reversed(range(len(lines))):
        keys = [squeeze(cell) for cell in lines[depth]]
        for index, key in enumerate(keys):
            number = index + 1
            forms = [key if keys.count(key) == 1 else "", f"{key or 'column'}{number}"]
            forms.append(squeeze("".join(paths[index][depth:])) if len(lines) > 2 else "")
            form = next((form for form in forms if form in wanted and form not in taken), None)
            if form and squeeze(names[index]) not in wanted:
                names[index] = wanted[form]
                taken.add(form)
    return names


def _spread(lines: list[list[str]], first: int, merges: list[Merge]) -> list[list[str]]:
    """Each group's label over all of its columns: those it is merged across, or else the blanks after it."""
    labels = [list(line) for line in lines]
    across = [
        merge for merge in merges if merge.right > merge.left >= 0 and 0 <= merge.top - first < len(lines)
    ]
    for top, left, _, right in across:
        line = labels[top - first]
        if top - first < len(lines) - 1:
            line[left : right + 1] = line[left : left + 1] * len(line[left : right + 1])
    for depth, line in enumerate([] if across else labels[:-1]):
        for index in range(1, len(line)):
            divided = any(lower[index] for lower in lines[depth + 1 :])
            goes_on = any(lower[index - 1] for lower in lines[depth + 1 :])
            if not any(upper[index] for upper in lines[: depth + 1]) and divided and goes_on:
                line[index] = line[index - 1]
    return labels
