"""Reads a study's name cells, in the order in which the steps depend on each other."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from undercount.linkage.names import placeholders
from undercount.linkage.names.affixes import learn_affixes
from undercount.linkage.names.cells import FAMILY, FATHER, FULL, GIVEN, Cells, Circumstances, read_cells
from undercount.linkage.names.choosing import Customs, choose_customs
from undercount.linkage.names.phrases import Flags, Phrases
from undercount.linkage.names.remarks import RELATIONS, read_remarks
from undercount.linkage.names.scripts import Unmatched, in_one_script
from undercount.linkage.names.tidying import in_reading_order, tidied, without_particles
from undercount.linkage.names.words import WordLists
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


def read_names(records: pa.Table, study: Study, lists: WordLists) -> Reading:
    circumstances = Circumstances.of(records)
    cells, cell = read_cells(records, circumstances)
    cells, remarks = read_remarks(cells, lists)
    cells = placeholders.without_listed(in_reading_order(cells, lists), lists)
    customs = choose_customs(cells, study)
    cells, maiden = without_particles(tidied(cells, customs, lists), customs, lists)

    def first_of(by_cell: np.ndarray, none: int, fields: tuple[int, ...]) -> NDArray[np.int32]:
        found = np.full(len(records), none, np.int32)
        for field in fields[::-1]:
            found = np.where(by_cell[cell[field]] != none, by_cell[cell[field]], found)
        return found

    reading = Reading(
        cells,
        customs,
        circumstances,
        cell,
        alias=np.where(remarks.alias >= 0, remarks.alias, maiden[: len(remarks.alias)])[cell[: len(OWN)]],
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
    keys, pair_of = np.unique(first.astype(np.int64) << 32 | second + 1, return_inverse=True)
    pairs = np.stack([keys >> 32, (keys & 0xFFFFFFFF) - 1])
    names = reading.cells.phrases.take(pairs[0]).beside(reading.cells.phrases.take(pairs[1]))
    # A surname beside "baby" is repeated as any surname is.
    partial = np.zeros(len(keys), bool)
    partial[pair_of[(reading.relation > 0) | reading.cells.lacks_given[first]]] = True
    _, one, name_of = np.unique(np.where(partial, 0, names.hashes()), return_index=True, return_inverse=True)
    found = placeholders.learned(
        names.take(np.where(partial[one], -1, one)), name_of[pair_of], reading.circumstances, lists
    )
    reading.learned_placeholder = found
    reading.cell[: len(OWN), found] = reading.alias[:, found] = -1
    return pairs[:, pairs[1] >= 0]


def _take_off_learned_affixes(reading: Reading, lists: WordLists) -> None:
    if np.isnan(reading.circumstances.died).all():
        return
    sources = reading.own_cells()
    first, second = (reading.cells.phrases.take(rows) for rows in sources)
    known = first.lexicon.among(lists.known_names)
    given_size = np.where(second.lengths > 0, first.lengths, _GIVEN_AND_AFFIX)
    found = learn_affixes(first.beside(second), given_size, reading.circumstances, known)
    rows, ahead = found.rows, first.lengths[found.rows]
    for names, source, skipped in zip((first, second), sources, (0 * ahead, ahead), strict=True):
        inside = (found.start >= skipped) & (found.start < skipped + names.lengths[rows])
        own, cut = rows[inside], names.take(rows[inside])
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
