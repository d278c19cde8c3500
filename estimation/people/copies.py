"""Lists that copy each other are one source, and are fitted as one list.

Apart, the few people on whom they differ would be multiplied by their odds ratio, as a host of unseen deaths.
"""

from dataclasses import replace

import numpy as np

from undercount.estimation.capture.patterns import Floats, membership
from undercount.estimation.people.cells import Profiles
from undercount.estimation.people.fitting import Fit
from undercount.schemas.overlap import MissedLinks, pool_names, pooled_patterns
from undercount.schemas.people import People, Trait

COPYING = 3.0  # a log odds ratio this high comes of one list copying another, not of unequal people
AS_GOOD_AS_BOTH = 0.95  # the share of two lists' people with which one can stand for both

Pair = tuple[int, int]


def copying_pairs(bare: Fit) -> list[Pair]:
    """The closest first."""
    ratios = zip(bare.coefficients[bare.design.interactions], bare.design.dependence.terms, strict=True)
    return [
        ((term & -term).bit_length() - 1, term.bit_length() - 1)
        for ratio, term in sorted(ratios, reverse=True)
        if ratio > COPYING and term.bit_count() == 2
    ]


def as_one_source(people: People, profiles: Profiles, pair: Pair) -> People | None:
    """The people with the pair as one list, in the first one's position.

    None if one of them holds much less than both, and is at work without the other in some place, age, sex or
    cause. Only in time can the model be told that a list keeps a part of its records.
    """
    shares = _shares(profiles, pair)
    for trait in people.traits:
        covered = trait.covered[:, pair]
        alone = (covered & ~covered[:, ::-1]).any(axis=0)
        if trait.name != "month" and (shares[alone] < AS_GOOD_AS_BOTH).any():
            return None
    pools = [list(pair) if one == pair[0] else [one] for one in range(len(people.lists)) if one != pair[1]]
    return replace(
        people,
        lists=pool_names(people.lists, pools),
        pools=[[register for one in pool for register in people.pools[one]] for pool in pools],
        traits=tuple(_pooled_trait(trait, pools, pair, shares) for trait in people.traits),
        pattern=pooled_patterns(people.pattern, pools),
        missed=people.missed and _pooled_missed_links(people.missed, profiles, pools),
    )


def _shares(profiles: Profiles, pair: Pair) -> Floats:
    """Of the people on either list where both are at work, those on each."""
    counts = profiles.counts[profiles.covered[profiles.regime][:, pair].all(axis=1)].sum(axis=0)
    on = membership(profiles.covered.shape[1])[:, pair]
    return counts @ on / max(counts @ on.any(axis=1), 1e-9)


def _pooled_trait(trait: Trait, pools: list[list[int]], pair: Pair, shares: Floats) -> Trait:
    covered = np.column_stack([trait.covered[:, pool].any(axis=1) for pool in pools])
    if trait.name != "month":
        return replace(trait, covered=covered)
    each = np.ones(trait.covered.shape) if trait.reported is None else trait.reported
    kept = (each * trait.covered)[:, pair]
    share = (kept * np.where(shares < AS_GOOD_AS_BOTH, shares, 1)).max(axis=1)
    reported = each[:, [pool[0] for pool in pools]]
    reported[:, pair[0]] = np.where((kept == 1).all(axis=1) | (share == 0), 1, share)
    return replace(trait, covered=covered, reported=reported)


def _pooled_missed_links(missed: MissedLinks, profiles: Profiles, pools: list[list[int]]) -> MissedLinks:
    if missed.at_risk is None:
        return missed
    counts = profiles.counts.sum(axis=0)
    pooled = pooled_patterns(np.arange(len(counts)), pools)
    by_pool = np.column_stack([missed.at_risk[:, pool].sum(axis=1) for pool in pools])
    at_risk = np.zeros((1 << len(pools), len(pools)))
    np.add.at(at_risk, pooled, by_pool * counts[:, None])
    return replace(missed, at_risk=at_risk / np.maximum(np.bincount(pooled, counts), 1)[:, None])
