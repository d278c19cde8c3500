"""Gives every record its names in parts, as codes into one list of distinct names."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.names.cells import FAMILY, FATHER, FULL, GIVEN, MOTHER, SPOUSE, Cells
from undercount.linkage.names.notes import NameNotes, notes_on
from undercount.linkage.names.phrases import Phrases, Units
from undercount.linkage.names.reading import Reading, read_names
from undercount.linkage.names.remarks import RELATIONS
from undercount.linkage.names.spacing import spaced_alike, without_fragments
from undercount.linkage.names.splitting import NameRoles, without_patronymics
from undercount.linkage.names.words import WordLists
from undercount.schemas.reordered import Columns
from undercount.schemas.sorting import numbered
from undercount.schemas.study import Study

PARTS = ("given_name", "father_name", "grandfather_name", "family_name")
Codes = NDArray[np.int32]  # per record; -1 where missing

_SURELY_SWAPPED = 30.0  # odds from usage, at which given and family name are put back: an assumption


@dataclass(frozen=True)
class Kinship:
    """What a record's name says of its place in a family."""

    relation: NDArray[np.int32]  # a position in RELATIONS, where it has no given name but a relative's
    relative: Codes  # that relative's given name
    number: NDArray[np.int32]  # among twins; 0 for none
    generation: NDArray[np.int32]  # 0 for none
    years_old: np.ndarray  # NaN where unknown
    infant: NDArray[np.bool_]


@dataclass(frozen=True)
class NameParts:
    names: list[Units]  # distinct once joined, in sorted order
    codes: dict[str, Codes]  # by part, with the mother's and the spouse's name
    others: dict[str, Codes]  # by part: an alias, or what else a name from another script may be
    kinship: Kinship
    notes: NameNotes


def name_parts(records: Columns, study: Study, lists: WordLists | None = None) -> NameParts:
    lists = lists or WordLists(study.words)
    reading = read_names(records, study, lists)
    values = _Values(*_divided(reading, lists))
    cell = reading.cell
    chosen = {
        "given_name": values.first((cell[GIVEN], "whole"), (cell[FULL], "given")),
        "father_name": values.first((cell[FATHER], "whole"), (cell[FULL], "father"), (cell[GIVEN], "father")),
        "grandfather_name": values.first((cell[FULL], "grandfather")),
        "family_name": values.first((cell[FAMILY], "whole"), (cell[FULL], "family")),
        "mother_name": values.first((cell[MOTHER], "whole")),
        "spouse_name": values.first((cell[SPOUSE], "whole")),
    }
    relative = _take_from_relatives(chosen, values, reading)
    others = {part: values.rivals(chosen[part]) for part in PARTS}
    for part, field, role in (("given_name", GIVEN, "given"), ("family_name", FAMILY, "family")):
        # One word in brackets may stand for either name.
        alias = values.first(
            (reading.alias[field], "whole"), (reading.alias[FULL], role), (reading.alias[FULL], "lone")
        )
        others[part] = np.where((alias >= 0) & (chosen[part] >= 0), alias, others[part])

    names, (relative, *numbered) = values.numbered([relative, *chosen.values(), *others.values()])
    codes = dict(zip(chosen, numbered, strict=False))
    others = dict(zip(others, numbered[len(chosen) :], strict=True))
    for part, other in others.items():
        other[other == codes[part]] = -1
    _put_back_swapped(codes, others, len(names))
    unnamed = codes["given_name"] < 0
    kinship = Kinship(
        reading.relation * unnamed,
        np.where(unnamed, relative, -1),
        reading.number,
        reading.generation,
        reading.circumstances.years_old,
        reading.circumstances.infant,
    )
    nameless = unnamed & (codes["family_name"] < 0) & (reading.relation == 0)
    return NameParts(names, codes, others, kinship, notes_on(reading, nameless, kinship.relation > 0))


def _divided(reading: Reading, lists: WordLists) -> tuple[Cells, dict[str, Phrases]]:
    cells, fathers = without_patronymics(reading.cells, reading.customs)
    of_relative = np.zeros(len(cells) + 1, bool)
    of_relative[reading.relative] = True
    roles = NameRoles(replace(cells, records=cells.records * ~of_relative[:-1]), reading.customs)
    # What follows "baby" is the mother's name, or only a surname.
    phrases, leaning = cells.phrases, roles.leaning(cells.phrases)
    surname_first = (
        phrases.count((phrases.before == 0) & np.where(phrases.after > 0, leaning < 0, leaning <= 0)) > 0
    )
    surname_first &= ~roles.family_first(cells)
    cells = replace(cells, lacks_given=cells.lacks_given | of_relative[:-1] & surname_first)
    chained = roles.chained(cells)
    cells = without_fragments(cells, chained, lists)
    # One name must be divided in one way, wherever each clerk put its spaces.
    alike = spaced_alike(cells.phrases, (cells.field == FULL) & (cells.phrases.lengths > 1))
    cells = cells.having(cells.phrases.take(alike))
    given, father, grandfather, family = roles.split(cells, chained)
    rows = np.flatnonzero(fathers.lengths)
    lone = cells.phrases.take(np.where(cells.phrases.lengths == 1, np.arange(len(cells)), -1))
    return cells, {
        "whole": cells.phrases,
        "lone": lone,
        "given": given,
        "father": father.replaced(rows, fathers.take(rows)),
        "grandfather": grandfather,
        "family": family,
    }


