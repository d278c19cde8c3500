"""Learns from the study's names which are given and which are family names, and divides full names."""

from collections.abc import Sequence
from math import log
from operator import methodcaller

import numpy as np

from undercount.linkage.names.cells import FAMILY, FATHER, FULL, GIVEN, Cells
from undercount.linkage.names.choosing import Customs, held_by_register
from undercount.linkage.names.phrases import Flags, Phrases, best_of
from undercount.linkage.names.spacing import CHAIN_WORDS
from undercount.linkage.names.words import folded
from undercount.schemas.arrays import is_in

Parts = tuple[Phrases, Phrases, Phrases, Phrases]  # given, father's, grandfather's and family name, per cell

# Assumptions, tried on invented lists.
_OTHER_ORDER = log(0.02)  # one full name in fifty is not in its register's usual order
_POSITION_WEIGHT = 0.1  # a word's place in a full name is a weaker guide than a column's heading
_UNSEEN = 0.1  # uses of a word in a role in which it was never met
_LISTED = 3.0  # uses that a culture's list of given or family names is worth
_CHAINED_SHARE = 0.4  # of a register's names that must look like chains for all to be read so
_ORDER_VOTES = 3  # the names that it takes to outweigh a culture's usual order
_SHORTEST_STEM = 2


class NameRoles:
    def __init__(self, cells: Cells, customs: Sequence[Customs]) -> None:
        phrases, lexicon = cells.phrases, cells.phrases.lexicon
        self._customs = customs
        given = phrases.uses(cells.records * np.isin(cells.field, (GIVEN, FATHER)))
        family = phrases.uses(cells.records * (cells.field == FAMILY))
        for one in dict.fromkeys(customs):
            if "family_first" in one.culture.order:
                given += _LISTED * lexicon.among(folded(one.culture.given_names))
                ends_so = methodcaller("endswith", tuple(folded(one.culture.family_endings)))
                listed = lexicon.among(folded(one.culture.family_names))
                family += _LISTED * (listed | lexicon.where(ends_so))
        weight = _POSITION_WEIGHT if family.any() else 1.0

        # Columns and lists show which way round each register writes its full names.
        several = (cells.field == FULL) & (phrases.lengths > 1)
        rows = np.flatnonzero(several & ~cells.given_first & ~cells.lacks_given)
        first, last = (phrases.word[phrases.starts[rows] + at] for at in (0, phrases.lengths[rows] - 1))
        ends = [several[phrases.owner] & (place == 0) for place in (phrases.before, phrases.after)]
        sure = cells.records * (cells.given_first & ~cells.lacks_given)  # written with a comma
        leaning = np.log(
            (given + phrases.uses(sure, ends[0]) + _UNSEEN) / (family + phrases.uses(sure, ends[1]) + _UNSEEN)
        )
        votes = np.sign(leaning[last] - leaning[first]) * cells.records[rows]
        usual = [
            _ORDER_VOTES if one.culture.order[0] == "family_first" and one.recognised else -_ORDER_VOTES
            for one in customs
        ]
        balance = np.bincount(cells.register[rows], votes, len(customs)) + usual
        self._family_first = balance > np.bincount(cells.register[rows], np.abs(votes), len(customs)) / 4

        turned = self.family_first(cells)[phrases.owner]
        given += weight * phrases.uses(cells.records * ~cells.lacks_given, np.where(turned, ends[1], ends[0]))
        family += weight * phrases.uses(cells.records, np.where(turned, ends[0], ends[1]))
        self.given_words = given > 0
        self._leaning = np.log((given + _UNSEEN) / (family + _UNSEEN))
        hashes, words = phrases.hashes(), lexicon.measures()[0]
        self._given_wholes = np.append(hashes[np.isin(cells.field, (GIVEN, FATHER))], words[given > 0])
        self._family_wholes = np.append(hashes[cells.field == FAMILY], words[family > 0])

    def family_first(self, cells: Cells) -> Flags:
        return self._family_first[cells.register] & ~cells.given_first

    def leaning(self, phrases: Phrases) -> np.ndarray:
        """Per word, the log odds that it is a given name and not a family name."""
        return np.pad(self._leaning, (0, len(phrases.lexicon) - len(self._leaning)))[phrases.word]

    def chained(self, cells: Cells) -> Flags:
        """By register, whether it writes given name, father, grandfather and family in one cell."""
        phrases = cells.phrases
        full = (cells.field == FULL) & (phrases.lengths > 0)
        second = (
            (phrases.before == 1) & (phrases.after > 0) & full[phrases.owner] & (self.leaning(phrases) > 0)
        )
        three = (phrases.before == 0) & (phrases.after == 2)
        three[three] = np.isin(phrases.with_next(three).hashes(), self._given_wholes)
        chain = (phrases.count(second) > 0) & (phrases.count(three) == 0)
        counts = [
            np.bincount(cells.register, cells.records * kept, len(self._customs)) for kept in (chain, full)
        ]
        customary = np.array(["chain" in one.culture.order for one in self._customs])
        return customary & (counts[0] > _CHAINED_SHARE * counts[1])

    def split(self, cells: Cells, chained: Flags) -> Parts:
        """Cells of other fields than the full name give nothing."""
        phrases = cells.phrases.without(~cells.words_in(FULL))
        chain = chained[cells.register]
        phrases = self._with_compounds_joined(phrases, chain)
        size, start = phrases.lengths, phrases.starts
        lacking = cells.lacks_given

        given_size = np.where(lacking, 0, np.minimum(size, 1))
        lone = np.flatnonzero((size == 1) & ~lacking)
        given_size[lone] = self.leaning(phrases)[start[lone]] >= 0
        turned = np.zeros(len(cells), bool)
        rows = np.flatnonzero((size > 1) & ~chain & ~lacking)
        given_size[rows], turned[rows] = self._cuts(phrases.take(rows), cells, rows)
        forebears = np.where(chain, np.clip(size - given_size - 1, 0, CHAIN_WORDS - 2), 0)
        family_size = size - given_size - forebears
        return (
            phrases.spans(np.where(turned, start + family_size, start), given_size),
            phrases.spans(start + given_size, np.minimum(forebears, 1)),
            phrases.spans(start + given_size + 1, np.maximum(forebears - 1, 0)),
            phrases.spans(np.where(turned, start, start + size - family_size), family_size),
        )

    def _cuts(self, names: Phrases, cells: Cells, rows: np.ndarray) -> tuple[np.ndarray, Flags]:
        """Per name, how many words its given name has, and whether they come last."""
        leaning = self.leaning(names)
        at = np.flatnonzero(names.after > 0)  # the last word before each cut
        name = names.owner[at]
        head, tail = names.before[at] + 1, names.after[at]
        ahead, behind = names.spans(names.starts[name], head), names.spans(at + 1, tail)
        of_first = np.bincount(ahead.owner, self.leaning(ahead), len(at))
        balance = of_first - np.bincount(names.owner, leaning, len(names))[name] / 2
        first, last = ahead.hashes(), behind.hashes()
        both = np.append(first, last)
        given, family = (
            is_in(both, known).reshape(2, -1) for known in (self._given_wholes, self._family_wholes)
        )
        straight, crossed = balance + given[0] + family[1], -balance + given[1] + family[0]
        usual = self.family_first(cells)[rows][name]
        may_turn = ~cells.given_first[rows][name] & (usual | (leaning[names.starts[name]] < 0))
        straight += _OTHER_ORDER * usual
        crossed = np.where(may_turn, crossed + _OTHER_ORDER * ~usual, -np.inf)
        best = best_of(name, np.maximum(straight, crossed).round(9))
        turned = crossed[best] > straight[best]
        return np.where(turned, tail[best], head[best]), turned

    def _with_compounds_joined(self, phrases: Phrases, chain: Flags) -> Phrases:
        """A given name in two words, such as Nur al-Huda, would shift the rest of the chain by one."""
        if not chain.any():
            return phrases
        articles = tuple(
            {article for one in self._customs for article in one.culture.transliteration.articles}
        )
        with_article = phrases.lexicon.where(lambda word: word.startswith(articles))[phrases.word]
        may_join = phrases.next_is(with_article) | (phrases.lengths > CHAIN_WORDS)[phrases.owner]
        starts = phrases.join_is_among(
            may_join & chain[phrases.owner] & (phrases.after > 2), self.given_words
        )
        at = np.flatnonzero(starts)
        second = np.zeros(len(starts), bool)
        second[at[np.unique(phrases.owner[at], return_index=True)[1]] + 1] = True
        return phrases.joined(second)


