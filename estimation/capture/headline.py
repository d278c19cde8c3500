"""The headline: one total, averaged over models and linkage draws and summed over strata."""

from dataclasses import dataclass, replace

import numpy as np

from undercount.estimation.capture.averaging import Average, average_models
from undercount.estimation.capture.grouping import (
    SOMEBODY,
    Grouping,
    donors,
    group_strata,
    suspect_absences,
    within_coverage,
)
from undercount.estimation.capture.imputation import Completed, Label, complete_strata
from undercount.estimation.capture.joint import GroupFits, variance_of_log_sum
from undercount.estimation.capture.missed_links import with_missed_links
from undercount.estimation.capture.mixture import mixture_quantiles
from undercount.estimation.capture.models import Model, closure
from undercount.estimation.capture.patterns import (
    MAX_LISTS,
    Flags,
    Floats,
    Integers,
    list_sizes,
    margin,
    members,
    membership,
)
from undercount.estimation.capture.search import Search
from undercount.schemas.overlap import OverlapTable

BORROWING_SPREAD = 0.5  # how far off borrowed odds of being missed may be: a standard deviation of their log
PRIOR_MISSED = 5.0  # a merged stratum's own record counts for half once this many are missed by the main list


@dataclass(frozen=True)
class Headline:
    """The distribution of the total. Groups are the fitted ones, then the borrowed ones."""

    strata: Completed
    covered: Flags  # (stratum, list): as declared, less the lists that are plainly absent
    suspect: Flags  # (stratum, list): absent or nearly so, though not declared
    grouping: Grouping
    average: Average
    seen: Floats  # (draw, stratum): people that the estimate builds on, under each linkage draw
    group: Integers  # (stratum,); -1 for a floor
    share: Floats  # (stratum,): of its group's unseen people
    share_variance: Floats  # (stratum,): of the log of that share

    @property
    def labels(self) -> tuple[Label, ...]:
        return self.strata.labels

    @property
    def n_observed(self) -> int:
        return round(self.strata.published.sum())

    def components(self) -> tuple[Floats, Floats]:
        """The log of the unseen count by (model, linkage draw), and its sampling variance by model."""
        fits, n_draws = self.average.fits, len(self.seen)
        unseen = np.exp(fits.log_unseen)
        total = unseen.sum(axis=1)
        shares = unseen / total[:, None]
        shifts = (fits.shifts @ shares[..., None])[..., 0]
        relative = 1 / total + variance_of_log_sum(shares, fits.own_variance, fits.loadings)
        variance = np.log1p(relative) + _mean_square(shifts[:, n_draws:])
        return np.log(total)[:, None] + shifts[:, :n_draws], variance

    def totals(self, xi: float = 1.0) -> Floats:
        """The lower limit, the median and the upper limit, if the unseen count were divided by xi."""
        centre, variance = self.components()
        n_models, n_draws = centre.shape
        quantiles = mixture_quantiles(
            np.repeat(self.average.weights, n_draws) / n_draws,
            np.tile(self.seen.sum(axis=1), n_models)[None],
            centre.reshape(1, -1) - np.log(xi),
            np.repeat(np.sqrt(variance), n_draws)[None],
        )
        return _at_least(quantiles, np.array([self.n_observed]))[0]

    def variance_share(self) -> dict[str, float]:
        """How the variance of the log of the unseen count divides among its sources."""
        centre, variance = self.components()
        weights, middle = self.average.weights, centre.mean(axis=1)
        seen = self.seen.sum(axis=1)
        moved = centre + (seen - seen.mean()) / np.exp(middle)[:, None]
        parts = {
            "sampling": weights @ variance,
            "model": weights @ (middle - weights @ middle) ** 2,
            "linkage": weights @ moved.var(axis=1),
        }
        return {source: float(part / sum(parts.values())) for source, part in parts.items()}

    def stratum_totals(self) -> Floats:
        """(stratum, 3): limits and a middle value, scaled so that the middle values add up to the total."""
        fits, n_draws = self.average.fits, len(self.seen)
        published, seen = self.strata.published.sum(axis=1), self.seen.mean(axis=0)
        unseen = np.maximum(np.exp(fits.log_unseen)[:, self.group] * self.share, 1e-9)
        variance = (fits.own_variance + (fits.loadings**2).sum(axis=2))[:, self.group] + self.share_variance
        changes = np.concatenate([self.seen - seen, self.strata.imputations.sum(axis=2)])
        moved = fits.shifts[..., self.group] + changes / np.maximum(unseen, 1.0)[:, None]
        variance = np.log1p(variance + 1 / unseen + _mean_square(moved[:, n_draws:]))
        variance += np.minimum(_mean_square(moved[:, :n_draws]), 4.0)
        base = np.broadcast_to(seen[:, None], unseen.T.shape)
        quantiles = mixture_quantiles(self.average.weights, base, np.log(unseen).T, np.sqrt(variance).T)
        extra = np.maximum(quantiles - published[:, None], 0) * (self.share > 0)[:, None]
        extra[:, 1] *= (self.totals()[1] - self.n_observed) / max(extra[:, 1].sum(), 1e-12)
        extra[:, 0], extra[:, 2] = extra.min(axis=1), extra.max(axis=1)
        return _at_least(published[:, None] + extra, published)

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        """(size, stratum): joint draws of the strata's totals, for carrying the uncertainty into rates."""
        fits = self.average.fits
        model = rng.choice(len(self.average.weights), size, p=self.average.weights)
        draw = rng.integers(len(self.seen), size=size)
        own, loadings = fits.own_variance[model], fits.loadings[model]
        noise = np.sqrt(own) * rng.standard_normal(own.shape)
        noise += (loadings @ rng.standard_normal((size, loadings.shape[2], 1)))[..., 0]
        variance = own + (loadings**2).sum(axis=2)
        noise *= np.sqrt(np.log1p(variance) / variance)
        groups = np.exp(fits.log_unseen[model] + fits.shifts[model, draw] + noise)
        # Independent errors pull a sum of log-normal counts above the sum of their medians.
        median = np.exp(fits.log_unseen).sum(axis=1)
        shares = np.exp(fits.log_unseen) / median[:, None]
        mean = (shares[model] * np.sqrt(1 + variance)).sum(axis=1)
        wanted = np.sqrt(1 + variance_of_log_sum(shares, fits.own_variance, fits.loadings))[model]
        unseen = groups[:, self.group] * self.share * (wanted / mean)[:, None]
        unseen *= rng.lognormal(-self.share_variance / 2, np.sqrt(self.share_variance), unseen.shape)
        return np.maximum(self.seen[draw] + rng.poisson(unseen), self.strata.published.sum(axis=1))