class _Values:
    """Every part of every cell, in one table. A value is a row of it, or -1."""

    def __init__(self, cells: Cells, parts: dict[str, Phrases]) -> None:
        self.cells = cells
        self._starts = {role: index * len(cells) for index, role in enumerate(parts)}
        first, *rest = parts.values()
        self.table = first.followed_by(*rest)
        self._in_doubt = np.append(self.table.count(self.table.rival != self.table.word) > 0, False)

    def first(self, *choices: tuple[np.ndarray, str]) -> np.ndarray:
        """Per record, the first that is not empty, of some parts of some cells."""
        found = np.full(len(choices[0][0]), -1, np.int32)
        for cell, role in choices[::-1]:
            start = self._starts[role]
            filled = np.append(self.table.lengths[start : start + len(self.cells)] > 0, False)
            found = np.where(filled[cell], cell + np.int32(start), found)
        return found

    def rivals(self, values: np.ndarray) -> np.ndarray:
        """Their other readings, which are numbered past the table's end."""
        return np.where(self._in_doubt[values], values + len(self.table), -1)

    def numbered(self, columns: list[np.ndarray]) -> tuple[list[Units], list[Codes]]:
        """The distinct names in use, and the columns as positions among them."""
        table = self.table
        used = np.zeros(2 * len(table) + 1, bool)
        for column in columns:
            used[column] = True
        own, rival = np.flatnonzero(used[: len(table)]), np.flatnonzero(used[len(table) : -1])
        rivals = table.take(rival)
        values = table.take(own).followed_by(rivals.with_words(rivals.rival))
        # Each spacing counts once, so that the choice among them does not turn on which cells hold it.
        spacing = values.hashes() + values.spacings()
        first, spacing_of = numbered(spacing)
        values = values.take(first)
        kept, name_of = np.unique(spaced_alike(values, values.lengths > 0), return_inverse=True)
        names = values.take(kept).units()
        order = sorted(range(len(names)), key=list(map("".join, names)).__getitem__)
        code = np.full(len(used), -1, np.int32)
        code[np.append(own, rival + len(table))] = np.argsort(order)[name_of[spacing_of]]
        return [names[at] for at in order], [code[column] for column in columns]


def _take_from_relatives(chosen: dict[str, np.ndarray], values: _Values, reading: Reading) -> np.ndarray:
    """Fills the gaps that a relative's name can, and gives that relative's given name."""
    cell = reading.relative
    if (cell < 0).all():
        return cell
    in_full = np.where(values.cells.field[cell] == FULL, cell, -1)
    given = values.first((in_full, "given"), (np.where(in_full < 0, cell, -1), "whole"))
    whole = np.where(given >= 0, values.first((cell, "whole")), -1)

    # "Son of" names either parent, and the study's other records show which.
    table, female = values.table, reading.circumstances.female
    named = (chosen["given_name"] >= 0) & ~np.isnan(female)
    first_word = np.append(table.word, 0)[np.append(table.starts, 0)]
    lean = np.bincount(first_word[chosen["given_name"][named]], female[named] - 0.5, len(table.lexicon))
    infant, child, spouse = (
        reading.relation == RELATIONS.index(one) for one in ("infant", "child", "spouse")
    )
    lean = lean[first_word[given]]
    of_mother = infant & (lean >= 0) | child & (lean > 0)
    of_father = (infant | child) & ~of_mother
    unnamed = chosen["given_name"] < 0
    for part, value, fits in (
        ("mother_name", whole, of_mother),
        ("spouse_name", whole, spouse),
        ("father_name", given, of_father),
        ("grandfather_name", values.first((in_full, "father")), of_father),
        ("family_name", values.first((in_full, "family")), unnamed),
    ):
        chosen[part] = np.where(fits & (chosen[part] < 0), value, chosen[part])
    return given


def _put_back_swapped(codes: dict[str, Codes], others: dict[str, Codes], size: int) -> None:
    given, family = codes["given_name"], codes["family_name"]
    as_given = np.bincount(given[given >= 0], minlength=size) + 0.5
    as_family = np.bincount(family[family >= 0], minlength=size) + 0.5
    rows = np.flatnonzero((given >= 0) & (family >= 0))
    first, last = given[rows], family[rows]
    odds = as_family[first] * as_given[last] / ((as_given[first] - 1) * (as_family[last] - 1))
    rows = rows[odds > _SURELY_SWAPPED]
    for given, family in ((table["given_name"], table["family_name"]) for table in (codes, others)):
        given[rows], family[rows] = family[rows], given[rows]
