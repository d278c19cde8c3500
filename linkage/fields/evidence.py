"""Sets up a comparison for each field that the study has, and compares pairs of records on them all."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from rapidfuzz.distance import OSA
from rapidfuzz.process import cpdist

from undercount.linkage.candidates.ordering import content_order
from undercount.linkage.fields.comparison import FINE, MISSING, NO_WITNESS, Comparison, Rows, level_number
from undercount.linkage.fields.dates import (
    BirthComparison,
    DeathComparison,
    birth_comparison,
    death_comparison,
)
from undercount.linkage.fields.identity import ID_LEVELS, SEX_LEVELS, id_comparison, sex_comparison
from undercount.linkage.fields.texts import (
    DISPLACED,
    ONE_LETTER,
    SAME,
    TEXT_LEVELS,
    TextComparison,
    text_comparison,
)
from undercount.linkage.fields.vocabulary import build_vocabulary
from undercount.linkage.names.parts import PARTS, name_parts
from undercount.linkage.names.words import WordLists
from undercount.schemas.arrays import distinct, to_arrow, to_numpy
from undercount.schemas.records import EXTRA_PREFIX, NAME_FIELDS
from undercount.schemas.study import Words

ALL_LEVEL_LABELS = frozenset(
    level.label
    for level in (*TEXT_LEVELS, *ID_LEVELS, *SEX_LEVELS, *BirthComparison.levels, *DeathComparison.levels)
)
_TEXT_ALIKE = np.array([level.alike for level in TEXT_LEVELS])
_TEXT_UNLIKE = ~_TEXT_ALIKE & (np.arange(len(TEXT_LEVELS)) != MISSING)


@dataclass(frozen=True)
class Compared:
    """Pairs of records with their outcome in each field."""

    left: Rows
    right: Rows
    level: NDArray[np.uint8]  # (field, pair)
    witness: NDArray[np.int32]  # (field, pair)

    def __len__(self) -> int:
        return len(self.left)

    def take(self, rows: np.ndarray | slice) -> "Compared":
        return Compared(self.left[rows], self.right[rows], self.level[:, rows], self.witness[:, rows])


@dataclass(frozen=True)
class Evidence:
    register: NDArray[np.int8]
    fields: dict[str, Comparison]

    def faceless(self) -> NDArray[np.bool_]:
        """Records with nothing that belongs to one person alone, such as those of unidentified bodies."""
        faceless = np.ones(len(self.register), bool)
        for name, field in self.fields.items():
            if name in (*PARTS, "national_id") or name.startswith(EXTRA_PREFIX):
                faceless &= field.rank == MISSING
            elif name == "birth_date":
                faceless &= field.rank < FINE
        return faceless

    def compare(self, left: Rows, right: Rows) -> Compared:
        level = np.zeros((len(self.fields), len(left)), np.uint8)
        witness = np.zeros((len(self.fields), len(left)), np.int32)
        for index, comparison in enumerate(self.fields.values()):
            level[index], witness[index] = comparison.compare(left, right)
        compared = Compared(left, right, level, witness)
        _read_fields_together(self, compared)
        return compared


def gather_evidence(
    records: pa.Table, words: Words, may_be_copy: NDArray[np.bool_] | None = None
) -> tuple[Evidence, Rows, Rows]:
    """The evidence; the row of each record in it; and per row, the record that stands for it, -1 if
    excluded."""
    rows = np.flatnonzero(~to_numpy(records["excluded"])).astype(np.int32)
    lists = WordLists(words)
    parts = name_parts(records.select([*NAME_FIELDS, "register"]).take(to_arrow(rows)), lists)
    order, first = content_order(
        records, rows, parts, np.ones(len(records), bool) if may_be_copy is None else may_be_copy
    )
    original = first == np.arange(len(first))
    position = np.full(len(records), -1, np.int32)
    position[rows[order]] = (np.cumsum(original) - 1)[first]
    order = order[original]
    records = records.drop_columns([*NAME_FIELDS, "record_id"]).take(to_arrow(rows[order]))
    names = build_vocabulary(
        parts.names,
        [np.concatenate([parts.codes[part] for part in PARTS[:-1]]), parts.codes["family_name"]],
        lists,
    )
    found: list[Comparison] = [
        text_comparison(part, names, codes[order])
        for part, codes in parts.codes.items()
        if (codes[order] >= 0).sum() > 1
    ]
    death = death_comparison(records)
    found += [birth_comparison(records, death.dates), death, sex_comparison(records)]
    if len(records) - records["national_id"].null_count > 1:
        found.append(id_comparison(records))
    for column in (
        "place",
        "cause",
        *(name for name in records.column_names if name.startswith(EXTRA_PREFIX)),
    ):
        if len(records) - records[column].null_count > 1:
            found.append(_plain_text(column, records[column]))
    fields = {comparison.name: comparison for comparison in found if np.count_nonzero(comparison.rank) > 1}
    return Evidence(to_numpy(records["register"]), fields), rows[order], position


def _plain_text(name: str, column: pa.ChunkedArray) -> TextComparison:
    texts, codes = distinct(column)
    values = {"".join(units): units for units in sorted(tuple(text.split()) for text in texts) if units}
    number = {text: index for index, text in enumerate(values)}
    codes = np.array([number.get("".join(text.split()), -1) for text in texts], np.int32)[codes]
    return text_comparison(name, build_vocabulary(list(values.values()), [codes], None), codes)


def _read_fields_together(evidence: Evidence, compared: Compared) -> None:
    """Revises, in place, the outcomes that another field casts in a different light."""
    level = dict(zip(evidence.fields, compared.level, strict=True))
    witness = dict(zip(evidence.fields, compared.witness, strict=True))
    names = {n: c for n, c in evidence.fields.items() if n in PARTS and isinstance(c, TextComparison)}

    if "given_name" in names and "family_name" in names:
        for spelt in (["given_name", "family_name"], list(names)):
            _mend_divisions([names[part] for part in spelt], compared, level, witness)
        _mend_swaps(names["given_name"], names["family_name"], compared, level, witness)
    if names.keys() == set(PARTS):
        _mend_chains(names, compared, level, witness)
    if "sex" in level and "given_name" in level:
        level["sex"][(level["sex"] != MISSING) & _TEXT_ALIKE[level["given_name"]]] += 2
    birth = evidence.fields.get("birth_date")
    if "national_id" in level and isinstance(birth, BirthComparison):
        apart = np.array([entry.label == "a child and an adult" for entry in birth.levels])[
            level["birth_date"]
        ]
        borrowed = apart & (level["national_id"] == level_number(ID_LEVELS, "same"))
        if "given_name" in level:
            borrowed &= ~_TEXT_ALIKE[level["given_name"]]
        level["national_id"][borrowed] = level_number(ID_LEVELS, "a child with an adult's id", 1)
        witness["national_id"][borrowed] = NO_WITNESS


def _mend_divisions(
    parts: list[TextComparison],
    compared: Compared,
    level: dict[str, np.ndarray],
    witness: dict[str, np.ndarray],
) -> None:
    """Names spelt alike from end to end are the same, wherever they were divided."""
    rows = np.flatnonzero(np.sum([level[part.name] > ONE_LETTER for part in parts], axis=0))
    words = parts[0].vocabulary
    ends = np.stack([compared.left[rows], compared.right[rows]])
    codes = np.stack([part.codes[ends] for part in parts])
    longer = np.diff(np.where(codes >= 0, words.length[codes], 0), axis=1)[:, 0]
    moved = (np.abs(longer.sum(axis=0)) <= 1) & (longer.max(axis=0) > 0) & (longer.min(axis=0) < 0)
    rows, codes = rows[moved], codes[:, :, moved]
    if not len(rows):
        return
    spelt = np.where(codes >= 0, words.sounds[codes], "").sum(axis=0)
    distance = cpdist(spelt[0].tolist(), spelt[1].tolist(), scorer=OSA.distance, score_cutoff=1)
    slipped = distance == 1
    for part, (a, b) in zip(parts[::-1], codes[::-1], strict=True):
        mend = (distance <= 1) & (level[part.name][rows] > SAME)
        level[part.name][rows[mend]] = np.where(slipped[mend], ONE_LETTER, SAME)
        witness[part.name][rows[mend]] = part.commoner(a[mend], b[mend]) + len(words)
        slipped &= ~mend


def _mend_chains(
    names: dict[str, TextComparison],
    compared: Compared,
    level: dict[str, np.ndarray],
    witness: dict[str, np.ndarray],
) -> None:
    """With one link of a chain left out, the grandfather stands in the father's or the family's place."""
    given, father, grandfather, family = (names[part] for part in PARTS)
    _mend_swaps(father, grandfather, compared, level, witness)
    rows = np.flatnonzero(_TEXT_UNLIKE[level[family.name]] & (level[grandfather.name] == MISSING))
    a, b = compared.left[rows], compared.right[rows]
    short, long = np.where(grandfather.codes[a] < 0, (a, b), (b, a))
    found, _ = grandfather.compare_codes(family.codes[short], grandfather.codes[long])
    moved = (found >= SAME) & (found < DISPLACED)
    level[family.name][rows[moved]] = DISPLACED
    witness[family.name][rows[moved]] = grandfather.codes[long[moved]] + 2 * len(family.vocabulary)
    # Cousins are often both named after their grandfather, and that is one coincidence, not two.
    named_after = given.key == grandfather.key
    witness[grandfather.name][named_after[compared.left] & named_after[compared.right]] = NO_WITNESS


def _mend_swaps(
    first: TextComparison,
    second: TextComparison,
    compared: Compared,
    level: dict[str, np.ndarray],
    witness: dict[str, np.ndarray],
) -> None:
    """Two names in each other's place: the slip is charged once, and both names count."""
    straight = np.stack([level[first.name], level[second.name]])
    rows = np.flatnonzero(~_TEXT_ALIKE[straight].any(axis=0) & straight.any(axis=0))
    left, right = compared.left[rows], compared.right[rows]
    crossed = np.stack(
        [first.compare_codes(first.codes[a], second.codes[b])[0] for a, b in ((left, right), (right, left))]
    )
    swapped = ((crossed >= SAME) & (crossed < DISPLACED)).any(axis=0)
    rows, left, right, crossed = rows[swapped], left[swapped], right[swapped], crossed[:, swapped]
    charged = np.zeros(len(rows), bool)
    for part in (first, second):
        a, b = part.codes[left], part.codes[right]
        mend = (straight[int(part is second), rows] != MISSING) & (
            ~charged | _TEXT_ALIKE[crossed].all(axis=0)
        )
        level[part.name][rows[mend]] = np.where(charged[mend], SAME, DISPLACED)
        witness[part.name][rows[mend]] = part.commoner(a, b)[mend] + len(part.vocabulary)
        charged |= mend
