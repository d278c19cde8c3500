"""Age, period and cohort effects by the intrinsic estimator, beside the smaller models."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from undercount.demography.methods.glm import Family, GlmFit, fit_glm
from undercount.demography.methods.rates import check_events
from undercount.demography.methods.results import Doubt, Floats, Integers
from undercount.schemas.errors import InputError

Omitted = Literal["last", "first"]

CONVENTION = (
    "Age, period and cohort share one linear trend that no data can divide among them. The intrinsic "
    "estimator divides it by a convention, which is not evidence: only the fitted values and the second "
    "differences of the effects are free of it."
)


@dataclass(frozen=True)
class Effect:
    level: Integers | None  # None for the intercept, whose other fields are single numbers
    estimate: Floats
    se_unscaled: Floats
    se_deviance_scaled: Floats
    se_pearson_scaled: Floats


@dataclass(frozen=True)
class CohortModel:
    """Effects are NaN where the counts allow no finite estimate; the rates and deviances still hold."""

    family: Family
    omitted_level: Omitted
    intercept: Effect
    age: Effect
    period: Effect
    cohort: Effect
    deviance: float
    pearson_chi2: float
    residual_df: int
    scale_deviance: float
    scale_pearson: float
    log_likelihood: float
    fitted_events_in_table_order: Floats
    null_vector_unit_length_sign_arbitrary: Floats
    age_second_differences: Floats
    period_second_differences: Floats
    cohort_second_differences: Floats
    smaller_models: dict[str, dict[str, float]]  # deviance, residual_df, and p_value against the full model
    rates: Floats  # (age, period)
    warnings: tuple[Doubt, ...]


def age_period_cohort(
    age: ArrayLike,
    period: ArrayLike,
    events: ArrayLike,
    exposure: ArrayLike,
    *,
    family: Family = "poisson",
    omit: Omitted = "last",
) -> CohortModel:
    """From a row for each age in each period. `omit` is the level that sum-to-zero coding leaves out."""
    ages, periods = np.asarray(age, dtype=np.int64), np.asarray(period, dtype=np.int64)
    counts, time = np.asarray(events, dtype=float), np.asarray(exposure, dtype=float)
    check_events(counts, time)
    _check_grid(ages, periods)
    if not counts.any():
        raise InputError("There are no events, so there is no rate to model", "Check the column of events.")
    if family == "logit" and (counts > time).any():
        raise InputError("A cell has more events than people", "Use the Poisson form for rates.")
    values = {"age": ages, "period": periods, "cohort": periods - ages}
    levels = {name: np.unique(column) for name, column in values.items()}
    codes = {name: np.searchsorted(levels[name], column) for name, column in values.items()}
    codings = {name: _sum_to_zero(len(found), omit) for name, found in levels.items()}
    blocks = {name: codings[name][codes[name]] for name in values}
    ones = np.ones((len(counts), 1))
    design = np.hstack([ones, *blocks.values()])
    directions = np.linalg.svd(design, full_matrices=False)[2]
    basis = directions[:-1].T  # the last is the trend that the data cannot see
    fit = fit_glm(design @ basis, counts, time, family)

    empty = [
        f"{name} {level}"
        for name in values
        for level in levels[name][np.bincount(codes[name], weights=counts) == 0]
        if family != "linear"
    ]
    finite = fit.converged and not empty
    coefficients = basis @ fit.coefficients * (1 if finite else math.nan)
    covariance = basis @ fit.covariance @ basis.T * (1 if finite else math.nan)
    scale_deviance, scale_pearson = fit.deviance / fit.residual_df, fit.pearson_chi2 / fit.residual_df

    def effect(level: Integers | None, weights: Floats) -> Effect:
        error = np.sqrt((weights @ covariance * weights).sum(axis=-1))
        scaled = error * math.sqrt(scale_deviance), error * math.sqrt(scale_pearson)
        return Effect(level, weights @ coefficients, error, *scaled)

    picks, start, effects = np.eye(design.shape[1]), 1, {}
    for name, coding in codings.items():
        effects[name] = effect(levels[name], coding @ picks[start : start + coding.shape[1]])
        start += coding.shape[1]
    further_terms = {
        "age": [],
        "age_drift": [(periods - periods.mean())[:, None]],
        "age_period": [blocks["period"]],
        "age_cohort": [blocks["cohort"]],
    }
    smaller = {
        name: fit_glm(np.hstack([ones, blocks["age"], *terms]), counts, time, family)
        for name, terms in further_terms.items()
    }
    test_scale = scale_pearson if family == "linear" else max(1.0, scale_pearson)
    deviances = {name: _against(model, fit, test_scale) for name, model in smaller.items()}
    drift = smaller["age_drift"]
    deviances["age_drift"]["drift_per_year"] = float(drift.coefficients[-1]) if drift.converged else math.nan
    rates = np.zeros((len(levels["age"]), len(levels["period"])))
    rates[codes["age"], codes["period"]] = counts / time
    return CohortModel(
        family=family,
        omitted_level=omit,
        intercept=effect(None, picks[0]),
        **effects,
        deviance=fit.deviance,
        pearson_chi2=fit.pearson_chi2,
        residual_df=fit.residual_df,
        scale_deviance=scale_deviance,
        scale_pearson=scale_pearson,
        log_likelihood=fit.log_likelihood if family != "linear" else math.nan,
        fitted_events_in_table_order=fit.fitted_events,
        null_vector_unit_length_sign_arbitrary=directions[-1],
        age_second_differences=np.diff(effects["age"].estimate, 2),
        period_second_differences=np.diff(effects["period"].estimate, 2),
        cohort_second_differences=np.diff(effects["cohort"].estimate, 2),
        smaller_models=deviances,
        rates=rates,
        warnings=_doubts(finite, empty, math.nan if family == "linear" else scale_pearson),
    )


def _sum_to_zero(levels: int, omit: Omitted) -> Floats:
    kept, omitted = np.eye(levels - 1), -np.ones((1, levels - 1))
    return np.vstack([kept, omitted] if omit == "last" else [omitted, kept])


def _against(smaller: GlmFit, full: GlmFit, scale: float) -> dict[str, float]:
    loss = max(0.0, smaller.deviance - full.deviance) / scale if scale else math.nan
    p_value = float(chdtrc(smaller.residual_df - full.residual_df, loss))
    return {"deviance": smaller.deviance, "residual_df": smaller.residual_df, "p_value": p_value}


def _check_grid(ages: Integers, periods: Integers) -> None:
    age_levels, period_levels = np.unique(ages), np.unique(periods)
    if min(len(age_levels), len(period_levels)) < 3:
        raise InputError(
            f"There are {len(age_levels)} ages and {len(period_levels)} periods",
            "Give at least three of each.",
        )
    for name, levels in (("ages", age_levels), ("periods", period_levels)):
        steps = np.diff(levels)
        if steps.max() != steps.min():
            at = steps.argmax()
            raise InputError(
                f"There is a gap in the {name}, or their widths are unequal: "
                f"{levels[at]} is followed by {levels[at + 1]}",
                f"Give {name} of one width, with none left out.",
            )
    age_width, period_width = age_levels[1] - age_levels[0], period_levels[1] - period_levels[0]
    if age_width != period_width:
        raise InputError(
            f"Ages are {age_width} years wide and periods {period_width}, so cohorts do not line up",
            "Merge the narrower ones until both have the same width.",
        )
    rows = np.zeros((len(age_levels), len(period_levels)), dtype=int)
    np.add.at(rows, (np.searchsorted(age_levels, ages), np.searchsorted(period_levels, periods)), 1)
    for found, fault in ((rows > 1, "has more than one row"), (rows == 0, "is incomplete: it has no row")):
        if found.any():
            at_age, at_period = np.argwhere(found)[0]
            raise InputError(
                f"The grid {fault} for age {age_levels[at_age]} in period {period_levels[at_period]}",
                "Give exactly one row for every age in every period.",
            )


def _doubts(finite: bool, empty: list[str], scale: float) -> tuple[Doubt, ...]:
    doubts = [Doubt("convention", CONVENTION)]
    if not finite:
        cause = f"There are no events in {', '.join(empty)}" if empty else "Too many cells are empty or full"
        text = (
            f"{cause}, so the effects have no finite estimate. Use wider groups, or drop an age or a period."
        )
        doubts.append(Doubt("not_finite", text))
    elif scale < 1:
        text = (
            f"The Pearson scale is {scale:.2f}, so the scaled intervals are narrower than the unscaled ones."
        )
        doubts.append(Doubt("scale_below_one", text))
    elif scale > 2:
        text = f"The counts vary {scale:.1f} times as much as the model allows: use the scaled errors."
        doubts.append(Doubt("overdispersed", text))
    return tuple(doubts)
