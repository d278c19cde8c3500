"""Rows under a header that are no records: totals, notes, ruled lines, and headers or titles again."""

import re
from functools import cache
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from undercount.linkage.registers.values.reading import is_unknown
from undercount.linkage.registers.vocabulary import word_list
from undercount.schemas.arrays import distinct, matches, texts_to_arrow, to_arrow, to_numpy
from undercount.schemas.text import fold, squeeze

_START = 6  # letters of a row's first cell that decide whether it is looked at
_FOOT_ROWS = 10
_NUMBER = re.compile(r"[-+(]?\d[\d.,' ]*[%)]?")
_REMARK = re.compile(r"# |\* |```|\(\d+ rows?( affected)?\)$")


def row_cells(columns: list[pa.Array], row: int) -> list[str]:
    return [column[row].as_py() or "" for column in columns]


@cache
def _opening(kind: str) -> re.Pattern[str]:
    words = sorted(word_list("layout")[kind], key=len, reverse=True)
    return re.compile(rf"(?:{'|'.join(words)})(?:[\s:=(.]|$)")


def find_clutter(
    columns: list[pa.Array], filled: np.ndarray, lines: list[list[str]], top: int
) -> tuple[dict[int, str], list[int]]:
    """The kind of each such row; and the rows from which on the columns may stand in another order.

    `lines` are the header's rows, and `top` is the last of them, or -1 where the format keeps it apart.
    """
    first = pc.coalesce(*columns)
    headers = [[squeeze(cell) for cell in line] for line in lines]
    labels = set(filter(None, headers[-1]))
    other_headers: list[int] = []
    titles = [
        [squeeze(cell) for cell in row_cells(columns, row)]
        for row in np.flatnonzero(filled[: max(top + 1 - len(lines), 0)]).tolist()
        if filled[row] < len(columns) / 2
    ]
    starts = [*chain(*headers), *(next(filter(None, title), "") for title in titles)]
    kinds = {}
    for row in _suspects(first, columns, [*chain(*lines)], starts, top).tolist():
        cells = row_cells(columns, row)
        words = [squeeze(cell) for cell in cells]
        said = [fold(cell) for cell in cells if cell]
        if not any(words):
            kinds[row] = "empty"
        elif words in headers:
            kinds[row] = "repeated_header"
            other_headers += [row] if other_headers else []
        elif (
            top >= 0
            and len(labels.intersection(words)) >= max(2, 0.6 * len(labels), 0.5 * len(said))
            and not any(map(str.isdecimal, words))
        ):
            kinds[row] = "repeated_header"
            other_headers.append(row)
        elif words in titles:
            kinds[row] = "title"
        elif _is_total(said, len(cells)):
            kinds[row] = "total"
        elif (
            len(said) == 1 < len(cells)
            and top >= 0
            and (_opening("note").match(said[0]) or _REMARK.match(said[0]))
        ):
            kinds[row] = "note"
    if len(columns) > 4:  # a sheet that runs right to left may have its count before the word
        pairs = np.flatnonzero((filled == 2) & (np.arange(len(filled)) > top))[-_FOOT_ROWS:].tolist()
        for row in pairs:
            count, label = (fold(cell) for cell in row_cells(columns, row) if cell)
            if count.isdecimal() and label.rstrip(": ") in word_list("layout")["total"]:
                kinds[row] = "total"
    if top >= 0 and len(columns) > 1:
        kinds = _second_header(columns, filled, top) | kinds
        kinds = _footnotes(first, filled, top, kinds) | kinds
    return kinds, other_headers


