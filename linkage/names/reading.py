"""Reads a study's name cells, in the order in which the steps depend on each other."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.names import placeholders
from undercount.linkage.names.affixes import learn_affixes
from undercount.linkage.names.cells import FAMILY, FATHER, FULL, GIVEN, Cells, Circumstances, read_cells
from undercount.linkage.names.choosing import Customs, choose_customs
from undercount.linkage.names.phrases import Flags, Phrases
from undercount.linkage.names.remarks import RELATIONS, read_remarks
from undercount.linkage.names.scripts import Unmatched, in_one_script
from undercount.linkage.names.tidying import in_reading_order, tidied, without_particles
from undercount.linkage.names.whole_names import WholeNames
from undercount.linkage.names.words import WordLists
from undercount.schemas.reordered import Columns
from undercount.schemas.sorting import numbered
from undercount.schemas.study import Study

OWN = (GIVEN, FAMILY, FULL)
_GIVEN_AND_AFFIX = 2  # words: in a full name, a mark of generation may follow the first
SOME_GENERATION = -1  # a word that was learned to mark one, with nothing to say which


@dataclass
class Reading:
    """Arrays are per record, or (field, record). They point to cells, and -1 to none."""

    cells: Cells
    customs: list[Customs]
    circumstances: Circumstances
    cell: NDArray[np.int32]
    alias: NDArray[np.int32]
    relative: NDArray[np.int32]
    relation: NDArray[np.int32]  # a position in RELATIONS
    number: NDArray[np.int32]
    generation: NDArray[np.int32]
    learned_placeholder: Flags
    unmatched: list[Unmatched]

    def own_cells(self) -> tuple[np.ndarray, np.ndarray]:
        """Given and family name, unless one is lacking and there is a full name: then that, and nothing."""
        given, family, full = self.cell[list(OWN)]
        filled = np.append(self.cells.phrases.lengths > 0, False)
        as_one = filled[full] & ~(filled[given] & filled[family])
        return np.where(as_one, full, given), np.where(as_one, -1, family)


def read_names(records: Columns, study: Study, lists: WordLists) -> Reading:
    circumstances = Circumstances.of(records)
    cells, cell = read_cells(records, circumstances)
    cells, remarks = read_remarks(cells, lists)
    cells = placeholders.without_listed(in_reading_order(cells, lists), lists)
    customs = choose_customs(cells, study)
    cells, maiden = without_particles(tidied(cells, customs, lists), customs, lists)

    def first_of(by_cell: np.ndarray, none: int, fields: tuple[int, ...]) -> NDArray[np.int32]:
        found, marked = np.full(len(records), none, np.int32), by_cell != none
        for field in fields[::-1]:
            rows = np.flatnonzero(marked[cell[field]])
            found[rows] = by_cell[cell[field, rows]]
        return found

    reading = Reading(
        cells,
        customs,
        circumstances,
        cell,
        alias=np.where(remarks.alias >= 0, remarks.alias, maiden[: len(remarks.alias)]).astype(np.int32)[
            cell[: len(OWN)]
        ],
        # A column for the father may hold "w/o" and the husband.
        relative=first_of(remarks.relative, -1, (*OWN, FATHER)),
        relation=first_of(remarks.relation, 0, (*OWN, FATHER)),
        number=first_of(remarks.number, 0, OWN),
        generation=first_of(remarks.generation, 0, OWN),
        learned_placeholder=np.zeros(len(records), bool),
        unmatched=[],
    )
    pairs = _blank_learned_placeholders(reading, lists)
    reading.cells, reading.unmatched = in_one_script(reading.cells, pairs, lists)
    _take_off_learned_affixes(reading, lists)
    return reading


def _blank_learned_placeholders(reading: Reading, lists: WordLists) -> np.ndarray:
    """Gives the distinct pairs of a given and a family name's cell."""
    first, second = reading.own_cells()
    example, pair_of = numbered(first.astype(np.int64) * (len(reading.cells) + 1) + second)
    pairs = np.stack([first[example], second[example]])
    names = WholeNames(reading.cells.phrases, *pairs)
    # A surname beside "baby" is repeated as any surname is.
    partial = np.zeros(len(example), bool)
    partial[pair_of[(reading.relation > 0) | reading.cells.lacks_given[first]]] = True
    one, name_of = numbered(np.where(partial, 0, names.hashes()))
    distinct = WholeNames(names.cells, *np.where(partial[one], -1, pairs[:, one])).take(slice(None))
    found = placeholders.learned(distinct, name_of[pair_of], reading.circumstances, lists)
    reading.learned_placeholder = found
    reading.cell[: len(OWN), found] = reading.alias[:, found] = -1
    return pairs[:, pairs[1] >= 0]


def _take_off_learned_affixes(reading: Reading, lists: WordLists) -> None:
    if np.isnan(reading.circumstances.died).all():
        return
    sources = reading.own_cells()
    phrases = reading.cells.phrases
    first, second = (np.append(phrases.lengths, 0).astype(np.int8)[cell] for cell in sources)
    known, given_size = (
        phrases.lexicon.among(lists.known_names),
        np.where(second > 0, first, _GIVEN_AND_AFFIX),
    )
    found = learn_affixes(WholeNames(phrases, *sources), given_size, reading.circumstances, known)
    rows, ahead = found.rows, first[found.rows]
    for lengths, source, skipped in zip((first, second), sources, (0 * ahead, ahead), strict=True):
        inside = (found.start >= skipped) & (found.start < skipped + lengths[rows])
        own, cut = rows[inside], phrases.take(source[rows[inside]])
        offset = cut.before - (found.start - skipped)[inside][cut.owner]
        _add_cells(
            reading, own, source[own], cut.without((offset >= 0) & (offset < found.words[inside][cut.owner]))
        )

    related = rows[found.relative]
    named = reading.own_cells()[0][related]
    reading.relative[related] = named
    reading.cell[reading.cells.field[named], related] = -1
    infant = reading.circumstances.infant[related]
    reading.relation[related] = np.where(infant, RELATIONS.index("infant"), RELATIONS.index("other"))
    reading.generation[rows[~found.relative]] = SOME_GENERATION


def _add_cells(reading: Reading, records: np.ndarray, sources: np.ndarray, phrases: Phrases) -> None:
    reading.cell[reading.cells.field[sources], records] = len(reading.cells) + np.arange(len(records))
    reading.cells = reading.cells.with_offshoots(sources, phrases)
