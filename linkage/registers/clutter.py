"""Rows under a header that are no records: totals, notes, ruled lines, and headers or titles again."""

import re
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from undercount.linkage.registers.values.reading import is_unknown
from undercount.linkage.registers.vocabulary import word_list
from undercount.schemas.arrays import distinct, matches, texts_to_arrow, to_arrow, to_numpy
from undercount.schemas.errors import InputError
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
    columns: list[pa.Array], filled: np.ndarray, headers: list[str], top: int, source: str
) -> dict[int, str]:
    """The kind of each such row. `top` is the header's row, or -1 where the format keeps it apart."""
    first = pc.coalesce(*columns)
    header = [squeeze(cell) for cell in headers]
    titles = [
        [squeeze(cell) for cell in row_cells(columns, row)]
        for row in np.flatnonzero(filled[: max(top, 0)]).tolist()
        if filled[row] < len(columns) / 2
    ]
    starts = [*header, *(next(filter(None, title), "") for title in titles)]
    kinds = {}
    for row in _suspects(first, headers, starts, top).tolist():
        cells = row_cells(columns, row)
        words = [squeeze(cell) for cell in cells]
        said = [fold(cell) for cell in cells if cell]
        if not any(words):
            kinds[row] = "empty"
        elif words == header:
            kinds[row] = "repeated_header"
        elif sorted(words) == sorted(header) and not any(map(str.isdecimal, words)):
            remedy = "Keep the parts as separate files in one folder, and give the folder."
            raise InputError(
                "the header comes again with its columns in another order", remedy, source, f"row {row + 1}"
            )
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
    return kinds


def _suspects(first: pa.Array, headers: list[str], starts: list[str], top: int) -> np.ndarray:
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
    suspect[worded] |= np.array(hit, bool)[codes]
    suspect |= matches(first, r"^\([0-9]+ row")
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
    if any(re.match(r"\d", cell) for cell in said):
        return {}
    over_figures = 0
    for cell, column in zip(cells, columns, strict=True):
        below = list(filter(None, column[rows[1] : rows[-1] + 1].to_pylist()))
        if not re.search(r"\d\d", cell) and not is_unknown(cell) and len(below) >= 3:
            over_figures += all(re.match(r"\d", text) for text in below)
    return {rows[0]: "repeated_header"} if over_figures >= 2 and not re.search(r"\d\d\d", said[0]) else {}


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
