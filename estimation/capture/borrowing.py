"""Estimates for strata that cannot have one of their own: borrowed from others, or a share of a group's."""

from dataclasses import dataclass

import numpy as np

from undercount.estimation.capture.joint import GroupFits
from undercount.estimation.capture.patterns import Flags, Floats, Integers, list_sizes, membership

BORROWING_SPREAD = 0.5  # how far off borrowed odds of being missed may be: a standard deviation of their log
PRIOR_MISSED = 5.0  # a merged stratum's own record counts for half once this many are missed by the main list


@dataclass(frozen=True)
class Shares:
    """How each group's unseen people are divided among its strata. Arrays are by stratum."""

    group: Integers  # -1 for a stratum in none
    share: Floats
    variance: Floats  # of the log of the share


def borrow(fits: GroupFits, lenders: list[int], lent: Floats, seen: float, lists: Flags) -> GroupFits:
    """Add a group of `seen` people whose `lists` are taken to miss the share that they miss elsewhere.

    `lenders` are groups of `fits`, and `lent` is their people by pattern.
    """
    on_the_lists = lent @ (membership(len(lists)) @ lists > 0)
    unseen = np.exp(fits.log_unseen[:, lenders])
    missed = lent[1:].sum() - on_the_lists + unseen.sum(axis=1)
    # The new estimate inherits each lender's error, as far as that lender's unseen people make up the missed.
    inherited = unseen / missed[:, None]
    own = (inherited**2 * fits.own_variance[:, lenders]).sum(axis=1) + BORROWING_SPREAD**2 + 1 / max(seen, 1)
    return GroupFits(
        log_unseen=np.column_stack([fits.log_unseen, np.log(seen * missed / max(on_the_lists, 1))]),
        own_variance=np.column_stack([fits.own_variance, own]),
        loadings=np.concatenate([fits.loadings, inherited[:, None] @ fits.loadings[:, lenders]], axis=1),
        shifts=np.concatenate([fits.shifts, fits.shifts[..., lenders] @ inherited[..., None]], axis=2),
    )


def share_out(counts: Floats, groups: list[list[int]]) -> Shares:
    """By size, tilted towards the strata in which the group's largest list is seen to miss more."""
    group, share, variance = np.full(len(counts), -1), np.zeros(len(counts)), np.zeros(len(counts))
    seen, sizes = counts[:, 1:].sum(axis=1), list_sizes(counts)
    for index, strata in enumerate(groups):
        group[strata] = index
        if len(strata) == 1:
            share[strata] = 1.0
            continue
        missed = np.maximum(seen[strata] - sizes[strata, sizes[strata].sum(axis=0).argmax()], 0)
        rate = (missed.sum() + 1e-9) / seen[strata].sum()
        expected = seen[strata] * (missed + PRIOR_MISSED) / (seen[strata] * rate + PRIOR_MISSED)
        share[strata] = expected / expected.sum()
        variance[strata] = (1 - share[strata]) ** 2 / (missed + PRIOR_MISSED)
    return Shares(group, share, variance)