def _mean_square(values: Floats) -> Floats:
    return (values**2).sum(axis=1) / max(values.shape[1], 1)


def _at_least(quantiles: Floats, seen: Floats) -> Floats:
    """No total is below the number seen, and a lower limit within one person of it is that number."""
    quantiles = np.maximum(quantiles, seen[:, None])
    quantiles[:, 0] = np.where(quantiles[:, 0] < seen + 1, seen, quantiles[:, 0])
    return quantiles


def estimate_headline(
    table: OverlapTable,
    *,
    model: Model | None = None,
    seed: int = 0,
    searched: Search | None = None,
) -> Headline | None:
    """None where the table allows no estimate.

    Models are fitted to the mean of the linkage draws. Each draw then moves every model's estimate by its
    first-order influence.
    """
    if len(table.lists) > MAX_LISTS:
        return None
    strata = complete_strata(table, seed)
    draws = with_missed_links(strata.draws, table.missed_links, seed)
    mean = draws.mean(axis=0)
    suspect = suspect_absences(mean, strata.covered)
    covered = strata.covered & ~(suspect & (list_sizes(mean) < SOMEBODY))
    covered &= list_sizes(mean.sum(axis=0)) >= SOMEBODY
    tables = np.concatenate([mean[None], draws - mean, strata.imputations])
    everyone = tables.sum(axis=2)
    tables = within_coverage(tables, covered)
    grouping = group_strata(tables[0], strata.labels, covered)
    if not grouping.fitted:
        return None
    average = _fit(tables, grouping.fitted, model, searched)
    if average is None and len(grouping.fitted) > 1:
        grouping = replace(grouping, fitted=[[one for group in grouping.fitted for one in group]])
        average = _fit(tables, grouping.fitted, model, searched)
    if average is None:
        return None
    for borrowers in grouping.borrowed:
        lenders = donors(grouping.fitted, covered, borrowers[0]) or [0]
        lent = tables[0, [one for group in lenders for one in grouping.fitted[group]]].sum(axis=0)
        fits = _borrow(average.fits, lenders, lent, tables[0, borrowers, 1:].sum(), covered[borrowers[0]])
        average = replace(average, fits=fits)

    # Someone left on no covering list is among the unseen that the fit estimates, so is not added twice.
    seen = tables[..., 1:].sum(axis=2)
    seen[:, grouping.floors] = everyone[:, grouping.floors]
    group, share, share_variance = _shares(tables[0], grouping.fitted + grouping.borrowed)
    by_draw = seen[0] + seen[1 : 1 + len(strata.draws)]
    return Headline(strata, covered, suspect, grouping, average, by_draw, group, share, share_variance)


