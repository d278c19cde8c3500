"""Records in columns, as they were typed, with their differences marked."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import groupby
from typing import Any

from rapidfuzz.distance import Levenshtein

from undercount.audit.casebook import Casebook, Record, Typed
from undercount.linkage.names.search import search_keys
from undercount.linkage.names.words import script_of
from undercount.schemas.records import EXTRA_PREFIX
from undercount.schemas.text import fold, squeeze

# A line of the table, and the fields that can fill it, since registers hold one fact in different forms.
LINES = {
    "name": ("full_name", "given_name", "family_name"),
    "father_name": ("father_name",),
    "mother_name": ("mother_name",),
    "spouse_name": ("spouse_name",),
    "sex": ("sex",),
    "national_id": ("national_id",),
    "birth_date": ("birth_date",),
    "age": ("age",),
    "death_date": ("death_date",),
    "burial_date": ("burial_date",),
    "place": ("place",),
    "cause": ("cause",),
}
SPELT = ("name", "father_name", "mother_name", "spouse_name", "national_id")
DATES = ("birth_date", "death_date", "burial_date")
USUAL_WAIT_FOR_BURIAL = timedelta(days=7)


@dataclass(frozen=True)
class Cell:
    runs: tuple[tuple[str, bool], ...]  # the text as typed, in runs that are or are not marked
    differs: bool
    day: date | None  # what a whole date was read as
    unread: bool  # typed, but taken as missing

    @property
    def text(self) -> str:
        return "".join(text for text, _ in self.runs)


@dataclass(frozen=True)
class SideBySide:
    records: Sequence[Record]
    lines: dict[str, list[Cell]]
    others: list[dict[str, str]]  # for each record, the columns that the study does not read


def side_by_side(casebook: Casebook, records: Sequence[Record]) -> SideBySide:
    typed = [casebook.typed(record) for record in records]
    extras = {name: (name,) for name in records[0].values if name.startswith(EXTRA_PREFIX)}
    lines = {line: _cells(line, fields, records, typed) for line, fields in (LINES | extras).items()}
    filled = {line: cells for line, cells in lines.items() if any(cell.text for cell in cells)}
    return SideBySide(records, filled, [record.others for record in typed])


def _cells(line: str, fields: Sequence[str], records: Sequence[Record], typed: Sequence[Typed]) -> list[Cell]:
    joint = "/" if line in DATES else " "
    texts = [joint.join(part for field in _one_form(fields, t) for part in t.fields[field]) for t in typed]
    readings = [_reading(line, record) for record in records]
    known = Counter(reading for reading in readings if reading is not None)
    cells = []
    for record, text, reading in zip(records, texts, readings, strict=True):
        # Held against values at least as common: the odd one out is marked, and so are both of a tie.
        rivals = [
            other
            for other, count in known.most_common()
            if reading is not None and count >= known[reading] and not _agree(line, reading, other)
        ]
        against = texts[readings.index(rivals[0])] if rivals else None
        runs = mark(text, against) if against and line in SPELT else ((text, False),)
        differs = bool(rivals) or (bool(text) and _at_odds(line, record, records))
        day = reading[0] if line in DATES and reading and reading[0] == reading[1] else None
        cells.append(Cell(runs, differs, day, unread=bool(text) and reading is None))
    return cells


def _one_form(fields: Sequence[str], typed: Typed) -> list[str]:
    filled = [field for field in fields if typed.fields.get(field)]
    return ["full_name"] if "full_name" in filled else filled


def _reading(line: str, record: Record) -> Any:
    if line in DATES:
        first, last = record.values[f"{line}_from"], record.values[f"{line}_to"]
        return (first, last) if first else None
    value = record.person_name if line == "name" else record.values[line]
    return (squeeze(value) or None) if isinstance(value, str) else value


def _agree(line: str, one: Any, other: Any) -> bool:
    if line in DATES:
        return one[0] <= other[1] and other[0] <= one[1]
    if line == "age":
        return int(one) == int(other)
    if line in SPELT and script_of(one) != script_of(other):
        keys = search_keys([one, other])
        return keys[0].replace("h", "") == keys[1].replace("h", "")
    return one == other


def _at_odds(line: str, record: Record, records: Sequence[Record]) -> bool:
    """A burial against another record's death, or an age against another's date of birth."""
    own = record.values
    for other in (other.values for other in records if other is not record):
        if line == "burial_date" and own["burial_date_from"] and other["death_date_from"]:
            latest = other["death_date_to"] + USUAL_WAIT_FOR_BURIAL
            if own["burial_date_to"] < other["death_date_from"] or own["burial_date_from"] > latest:
                return True
        died = other["death_date_from"] or other["burial_date_from"]
        if line == "age" and own["age"] is not None and other["birth_date_from"] and died:
            youngest, oldest = ((died - other[f"birth_date_{end}"]).days / 365.25 for end in ("to", "from"))
            if not youngest - 1.1 < own["age"] < oldest + 1:
                return True
    return False


def mark(text: str, against: str) -> tuple[tuple[str, bool], ...]:
    """Marks the letters of `text` that `against` lacks. Spaces and forms of one letter do not count."""
    if script_of(fold(text)) != script_of(fold(against)):
        return ((text, False),)
    shared = set(map(squeeze, text.split())) & set(map(squeeze, against.split()))
    letters, others = _letters_outside(shared, text), _letters_outside(shared, against)
    edits = Levenshtein.editops([letter for _, letter in letters], [letter for _, letter in others])
    marked = {letters[edit.src_pos][0] for edit in edits if edit.tag != "insert"}
    for word in re.finditer(r"\S+", text):
        positions = set(range(*word.span()))
        if 2 * len(marked & positions) >= len(positions):  # another word, whose shared letters are chance
            marked |= positions
    runs = groupby(enumerate(text), key=lambda letter: letter[0] in marked)
    return tuple(("".join(letter for _, letter in run), is_marked) for is_marked, run in runs)


def _letters_outside(words: set[str], text: str) -> list[tuple[int, str]]:
    return [
        (position, squeeze(text[position]))
        for word in re.finditer(r"\S+", text)
        if squeeze(word[0]) not in words
        for position in range(*word.span())
        if squeeze(text[position])
    ]