def _suspects(
    first: pa.Array, columns: list[pa.Array], headers: list[str], starts: list[str], top: int
) -> np.ndarray:
    """The few rows whose first cell begins like clutter."""
    openings = [word for words in word_list("layout").values() for word in words]
    known = {word[:size] for word in (*starts, *map(squeeze, openings)) for size in range(2, _START + 1)}
    worded = np.flatnonzero(to_numpy(first.is_valid()) & ~matches(first, "^.{0,2}[0-9]"))
    texts, codes = distinct(pc.utf8_slice_codeunits(first.take(to_arrow(worded)), 0, _START))
    hit = [
        squeeze(text) in known
        or not text[:1].isalnum()
        or any(_opening(kind).match(fold(text)) for kind in ("total", "note"))
        for text in texts
    ]
    suspect = to_numpy(pc.is_in(first, texts_to_arrow(headers))).copy()
    if top >= 0 and len(columns) > 2:  # a header may come again with a new first column
        suspect |= to_numpy(pc.is_in(columns[1], texts_to_arrow([*filter(None, headers)])))
    suspect[worded] |= np.array(hit, bool)[codes]
    suspect |= matches(first, r"^\([0-9]+ row", needs=b"(")
    suspect[: top + 1] = False
    return np.flatnonzero(suspect)


def _is_total(said: list[str], width: int) -> bool:
    label, *others = said
    opening = _opening("total").match(label)
    if not opening:
        return False
    rest = label[opening.end() :]
    figures = all(_NUMBER.fullmatch(cell) or not squeeze(cell) for cell in others)
    if not re.search(r"[^\W\d]", rest):  # "Total", then figures or "963 records"
        return figures or (len(said) == 2 < width / 2 and others[0][0].isdecimal() and " " in others[0])
    # "Total number of graves: 963"; but Count Basie, aged 79, is a record.
    return figures and len(others) <= 1 and bool(re.search(r"[\d:]", rest) or (others and width > 4))


def _second_header(columns: list[pa.Array], filled: np.ndarray, top: int) -> dict[int, str]:
    """Units, or the header in a second language: words over columns that otherwise hold figures."""
    rows = (np.flatnonzero(filled[top + 1 : top + 30]) + top + 1).tolist()
    if len(rows) < 4:
        return {}
    cells = row_cells(columns, rows[0])
    said = [cell for cell in cells if cell]
    if all(re.fullmatch(r"\(\D*\)|\[\D*\]", cell) for cell in said):
        return {rows[0]: "note"}
    if any(re.match(r"\d", cell) for cell in said) or (len(said) > 2 and len(set(said)) == 1):
        return {}
    is_header = words_over_figures(columns, filled, rows[0]) >= 2 and not re.search(r"\d\d\d", said[0])
    return {rows[0]: "repeated_header"} if is_header else {}


def words_over_figures(columns: list[pa.Array], filled: np.ndarray, row: int) -> int:
    """How many of the row's cells are words, in columns that hold only figures below it."""
    rows = np.flatnonzero(filled[row + 1 : row + 30] > 1) + row + 1
    with_figures = [one for one in rows.tolist() if re.search(r"\d", "".join(row_cells(columns, one)))]
    rows = np.array(with_figures, np.int64)
    count = 0
    for cell, column in zip(row_cells(columns, row), columns, strict=True):
        below = [text for text in column.take(to_arrow(rows)).to_pylist() if text]
        if not re.search(r"^\d|\d\d", cell) and not is_unknown(cell) and len(below) >= 3:
            count += all(re.match(r"\d", text) for text in below)
    return count


def _footnotes(first: pa.Array, filled: np.ndarray, top: int, kinds: dict[int, str]) -> dict[int, str]:
    """Sentences that stand alone and apart under the table."""
    lone, wide = np.flatnonzero(filled == 1), np.flatnonzero(filled > 1)
    end = next((row for row in wide[::-1] if row not in kinds), len(filled))
    foot = lone[lone > max(end, top)].tolist()
    apart = foot and (foot[0] > end + 1 or foot[0] in kinds)
    others = sum(row not in kinds for row in lone[(lone > top) & (lone < end)].tolist())
    if not apart or len(foot) > _FOOT_ROWS or others > len(wide) / 10:
        return {}
    texts = {row: first[row].as_py() for row in foot}
    return {row: "note" for row, text in texts.items() if len(text.split()) > 4 or ":" in text}
