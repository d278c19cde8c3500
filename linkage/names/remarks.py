"""Takes out of a cell what is not the person's own name: an alias, a relative, a twin's number, a "Jr"."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.names.cells import FAMILY, FULL, GIVEN, Cells
from undercount.linkage.names.culture import Relation
from undercount.linkage.names.phrases import Phrases
from undercount.linkage.names.words import ASIDE, COMMA, MARKS, POSSESSIVE, WordLists

RELATIONS: tuple[Relation | None, ...] = (None, *get_args(Relation))
_PARTICLE = 2  # letters: after "baby", so short a word is "of" in some language
_SHORT_FORM = 3  # letters: "Jr" and "III" are never names, but "Senior" and "Neto" may be


@dataclass(frozen=True)
class Remarks:
    """Per cell. An alias and a relative's name are cells of their own; -1 and 0 stand for none."""

    alias: NDArray[np.int32]
    relative: NDArray[np.int32]
    relation: NDArray[np.int32]  # a position in RELATIONS: what this person is to the relative
    number: NDArray[np.int32]  # among twins
    generation: NDArray[np.int32]


@dataclass
class _Cell:
    words: list[str]
    field: int
    infant: bool
    alias: Sequence[str] = ()
    relative: Sequence[str] = ()
    relation: Relation | None = None
    number: int = 0
    generation: int = 0
    lacks_given: bool = False


def read_remarks(cells: Cells, lists: WordLists) -> tuple[Cells, Remarks]:
    """Few cells hold any, and only those are looked at one by one."""
    lexicon = cells.phrases.lexicon
    numbered = lexicon.among(word + digit for word in lists.twin_words for digit in "1234")
    phrases = cells.phrases.rewritten(numbered[cells.phrases.word], lambda word: [word[:-1], word[-1]])
    signs = [ASIDE, POSSESSIVE, *lists.relations, *lists.twin_words, *lists.generations]
    telling = lexicon.among([*signs, *(words[0] for words in lists.alias_words)])[phrases.word]
    telling |= lexicon.among(lists.ordinals)[phrases.word] & cells.infant[phrases.owner]
    rows = np.flatnonzero(phrases.count(telling))
    reader = _Reader(lists)
    read = [
        reader.read(_Cell(list(words), field, infant))
        for words, field, infant in zip(
            phrases.take(rows).units(), cells.field[rows].tolist(), cells.infant[rows].tolist(), strict=True
        )
    ]
    lacks_given = cells.lacks_given.copy()
    lacks_given[rows] = [cell.lacks_given for cell in read]
    own = Phrases.of(lexicon, [cell.words for cell in read])
    cells = replace(cells, phrases=phrases.replaced(rows, own), lacks_given=lacks_given)

    columns = np.zeros((5, len(cells)), np.int32)
    columns[:2] = -1
    offshoots = [cell.alias for cell in read], [cell.relative for cell in read]
    for column, names in zip(columns, offshoots, strict=False):
        sources = rows[np.array(list(map(bool, names)), bool)]
        column[sources] = len(cells) + np.arange(len(sources))
        cells = cells.with_offshoots(sources, Phrases.of(lexicon, list(filter(None, names))))
    columns[2, rows] = [RELATIONS.index(cell.relation) for cell in read]
    columns[3, rows] = [cell.number for cell in read]
    columns[4, rows] = [cell.generation for cell in read]
    return cells, Remarks(*columns)


