"""Compares names, places and other text, once for each distinct pair of values."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import OSA, Postfix, Prefix
from rapidfuzz.process import cdist, cpdist

from undercount.linkage.fields.comparison import (
    COARSE,
    FINE,
    NO_WITNESS,
    NOT_COMPARED,
    Comparison,
    Level,
    Outcome,
    Outcomes,
    Rows,
    chance_table,
    level_number,
    people_by_value,
    stranger_scale,
)
from undercount.linkage.fields.vocabulary import Vocabulary, count_containing

TEXT_LEVELS = (
    NOT_COMPARED,
    Level("same", 0.84, alike=True, scale=1),
    Level("same sound", 0.02, alike=True),
    Level("one letter apart", 0.06, alike=True),
    Level("one letter from a commoner value", 0.01, alike=True),
    Level("two slips of one value", 0.005, alike=True),
    Level("a known variant", 0.005, alike=True),
    Level("one is part of the other", 0.03, alike=True),
    Level("one is the end of the other", 0.02, alike=True),
    Level("close", 0.012, alike=True),
    Level("in another name's place", 0.004, alike=True, scale=1),
    Level("an initial", 0.002, alike=True, capped=False),
    Level("similar, but both in common use", 0.002),
    Level("one part shared", 0.003),
    Level("loosely alike", 0.003, capped=False),
    Level("different", 0.003),
    Level("different, and both in common use", 0.0005),
)
SAME = level_number(TEXT_LEVELS, "same")
ONE_LETTER = level_number(TEXT_LEVELS, "one letter apart")
DISPLACED = level_number(TEXT_LEVELS, "in another name's place")
_UNSEEN_VALUES = 100  # in a small study, most values that a stranger could have are not in the data
_RARE_SLIP = 60
_ANCHORS, _COMMON_TARGETS, _RARE_TARGETS = 120, 2000, 4000


@dataclass(frozen=True)
class TextComparison(Comparison):
    """Witnesses index three tables laid end to end: a value met again, a value, and a unit of any value."""

    vocabulary: Vocabulary
    codes: NDArray[np.int32]
    counts: NDArray[np.int64]  # records by value
    levels: ClassVar = TEXT_LEVELS

    def compare(self, left: Rows, right: Rows) -> Outcome:
        return self.compare_codes(self.codes[left], self.codes[right])

    def compare_codes(self, a: np.ndarray, b: np.ndarray) -> Outcome:
        known = (a >= 0) & (b >= 0)
        level = np.where(known, SAME, 0).astype(np.uint8)
        witness = np.where(known, a, NO_WITNESS).astype(np.int32)
        rows = np.flatnonzero(known & (a != b))
        pairs = np.minimum(a[rows], b[rows]).astype(np.int64) << 32 | np.maximum(a[rows], b[rows])
        distinct, inverse = np.unique(pairs, return_inverse=True)
        levels, witnesses = self._compare_unequal(distinct >> 32, distinct & 0xFFFFFFFF)
        level[rows], witness[rows] = levels[inverse], witnesses[inverse]
        return level, witness

    def first_words(self) -> NDArray[np.int32]:
        """Per record, a key for the first word of its value; -1 where missing."""
        return np.where(self.codes >= 0, self.vocabulary.sound_code[self.vocabulary.units[self.codes, 0]], -1)

    def commoner(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Of two values and those that they are slips of, the one that most records have."""
        best = a
        for other in (b, self.vocabulary.parent[a], self.vocabulary.parent[b]):
            best = np.where(self.counts[other] > self.counts[best], other, best)
        return best

    def chances(self, person: Rows) -> NDArray[np.float32]:
        people = people_by_value(self.codes, person, len(self.vocabulary))
        together, apart, plain = recurrence_chances(people)
        # The same rare slip twice says less than a rare name would: the name behind it is a common one.
        lift = np.sqrt(np.maximum(plain[self.vocabulary.parent] / plain, 1))
        together, apart = together * lift, apart * lift
        containing = np.maximum(count_containing(people, self.vocabulary.units), 1) * plain.min()
        return chance_table(*(np.concatenate([met, plain, containing]) for met in (together, apart)))

    def _compare_unequal(self, a: np.ndarray, b: np.ndarray) -> Outcome:
        words = self.vocabulary
        outcomes = Outcomes(self.levels, len(a))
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
            shortest[across] >= 4
        )
        cut = np.flatnonzero(distance == longest - shortest)
        begins, ends = np.zeros((2, len(a)), bool)
        begins[cut] = _measure(Prefix.similarity, words.sounds, a[cut], b[cut]) == shortest[cut]
        ends[cut] = _measure(Postfix.similarity, words.sounds, a[cut], b[cut]) == shortest[cut]

        units_a, units_b = words.units[a], words.units[b]
        shared = units_a[:, :, None] == units_b[:, None, :]
        a_in_b, b_in_a = shared.any(axis=2), shared.any(axis=1)
        shared_unit = units_a[np.arange(len(a)), a_in_b.argmax(axis=1)] + 2 * len(words)
        shorter = np.where(words.length[a] <= words.length[b], a, b) + 2 * len(words)
        forms = np.array([[a, b], [words.parent[a], words.parent[b]]], np.int64)
        nickname = np.isin(forms[:, 0] << 32 | forms[:, 1], words.nickname_pairs).any(axis=0)

        outcomes.add("same sound", distance == 0, commoner)
        outcomes.add("a known variant", nickname & (words.parent[a] != words.parent[b]), commoner)
        outcomes.add("similar, but both in common use", established & (distance == 1), commoner)
        rarer = np.minimum(words.uses[a], words.uses[b])
        recurring = (rarer >= 3) & (_RARE_SLIP * rarer > np.maximum(words.uses[a], words.uses[b]))
        outcomes.add("one letter from a commoner value", (distance == 1) & recurring, commoner)
        outcomes.add("one letter apart", (distance == 1) & (longest > 1), commoner)
        outcomes.add("two slips of one value", (units_a == units_b).all(axis=1), commoner)
        outcomes.add("close", a_in_b.all(axis=1) & b_in_a.all(axis=1), commoner)
        within = a_in_b.all(axis=1) | b_in_a.all(axis=1)
        outcomes.add("one is part of the other", within & shared[:, 0, 0], shared_unit)
        outcomes.add("one is the end of the other", within, shared_unit)
        outcomes.add("similar, but both in common use", established & same_skeleton, commoner)
        few_slips = (distance <= 0.25 * longest) | ((distance == 2) & (longest >= 5))
        outcomes.add("close", ~established & (few_slips | same_skeleton | near_skeleton), commoner)
        outcomes.add("one is part of the other", begins & (shortest >= 3), shorter)
        outcomes.add("one is the end of the other", ends & (shortest >= 3), shorter)
        outcomes.add("one part shared", a_in_b.any(axis=1), shared_unit)
        outcomes.add("an initial", begins & (shortest == 1))
        outcomes.add("loosely alike", ~established & (distance <= 0.5 * longest))
        outcomes.add("different, and both in common use", established)
        outcomes.add("different", True)
        return outcomes.result()


