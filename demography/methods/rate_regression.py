"""Poisson regression of rates on factors, and the comparison of one factor's levels."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc, ndtr

from undercount.demography.methods.factors import Factor, crossed, design_matrix
from undercount.demography.methods.glm import GlmFit, fit_glm
from undercount.demography.methods.rates import (
    MortalityRatio,
    RateComparison,
    check_events,
    compare_rates,
    standardised_mortality_ratio,
)
from undercount.demography.methods.results import Doubt, Floats, Integers
from undercount.schemas.errors import InputError
from undercount.schemas.intervals import Z_95

OVERDISPERSED = 1.5


@dataclass(frozen=True)
class Refit:
    """The model without one factor: a change in the other ratios shows confounding."""

    deviance: float
    residual_df: int
    p_value: float  # of leaving the factor out
    coefficients: dict[str, float]


@dataclass(frozen=True)
class RateRegression:
    terms: list[str]
    reference: dict[str, str]
    coefficients: Floats
    se: Floats
    rate_ratios: Floats  # the first is the reference group's rate
    rate_ratios_95: Floats  # (term, 2)
    p_values: Floats
    deviance: float
    pearson_chi2: float
    residual_df: int
    dispersion: float
    scale: float  # what the variances were multiplied by
    fitted_events: Floats
    pearson_residuals: Floats
    without: dict[str, Refit]
    warnings: tuple[Doubt, ...]


@dataclass(frozen=True)
class LevelComparison:
    """One level against the factor's first."""

    crude: RateComparison
    standardised: MortalityRatio  # over the other factors, at the first level's rates


def poisson_regression(
    events: ArrayLike, exposure: ArrayLike, factors: Mapping[str, Factor]
) -> RateRegression:
    """Main effects. Errors are widened where the counts vary clearly more than Poisson counts do."""
    counts, time = np.asarray(events, dtype=float), np.asarray(exposure, dtype=float)
    check_events(counts, time)
    if not counts.any():
        raise InputError("There are no events, so there is no rate to model", "Check the column of events.")
    rows, warnings = _rows_with_finite_effects(counts, factors)
    kept = {name: factor.among(rows) for name, factor in factors.items()}

    def fit_with(chosen: Mapping[str, Factor]) -> tuple[GlmFit, list[str]]:
        design, names = design_matrix(chosen, len(rows))
        return fit_glm(design, counts[rows], time[rows]), names

    fit, terms = fit_with(kept)
    if not fit.converged:
        raise InputError(
            "Empty cells leave some rate ratios without a finite estimate",
            "Merge levels with few events, or leave a factor out.",
        )
    dispersion = fit.pearson_chi2 / fit.residual_df if fit.residual_df else math.nan
    scale = 1.0
    if dispersion > OVERDISPERSED and chdtrc(fit.residual_df, fit.pearson_chi2) < 0.05:
        scale = dispersion
        text = (
            f"The counts vary {dispersion:.1f} times as much as the model allows, "
            "so errors and intervals are "
            "widened to match. The ratios may differ between groups."
        )
        warnings.append(Doubt("overdispersed", text))
    without = {}
    for name in kept:
        smaller, names = fit_with({other: factor for other, factor in kept.items() if other != name})
        freed, loss = smaller.residual_df - fit.residual_df, max(0.0, smaller.deviance - fit.deviance)
        without[name] = Refit(
            deviance=smaller.deviance,
            residual_df=smaller.residual_df,
            p_value=float(chdtrc(freed, loss / scale)) if freed else math.nan,
            coefficients=dict(zip(names, smaller.coefficients.tolist(), strict=True)),
        )
    errors = np.sqrt(scale * np.diag(fit.covariance))
    fitted, residuals = np.zeros(len(counts)), np.zeros(len(counts))
    fitted[rows], residuals[rows] = fit.fitted_events, fit.pearson_residuals
    return RateRegression(
        terms=terms,
        reference={name: factor.levels[0] for name, factor in kept.items()},
        coefficients=fit.coefficients,
        se=errors,
        rate_ratios=np.exp(fit.coefficients),
        rate_ratios_95=np.exp(fit.coefficients[:, None] + Z_95 * errors[:, None] * [-1, 1]),
        p_values=2 * ndtr(-np.abs(fit.coefficients / errors)),
        deviance=fit.deviance,
        pearson_chi2=fit.pearson_chi2,
        residual_df=fit.residual_df,
        dispersion=dispersion,
        scale=scale,
        fitted_events=fitted,
        pearson_residuals=residuals,
        without=without,
        warnings=tuple(warnings),
    )


def _rows_with_finite_effects(counts: Floats, factors: Mapping[str, Factor]) -> tuple[Integers, list[Doubt]]:
    kept, warnings = np.ones(len(counts), dtype=bool), []
    for name, factor in factors.items():
        for code in np.flatnonzero(factor.totals(counts) == 0):
            kept &= factor.codes != code
            text = (
                f"{name} {factor.levels[code]} has no events, "
                "so it has no finite coefficient and is left out."
            )
            warnings.append(Doubt("no_events", text))
    return np.flatnonzero(kept), warnings


def compare_levels(
    events: ArrayLike, exposure: ArrayLike, factors: Mapping[str, Factor], name: str
) -> dict[str, LevelComparison]:
    """Each level of the factor `name` against its first. The SMR is NaN where the first lacks a group."""
    counts, time = np.asarray(events, dtype=float), np.asarray(exposure, dtype=float)
    check_events(counts, time)
    compared = factors[name]
    groups = crossed([factor for other, factor in factors.items() if other != name], len(counts))
    standard = compared.codes == 0
    with np.errstate(invalid="ignore"):
        standard_rates = groups.totals(counts * standard) / groups.totals(time * standard)
    all_events, all_time = compared.totals(counts).tolist(), compared.totals(time).tolist()
    comparisons = {}
    for code, level in enumerate(compared.levels[1:], start=1):
        own = compared.codes == code
        comparisons[level] = LevelComparison(
            crude=compare_rates(all_events[code], all_time[code], all_events[0], all_time[0]),
            standardised=standardised_mortality_ratio(
                counts[own], time[own], standard_rates[groups.codes[own]]
            ),
        )
    return comparisons
