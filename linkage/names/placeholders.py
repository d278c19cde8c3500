"""Blanks what stands where a name is not known: the cultures' words, and a register's own, from its data."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.names.cells import FAMILY, FULL, Cells, Circumstances
from undercount.linkage.names.phrases import Flags, Phrases, best_of
from undercount.linkage.names.words import WordLists

# Assumptions, tried on real and invented lists. A register's own placeholder is repeated
_FEWEST_PEOPLE = 4  # for at least this many different people,
_MOST_OTHER_NAMES = 6  # has a word that hardly any other name has, its own variants allowed for,
_MOST_FALSE_ALARMS = 0.001  # and would be expected by chance in so few studies.
_COMBINES = 3  # names that a word must be in, to count as combining freely
_PARTICLE = 3  # letters: so short a word says nothing by being common
_YEARS_APART = 5  # one person's ages seldom differ by more, nor the days of death by more than
_DAYS_APART = 16


def without_listed(cells: Cells, lists: WordLists) -> Cells:
    phrases, lexicon = cells.phrases, cells.phrases.lexicon
    blank = np.zeros(len(phrases.word), bool)
    by_size: dict[int, list[tuple[str, ...]]] = {}
    for words in lists.placeholders:
        if all(word in lexicon and word not in lists.added_names for word in words):
            by_size.setdefault(len(words), []).append(words)
    for size, entries in by_size.items():
        listed = Phrases.of(lexicon, entries)
        at = np.flatnonzero(lexicon.among(w[0] for w in entries)[phrases.word] & (phrases.after >= size - 1))
        if size > 1:  # two initials inside a name are no "N. N."
            initials = phrases.spans(at, np.full(len(at), size)).letters() == size
            at = at[~initials | (phrases.before[at] == 0)]
        at = at[np.isin(phrases.spans(at, np.full(len(at), size)).hashes(), listed.hashes())]
        blank[(at[:, None] + np.arange(size)).ravel()] = True

    description = lexicon.among(lists.descriptions - lists.added_names)[phrases.word]
    sure = description & ~lexicon.among(lists.known_names)[phrases.word]
    touched = (phrases.count(blank) > 0) | (phrases.count(sure) == phrases.lengths) & (cells.field != FAMILY)
    blank |= (description | lexicon.among(lists.particles)[phrases.word]) & touched[phrases.owner]
    # What is left beside a placeholder may be a surname. It is taken for more description if no other name
    # has it, and it is several words or is written for several records.
    unheard_of = touched[phrases.owner] & ~blank & (phrases.uses(~touched) == 0)[phrases.word]
    several = (phrases.count(unheard_of) > 1) | (cells.records > 2)
    blank |= unheard_of & several[phrases.owner]
    lacks_given = cells.lacks_given | (phrases.count(blank & (phrases.before == 0)) > 0)
    # In a column for one given name, what follows a placeholder is no given name either.
    blank |= (lacks_given & ~np.isin(cells.field, (FAMILY, FULL)))[phrases.owner]
    return replace(cells, phrases=phrases.without(blank), lacks_given=lacks_given)


def learned(names: Phrases, name_of: np.ndarray, circumstances: Circumstances, lists: WordLists) -> Flags:
    """Per record, whether its whole name is a placeholder. `names` are distinct.

    Many people share a common name, but its words are then common in other names too. One person may have
    many records, but they agree on when, where and at what age.
    """
    size, lexicon = len(names), names.lexicon
    records = np.bincount(name_of, minlength=size)
    holders = names.uses(np.ones(size))
    # The words of real names combine freely, and a phrase's variants each add a word of their own.
    ordinary = (names.count((holders < _COMBINES)[names.word]) == 0) & (names.lengths > 1)
    known = lexicon.among(lists.known_names) | (names.uses(ordinary) >= _COMBINES - 1)
    rare = ((holders - 1 <= _MOST_OTHER_NAMES) & ~known)[names.word]
    suspect = (records >= _FEWEST_PEOPLE) & (names.count(rare) > 0)
    rows = np.flatnonzero(suspect[name_of])
    registers = int(circumstances.register.max(initial=0)) + 1
    group = name_of[rows].astype(np.int64) * registers + circumstances.register[rows]
    people = np.zeros(size)
    if len(rows):
        groups, group = np.unique(group, return_inverse=True)
        np.maximum.at(people, groups // registers, _people(group, circumstances, rows))

    # The chance that so many holders of the rarest word all have the commonest word too.
    uses = names.uses(records)
    named = max(records[names.lengths > 0].sum(), 1)
    elsewhere = (uses[names.word] - records[names.owner] + 1) / np.maximum(named - records[names.owner], 1)
    chance, others = np.zeros(size), np.zeros(size)
    at = np.flatnonzero(suspect[names.owner])
    commonest, rarest = (best_of(names.owner[at], sign * elsewhere[at]) for sign in (1, -1))
    chance[suspect], others[suspect] = elsewhere[at[commonest]], holders[names.word[at[rarest]]] - 1
    lone = names.lengths == 1  # where many have but one name, a repeated one is no surprise
    chance[lone] = np.maximum(chance, (records[lone].sum() - records + 1) / np.maximum(named - records, 1))[
        lone
    ]
    ways = (people + 1) ** others
    by_chance = np.count_nonzero(holders) * ways * np.minimum(chance, 1) ** people
    # Beside a word that many names have, a rare one is a surname, unless it is met nowhere else.
    common = names.count(~rare & (lexicon.measures()[1] > _PARTICLE)[names.word]) > 0
    fewest = _FEWEST_PEOPLE * np.where(common, np.where(others > 0, np.inf, 2), 1)
    found = (people >= np.maximum(fewest, 2 * others)) & (by_chance < _MOST_FALSE_ALARMS)

    # Its variants are placeholders too, however seldom they are written.
    own_words = (names.uses(found) > 0) & (holders - 1 <= _MOST_OTHER_NAMES) & ~known
    own = names.count(own_words[names.word])
    plain = names.count((names.uses(own == 0) > 0)[names.word] & ~(names.uses(found) > 0)[names.word])
    return (found | (own > 0) & (plain == 0))[name_of]


def _people(group: np.ndarray, circumstances: Circumstances, rows: np.ndarray) -> NDArray[np.int64]:
    """Per group of records, how many different people it surely holds."""
    size = int(group.max()) + 1

    def spread(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """How many values there are, how many records have one, and how many have the commonest."""
        known = ~np.isnan(values)
        pairs, counts = np.unique(
            group[known] << 32 | values[known].astype(np.int64) % 2**32, return_counts=True
        )
        commonest = np.zeros(size, np.int64)
        np.maximum.at(commonest, pairs >> 32, counts)
        return np.bincount(pairs >> 32, minlength=size), np.bincount(group[known], minlength=size), commonest

    ages, days, places = (
        spread(values[rows])
        for values in (
            circumstances.years_old // _YEARS_APART,
            circumstances.died // _DAYS_APART,
            circumstances.place,
        )
    )
    varied = [
        np.where(2 * commonest <= known, values, 0) for values, known, commonest in (ages, days, places)
    ]
    # Places are written in many ways, so they count only where ages and days say nothing.
    timed = 2 * np.maximum(ages[1], days[1]) > np.bincount(group)
    return np.maximum(np.maximum(varied[0], varied[1]), np.where(timed, 0, varied[2]))
