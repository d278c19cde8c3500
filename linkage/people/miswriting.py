"""What is true of a person, given what their records say of one trait.

A person on one register has one chance to have a value and nobody to correct it; a person on three has three
and a majority. Taken as written, missing and miswritten values would therefore go with being seldom
registered. This is Copas and Hilton's hit-and-miss model: a record gives the true level, or else a level
drawn at random, at rates that the links show.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.people.choosing import choose_value
from undercount.linkage.people.groups import Index, pick
from undercount.linkage.people.sightings import Sightings
from undercount.schemas.people import number_rows

Floats = NDArray[np.float64]

ROUNDS = 30  # of EM; a fixed number, so that the result does not turn on a tolerance
PRIOR_LINKS = 50.0  # a register's misses are spread like the levels themselves until its links say otherwise
MOST_MISSES = 0.8  # so that a value as written always counts for something
IMPOSSIBLE = 1e-9  # not zero, since a list may hold a few whom it does not cover


@dataclass(frozen=True)
class Beliefs:
    """People with the same pattern whose records say the same make one report."""

    report: Index  # (person,)
    pattern: Index  # (report,)
    said: Index  # (report, 2) the best level and one other record's; -1 for none
    chances: Floats  # (report, 3) that the first is true, that the second is, and that neither says anything
    by_pattern: Floats  # (pattern, level): the share of the pattern's people who are truly at that level
    miswritten: float  # the share of the values that are misses

    def guess(self, people: Index, choice: Floats, afresh: Floats) -> Index:
        """A level for each person, from two uniform numbers each."""
        report = self.report[people]
        passed = choice[:, None] >= np.cumsum(self.chances, axis=1)[report, :2]
        level = self.said[report, passed[:, 0].astype(np.intp)]
        open_ = np.flatnonzero(passed[:, 1])
        pattern, n_levels = self.pattern[report[open_]], self.by_pattern.shape[1]
        ladder = (np.cumsum(self.by_pattern, axis=1) + np.arange(len(self.by_pattern))[:, None]).ravel()
        level[open_] = np.clip(
            np.searchsorted(ladder, pattern + afresh[open_]) - pattern * n_levels, 0, n_levels - 1
        )
        return level


def infer_levels(
    sightings: Sightings, levels: NDArray[np.integer], pattern: Index, covered: NDArray[np.bool_]
) -> Beliefs:
    """`levels` is by member, `pattern` by person, and `covered` is (level, list)."""
    groups, misses = sightings.groups, _misses(sightings, levels, len(covered))
    best = choose_value(groups, levels)
    agrees = levels == levels[best][groups.group]
    other = groups.winners(
        (levels >= 0) & (np.arange(len(levels)) != best[groups.group]), agrees.astype(np.int64)
    )
    columns = [pattern, *(pick(of, who, -1) for of in (levels, sightings.register) for who in (best, other))]
    report, example = number_rows(columns, len(pattern))
    pattern, said, by = (
        pattern[example],
        *np.split(np.column_stack([one[example] for one in columns[1:]]), 2, axis=1),
    )
    people = np.bincount(report, sightings.among) * (said[:, 0] >= 0)

    hit = np.where(said >= 0, 1 - misses.sum(axis=1)[by], 0.0)
    miss = np.where(said >= 0, misses[by, said], 1.0)
    only_this = hit * miss[:, ::-1]
    only_this[:, 0] += hit.prod(axis=1) * (said[:, 0] == said[:, 1])

    shares = _Shares(covered)
    for _ in range(ROUNDS):
        chances = np.column_stack([only_this * shares.by_pattern[pattern[:, None], said], miss.prod(axis=1)])
        chances /= chances.sum(axis=1, keepdims=True)
        expected = people[:, None] * chances
        counts = shares.by_pattern * np.bincount(pattern, expected[:, 2], len(shares.by_pattern))[:, None]
        np.add.at(counts, (pattern[:, None], said), expected[:, :2])
        shares.learn(counts)
    miswritten = float(people @ (1 - hit[:, 0]) / max(people.sum(), 1))
    return Beliefs(report, pattern, said, chances, shares.by_pattern, miswritten)


class _Shares:
    """Each pattern's people by level, drawn toward a model in which each list multiplies a level's odds.

    That model speaks for a pattern with few values or none, as when a register lacks the field.
    """

    def __init__(self, covered: NDArray[np.bool_]) -> None:
        n_levels, n_lists = covered.shape
        self._on = np.arange(1 << n_lists)[:, None] >> np.arange(n_lists) & 1 == 1
        self._possible = np.where(self._on @ ~covered.T, IMPOSSIBLE, 1.0)
        self._factors = np.ones((1 + n_lists, n_levels))  # one for everybody, then one for each list
        self.by_pattern = self._modelled()

    def _modelled(self) -> Floats:
        odds = self._possible * self._factors[0] * np.exp(self._on @ np.log(self._factors[1:]))
        return odds / odds.sum(axis=1, keepdims=True)

    def learn(self, counts: Floats) -> None:
        """One sweep of proportional fitting, with an imagined person holding the lists' factors near 1."""
        sizes = counts.sum(axis=1, keepdims=True)
        for factor, rows in enumerate([np.ones(len(counts), bool), *self._on.T]):
            expected = (sizes * self._modelled())[rows].sum(axis=0) / self._factors[factor]
            prior = 1.0 if factor else 0.01
            self._factors[factor] = (counts[rows].sum(axis=0) + prior) / (expected + prior)
        self.by_pattern = (counts + counts.shape[1] * self._modelled()) / (sizes + counts.shape[1])