def _fit(
    tables: Floats, groups: list[list[int]], model: Model | None, searched: Search | None
) -> Average | None:
    """Average the models over the lists that hold somebody in these groups."""
    starts = np.cumsum([0, *map(len, groups[:-1])])
    grouped = np.add.reduceat(tables[:, np.concatenate(groups)], starts, axis=1)
    sizes = list_sizes(grouped[0].sum(axis=0))
    active = np.flatnonzero(sizes >= SOMEBODY).tolist()
    if len(active) < 2:
        return None
    if len(active) < len(sizes):
        grouped = margin(grouped, active)
        if model is not None:
            narrowed = {sum(1 << i for i, wide in enumerate(active) if term >> wide & 1) for term in model}
            if (1 << len(active)) - 1 in narrowed:
                return None
            model = closure(narrowed)
    grouped[..., 0] = 0
    average = average_models(grouped[0], grouped[1:], model, searched)
    if average is None or len(active) == len(sizes):
        return average
    widened = [tuple(sum(1 << active[i] for i in members(term)) for term in one) for one in average.models]
    return replace(average, models=widened)


def _borrow(fits: GroupFits, lenders: list[int], lent: Floats, seen: float, lists: Flags) -> GroupFits:
    """Add a group whose lists are taken to miss the share of people that they miss in the lending groups."""
    on_them = lent @ (membership(len(lists)) @ lists > 0)
    unseen = np.exp(fits.log_unseen[:, lenders])
    missed = lent[1:].sum() - on_them + unseen.sum(axis=1)
    shares = unseen / missed[:, None]
    own = (shares**2 * fits.own_variance[:, lenders]).sum(axis=1) + BORROWING_SPREAD**2 + 1 / max(seen, 1)
    return GroupFits(
        aic=fits.aic,
        log_unseen=np.column_stack([fits.log_unseen, np.log(seen * missed / max(on_them, 1))]),
        own_variance=np.column_stack([fits.own_variance, own]),
        loadings=np.concatenate([fits.loadings, shares[:, None] @ fits.loadings[:, lenders]], axis=1),
        shifts=np.concatenate([fits.shifts, fits.shifts[..., lenders] @ shares[..., None]], axis=2),
    )


def _shares(counts: Floats, groups: list[list[int]]) -> tuple[Integers, Floats, Floats]:
    """Divide a merged group's unseen people among its strata.

    They go by size, tilted towards the strata in which the group's largest list is seen to miss more.
    """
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
    return group, share, variance
