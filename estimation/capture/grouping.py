"""The rule, fixed in advance, that turns strata into groups large enough to fit."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from undercount.estimation.capture.imputation import Label
from undercount.estimation.capture.patterns import (
    Flags,
    Floats,
    count_lists,
    list_sizes,
    membership,
    recaptured,
)

ENOUGH_RECAPTURED = 20  # people on two lists or more that a stratum needs to stand alone
EXPECTED_TO_NOTICE = 10  # a list's absence is suspect where it should hold at least this many
SOMEBODY = 0.5  # mean counts over linkage draws are fractions


@dataclass(frozen=True)
class Grouping:
    """Each stratum is in exactly one of these."""

    fitted: list[list[int]]
    borrowed: list[list[int]]  # too little overlap of their own; they take the rates of fitted groups
    floors: list[int]  # nothing to fit and nothing to borrow: only the people seen are counted


def suspect_absences(counts: Floats, covered: Flags) -> Flags:
    """(stratum, list): where a list has under a tenth of the people that its rate elsewhere would give it."""
    sizes = list_sizes(counts)
    alone = counts[:, 1 << np.arange(count_lists(counts))]
    on_others = (counts.sum(axis=1, keepdims=True) - alone) * covered
    shared = (sizes - alone) * covered
    rate = (shared.sum(axis=0) - shared) / np.maximum(on_others.sum(axis=0) - on_others, 1)
    expected = rate * on_others
    return (expected >= EXPECTED_TO_NOTICE) & (sizes < expected / 10)


def within_coverage(tables: Floats, covered: Flags) -> Floats:
    """Strike people off the lists that do not cover their stratum. Any left on no list move to column 0."""
    if covered.all():
        return tables
    tables = tables.copy()
    on = membership(covered.shape[1]).astype(bool)
    for position in np.flatnonzero(~covered.all(axis=0)):
        strata, patterns = np.flatnonzero(~covered[:, position])[:, None], np.flatnonzero(on[:, position])
        tables[..., strata, patterns ^ 1 << position] += tables[..., strata, patterns]
        tables[..., strata, patterns] = 0
    return tables


def can_be_fitted(counts: Floats, needed: float = SOMEBODY) -> Flags:
    """Whether tables have that many people on two lists or more, and no list that holds everyone."""
    missed = counts[..., 1:].sum(axis=-1) - list_sizes(counts).max(axis=-1)
    return (recaptured(counts) >= needed) & (missed >= SOMEBODY)


def group_strata(counts: Floats, labels: tuple[Label, ...], covered: Flags) -> Grouping:
    """Merge thin strata, but never across a difference in which lists cover them."""
    by_coverage = defaultdict(list)
    for stratum, lists in enumerate(covered.tolist()):
        by_coverage[tuple(lists)].append(stratum)
    grouping = Grouping([], [], [])
    for lists in sorted(by_coverage, key=lambda lists: (-sum(lists), lists)):
        groups, left = _merge_neighbours(counts, labels, by_coverage[tuple(lists)])
        if groups:
            min(groups, key=lambda group: counts[group].sum()).extend(left)
            grouping.fitted.extend(groups)
        elif counts[left, 1:].any() and donors(grouping.fitted, covered, left[0]):
            grouping.borrowed.append(left)
        elif can_be_fitted(counts[left].sum(axis=0)):
            grouping.fitted.append(left)
        else:
            grouping.floors.extend(left)
    return grouping


def donors(fitted: list[list[int]], covered: Flags, stratum: int) -> list[int]:
    """The fitted groups that all of a stratum's lists cover."""
    return [group for group, strata in enumerate(fitted) if covered[strata[0]][covered[stratum]].all()]


def _merge_neighbours(
    counts: Floats, labels: tuple[Label, ...], strata: list[int]
) -> tuple[list[list[int]], list[int]]:
    """Pool the thin strata that differ only in the last variable, then in the last two, and so on."""
    groups = []
    for depth in range(len(labels[0]), -1, -1):
        pools = defaultdict(list)
        for stratum in strata:
            pools[labels[stratum][:depth]].append(stratum)
        sound = can_be_fitted(
            np.array([counts[pool].sum(axis=0) for pool in pools.values()]), ENOUGH_RECAPTURED
        )
        groups += [pool for pool, stands in zip(pools.values(), sound, strict=True) if stands]
        strata = [
            one for pool, stands in zip(pools.values(), sound, strict=True) if not stands for one in pool
        ]
        if not strata:
            break
    return groups, strata
