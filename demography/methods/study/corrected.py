"""Deaths by age and sex with the unregistered added, and the rates and life tables that follow."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from undercount.demography.methods.age_groups import and_older, group_names, merge_groups
from undercount.demography.methods.life_table import (
    DRAWS,
    Sex,
    draw_deaths,
    life_table_columns,
    table_from_rates,
)
from undercount.demography.methods.results import TAIL, Floats, Integers
from undercount.demography.methods.study.inputs import Unseen, sex_rows
from undercount.demography.methods.study.unseen_shares import unseen_odds

# Overlaps are too few to correct each five-year group by itself.
AGE_BANDS = (0, 5, 15, 45, 65, 80)
FEWEST_OPEN_DEATHS = 5
FEWEST_DEATHS_FOR_TABLE = 50


@dataclass(frozen=True)
class Deaths:
    """Deaths in the period, and the person-years in which they fell."""

    age: Integers
    sexes: tuple[Sex, ...]
    years: float
    exposure: Floats  # (sex, age)
    by_pattern: Floats  # (sex, age, pattern)
    factor: Floats  # (sex, age) all deaths over the registered; NaN with no estimate
    factor_draws: Floats  # (draw, sex, age)

    @property
    def registered(self) -> Floats:
        return self.by_pattern.sum(axis=-1)


def correction_factors(
    age: Integers,
    sexes: tuple[Sex, ...],
    by_pattern: Floats,
    unseen: Unseen | None,
    cut: int,
    generator: np.random.Generator,
    modelled: Floats | None = None,
) -> tuple[Floats, Floats]:
    """Factors, and draws of them, that give the headline's total and interval. A band starts at `cut`.

    `modelled` is the odds of going unseen by (sex, age), where the headline's own model gives them. The
    bands' overlaps then say only how uncertain those are.
    """
    if unseen is None:
        return np.full(by_pattern.shape[:2], np.nan), np.full((DRAWS, *by_pattern.shape[:2]), np.nan)
    bands = age[np.isin(age, (*AGE_BANDS, cut))]
    counts = merge_groups(age, by_pattern.swapaxes(1, 2), bands).swapaxes(1, 2)
    seen = counts.sum(axis=-1)
    odds = unseen_odds(counts.reshape(seen.size, -1), unseen.estimate)
    smoothed = odds.smoothed.reshape(seen.shape)
    wanted = np.array([unseen.by_sex.get(sex, 0.0) for sex in sexes])
    if wanted.all() and seen.any(axis=1).all():
        smoothed = (
            smoothed * (unseen.estimate * wanted / wanted.sum() / (smoothed * seen).sum(axis=1))[:, None]
        )
    band = np.searchsorted(bands, age, side="right") - 1
    within_band = np.ones(by_pattern.shape[:2])
    if modelled is not None:
        people = by_pattern.sum(axis=-1) + 1e-9
        modelled = modelled * unseen.estimate / max((modelled * people).sum(), 1e-9) + 1e-12
        smoothed = merge_groups(age, modelled * people, bands) / merge_groups(age, people, bands)
        within_band = modelled / smoothed[:, band]
    draws = replace(odds, smoothed=smoothed.ravel()).draws(seen.ravel(), unseen.draws(generator), generator)
    return 1 + within_band * smoothed[:, band], 1 + within_band * draws.reshape(-1, *seen.shape)[..., band]


def death_rates(deaths: Deaths, generator: np.random.Generator) -> dict[Sex, list[dict[str, Any]]]:
    """A row for each age group, then one for all ages. The interval holds chance and the estimate's doubt."""
    rates = {}
    for sex, rows in sex_rows(deaths.sexes).items():
        registered = deaths.registered[rows]
        seen, exposure = _with_total(registered.sum(axis=0)), _with_total(deaths.exposure[rows].sum(axis=0))
        corrected = _with_total((registered * deaths.factor[rows]).sum(axis=0))
        weights = registered + 1e-9  # an empty group still needs a factor for its upper limit
        factors = _with_total((weights * deaths.factor_draws[:, rows]).sum(axis=1)) / _with_total(
            weights.sum(0)
        )
        # With a factor of 1 these are the exact Poisson limits.
        low, high = (
            np.quantile(generator.gamma(seen + extra, size=factors.shape) * factors, tail, axis=0)
            for extra, tail in ((0, TAIL), (1, 1 - TAIL))
        )
        rates[sex] = [
            {
                "ages": name,
                "person_years": exposure[at],
                "registered": seen[at],
                "corrected": corrected[at],
                "registered_per_1000": 1000 * seen[at] / exposure[at],
                "corrected_per_1000": 1000 * corrected[at] / exposure[at],
                "interval": None
                if np.isnan(high[at])
                else 1000 * np.array([low[at], high[at]]) / exposure[at],
            }
            for at, name in enumerate([*group_names(deaths.age), "all"])
        ]
    return rates


def _with_total(values: Floats) -> Floats:
    return np.concatenate([values, values.sum(axis=-1, keepdims=True)], axis=-1)


def life_tables(deaths: Deaths, generator: np.random.Generator) -> dict[Sex, dict[str, Any]]:
    """Corrected where there is an estimate, and otherwise as registered. A sex with few deaths has none."""
    corrected = bool(np.isfinite(deaths.factor).all())
    chance = draw_deaths(deaths.registered.ravel(), generator).reshape(deaths.factor_draws.shape)
    drawn = chance * deaths.factor_draws if corrected else chance
    best = deaths.registered * deaths.factor if corrected else deaths.registered
    tables = {}
    for sex, rows in sex_rows(deaths.sexes).items():
        registered = deaths.registered[rows].sum(axis=0)
        age = deaths.age[and_older(registered) >= FEWEST_OPEN_DEATHS]
        if len(age) < 3 or registered.sum() < FEWEST_DEATHS_FOR_TABLE:
            continue
        exposure, seen, total, draws = (
            merge_groups(deaths.age, values[..., rows, :].sum(axis=-2), age)
            for values in (deaths.exposure, deaths.registered, best, drawn)
        )
        table = table_from_rates(age, total / exposure, draws / exposure, sex, [])
        tables[sex] = {
            "corrected": corrected,
            "age": age,
            "ages": group_names(age),
            "registered": seen,
            **vars(table.columns),
            "e_interval": table.e_interval,
            "e_registered": life_table_columns(age, seen / exposure, sex).e,
            "q_45_15": table.q_45_15,
            "doubts": [doubt.name for doubt in table.warnings],
        }
    return tables
