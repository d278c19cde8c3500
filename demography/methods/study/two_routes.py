"""Each register's completeness by capture-recapture and by the demographic methods, on the same ages."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from undercount.demography.methods.completeness import (
    METHODS,
    ONE_CENSUS_METHODS,
    Settings,
    assess_completeness,
)
from undercount.demography.methods.death_distribution import DeathsAndPopulation, deaths_and_population
from undercount.demography.methods.results import Floats, middle_95
from undercount.demography.methods.study.corrected import Deaths
from undercount.demography.methods.study.inputs import Censuses, sex_rows
from undercount.estimation.capture.patterns import membership
from undercount.schemas.errors import InputError
from undercount.schemas.intervals import Z_95

# The routes may differ by this much with nothing wrong but the methods' own approximations.
LEEWAY = 0.05


def compare_routes(
    deaths: Deaths,
    censuses: Censuses,
    lists: tuple[str, ...],
    settings: Settings,
    from_age: int,
    middle: float,
) -> list[dict[str, Any]]:
    """For each sex, a row for all the registers together (`register` is None) and one for each."""
    on = membership(len(lists))
    adult = deaths.age >= from_age
    kept = np.isin(censuses.age, deaths.age)
    two = len(censuses.counts) == 2
    comparison = []
    for sex, rows in sex_rows(deaths.sexes).items():
        registered = deaths.registered[rows] * adult
        total = (registered * deaths.factor[rows]).sum()
        totals = (registered * deaths.factor_draws[:, rows]).sum(axis=(1, 2))
        counts = censuses.counts[:, rows][..., kept].sum(axis=1)
        for register, holds in zip((None, *lists), (on.any(axis=1), *on.T), strict=True):
            listed = (deaths.by_pattern[rows] @ holds).sum(axis=0)
            # Two censuses call for the deaths of a year midway between them, at the period's rates.
            person_years = deaths.exposure[rows].sum(axis=0)
            yearly = listed / person_years * np.sqrt(counts[0] * counts[-1]) if two else listed / deaths.years
            try:
                table = deaths_and_population(
                    deaths.age,
                    yearly,
                    *counts,
                    interval_years=censuses.dates[1] - censuses.dates[0] if two else None,
                    net_migration=censuses.net_migration[rows][:, kept].sum(axis=0),
                    census_lag=censuses.dates[0] - middle if len(censuses.dates) == 1 else 0.0,
                )
            except InputError:  # such as a register with no deaths of this sex
                table = None
            methods = {
                method: _answer(table, replace(settings, method=method))
                for method in (METHODS if two else ONE_CENSUS_METHODS)
            }
            row = _row(float(listed[adult].sum()), float(total), totals, methods)
            comparison.append({"sex": sex, "register": register, **row})
    return comparison


def _answer(table: DeathsAndPopulation | None, settings: Settings) -> dict[str, Any]:
    try:
        result = assess_completeness(table, settings, brief=True) if table else None
    except InputError:  # too few age groups
        result = None
    if result is None or math.isnan(result.completeness):
        return {"completeness": None, "range": None, "doubts": ["no_answer"]}
    doubts = [doubt.name for doubt in result.warnings]
    return {"completeness": result.completeness, "range": result.sensitivity.range, "doubts": doubts}


def _row(listed: float, total: float, totals: Floats, methods: dict[Any, dict[str, Any]]) -> dict[str, Any]:
    # Few real populations are stable, so the methods that assume it count only where there are no others.
    preferred = [name for name in methods if name not in ONE_CENSUS_METHODS] or list(methods)
    answers = [methods[name] for name in preferred if methods[name]["completeness"] is not None]
    estimate, interval = (listed / total, middle_95(listed / totals)) if total > 0 else (math.nan, None)
    median = spread = tolerance = agree = None
    if answers and listed:
        median = float(np.median([answer["completeness"] for answer in answers]))
        # Chance in the deaths moves the demographic figure about as it moves their count.
        chance = Z_95 * median / math.sqrt(listed)
        limits = [limit for answer in answers for limit in answer["range"]]
        spread = max(0.0, min(limits) - chance), max(limits) + chance
        if interval is not None:
            tolerance = LEEWAY + math.hypot(chance, interval[int(median > estimate)] - estimate)
            agree = abs(median - estimate) <= tolerance
    return {
        "deaths": listed,
        "capture_recapture": {"estimate": estimate, "interval": interval},
        "methods": methods,
        "median_of_methods": median,
        "range_of_methods": spread,
        "tolerance": tolerance,
        "agree": agree,
    }