def _misses(sightings: Sightings, levels: NDArray[np.integer], n_levels: int) -> Floats:
    """(register, level): the chance that a record gives this level whatever the truth, by EM on the links."""
    n_registers = sightings.register.max(initial=0) + 1
    word, (own, other) = sightings.register * n_levels + levels, sightings.links(levels)
    words, links = np.unique(word[own] * (n_registers * n_levels) + word[other], return_counts=True)
    register, level, partner, partners_level = np.unravel_index(words, (n_registers, n_levels) * 2)
    pair = register * n_registers + partner

    def tally(levels: Index, weights: Floats) -> Floats:
        """(register, partner, level)."""
        sums = np.bincount(pair * n_levels + levels, weights, n_registers**2 * n_levels)
        return sums.astype(float).reshape(n_registers, n_registers, n_levels)

    written = levels[(levels >= 0) & sightings.among[sightings.groups.group]]
    usual = (np.bincount(written, minlength=n_levels) + 0.5) / (len(written) + 0.5 * n_levels)
    same, ends = level == partners_level, np.bincount(register, links, n_registers)[:, None]
    prior = usual * (links @ ~same + 0.5) / (links.sum() + PRIOR_LINKS) / 2
    misses, truly = np.tile(prior, (n_registers, 1)), tally(level, links * same)
    for _ in range(ROUNDS):
        # A level that is seldom registered is rarer among the links than among the records.
        truths = (truly + n_levels * usual).reshape(-1, n_levels)
        truths /= truths.sum(axis=1, keepdims=True)
        hit = 1 - misses.sum(axis=1)
        i_hit, i_miss = truths[pair, level] * hit[register], misses[register, level]
        they_miss = misses[partner, partners_level]
        right = i_hit * (hit[partner] * same + they_miss)
        corrected = i_miss * truths[pair, partners_level] * hit[partner]
        wrong = corrected + i_miss * they_miss
        each = links / (right + wrong)
        truly = tally(level, each * right) + tally(partners_level, each * corrected)
        misses = (tally(level, each * wrong).sum(axis=1) + PRIOR_LINKS * prior) / (ends + PRIOR_LINKS)
        misses *= np.minimum(1, MOST_MISSES / misses.sum(axis=1, keepdims=True))
    return misses
