"""The dual-system estimate of a population from a census and a post-enumeration survey."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from undercount.demography.methods.census.replicates import SamplingError, Variance, sampling_error
from undercount.demography.methods.census.survey import COUNTS, Survey
from undercount.demography.methods.factors import Factor, design_matrix
from undercount.demography.methods.glm import fit_glm
from undercount.demography.methods.results import Doubt, Floats
from undercount.schemas.errors import InputError

Procedure = Literal["A", "B", "C"]
PROCEDURES: tuple[Procedure, ...] = get_args(Procedure)

FEW_MATCHES = 30


@dataclass(frozen=True)
class DualSystem:
    """Arrays follow `poststrata`. The undercount's percentage is of the estimate, not of the census."""

    procedure: Procedure
    variance: Variance
    poststrata: tuple[str, ...]
    census: Floats
    weighted_totals: dict[str, Floats]
    correct_enumerations: Floats
    p_total: Floats
    matches: Floats
    match_rate: Floats
    estimate: Floats
    se: Floats
    design_effect: Floats
    coverage_factor: Floats
    coverage_factor_interval: Floats  # (post-stratum, 2)
    net_undercount_percent: Floats
    total: float
    total_se: float
    total_interval: Floats
    total_net_undercount: float
    total_net_undercount_percent: float
    total_by_procedure: dict[Procedure, float]
    omissions: float
    erroneous_inclusions: float  # with the records too poor to match
    area_estimates: Floats  # each area's census counts times the coverage factors
    area_se: Floats  # sampling error only: an area's own coverage may differ from its post-strata's
    warnings: tuple[Doubt, ...]


@dataclass(frozen=True)
class _Estimator:
    census: Floats
    matchable: Floats
    procedure: Procedure
    design: Floats | None

    def correct(self, totals: Floats) -> Floats:
        matchable = self._share(self.matchable, self.census)
        return self.census * matchable * self._share(totals[1], totals[0])

    def match_rate(self, totals: Floats) -> Floats:
        people, matches = p_sample(totals, self.procedure)
        return self._share(matches, people)

    def estimate(self, totals: Floats) -> Floats:
        rate = self.match_rate(totals)
        return self.correct(totals) / np.where(rate > 1e-9, rate, np.nan)

    def _share(self, part: Floats, whole: Floats) -> Floats:
        known = (whole > 1e-9) & np.isfinite(part)
        if self.design is None:
            return part / np.where(known, whole, np.nan)
        if np.linalg.matrix_rank(self.design[known]) < self.design.shape[1]:
            return np.full(len(whole), np.nan)
        if np.allclose(part[known], whole[known]):
            return np.ones(len(whole))
        fit = fit_glm(self.design[known], part[known], whole[known], "logit")
        return expit(self.design @ fit.coefficients)


def p_sample(totals: Floats, procedure: Procedure) -> tuple[Floats, Floats]:
    """People and matches. A takes census day's residents, B survey day's; C counts as B, matches as A."""
    stayed, stayed_matched, left, left_matched, came, came_matched = totals[2:]
    if procedure == "A":
        return stayed + left, stayed_matched + left_matched
    if procedure == "B":
        return stayed + came, stayed_matched + came_matched
    rate = left_matched / np.where(left > 1e-9, left, np.nan)
    return stayed + came, stayed_matched + np.where(came > 1e-9, came * rate, 0)


