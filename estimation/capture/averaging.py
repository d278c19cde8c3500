"""The average over hierarchical log-linear models by their Akaike weights, or one model that is named."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
from scipy.special import chdtrc, softmax

from undercount.estimation.capture.expectations import IMPLAUSIBLE
from undercount.estimation.capture.fits import Fits, fit_models
from undercount.estimation.capture.joint import GroupFits, fit_groups, fit_independent_groups, join_group_fits
from undercount.estimation.capture.model_walk import sample_models
from undercount.estimation.capture.models import Model
from undercount.estimation.capture.patterns import Floats, Integers, count_lists, possible_patterns
from undercount.estimation.capture.search import EXHAUSTIVE_UP_TO, Search, ranking, search_models

# Added to a model's AIC for each term of three lists or more. Nearly all of the 6,893 five-list models have
# such terms, so with equal prior weights they would win by their number alone.
HIGHER_TERM_PENALTY = 2.0
MOST_MODELS = 400
JOINT_BUDGET = 60_000  # models x groups x patterns in the joint fit
NEGLIGIBLE = 1e-7


@dataclass(frozen=True)
class Average:
    """Fits of one table, with their weights."""

    models: list[Model]
    varying: list[bool]  # whether the model's interactions differ between groups
    spreads: list[float | None]  # of the prior on its pairs about their mean, if it has one
    weights: Floats
    fits: GroupFits
    overlaps_too_empty: bool  # for the fullest or the best model to have an estimate from them alone
    fit_probability: float  # of a deviance as large as that of the best model


def average_models(counts: Floats, deviations: Floats, pinned: Model | None) -> Average | None:
    """Weigh the models for a table of (group, pattern); None if none of them has an estimate."""
    several = len(counts) > 1
    summed = counts.sum(axis=0)
    offset: Floats | float = 0.0
    if several:
        possible = possible_patterns(counts)
        start, independent = fit_independent_groups(counts[:, 1:], possible)
        # With this offset, the summed table ranks models nearly as the joint fit would, at far less cost.
        offset = np.log(np.maximum(independent.sum(axis=0), 1e-6) / np.exp(start[:, 0]).sum())
    if pinned is not None:
        search = Search((pinned,), fit_models([pinned], summed, offset), "")
    else:
        search = search_models(summed, offset)
    if not search.fits.estimable.any():
        return None

    room = int(np.clip(JOINT_BUDGET // counts.size, 12, 120)) if several else MOST_MODELS
    models, screened, weights = _shortlist(search, summed, offset, room)
    varying = [False] * len(models)
    if several:
        support = screened.support[:, None] & possible
        shared, own = (
            fit_groups(models, counts[:, 1:], support, start, deviations[..., 1:], varying=varies)
            for varies in (False, True)
        )
        fits = join_group_fits([shared.groups, own.groups])
        # Independence has no dependence to vary.
        joint_aic = np.append(shared.aic, np.where(list(map(bool, models)), own.aic, np.inf))
        if np.isinf(joint_aic).all():
            return None
        # The joint fit's AIC takes the place of the summed table's.
        weights = softmax(np.tile(np.log(weights) + screened.criterion(2.0) / 2, 2) - joint_aic / 2)
        models, varying = models * 2, varying + [True] * len(models)
    else:
        fits = _as_one_group(screened, deviations)
    kept = weights > NEGLIGIBLE
    aic = search.fits.criterion(2.0)
    best = ranking(search.fits, 2.0)[0]
    df = len(summed) - 1 - search.fits.parameters[best]
    return Average(
        models=list(compress(models, kept)),
        varying=list(compress(varying, kept)),
        spreads=[None] * int(kept.sum()),
        weights=weights[kept] / weights[kept].sum(),
        fits=fits.take(kept),
        overlaps_too_empty=bool(aic.min() < aic[best] - 1e-3),
        fit_probability=float(chdtrc(df, search.fits.deviance[best])) if df > 0 else 1.0,
    )


def _shortlist(
    search: Search, counts: Floats, offset: Floats | float, room: int
) -> tuple[list[Model], Fits, Floats]:
    """At most `room` models that stand for all of them, their fits to the summed table, and their weights."""
    if count_lists(counts) > EXHAUSTIVE_UP_TO and len(search.models) > 1:
        visits = sample_models(search, counts, offset, _log_weights)
        candidates = sorted(visits, key=lambda model: (len(model), model))
        weights = np.array([visits[model] for model in candidates]) / visits.total()
    else:
        candidates, weights = list(search.models), softmax(_log_weights(search.models, search.fits))
    rows, chance = _representatives(weights, room)
    models = [candidates[row] for row in rows]
    return models, fit_models(models, counts, offset), weights[rows] / chance


def _log_weights(models: Sequence[Model], fits: Fits) -> Floats:
    """Akaike weights, discounted for models which say that hardly anyone was seen.

    The discount matters only in sparse tables, where one cell of one person can make a model that
    multiplies the total thirtyfold fit a little better.
    """
    higher = np.array([sum(term.bit_count() > 2 for term in model) for model in models])
    discount = np.log1p((fits.unseen / fits.seen / IMPLAUSIBLE) ** 2)
    return np.where(
        fits.estimable, -(fits.criterion(2.0) + HIGHER_TERM_PENALTY * higher) / 2 - discount, -np.inf
    )


def _representatives(weights: Floats, room: int) -> tuple[Integers, Floats]:
    """About `room` models and their chances of being chosen: every heavy one, and light ones evenly.

    Keeping only the heaviest would leave out the many larger models, and the interval would be too narrow.
    """
    rows = np.flatnonzero(weights > NEGLIGIBLE)
    if len(rows) <= room:
        return rows, np.ones(len(rows))
    chance = weights[rows] * room
    for _ in range(10):
        chance = np.minimum(1.0, chance * room / chance.sum())
    chosen = np.diff(np.floor(np.cumsum(chance) + 0.5), prepend=0) > 0
    return rows[chosen], chance[chosen]


def _as_one_group(fits: Fits, deviations: Floats) -> GroupFits:
    return GroupFits(
        log_unseen=fits.log_unseen[:, None],
        own_variance=fits.log_variance[:, None],
        loadings=np.zeros((len(fits.counts), 1, 0)),
        shifts=(fits.influence @ deviations[:, 0, 1:].T)[..., None],
    )
