"""The headline of a table: one total, averaged over fits and linkage draws and summed over strata.

Everything is fitted once, to the mean of the draws. Each draw, and each random imputation of the unknown
strata, is a deviation from that table, and moves every fit by its first-order influence.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from undercount.estimation.capture.averaging import Average, average_models
from undercount.estimation.capture.borrowing import Shares, borrow, share_out
from undercount.estimation.capture.grouping import (
    SOMEBODY,
    Grouping,
    donors,
    group_strata,
    suspect_absences,
    within_coverage,
)
from undercount.estimation.capture.imputation import Completed, complete_strata
from undercount.estimation.capture.missed_links import with_missed_links
from undercount.estimation.capture.mixture import Mixture, at_least, mixture_quantiles
from undercount.estimation.capture.models import INDEPENDENCE, Model, closure
from undercount.estimation.capture.partial_pooling import pool_dependence
from undercount.estimation.capture.patterns import Flags, Floats, list_sizes, margin, members, overlaps
from undercount.estimation.capture.search import EXHAUSTIVE_UP_TO
from undercount.schemas.overlap import OverlapTable

MOST_LINKAGE_VARIANCE = 4.0  # of a stratum's log(unseen); first-order shifts run wild in a tiny stratum


@dataclass(frozen=True)
class Headline:
    """Groups are the fitted ones, then the borrowed ones."""

    strata: Completed
    covered: Flags  # (stratum, list): as declared, less the lists that are plainly absent
    suspect: Flags  # (stratum, list): absent or nearly so, though not declared
    grouping: Grouping
    average: Average
    seen: Floats  # (draw, stratum): people that the estimate builds on
    shares: Shares
    rejoined: float  # the missed links that were allowed for

    @cached_property
    def mixture(self) -> Mixture:
        fits = self.average.fits
        unseen = np.exp(fits.log_unseen).sum(axis=1)
        by_draw, by_imputation = self._split((fits.shifts @ fits.shares[..., None])[..., 0])
        return Mixture(
            self.average.weights,
            log_unseen=np.log(unseen)[:, None] + by_draw,
            variance=np.log1p(1 / unseen + fits.variance_of_sum) + _mean_square(by_imputation),
            seen=self.seen.sum(axis=1),
            n_observed=round(self.strata.published.sum()),
        )

    def totals(self) -> Floats:
        """The lower limit, the median and the upper limit."""
        return self.mixture.totals()

    def stratum_totals(self) -> Floats:
        """(stratum, 3): limits and a middle value, scaled so that the middle values add up to the total."""
        published = self.strata.published.sum(axis=1)
        unseen, variance = self._unseen_by_stratum()
        seen = np.broadcast_to(self.seen.mean(axis=0)[:, None], unseen.T.shape)
        quantiles = mixture_quantiles(self.average.weights, seen, np.log(unseen).T, np.sqrt(variance).T)
        extra = np.maximum(quantiles - published[:, None], 0) * (self.shares.share > 0)[:, None]
        middle = extra[:, 1] if extra[:, 1].any() else self.average.weights @ unseen
        extra[:, 1] = middle * (self.totals()[1] - self.mixture.n_observed) / middle.sum()
        extra[:, 0], extra[:, 2] = extra.min(axis=1), extra.max(axis=1)
        return at_least(published[:, None] + extra, published)

    def _unseen_by_stratum(self) -> tuple[Floats, Floats]:
        """(fit, stratum): the unseen count, and the variance of its log."""
        fits, group = self.average.fits, self.shares.group
        unseen = np.maximum(np.exp(fits.log_unseen)[:, group] * self.shares.share, 1e-9)
        of_group = fits.own_variance + (fits.loadings**2).sum(axis=2)
        # A deviation moves a stratum's total through its people seen as well as through the fit.
        seen_moves = np.concatenate([self.seen - self.seen.mean(axis=0), self.strata.imputations.sum(axis=2)])
        moves = fits.shifts[..., group] + seen_moves / np.maximum(unseen, 1.0)[:, None]
        by_draw, by_imputation = self._split(moves)
        sampling = of_group[:, group] + self.shares.variance + 1 / unseen + _mean_square(by_imputation)
        return unseen, np.log1p(sampling) + np.minimum(_mean_square(by_draw), MOST_LINKAGE_VARIANCE)

    def _split(self, by_deviation: Floats) -> tuple[Floats, Floats]:
        """(fit, deviation, ...) into the linkage draws and the imputations."""
        return by_deviation[:, : len(self.seen)], by_deviation[:, len(self.seen) :]


def _mean_square(values: Floats) -> Floats:
    return (values**2).sum(axis=1) / max(values.shape[1], 1)


def estimate_headline(
    table: OverlapTable, *, model: Model | None = None, seed: int = 0, by_akaike: bool = False
) -> Headline | None:
    """By partial pooling, unless a `model` is named or the average `by_akaike` weights is asked for.

    None where the table allows no estimate.
    """
    strata = complete_strata(table, seed)
    draws, rejoined = with_missed_links(strata.draws, table.missed, seed)
    mean = draws.mean(axis=0)
    covered, suspect = _coverage(mean, strata.covered)
    all_deviations = np.concatenate([draws - mean, strata.imputations])
    counts, deviations = within_coverage(mean, covered), within_coverage(all_deviations, covered)

    def fit(groups: list[list[int]]) -> Average | None:
        return _fit(_summed(counts, groups), _summed(deviations, groups), model, by_akaike)

    grouping = group_strata(counts, strata.labels, covered)
    if not (found := _fit_or_merge(grouping, fit)):
        return None
    grouping, average = found
    for borrowers in grouping.borrowed:
        lenders = donors(grouping.fitted, covered, borrowers[0]) or [0]
        lent = _summed(counts, grouping.fitted)[lenders].sum(axis=0)
        fits = borrow(average.fits, lenders, lent, counts[borrowers, 1:].sum(), covered[borrowers[0]])
        average = replace(average, fits=fits)

    # Someone left on no covering list is among the unseen that the fit estimates, so is not added twice.
    seen = within_coverage(draws, covered)[..., 1:].sum(axis=2)
    seen[:, grouping.floors] = draws[:, grouping.floors].sum(axis=2)
    shares = share_out(counts, grouping.fitted + grouping.borrowed)
    return Headline(strata, covered, suspect, grouping, average, seen, shares, rejoined)


def _coverage(counts: Floats, declared: Flags) -> tuple[Flags, Flags]:
    """(stratum, list): where the list is taken to be at work, and where its absence is suspect."""
    suspect = suspect_absences(counts, declared)
    absent = suspect & (list_sizes(counts) < SOMEBODY)
    return declared & ~absent & (list_sizes(counts.sum(axis=0)) >= SOMEBODY), suspect


def _summed(tables: Floats, groups: list[list[int]]) -> Floats:
    """(..., stratum, pattern) to (..., group, pattern), without the people on no list."""
    starts = np.cumsum([0, *map(len, groups[:-1])])
    grouped = np.add.reduceat(tables[..., np.concatenate(groups), :], starts, axis=-2)
    grouped[..., 0] = 0
    return grouped


def _fit_or_merge(
    grouping: Grouping, fit: Callable[[list[list[int]]], Average | None]
) -> tuple[Grouping, Average] | None:
    """Where the groups have no estimate apart, they may have one as a single group."""
    if grouping.fitted and (average := fit(grouping.fitted)):
        return grouping, average
    merged = [[stratum for group in grouping.fitted for stratum in group]]
    if len(grouping.fitted) > 1 and (average := fit(merged)):
        return replace(grouping, fitted=merged), average
    return None


def _fit(counts: Floats, deviations: Floats, model: Model | None, by_akaike: bool) -> Average | None:
    """Fit (group, pattern) over the lists that hold somebody, and name the models by all the lists."""
    active = _active_lists(counts.sum(axis=0))
    if len(active) < 2:
        return None
    if model is not None:
        narrowed = {sum(1 << i for i, wide in enumerate(active) if term >> wide & 1) for term in model}
        if (1 << len(active)) - 1 in narrowed:
            return None
        model = closure(narrowed)
    counts, deviations = margin(counts, active), margin(deviations, active)
    counts[:, 0] = 0
    # A cell that only a few linkage draws fill would otherwise make an estimate exist, and an absurd one.
    counts = counts * (counts.sum(axis=0) >= SOMEBODY)

    if model is not None or by_akaike:
        average = average_models(counts, deviations, model)
    elif (list_sizes(counts) > 0).sum(axis=1).max() < 3:
        average = average_models(counts, deviations, INDEPENDENCE)
    else:
        average = pool_dependence(counts, deviations)
    if average is None:
        return None
    widened = [
        tuple(sorted(sum(1 << active[i] for i in members(term)) for term in one)) for one in average.models
    ]
    return replace(average, models=widened)


def _active_lists(counts: Floats) -> list[int]:
    """Where models are searched at random, the lists go in an order that their counts alone decide."""
    both = np.round(overlaps(counts), 6)
    active = np.flatnonzero(both.diagonal() >= SOMEBODY).tolist()
    if len(active) > EXHAUSTIVE_UP_TO:
        active.sort(key=lambda one: sorted(both[one].tolist(), reverse=True))
    return active
