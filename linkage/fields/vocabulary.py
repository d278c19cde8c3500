"""The distinct values of a text field, with all that comparing them needs worked out once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import OSA
from rapidfuzz.process import cpdist

from undercount.linkage.fields.hashing import as_shares, text_hashes
from undercount.linkage.fields.outlines import Outlines
from undercount.linkage.fields.screen_words import letter_codes, letter_pairs
from undercount.linkage.names import sounds as spelling
from undercount.linkage.names.phrases import Units
from undercount.linkage.names.words import WordLists
from undercount.schemas.sorting import numbered, sorted_distinct

_LONGEST = 24  # letters that are looked at in finding misspellings
_TEXTS_IN_CACHE = 4000
_MISSPELLING_RARITY = 15  # a value this many times rarer than one a letter away is a misspelling of it
_ONE_PERSONS = 2  # uses: a spelling met no more often may be one person's, miswritten


@dataclass(frozen=True)
class Vocabulary:
    """Every array has an entry per value. The units of values are values too."""

    sounds: NDArray[np.object_]
    skeletons: NDArray[np.object_]
    length: NDArray[np.int32]
    sound_code: NDArray[np.int32]
    skeleton_code: NDArray[np.int32]
    arabic: NDArray[np.bool_]
    parent: NDArray[np.int32]  # the common value that this is a misspelling of, or itself
    units: NDArray[np.int32]  # (value, 3): parents of the first, second and last unit
    established: NDArray[np.bool_]  # a value in its own right, and no misspelling
    nickname_pairs: NDArray[np.int64]
    uses: NDArray[np.float64]  # in any field, alone or as a unit

    def __len__(self) -> int:
        return len(self.length)

    @cached_property
    def letter_pairs(self) -> NDArray[np.int64]:
        return letter_pairs(self.sounds)

    @cached_property
    def outlines(self) -> Outlines:
        return Outlines.of(
            self.sounds, self.skeleton_code, self.arabic, self.parent, self.units, self.nickname_pairs
        )

    @cached_property
    def luck(self) -> NDArray[np.float64]:
        """Stands in for a random number from 0 to 1."""
        return as_shares(text_hashes(self.sounds))


def build_vocabulary(values: Sequence[Units], roles: list[np.ndarray], lists: WordLists | None) -> Vocabulary:
    """`roles` holds every use of a value, family names apart: Hassani is no misspelling of Hassan.

    `lists` is given for names, which are compared by sound too.
    """
    number = {"".join(units): index for index, units in enumerate(values)}
    units = np.repeat(np.arange(len(values), dtype=np.int32)[:, None], 3, axis=1)
    for index, parts in enumerate(values):
        if len(parts) > 1:
            units[index] = [number.setdefault(part, len(number)) for part in (parts[0], parts[1], parts[-1])]
    texts = list(number)
    own = np.arange(len(texts), dtype=np.int32)
    units = np.concatenate([units, np.repeat(own[len(values) :, None], 3, axis=1)])
    by_role = [
        count_containing(np.bincount(codes[codes >= 0], minlength=len(texts)), units) for codes in roles
    ]
    uses = np.sum(by_role, axis=0)

    sounds = (
        [form or text for form, text in zip(spelling.sounds(texts), texts, strict=True)] if lists else texts
    )
    skeletons = (
        [form or text for form, text in zip(spelling.skeletons(texts), texts, strict=True)]
        if lists
        else texts
    )
    given = [texts[index] for index in np.flatnonzero(by_role[0])]
    distinct = lists.distinct_names | lists.of_both_sexes(given) if lists else frozenset()
    known = np.array([text in distinct for text in texts], bool)
    guessed = np.array([lists is not None and spelling.GUESSED in text for text in texts], bool)
    sound_code = _numbered(sounds)
    parents = np.array([_parents(sounds, sound_code, role) for role in by_role])
    parent = np.where(known, own, parents[np.argmax(by_role, axis=0), own])
    compound = units[:, 0] != own
    units = parent[np.where(compound[:, None], units, units[parent])]
    entries = lists.forms_of_one_name(number) if lists else []
    forms = [[number[form] for form in entry if form in number] for entry in entries]
    return Vocabulary(
        sounds=np.array(sounds, object),
        skeletons=np.array(skeletons, object),
        length=np.array(list(map(len, sounds)), np.int32),
        sound_code=sound_code,
        skeleton_code=_numbered(skeletons),
        arabic=np.array(list(map(spelling.is_arabic_script, texts)), bool),
        parent=parent,
        units=units,
        established=known | ((uses > _ONE_PERSONS) & (parent == own) & ~guessed),
        nickname_pairs=np.array([a << 32 | b for entry in forms for a in entry for b in entry], np.int64),
        uses=uses,
    )


def count_containing(counts: np.ndarray, units: NDArray[np.int32]) -> NDArray[np.float64]:
    """Each value's count, with those of the values that hold it as a unit."""
    total = counts.astype(np.float64)
    first, second, last = units.T
    own = np.arange(len(counts))
    for unit, new in ((first, first != own), (second, second != first), (last, last != second)):
        total += np.bincount(unit[new], counts[new], len(counts))
    return total


