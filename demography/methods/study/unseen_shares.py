"""Shares a study's unregistered deaths among groups of people, such as ages or places, by their overlaps."""

from dataclasses import dataclass

import numpy as np

from undercount.demography.methods.census.smoothing import fay_herriot
from undercount.demography.methods.results import Floats
from undercount.estimation.capture.fits import fit_designs
from undercount.estimation.capture.patterns import count_lists, membership

# People added to each group, spread over the lists as everyone is. The first keeps a group's own estimate
# finite. The second steadies its variance, which would otherwise rise and fall with the estimate's own error.
PEOPLE_FOR_ESTIMATE = 1.0
PEOPLE_FOR_VARIANCE = 30.0
FEWEST_PEOPLE = 5
FEWEST_GROUPS = 3


@dataclass(frozen=True)
class UnseenOdds:
    """Unregistered deaths for each registered one, by group."""

    direct: Floats  # from the group's own overlaps; NaN with too few people, or only one list at work
    smoothed: Floats
    log_error: Floats  # of `smoothed`, apart from the error of the study's total

    def draws(self, seen: Floats, totals: Floats, generator: np.random.Generator) -> Floats:
        """(draw, group): odds that make the unregistered deaths add up to each of `totals`."""
        # Even with its odds known, the number that a group's lists happened to miss varies by chance.
        error = np.sqrt(self.log_error**2 + 1 / (seen * self.smoothed + 1))
        odds = self.smoothed * np.exp(error * generator.standard_normal((len(totals), len(seen))))
        return odds * (totals / (odds @ seen))[:, None]


def unseen_odds(counts: Floats, unseen: float) -> UnseenOdds:
    """From people by (group, capture pattern) and the study's estimate of those on no list.

    Each group has its own chance of being on each list, and all share the dependence between lists that the
    whole table shows with `unseen` as its missing cell. The groups' log odds are smoothed by Fay-Herriot, and
    scaled so that they give `unseen` again.
    """
    cells, seen = counts[:, 1:], counts.sum(axis=1)
    on = membership(count_lists(counts))[1:]
    usable = (seen >= FEWEST_PEOPLE) & ((cells @ on > 0).sum(axis=1) >= 2)
    overall = unseen / seen.sum()
    direct, log_odds, error = (
        np.full(len(seen), np.nan),
        np.full(len(seen), np.log(overall)),
        np.zeros(len(seen)),
    )
    pattern_shares = cells.sum(axis=0) / seen.sum()
    occupied = pattern_shares > 0
    design = np.column_stack([np.ones(len(on)), on])[occupied].T
    # If one list holds everyone, say, the overlaps cannot tell how the groups differ.
    if usable.any() and np.linalg.matrix_rank(design) > np.linalg.matrix_rank(design[1:]):
        designs = np.broadcast_to(design, (usable.sum(), *design.shape))
        own, shares, people = cells[usable][:, occupied], pattern_shares[occupied], seen[usable]
        fits, steadied = (
            fit_designs(designs, own + added * shares, np.log(shares / overall))
            for added in (PEOPLE_FOR_ESTIMATE, PEOPLE_FOR_VARIANCE)
        )
        # The group's size is given, so its share of the variance of the unseen cell is taken out.
        variance = np.maximum(steadied.log_variance * steadied.seen - 1, 1e-3) / people
        estimates = fits.log_unseen - np.log(fits.seen)
        direct[usable] = np.exp(np.clip(estimates, -30, 30))
        if len(people) >= FEWEST_GROUPS:
            smoothed = fay_herriot(estimates, variance)
            log_odds[:], error[:] = smoothed.beta[0], np.sqrt(smoothed.between_area_variance)
            log_odds[usable], error[usable] = smoothed.eblup, np.sqrt(smoothed.mse)
        else:
            log_odds[usable], error[usable] = estimates, np.sqrt(variance)
    odds = np.exp(np.clip(log_odds, -30, 30))
    return UnseenOdds(direct, odds * unseen / (odds @ seen), np.minimum(error, 3.0))


def spread_unknown(known: Floats, unknown: Floats, fallback: Floats | None = None) -> Floats:
    """Adds people of no known group to (group, pattern) counts, as those with the same pattern are spread.

    Where most people of a pattern have no group, as when a register lacks the field, those who have one are
    too few to go by, and everyone's spread is used. With nobody known at all, that of `fallback` is.
    """
    by_group = (known if known.any() or fallback is None else fallback).sum(axis=1, keepdims=True)
    by_pattern = known.sum(axis=0)
    shares = np.where(by_pattern > unknown, known / np.maximum(by_pattern, 1e-300), by_group / by_group.sum())
    return known + shares * unknown