def without_patronymics(cells: Cells, customs: Sequence[Customs]) -> tuple[Cells, Phrases]:
    """Also gives, per cell, the father's given name that its patronymic was made from."""
    phrases, lexicon = cells.phrases, cells.phrases.lexicon

    def endings(one: Customs) -> tuple[str, ...]:
        return tuple(
            sorted(folded(one.culture.patronymic_endings), key=lambda ending: (-len(ending), ending))
        )

    every = tuple(ending for one in customs for ending in endings(one))
    words = [word for word in lexicon.words if word.endswith(every)] if every else []
    found = held_by_register(cells, customs, lambda one: filter(lambda w: w.endswith(endings(one)), words))

    def stem(word: str) -> list[str]:
        ending = next(ending for ending in every if word.endswith(ending))
        return [word.removesuffix(ending) if len(word) >= len(ending) + _SHORTEST_STEM else word]

    # Surnames end so too, but never stand second of three.
    middle = (cells.words_in(FULL) & (phrases.lengths == 3)[phrases.owner]) | cells.words_in(GIVEN)
    taken = found & middle & (phrases.before > 0)
    taken &= ~phrases.previous_is(taken)
    fathers = phrases.without(~taken)
    phrases = phrases.rewritten(found & cells.words_in(FATHER), stem).without(taken)
    return cells.having(phrases), fathers.rewritten(np.ones(len(fathers.word), bool), stem)