@dataclass(frozen=True)
class _Reader:
    lists: WordLists

    def read(self, cell: _Cell) -> _Cell:
        self._take_asides(cell)
        self._take_number(cell)
        self._take_relation(cell)
        self._take_generation(cell)
        return cell

    def _take_asides(self, cell: _Cell) -> None:
        lists = self.lists
        pieces: list[list[str]] = [[]]
        for word in cell.words:
            if word == ASIDE:
                pieces.append([])
            else:
                pieces[-1].append(word)
        cell.words, remarks = [], []
        for index, piece in enumerate(pieces):
            piece, alias = self._cut_at_alias(piece)
            cell.alias = cell.alias or alias
            if index % 2 == 0 or not any(pieces[::2]):
                cell.words += piece
            elif any(map(self._is_remark, piece)) or all(word in lists.ordinals for word in piece):
                # "Mary Smith (wife)" is her own name, and the word adds nothing.
                lone_relation = len(piece) == 1 and piece[0] in lists.relations
                remarks += [] if lone_relation and piece[0] not in lists.generations else piece
            else:
                cell.alias = cell.alias or piece
        cell.words += [ASIDE, *remarks] if remarks else []

    def _is_remark(self, word: str) -> bool:
        return word in self.lists.relations or word in self.lists.twin_words or word in self.lists.generations

    def _cut_at_alias(self, words: list[str]) -> tuple[list[str], list[str]]:
        for at in range(len(words) - 1):
            for size in (3, 2, 1):
                if at + size < len(words) and tuple(words[at : at + size]) in self.lists.alias_words:
                    return words[:at], words[at + size :]
        return words, []

    def _take_number(self, cell: _Cell) -> None:
        """Beside a word for a twin or a baby, or in any infant's name, a number tells twins apart."""
        lists, words = self.lists, cell.words
        twin = any(word in lists.twin_words for word in words)
        described = twin or any(lists.relations.get(word) in ("infant", "child") for word in words)
        for at, word in enumerate(words):
            sure = described or (cell.infant and (word.isdigit() or at == len(words) - 1 > 0))
            initial = len(word) == 1 and word.isalpha() and at and not self._describes(words[at - 1])
            if word in lists.ordinals and sure and not (initial and at < len(words) - 1):
                cell.number = lists.ordinals[words.pop(at)]
                break
        if twin:
            first = next(at for at, word in enumerate(words) if word in lists.twin_words)
            leads = all(map(self._describes, words[:first]))
            cell.words = [word for word in words if word not in lists.twin_words]
            if leads and not any(word in lists.relations for word in cell.words):
                self._name_after(cell, "infant", [], cell.words)

    def _describes(self, word: str) -> bool:
        lists = self.lists
        return self._is_remark(word) or word in lists.descriptions or word in lists.ordinals or word == ASIDE

    def _take_relation(self, cell: _Cell) -> None:
        lists, words = self.lists, cell.words
        for at, word in enumerate(words):
            if word not in lists.relations:
                continue
            relation, before, rest = lists.relations[word], words[:at], words[at + 1 :]
            if before[1:] and before[-1] in lists.of_after_name and all(map(self._describes, rest)):
                cell.words, cell.relative, cell.relation = [], before[:-1], relation
                return
            if all(self._describes(word) or word in lists.titles for word in before):
                before = []
            linked = bool(rest[1:]) and rest[0] in lists.of_before_name
            bare = word in lists.bare_relations and not (rest and word + rest[0] in lists.known_names)
            # Straight after a name of one's own, "bin" is a link of a chain, and "Nieto de" two surnames.
            doubtful = relation == "other" or (relation in ("sibling", "parent") and not linked)
            if before and before[-1] not in MARKS and (word in lists.particles or doubtful):
                continue
            if bare and relation == "infant" and cell.field == FULL and len(before) == 1 and not rest:
                return self._name_after(cell, relation, [], before)  # "Smith baby"
            if linked or (bare and (not before or (rest and cell.field != FAMILY))):
                return self._name_after(cell, relation, before, rest, outright="/" in word)

    def _name_after(
        self, cell: _Cell, relation: Relation, own: list[str], rest: list[str], *, outright: bool = False
    ) -> None:
        lists = self.lists
        # As in "newborn baby girl of", where the last word says best whose child it is.
        while rest and (
            rest[0] in lists.descriptions or (relation == "infant" and rest[0] in lists.relations)
        ):
            rest = rest[1:]
        unlisted_of = bool(rest) and len(rest[0]) <= _PARTICLE and rest[0] not in lists.known_names
        if rest[1:] and (rest[0] in lists.of_before_name or (unlisted_of and relation == "infant")):
            rest, outright = rest[1:], True
        if len(own) == 2 and own[1] == COMMA:  # "Smith, baby of Mary"
            own, rest = [], rest + own[:1]
        cell.relation, cell.words, cell.relative = relation, own, rest
        surname_alone = cell.field == FULL and not outright and sum(w not in MARKS for w in rest) == 1
        if not own and (cell.field == FAMILY or (surname_alone and relation == "infant")):
            cell.words, cell.relative, cell.lacks_given = rest, [], cell.field == FULL

    def _take_generation(self, cell: _Cell) -> None:
        words = cell.words
        names = sum(word not in MARKS for word in words) - 1
        for at, word in enumerate(words):
            if at and word in self.lists.generations:
                last = words[at + 1 : at + 2] in ([], [COMMA])
                if len(word) <= _SHORT_FORM or (
                    last and names >= (1 if cell.field in (GIVEN, FAMILY) else 2)
                ):
                    cell.generation = self.lists.generations[words.pop(at)]
                    return
