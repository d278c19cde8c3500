"""The tables of log-linear models, for the whole population and for each stratum."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from undercount.estimation.capture.fits import Fits, fit_models, join_fits
from undercount.estimation.capture.imputation import name_stratum
from undercount.estimation.capture.models import INDEPENDENCE, Model, designs_of, model_name
from undercount.estimation.capture.patterns import Floats, count_lists, list_sizes
from undercount.estimation.capture.poisson import saturated_log_likelihood
from undercount.estimation.capture.profile import Choice, profile_totals
from undercount.estimation.capture.search import EXHAUSTIVE_UP_TO, Search, ranking
from undercount.estimation.capture.two_lists import log_interval
from undercount.schemas.overlap import OverlapTable

LISTED = 10
DETAILED_STRATA = 40  # with more strata, each lists only its best models and has no profile intervals
STRATUM_BUDGET = 500_000  # strata x models x patterns fitted for `by_stratum`


def describe_fits(
    names: Sequence[str], designs: Floats, fits: Fits, *, profile: bool = True, choose: Choice | None = None
) -> list[dict[str, Any]]:
    """A row of the model table for each fit. One with no estimate keeps its deviance but gets no total."""
    profiles = np.full((len(names), 3), np.nan)
    estimable = np.flatnonzero(fits.estimable)
    if profile and len(estimable):
        profiles[estimable] = profile_totals(designs[estimable], fits.take(estimable), choose)
    constant = -2 * saturated_log_likelihood(fits.counts)
    columns = (
        fits.seen,
        fits.unseen,
        fits.variance,
        fits.deviance,
        fits.counts.shape[1] - fits.parameters,
        constant + fits.criterion(2.0),
        constant + fits.criterion(np.log(np.maximum(fits.seen, 1))),
        fits.support.all(axis=1),
        profiles,
    )
    rows = []
    for name, values in zip(names, zip(*(column.tolist() for column in columns), strict=True), strict=True):
        seen, unseen, variance, deviance, df, aic, bic, regular, (peak, low, high) = values
        exists = not math.isnan(unseen)
        rows.append(
            {
                "model": name,
                "status": "not_estimable" if not exists else "regular" if regular else "boundary",
                "total": seen + unseen if exists else None,
                "se": math.sqrt(variance) if exists else None,
                "deviance": deviance,
                "df": df,
                "aic": aic,
                "bic": bic,
                "g2_minus_2df": deviance - 2 * df,
                "log_interval": log_interval(seen, seen + unseen, variance) if exists else [None, None],
                "profile_total": peak,
                "profile_interval": [low, high],
                "warned": not (exists and regular) or (profile and math.isnan(high)),
            }
        )
    return rows


def model_table(counts: Floats, search: Search, named: Model | None = None) -> dict[str, Any]:
    """All models for three lists; else the best ten by AIC and by BIC, independence and the named one."""
    n_lists, models, fits = count_lists(counts), search.models, search.fits
    penalties = {"best_by_aic": 2.0, "best_by_bic": math.log(max(counts.sum(), 1))}
    among = [fits.estimable, np.ones(len(models), bool)]  # the second shows what a plain ranking would pick
    if n_lists > EXHAUSTIVE_UP_TO:
        among.append(np.array([all(term.bit_count() == 2 for term in model) for model in models]))
    wanted = np.array([model == INDEPENDENCE for model in models])
    for penalty in penalties.values():
        score = fits.criterion(penalty)
        for eligible in among:
            wanted |= eligible & (score <= np.sort(score[eligible])[:LISTED].max(initial=-np.inf) + 1e-6)
    order = ranking(fits, 2.0, estimable_only=False)
    order = order[np.argsort(~fits.estimable[order], kind="stable")]
    rows = [row for row in order[wanted[order]].tolist() if models[row] != named]
    listed, listed_fits = [models[row] for row in rows], fits.take(rows)
    if named is not None:
        listed, listed_fits = [named, *listed], join_fits([fit_named(named, counts), listed_fits])
    names = [model_name(model, n_lists) for model in listed]
    return {
        "search": search.description,
        "n_models": len(models),
        "n_not_estimable": int((~fits.estimable).sum()),
        "named": None if named is None else names[0],
        **{
            key: [model_name(models[row], n_lists) for row in ranking(fits, penalty)[:LISTED]]
            for key, penalty in penalties.items()
        },
        "models": describe_fits(names, designs_of(listed, n_lists), listed_fits),
    }


def fit_named(model: Model, counts: Floats) -> Fits:
    """The fit of a model that the user named, by statsmodels, once we know that an estimate exists."""
    fits = fit_models([model], counts)
    if not fits.estimable[0]:
        return fits
    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM

    support = fits.support[0]
    design = designs_of([model], count_lists(counts))[0].T[support]
    # Cells fitted as zero leave columns redundant. The intercept is estimable, so it is never among them.
    independent: list[int] = []
    for column in range(design.shape[1]):
        if np.linalg.matrix_rank(design[:, [*independent, column]]) > len(independent):
            independent.append(column)
    with warnings.catch_warnings():
        # It takes a saturated model's exact fit for perfect separation, and divides by its zero df.
        warnings.simplefilter("ignore")
        result = GLM(fits.counts[0, support], design[:, independent], family=Poisson()).fit(tol=1e-10)
    if not result.converged:
        return fits
    return replace(
        fits,
        log_unseen=result.params[:1],
        log_variance=result.cov_params()[0, :1],
        deviance=np.array([max(result.deviance, 0.0)]),
    )


def stratum_tables(table: OverlapTable, search: Search, named: Model | None = None) -> dict[str, Any] | None:
    """Each stratum fitted alone, as it was counted: nothing is merged, shared or imputed here."""
    if not table.strata:
        return None
    n_lists, counts = len(table.lists), table.counts.astype(float)
    room = max(8, STRATUM_BUDGET // counts.size)
    models, description = list(search.models), search.description
    if len(models) > room or n_lists > EXHAUSTIVE_UP_TO:
        best = [
            ranking(search.fits, penalty)[: room // 2] for penalty in (2.0, math.log(max(counts.sum(), 1)))
        ]
        models = sorted(
            {INDEPENDENCE, *(models[row] for row in np.concatenate(best))}, key=lambda m: (len(m), m)
        )
        description = "the models that fit best with the strata summed"
    if named is not None and named not in models:
        models.append(named)
    fits = fit_models(models * len(counts), np.repeat(counts, len(models), axis=0))
    names = [model_name(model, n_lists) for model in models]
    detailed = len(counts) <= DETAILED_STRATA
    estimable = fits.estimable.reshape(len(counts), -1)
    scores = np.round([fits.criterion(2.0), fits.criterion(np.log(np.maximum(fits.seen, 1)))], 6)
    scores = scores.reshape(2, *estimable.shape)
    by_aic, by_bic = np.argsort(np.where(estimable, scores, np.inf), kind="stable")
    always = {models.index(INDEPENDENCE), models.index(named or INDEPENDENCE)}
    listed = []
    for stratum, order in enumerate(by_aic.tolist()):
        wanted = {order[0], by_bic[stratum, 0], *always}
        if detailed:
            wanted.update(order if n_lists <= 3 else scores[:, stratum].argmin(axis=1).tolist())
        listed.append([index for index in order if index in wanted] if estimable[stratum].any() else [])
    flat = [index for indices in listed for index in indices]
    rows = [stratum * len(models) + index for stratum, indices in enumerate(listed) for index in indices]
    designs = designs_of([models[index] for index in flat] or [INDEPENDENCE], n_lists)
    described = iter(
        describe_fits([names[index] for index in flat], designs, fits.take(rows), profile=detailed)
    )
    sizes = list_sizes(counts).astype(int).tolist()
    return {
        "search": description,
        "strata": [
            {
                "stratum": name_stratum(table.strata, label),
                "n_observed": int(counts[stratum].sum()),
                "list_sizes": sizes[stratum],
                "best_by_aic": [names[by_aic[stratum, 0]]] if listed[stratum] else [],
                "best_by_bic": [names[by_bic[stratum, 0]]] if listed[stratum] else [],
                "models": [next(described) for _ in listed[stratum]],
            }
            for stratum, label in enumerate(table.labels)
        ],
    }