def text_comparison(name: str, vocabulary: Vocabulary, codes: NDArray[np.int32]) -> TextComparison:
    # A lone word may be what is left of a longer name, and must not join two longer ones that differ.
    lone = vocabulary.units[:, 0] == vocabulary.units[:, 2]
    comparison = TextComparison(
        name,
        vocabulary=vocabulary,
        codes=codes,
        counts=np.bincount(codes[codes >= 0], minlength=len(vocabulary)),
        rank=np.where(codes >= 0, np.where(lone[codes], COARSE, FINE), 0).astype(np.int8),
        key=np.where(codes >= 0, vocabulary.sound_code[vocabulary.parent[codes]], -1).astype(np.int32),
        scale=np.empty(0),
    )
    scale = stranger_scale(comparison)
    near = _near_scale(comparison)
    return replace(comparison, scale=np.where(near > 0, near, scale))


def recurrence_chances(people: np.ndarray, newness: float = 1.0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The chance that a stranger has each value: with its holders as counted, with one fewer, and plain.

    The first two are discounted by Good and Turing's rule, since a value met once is mostly far rarer
    than one in all the people seen.
    """
    once, twice = np.count_nonzero(people == 1), np.count_nonzero(people == 2)
    discount = 1 - np.clip((2 * twice + newness) / (once + 5), 0.002, 0.95)
    total = people.sum() * (1 + _UNSEEN_VALUES * once / max(people.sum(), 1) ** 2)
    together, apart = np.maximum(people, 1), np.maximum(people - 1, 1)
    return (together - discount) / total, (apart - discount) / total, together / total


def _measure(scorer: Any, texts: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    if not len(a):
        return np.empty(0, np.int32)
    return cpdist(texts[a].tolist(), texts[b].tolist(), scorer=scorer, dtype=np.int32)


def _near_scale(comparison: TextComparison) -> np.ndarray:
    """Scales of the levels that have a witness, which random pairs reach too seldom to measure."""
    words, counts = comparison.vocabulary, comparison.counts
    used = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    step = max(1, (len(used) - _COMMON_TARGETS) // _RARE_TARGETS)
    targets = np.concatenate([used[:_COMMON_TARGETS], used[_COMMON_TARGETS::step]])
    target_share = (
        counts[targets] * np.where(np.arange(len(targets)) < _COMMON_TARGETS, 1, step) / counts.sum()
    )
    pull = np.sqrt(counts[used]) / np.sqrt(counts[used]).sum()
    picked = np.searchsorted(np.cumsum(pull), (np.arange(_ANCHORS) + 0.5) / _ANCHORS)
    picked, times = np.unique(picked, return_counts=True)
    anchors = used[picked]
    anchor_share = times * counts[anchors] / counts.sum() / (pull[picked] * _ANCHORS)

    near = cdist(words.sounds[anchors], words.sounds[targets], scorer=OSA.normalized_similarity) >= 0.5
    near |= words.skeleton_code[anchors, None] == words.skeleton_code[targets]
    for mine in (0, 2):
        for theirs in (0, 2):
            near |= words.units[anchors, mine, None] == words.units[targets, theirs]
    row, column = np.nonzero(near & (anchors[:, None] != targets))
    level, witness = comparison.compare_codes(anchors[row], targets[column])
    chance = comparison.chances(np.arange(len(comparison.codes), dtype=np.int32))[0][witness]
    weight = np.where(witness == NO_WITNESS, 0, anchor_share[row] * target_share[column] / chance)
    return np.bincount(level, weight, len(comparison.levels))
