"""A base for kinds of text, such as names and places, compared once for each distinct pair of values."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from rapidfuzz.distance import OSA, Postfix, Prefix
from rapidfuzz.process import cdist, cpdist

from undercount.linkage.fields.comparison import (
    COARSE,
    FINE,
    MISSING,
    NO_TERM,
    NOT_COMPARED,
    Comparison,
    Level,
    Outcome,
    Outcomes,
    Rows,
    frequency_table,
    people_by_value,
)
from undercount.linkage.fields.screen_words import Screened, pack_codes
from undercount.linkage.fields.source import Source
from undercount.linkage.fields.values import term_frequencies
from undercount.linkage.fields.vocabulary import Vocabulary, build_vocabulary, count_containing
from undercount.linkage.pair_keys import pair_keys
from undercount.schemas.arrays import distinct
from undercount.schemas.sorting import numbered

TEXT_LEVELS = (
    NOT_COMPARED,
    Level("same", "same", 0.84, alike=True, scale=1),
    Level("same_sound", "same sound", 0.02, alike=True),
    Level("one_letter", "one letter apart", 0.06, alike=True),
    Level("near_commoner", "one letter from a commoner value", 0.01, alike=True),
    Level("two_misspellings", "two misspellings of one value", 0.005, alike=True),
    Level("variant", "a known variant", 0.005, alike=True),
    Level("part", "one is part of the other", 0.03, alike=True),
    Level("end", "one is the end of the other", 0.02, alike=True),
    Level("close", "close", 0.012, alike=True),
    Level("near_part", "one is nearly part of the other", 0.004, alike=True),
    Level("displaced", "in another name's place", 0.004, alike=True, scale=1),
    Level("initial", "an initial", 0.002, alike=True, capped=False),
    Level("similar_established", "similar, but both in common use", 0.002),
    Level("shared_part", "one part shared", 0.003),
    Level("loose", "loosely alike", 0.003, capped=False),
    Level("different", "different", 0.003, contradicts=True),
    Level(
        "different_established",
        "different, and both in common use",
        0.0005,
        contradicts=True,
        least_scale=0.5,
    ),
)
_RECURRING = 3  # uses, from which a spelling may be a habit and no accident
_RARE_MISSPELLING = 60  # times rarer than its neighbour, at which even a recurring spelling is an accident
_LEAST_PART = 3  # letters, for one value to count as a part of another
_CLOSE, _LOOSE = 0.25, 0.5  # edits for each letter
_LONG_ENOUGH_FOR_TWO_EDITS, _LONG_ENOUGH_FOR_A_CONSONANT = 5, 4  # letters; the second is across scripts
# The values that are set against each other to measure the scales: a few against many, the commoner first.
_ANCHORS, _TARGETS = 120, 6000


@dataclass(frozen=True, kw_only=True)
class TextComparison(Comparison):
    """Terms index three tables laid end to end: a value met again, a value, and a unit of any value."""

    levels: ClassVar[tuple[Level, ...]] = TEXT_LEVELS

    vocabulary: Vocabulary
    codes: NDArray[np.int32]
    counts: NDArray[np.int64]  # records by value

    @classmethod
    def from_column(cls, name: str, column: pa.ChunkedArray, source: Source) -> Self:
        texts, codes = distinct(column)
        values = {"".join(units): units for units in sorted(tuple(text.split()) for text in texts) if units}
        number = {text: index for index, text in enumerate(values)}
        codes = np.array([number.get("".join(text.split()), -1) for text in texts], np.int32)[codes]
        return cls.from_codes(name, build_vocabulary(list(values.values()), [codes], None), codes, source)

    @classmethod
    def from_codes(cls, name: str, vocabulary: Vocabulary, codes: NDArray[np.int32], source: Source) -> Self:
        # A lone word may be what is left of a longer name, and must not join two longer ones that differ.
        lone = vocabulary.units[:, 0] == vocabulary.units[:, 2]
        comparison = cls(
            name=name,
            vocabulary=vocabulary,
            codes=codes,
            counts=np.bincount(codes[codes >= 0], minlength=len(vocabulary)),
            rank=np.where(codes >= 0, np.where(lone[codes], COARSE, FINE), MISSING).astype(np.int8),
            key=np.where(codes >= 0, vocabulary.sound_code[vocabulary.parent[codes]], -1).astype(np.int32),
        ).measured(source)
        near = _near_scale(comparison)
        return replace(comparison, scale=np.where(near > 0, near, comparison.scale))

    def compare(self, left: Rows, right: Rows) -> Outcome:
        return self.compare_codes(self.codes[left], self.codes[right])

    def compare_codes(self, a: np.ndarray, b: np.ndarray) -> Outcome:
        known = (a >= 0) & (b >= 0)
        level = np.where(known, self.number("same"), MISSING).astype(np.uint8)
        term = np.where(known, a, NO_TERM).astype(np.int32)
        rows = np.flatnonzero(known & (a != b))
        a, b, words = a[rows].astype(np.intp), b[rows].astype(np.intp), self.vocabulary
        common = words.established[a] & words.established[b]
        level[rows] = np.where(common, self.number("different_established"), self.number("different"))
        term[rows] = NO_TERM
        near = np.flatnonzero(words.outlines.may_be_alike(a, b, common))
        pairs = pair_keys(a[near], b[near])
        first, number = numbered(pairs)
        levels, terms = self._compare_unequal(pairs[first] >> 32, pairs[first] & 0xFFFFFFFF)
        level[rows[near]], term[rows[near]] = levels[number], terms[number]
        return level, term

    def blocking_keys(self) -> dict[str, np.ndarray]:
        return {self.name: self.first_words()}

    def screened(self) -> Screened:
        letters = self.vocabulary.letter_pairs[self.codes]
        return pack_codes(self.key, letters, self.vocabulary.established[self.codes])

    def first_words(self) -> NDArray[np.int32]:
        """Per record, a key for the first word of its value; -1 where missing."""
        return np.where(self.codes >= 0, self.vocabulary.sound_code[self.vocabulary.units[self.codes, 0]], -1)

    def commoner(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Of two values and those that they are misspellings of, the one that most records have."""
        best = a
        for other in (b, self.vocabulary.parent[a], self.vocabulary.parent[b]):
            best = np.where(self.counts[other] > self.counts[best], other, best)
        return best

    def frequencies(self, person: Rows) -> NDArray[np.float32]:
        people = people_by_value(self.codes, person, len(self.vocabulary))
        together, apart, plain = term_frequencies(people)
        # The same rare misspelling twice says less than a rare name would, since a common one is behind it.
        lift = np.sqrt(np.maximum(plain[self.vocabulary.parent] / plain, 1))
        together, apart = together * lift, apart * lift
        containing = np.maximum(count_containing(people, self.vocabulary.units), 1) * plain.min()
        return frequency_table(*(np.concatenate([met, plain, containing]) for met in (together, apart)))

    def _compare_unequal(self, a: np.ndarray, b: np.ndarray) -> Outcome:
        words = self.vocabulary
        outcomes = Outcomes(self, len(a))
        if not len(a):
            return outcomes.result()
        distance = _measure(OSA.distance, words.sounds, a, b)
        shortest = np.minimum(words.length[a], words.length[b])
        longest = np.maximum(words.length[a], words.length[b])
        commoner = self.commoner(a, b) + len(words)
        established = words.established[a] & words.established[b]
        same_skeleton = words.skeleton_code[a] == words.skeleton_code[b]
        across = np.flatnonzero(words.arabic[a] != words.arabic[b])
        near_skeleton = np.zeros(len(a), bool)
        near_skeleton[across] = _measure(OSA.distance, words.skeletons, a[across], b[across]) <= (
            shortest[across] >= _LONG_ENOUGH_FOR_A_CONSONANT
        )
        cut = np.flatnonzero(distance == longest - shortest)
        begins, closes = np.zeros((2, len(a)), bool)
        begins[cut] = _measure(Prefix.similarity, words.sounds, a[cut], b[cut]) == shortest[cut]
        closes[cut] = _measure(Postfix.similarity, words.sounds, a[cut], b[cut]) == shortest[cut]

        units_a, units_b = words.units.take(a, axis=0), words.units.take(b, axis=0)
        mine, theirs = units_a.T.copy(), units_b.T.copy()
        shared = mine[:, None] == theirs[None]
        a_in_b, b_in_a = shared.any(axis=1), shared.any(axis=0)
        shared_unit = np.select(list(a_in_b), list(mine), mine[0]) + 2 * len(words)
        shorter = np.where(words.length[a] <= words.length[b], a, b) + 2 * len(words)
        forms = np.array([[a, b], [words.parent[a], words.parent[b]]], np.int64)
        nickname = np.isin(forms[:, 0] << 32 | forms[:, 1], words.nickname_pairs).any(axis=0)

        outcomes.add("same_sound", distance == 0, commoner)
        outcomes.add("variant", nickname & (words.parent[a] != words.parent[b]), commoner)
        outcomes.add("similar_established", established & (distance == 1), commoner)
        rarer = np.minimum(words.uses[a], words.uses[b])
        recurring = (rarer >= _RECURRING) & (
            _RARE_MISSPELLING * rarer > np.maximum(words.uses[a], words.uses[b])
        )
        outcomes.add("near_commoner", (distance == 1) & recurring, commoner)
        outcomes.add("one_letter", (distance == 1) & (longest > 1), commoner)
        outcomes.add("two_misspellings", (mine == theirs).all(axis=0), commoner)
        outcomes.add("close", a_in_b.all(axis=0) & b_in_a.all(axis=0), commoner)
        within = a_in_b.all(axis=0) | b_in_a.all(axis=0)
        outcomes.add("part", within & shared[0, 0], shared_unit)
        outcomes.add("end", within, shared_unit)
        outcomes.add("similar_established", established & same_skeleton, commoner)
        few_edits = (distance <= _CLOSE * longest) | (
            (distance == 2) & (longest >= _LONG_ENOUGH_FOR_TWO_EDITS)
        )
        outcomes.add("close", ~established & (few_edits | same_skeleton | near_skeleton), commoner)
        outcomes.add("part", begins & (shortest >= _LEAST_PART), shorter)
        # Where vowels are written, three letters end many a name by chance.
        outcomes.add("end", closes & (shortest >= _LEAST_PART + ~words.arabic[a]), shorter)
        near_unit = self._near_unit(units_a, units_b, outcomes.level == MISSING)
        outcomes.add("near_part", near_unit >= 0, near_unit + 2 * len(words))
        outcomes.add("shared_part", a_in_b.any(axis=0), shared_unit)
        outcomes.add("initial", begins & (shortest == 1))
        outcomes.add("loose", ~established & (distance <= _LOOSE * longest))
        outcomes.add("different_established", established)
        outcomes.add("different", True)
        return outcomes.result()

    def _near_unit(self, units_a: np.ndarray, units_b: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """Where a lone word is a misspelling or a short form of a word of the other value, the commoner of
        the two; or -1."""
        words, found = self.vocabulary, np.full(len(wanted), -1)
        lone_a, lone_b = (units[:, 0] == units[:, 2] for units in (units_a, units_b))
        rows = np.flatnonzero(wanted & (lone_a != lone_b))
        lone = np.where(lone_a, units_a[:, 0], units_b[:, 0])[rows]
        for unit in np.where(lone_a[:, None], units_b, units_a)[rows].T[::-2]:
            close = np.flatnonzero(words.outlines.fewest_edits(lone, unit) <= 1)
            distance = np.full(len(lone), 2)
            distance[close] = _measure(OSA.distance, words.sounds, lone[close], unit[close])
            misspelt = (distance == 1) & ~(words.established[lone] & words.established[unit])
            near = (distance == 0) | (misspelt & (words.length[unit] > _LEAST_PART))
            near |= np.isin(lone.astype(np.int64) << 32 | unit, words.nickname_pairs)
            found[rows[near]] = np.where(words.uses[lone] > words.uses[unit], lone, unit)[near]
        return found


def _measure(scorer: Any, texts: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    if not len(a):
        return np.empty(0, np.int32)
    return cpdist(texts[a].tolist(), texts[b].tolist(), scorer=scorer, dtype=np.int32)


def _near_scale(comparison: TextComparison) -> np.ndarray:
    """Scales of the levels that have a term, which random pairs reach too seldom to measure."""
    words, counts = comparison.vocabulary, comparison.counts
    luck = words.luck
    anchors, anchor_share = _sample_of_values(counts, luck, _ANCHORS)
    targets, target_share = _sample_of_values(counts, luck * 2**20 % 1, _TARGETS)
    near = cdist(words.sounds[anchors], words.sounds[targets], scorer=OSA.normalized_similarity) >= 0.5
    near |= words.skeleton_code[anchors, None] == words.skeleton_code[targets]
    for mine in (0, 2):
        for theirs in (0, 2):
            near |= words.units[anchors, mine, None] == words.units[targets, theirs]
    row, column = np.nonzero(near & (anchors[:, None] != targets))
    level, term = comparison.compare_codes(anchors[row], targets[column])
    frequency = comparison.frequencies(np.arange(len(comparison.codes), dtype=np.int32))[0][term]
    weight = np.where(term == NO_TERM, 0, anchor_share[row] * target_share[column] / frequency)
    return np.bincount(level, weight, len(comparison.levels))


def _sample_of_values(counts: np.ndarray, luck: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Up to about `size` values, and the share of all records that each stands for."""
    pull = np.sqrt(counts)
    chance = np.minimum(size * pull / pull.sum(), 1) if np.count_nonzero(counts) > size else np.sign(counts)
    taken = np.flatnonzero(luck < chance)
    return taken, counts[taken] / counts.sum() / chance[taken]
