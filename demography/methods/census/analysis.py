"""Demographic analysis: the population that births, deaths and migration imply, against the census."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from undercount.demography.methods.results import Doubt, Floats, refuse_rows
from undercount.schemas.errors import InputError

SIGNS = {"base": 1, "births": 1, "deaths": -1, "immigrants": 1, "emigrants": -1}


@dataclass(frozen=True)
class Undercount:
    """By cohort, or as single numbers. A range is the low and the high scenario, on the last axis."""

    census: Floats
    expected_population: Floats
    net_undercount: Floats
    net_undercount_percent: Floats  # of the expected population
    expected_population_range: Floats
    net_undercount_percent_range: Floats


@dataclass(frozen=True)
class DemographicAnalysis:
    cohorts: Undercount
    total: Undercount
    warnings: tuple[Doubt, ...]


def demographic_analysis(
    census: ArrayLike,
    components: Mapping[str, ArrayLike],
    *,
    migration_error: float = 0.25,
    vital_error: float = 0.0,
) -> DemographicAnalysis:
    """`components` are named as in SIGNS, and absent ones are zero. The scenarios move each by its error."""
    counted = np.atleast_1d(np.asarray(census, dtype=float))
    if unknown := components.keys() - SIGNS.keys():
        raise InputError(f"{min(unknown)} is no component of change", f"Use {', '.join(SIGNS)}.")
    parts = {name: np.zeros_like(counted) + np.asarray(components.get(name, 0.0)) for name in SIGNS}
    for name, values in {"census": counted, **parts}.items():
        if not (values >= 0).all():
            raise InputError(f"The column {name} holds a negative count", "Give every component as a count.")
    expected = np.sum([sign * parts[name] for name, sign in SIGNS.items()], axis=0)
    refuse_rows(
        expected <= 0,
        "Deaths and emigrants leave nobody in the cohort",
        "Check that each row follows one cohort from the base date to the census.",
    )
    reach = migration_error * (parts["immigrants"] + parts["emigrants"])
    reach += vital_error * (parts["births"] + parts["deaths"])
    warnings = [
        Doubt(
            "scenarios",
            f"The ranges are scenarios, not sampling intervals: migration is moved by {migration_error:.0%}, "
            f"births and deaths by {vital_error:.0%}. Unregistered deaths would overstate the undercount.",
        )
    ]
    if not (parts["immigrants"] + parts["emigrants"]).any():
        warnings.append(Doubt("no_migration", "No migration is given, so emigrants look like an undercount."))
    return DemographicAnalysis(
        cohorts=_undercount(counted, expected, reach),
        total=_undercount(*(np.asarray(values.sum()) for values in (counted, expected, reach))),
        warnings=tuple(warnings),
    )


def _undercount(census: Floats, expected: Floats, reach: Floats) -> Undercount:
    scenarios = np.stack([expected - reach, expected + reach], axis=-1)
    return Undercount(
        census=census,
        expected_population=expected,
        net_undercount=expected - census,
        net_undercount_percent=100 * (1 - census / expected),
        expected_population_range=scenarios,
        net_undercount_percent_range=100
        * (1 - census[..., None] / np.where(scenarios > 0, scenarios, np.nan)),
    )
