"""Census survival ratios, smoothed by Brass's logits, to find the ages at which two censuses disagree."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from undercount.demography.methods.age_groups import (
    WIDTH,
    check_ages,
    check_counts,
    five_year_bounds,
    merge_groups,
)
from undercount.demography.methods.lines import fit_line
from undercount.demography.methods.results import Doubt, Floats, Integers
from undercount.schemas.errors import InputError

FITTED_AGES = (10, 70)
DEFAULT_CHILD_SURVIVAL = 0.95
LEEWAY_YEARS = 0.5
LARGEST_DEPARTURE = 0.05


@dataclass(frozen=True)
class Standard:
    """A life table that gives the shape of mortality: the share of births alive at exact ages."""

    name: str
    age: Floats
    survivors: Floats


# Coale and Demeny (1983), Regional Model Life Tables and Stable Populations: West, women, level 17.
_WEST_LOGITS = np.array([
    -1.0842, -1.0329, -0.9956, -0.9449, -0.8841, -0.8214, -0.7564, -0.6886, -0.6163,
    -0.5354, -0.4371, -0.3187, -0.1664, 0.026, 0.2779, 0.6087, 1.0567,
])  # fmt: skip
WEST = Standard(
    "Coale-Demeny West, women, life expectancy 60",
    np.arange(5.0, 90, 5),
    1 / (1 + np.exp(2 * _WEST_LOGITS)),
)


@dataclass(frozen=True)
class CensusSurvival:
    """Each array follows `age`, the closed groups of the first census, with NaN where it has no value."""

    age: Integers
    interval_years: int
    standard: str
    alpha: float  # the level: higher means more deaths
    beta: float  # the tilt between young and old
    fitted_ages: Integers
    survival_ratio: Floats
    chained_person_years: Floats
    logit: Floats
    standard_logit: Floats
    fitted_survivors: Floats  # at the middle of the group
    fitted_survival_ratio: Floats
    observed_over_fitted: Floats
    groups_with_ratio_above_1: Integers
    warnings: tuple[Doubt, ...]


def census_survival(
    age: ArrayLike,
    first: ArrayLike,
    second: ArrayLike,
    interval_years: float,
    *,
    child_years: tuple[float, ...] = (),
    standard: Standard = WEST,
    ages: tuple[int, int] | None = None,
) -> CensusSurvival:
    """`child_years` are the years lived per birth in 0-4, 5-9, ...: one for each five years between."""
    ages = ages or FITTED_AGES
    all_ages = np.asarray(age, dtype=np.int64)
    check_ages(all_ages)
    bounds = five_year_bounds(all_ages)
    closed = bounds[:-1]
    if closed[0] != 0:
        raise InputError("Survival ratios are chained from birth", "Start the table at age 0.")
    earlier, later = (
        merge_groups(all_ages, np.asarray(c, dtype=float), bounds)[:-1] for c in (first, second)
    )
    check_counts(closed, earlier, "population1", zero_allowed=False)
    check_counts(closed, later, "population2", zero_allowed=False)
    steps = round(interval_years / WIDTH)
    if not 1 <= steps < len(closed) or abs(interval_years - WIDTH * steps) > LEEWAY_YEARS:
        raise InputError(
            f"The censuses are {interval_years:.1f} years apart, and cohorts match only after 5, 10, "
            "15, ... years",
            "Move one census to such a date first.",
        )
    warnings = []
    if not child_years:
        child_years = tuple(WIDTH * DEFAULT_CHILD_SURVIVAL - 0.02 * step for step in range(steps))
        text = (
            f"No child mortality was given, so {DEFAULT_CHILD_SURVIVAL:.0%} of births are taken to survive "
            "early childhood. Alpha and beta depend on that; the observed ratios do not."
        )
        warnings.append(Doubt("assumed_child_survival", text))
    if len(child_years) != steps or not all(0 < years < WIDTH for years in child_years):
        raise InputError(
            f"The chain needs the years lived per birth in the first {steps} five-year groups",
            f"Give {steps} numbers between 0 and 5, such as 4.85.",
        )

    def over_interval(start: Floats, end: Floats) -> Floats:
        return np.append(end[steps:] / start[:-steps], np.full(steps, np.nan))

    ratios = over_interval(earlier, later)
    chained = np.zeros(len(closed))
    chained[:steps] = child_years
    for group in range(steps, len(closed)):
        chained[group] = chained[group - steps] * ratios[group - steps]
    logits = _logit(chained / WIDTH)
    standard_logits = _at_middles(standard, closed)
    wanted = (closed >= ages[0]) & (closed <= ages[1]) & np.isfinite(standard_logits)
    fitted = wanted & np.isfinite(logits)
    alpha = beta = np.nan
    if fitted.sum() >= 3:
        line = fit_line(standard_logits[fitted], logits[fitted], "ols")
        alpha, beta = line.intercept, line.slope
    else:
        warnings.append(Doubt("no_fit", "Fewer than three groups have a logit, so nothing is smoothed."))
    if (wanted & ~fitted).any():
        text = (
            f"Chained survival reaches 1 at {_listed(closed[wanted & ~fitted])}; those groups are not fitted."
        )
        warnings.append(Doubt("no_logit", text))
    survivors = 1 / (1 + np.exp(2 * (alpha + beta * standard_logits)))
    expected = over_interval(survivors, survivors)
    above_one = closed[ratios > 1]
    if len(above_one):
        text = (
            f"The cohorts that began at {_listed(above_one)} grew between the censuses: an undercount in the "
            "first, immigration or shifted ages. The method cannot tell which."
        )
        warnings.append(Doubt("cohort_grew", text))
    departing = (np.abs(ratios / expected - 1) > LARGEST_DEPARTURE) & (closed + WIDTH * steps <= ages[1])
    if departing.any():
        text = (
            f"Survival from {_listed(closed[departing])} is over {LARGEST_DEPARTURE:.0%} off the "
            "fitted ratio."
        )
        warnings.append(Doubt("departs", text))
    return CensusSurvival(
        age=closed,
        interval_years=WIDTH * steps,
        standard=standard.name,
        alpha=alpha,
        beta=beta,
        fitted_ages=closed[fitted],
        survival_ratio=ratios,
        chained_person_years=chained,
        logit=logits,
        standard_logit=standard_logits,
        fitted_survivors=survivors,
        fitted_survival_ratio=expected,
        observed_over_fitted=ratios / expected,
        groups_with_ratio_above_1=above_one,
        warnings=tuple(warnings),
    )


def _logit(survivors: Floats) -> Floats:
    inside = np.where((survivors > 0) & (survivors < 1), survivors, np.nan)
    return np.log((1 - inside) / inside) / 2


def _at_middles(standard: Standard, groups: Integers) -> Floats:
    logits = _logit(standard.survivors)
    known = np.isfinite(logits)
    if known.sum() < 3 or (np.diff(standard.survivors) > 0).any():
        raise InputError(
            "The standard life table is unusable",
            "Give survivors that fall with age, for at least three ages after birth.",
        )
    return np.interp(groups + WIDTH / 2, standard.age[known], logits[known], left=np.nan, right=np.nan)


def _listed(groups: Integers) -> str:
    return "ages " + ", ".join(f"{age}-{age + WIDTH - 1}" for age in groups)
