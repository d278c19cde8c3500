"""Headings inside a table, such as the name of the district whose deaths follow."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from undercount.linkage.registers.clutter import row_cells
from undercount.linkage.registers.formats.grid import Merge
from undercount.linkage.registers.values.reading import is_unknown
from undercount.linkage.registers.vocabulary import word_list
from undercount.schemas.arrays import distinct, matches, texts_to_arrow, to_arrow, to_numpy
from undercount.schemas.text import fold

HEADING = "heading"  # the name of the column that gives each record the heading above it
_FEWEST_CELLS = 3  # in the usual record; with fewer, a row of one cell is nothing strange
_MOST_HEADINGS = 20_000  # more rows of one cell than this are records
_ROWS_BELOW = 5  # that are looked at for what a heading names
_TIME = re.compile(r"(1[349]|2[05])\d\d|\d+[-/.]\d+([-/.]\d+)?")
_COUNT = re.compile(r"\(?\d+\)?")
_CODE = re.compile(r"\S*\d\S*")


@dataclass(frozen=True)
class Headings:
    texts: dict[int, str]  # by row
    doubtful: list[int]  # rows of one cell that are kept as records

    def above(self, rows: np.ndarray) -> pa.Array:
        starts = sorted(self.texts)
        texts = texts_to_arrow([None, *(_bare(self.texts[row]) for row in starts)])
        return texts.take(to_arrow(np.searchsorted(starts, rows)))


def find_headings(
    columns: list[pa.Array], filled: np.ndarray, body: np.ndarray, merges: list[Merge], every: bool
) -> Headings:
    """`body` is the rows that pass for records so far. With `every`, each row of one cell is a heading."""
    usual = np.percentile(filled[body], 75) if len(body) else 0
    if usual < (2 if every else _FEWEST_CELLS):
        return Headings({}, [])
    rows = np.union1d(body[filled[body] == 1], _labelled_or_repeated(columns, filled, body, usual))
    if not len(rows) or (not every and len(rows) > min(_MOST_HEADINGS, len(body) / 2)):
        return Headings({}, [])
    records = np.setdiff1d(body, rows, assume_unique=True)
    lines = list(zip(*(column.take(to_arrow(rows)).to_pylist() for column in columns), strict=True))
    places = [next(index for index, cell in enumerate(line) if cell) for line in lines]
    coded = [_holds_codes(column.take(to_arrow(records[:2000]))) for column in columns]
    # Where all records have their numbers, rows with none that begin and divide the table are no records.
    divides = len(rows) > 1 and rows[0] == body[0] and len(rows) <= len(records) / 2 and any(coded)
    wide = {merge.top for merge in merges if merge.right - merge.left + 1 >= max(usual / 2, 3)}
    starts, ends = np.searchsorted(records, rows), np.searchsorted(records, np.append(rows[1:], len(filled)))
    texts, doubtful = {}, []
    for row, line, place, start, end in zip(rows.tolist(), lines, places, starts, ends, strict=True):
        text = text_of(line)
        # A row with only an id is a record. A year or a date may head the rows below.
        worded = not _CODE.fullmatch(text) or bool(_TIME.fullmatch(text) and (divides or not coded[place]))
        plainly = row in wide or filled[row] > 1 or text.endswith(":") or _kinds().search(fold(text))
        by_place = worded and (coded[place] or (divides and place == places[0]))
        below = records[start : min(end, start + _ROWS_BELOW)]
        if every or (start < len(records) and (plainly or by_place or _names(text, columns, below))):
            texts[row] = text
        elif worded and usual > _FEWEST_CELLS:
            doubtful.append(row)
    return Headings(texts, doubtful)


def text_of(cells: Sequence[str | None]) -> str:
    """A heading's text, without the count of its rows that may stand beside it."""
    said = list(dict.fromkeys(filter(None, cells)))
    with_count = len(said) == 2 and _COUNT.fullmatch(said[1]) and " " in said[0]
    return " ".join(said[:1] if with_count else said)


def _holds_codes(cells: pa.Array) -> bool:
    """Whether nearly every record has an id, a date or a number in this column."""
    return bool(matches(cells, r"^\S*\pN\S*$").sum() >= 0.95 * len(cells) > 0)


def _labelled_or_repeated(
    columns: list[pa.Array], filled: np.ndarray, body: np.ndarray, usual: float
) -> np.ndarray:
    """Rows such as `District: | Northam` or `Northam District | 21`, or with one text in every cell."""
    first, last = pc.coalesce(*columns), pc.coalesce(*reversed(columns))
    same = body[(filled[body] >= max(usual, _FEWEST_CELLS)) & to_numpy(pc.equal(first, last))[body]]
    same = same[matches(first.take(to_arrow(same)), r"\pL{3}")][:_MOST_HEADINGS]
    across = [
        row
        for row in same.tolist()
        if len(set(row_cells(columns, row)) - {""}) == 1 and not is_unknown(first[row].as_py())
    ]
    pairs = body[filled[body] == 2] if usual > 4 else body[:0]
    labels, codes = distinct(first.take(to_arrow(pairs)))
    is_label = [text.endswith(":") or bool(_kinds().fullmatch(fold(text))) for text in labels]
    names_kind = np.array([bool(_kinds().search(fold(text))) for text in labels], bool)[codes]
    counted = names_kind & matches(last.take(to_arrow(pairs)), f"^{_COUNT.pattern}$")
    return np.append(np.array(across, np.int64), pairs[np.array(is_label, bool)[codes] | counted])


def _names(text: str, columns: list[pa.Array], below: np.ndarray) -> bool:
    """Whether the text holds what the rows below it all have in some column."""
    for column in columns if len(below) > 1 else ():
        values = {fold(cell or "") for cell in column.take(to_arrow(below)).to_pylist()}
        if len(values) == 1 and len(value := values.pop()) > 2 and f" {value} " in f" {fold(text)} ":
            return True
    return False


@cache
def _kinds() -> re.Pattern[str]:
    return re.compile(rf"\b(?:{'|'.join(word_list('headings')['kind'])})\b")


def _bare(text: str) -> str:
    """`Northam` of `District of Northam`, as a column of places would have it."""
    words = text.replace(":", " ").strip(" -*=").split()
    kind = [bool(_kinds().fullmatch(fold(word))) for word in words]
    if len(words) > 1 and kind[0]:
        words = words[2:] if len(words) > 2 and fold(words[1]) in word_list("headings")["of"] else words[1:]
    elif len(words) > 1 and kind[-1]:
        words = words[:-1]
    return " ".join(words)