def dual_system(
    survey: Survey,
    census: ArrayLike | None = None,
    not_matchable: ArrayLike = 0.0,
    *,
    procedure: Procedure = "C",
    variance: Variance = "jackknife",
    covariates: Mapping[str, Factor | Floats] | None = None,
    areas: ArrayLike | None = None,
    seed: int = 0,
) -> DualSystem:
    """With `covariates` of the post-strata, logistic models stand in for each post-stratum's own three rates.

    `areas` holds census counts by (area, post-stratum).
    """
    totals, names, warnings = survey.weighted.sum(axis=0), survey.poststrata, []
    if census is None:
        text = (
            "No census counts were given, so the weighted E sample stands in for them. The coverage factors "
            "hold if every census record could be matched; the totals are only rough."
        )
        warnings.append(Doubt("no_census", text))
    counted = totals[0] if census is None else np.asarray(census, dtype=float)
    matchable = counted - np.asarray(not_matchable, dtype=float)
    design = design_matrix(covariates, len(names))[0] if covariates else None
    estimator = _Estimator(counted, matchable, procedure, design)
    _refuse(names, ~(matchable > 0) | (matchable > counted), "has no census records that can be matched")
    people, matches = p_sample(totals, procedure)
    if design is None:
        _refuse(
            names, np.isnan(matches), "has in-movers but no out-movers, whose match rate procedure C needs"
        )
        _refuse(names, matches == 0, "has no matches")
    estimate = estimator.estimate(totals)
    _refuse(names, ~(estimate > 0), "has no correct enumerations, or too few people in the samples")

    area_counts = np.zeros((0, len(names))) if areas is None else np.asarray(areas, dtype=float)
    sums = np.vstack([np.eye(len(names)), np.ones(len(names)), area_counts / counted])
    error = _error(estimator, survey, sums, variance, seed, warnings)
    own, whole = slice(len(names)), len(names)
    intervals = error.interval(sums @ estimate)
    correct, rate = estimator.correct(totals), estimator.match_rate(totals)
    sampled, sampled_matches = p_sample(survey.unweighted, procedure)
    if (thin := np.flatnonzero(sampled_matches < FEW_MATCHES)).size and design is None:
        text = f"Under {FEW_MATCHES} matches bias an estimate upward: {', '.join(names[i] for i in thin)}."
        warnings.append(Doubt("few_matches", text))
    with np.errstate(divide="ignore", invalid="ignore"):
        independent = (matchable / correct - 1) / survey.unweighted[0] + (1 / rate - 1) / sampled
        design_effect = error.se[own] ** 2 / (estimate**2 * independent)
    total = float(estimate.sum())
    return DualSystem(
        procedure=procedure,
        variance=variance,
        poststrata=names,
        census=counted,
        weighted_totals=dict(zip(COUNTS, totals, strict=True)),
        correct_enumerations=correct,
        p_total=people,
        matches=people * rate,
        match_rate=rate,
        estimate=estimate,
        se=error.se[own],
        design_effect=design_effect,
        coverage_factor=estimate / counted,
        coverage_factor_interval=intervals[own] / counted[:, None],
        net_undercount_percent=100 * (1 - counted / estimate),
        total=total,
        total_se=float(error.se[whole]),
        total_interval=intervals[whole],
        total_net_undercount=total - float(counted.sum()),
        total_net_undercount_percent=100 * (1 - float(counted.sum()) / total),
        total_by_procedure={
            other: float(_Estimator(counted, matchable, other, design).estimate(totals).sum())
            for other in PROCEDURES
        },
        omissions=total - float(correct.sum()),
        erroneous_inclusions=float((counted - correct).sum()),
        area_estimates=sums[whole + 1 :] @ estimate,
        area_se=error.se[whole + 1 :],
        warnings=tuple(warnings),
    )


def _error(
    estimator: _Estimator, survey: Survey, sums: Floats, variance: Variance, seed: int, warnings: list[Doubt]
) -> SamplingError:
    def summed(totals: Floats) -> Floats:
        estimate = estimator.estimate(totals)
        # Only the sums that hold an undefined post-stratum are undefined.
        return np.where(sums @ np.isnan(estimate) > 0, np.nan, sums @ np.nan_to_num(estimate))

    if len(survey.weighted) == 1:
        warnings.append(Doubt("no_clusters", "With no clusters in the table there are no sampling errors."))
        return SamplingError(np.full(len(sums), np.nan), 1)
    error = sampling_error(summed, survey.weighted, survey.stratum, variance, seed)
    if np.isnan(error.se).any():
        text = (
            "Some replicates leave a post-stratum without matches or movers, "
            "and so without an error. Merge it."
        )
        warnings.append(Doubt("thin_replicates", text))
    return error


def _refuse(names: tuple[str, ...], found: np.ndarray, fault: str) -> None:
    if found.any():
        raise InputError(
            f"Post-stratum {names[np.flatnonzero(found)[0]]} {fault}",
            "Check its counts, or merge it with a similar post-stratum.",
        )