def _numbered(texts: list[str]) -> NDArray[np.int32]:
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(text, len(numbers)) for text in texts], np.int32)


def _parents(sounds: list[str], sound_code: np.ndarray, uses: np.ndarray) -> NDArray[np.int32]:
    """Spellings of one sound are taken together, and led by the commonest."""
    used = np.argsort(-uses, kind="stable")[: np.count_nonzero(uses)]
    first, sound = numbered(sound_code[used])
    leaders = used[first]
    leader = leaders[_misspellings_of(np.array(sounds, object)[leaders], np.bincount(sound, uses[used]))][
        sound
    ]
    parent = np.arange(len(sounds), dtype=np.int32)
    own_right = (
        (sound_code[leader] == sound_code[used])
        & (_MISSPELLING_RARITY * uses[used] > uses[leader])
        & (uses[used] > _ONE_PERSONS)
    )
    parent[used] = np.where(own_right, used, leader)
    return parent


def _misspellings_of(sounds: np.ndarray, uses: np.ndarray) -> NDArray[np.int32]:
    """Values a letter apart are equal once a letter is left out of one or both, so sorting finds them."""
    parent = np.arange(len(sounds), dtype=np.int32)
    by_use = np.argsort(-uses, kind="stable")
    texts = sounds[by_use]
    starts = range(0, len(texts), _TEXTS_IN_CACHE)
    found = [_with_a_letter_left_out(texts[start : start + _TEXTS_IN_CACHE]) for start in starts]
    if not found:
        return parent
    variants, counts = zip(*found, strict=True)
    value = np.repeat(np.arange(len(texts)), np.concatenate(counts))
    first, group = numbered(np.concatenate(variants))
    pairs = sorted_distinct((value << 32 | value[first[group]])[value != value[first[group]]])
    if not len(pairs):
        return parent
    rare, common = pairs >> 32, pairs & 0xFFFFFFFF
    near = cpdist(texts[rare].tolist(), texts[common].tolist(), scorer=OSA.distance, score_cutoff=1) <= 1
    rare, common = by_use[rare], by_use[common]
    misspelling = near & ((uses[rare] <= _ONE_PERSONS) | (uses[common] >= _MISSPELLING_RARITY * uses[rare]))
    misspellings, commonest = np.unique(rare[misspelling], return_index=True)
    parent[misspellings] = common[misspelling][commonest]
    return np.where(uses[parent] <= _ONE_PERSONS, parent[parent], parent)


def _with_a_letter_left_out(texts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Hashes of each text without each of its letters in turn, and how many each text has."""
    width = min(max(map(len, texts)) + 1, _LONGEST)
    letters = letter_codes(texts, width).astype(np.uint64)
    powers = np.cumprod(np.full(width + 1, 0x9E3779B97F4A7C15, np.uint64))
    before = np.cumsum(letters * powers[1:], axis=1) - letters * powers[1:]
    after = np.cumsum((letters * powers[:-1])[:, ::-1], axis=1)[:, ::-1] - letters * powers[:-1]
    # Leaving out the first blank past the end gives the whole value.
    gaps = np.arange(width) <= np.count_nonzero(letters, axis=1)[:, None]
    return (before + after)[gaps], gaps.sum(axis=1)
