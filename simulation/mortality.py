"""One stable population for each sex, from which both the ages at death and the censuses come."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

DAYS_A_YEAR = 365.2425
GROWTH_RATE = 0.015
BOYS_PER_GIRL = 1.05
CENSUS_AGES = (0, 1, *range(5, 90, 5))
_AGE = (np.arange(round(112 * DAYS_A_YEAR)) + 0.5) / DAYS_A_YEAR  # the middle of each day of life


@dataclass(frozen=True)
class StablePopulation:
    """By day of age, for one girl born a year."""

    alive: NDArray[np.float64]
    dying: NDArray[np.float64]  # in a year
    life_expectancy: float


@cache
def stable_population(male: bool) -> StablePopulation:
    newborn = 0.45 * np.exp(-_AGE * 60) + 0.009 * np.exp(-_AGE * 1.3)
    accidents = (0.0011 if male else 0.00025) * np.exp(-2.5 * np.log(_AGE / 25) ** 2)
    ageing = 4.6e-5 * np.exp(0.091 * _AGE) if male else 1.5e-5 * np.exp(0.1 * _AGE)
    hazard = newborn + 0.00025 + accidents + ageing
    years_lived = np.exp(-(np.cumsum(hazard) - hazard / 2) / DAYS_A_YEAR) / DAYS_A_YEAR
    alive = (BOYS_PER_GIRL if male else 1) * np.exp(-GROWTH_RATE * _AGE) * years_lived
    return StablePopulation(alive, alive * hazard, float(years_lived.sum()))


def draw_sex_and_age(rng: np.random.Generator, size: int) -> tuple[NDArray[np.bool_], NDArray[np.int64]]:
    """Whether each of the dead is male, and their age in days."""
    dying = np.concatenate([stable_population(male).dying for male in (False, True)])
    sex, days = np.divmod(rng.choice(len(dying), size, p=dying / dying.sum()), len(_AGE))
    return sex == 1, days


def census(male: bool, yearly_deaths: float, years_later: float) -> NDArray[np.float64]:
    """People of one sex by CENSUS_AGES, some years after both sexes together had `yearly_deaths`."""
    births = yearly_deaths / sum(stable_population(sex).dying.sum() for sex in (False, True))
    by_group = np.add.reduceat(stable_population(male).alive, np.searchsorted(_AGE, CENSUS_AGES))
    return by_group * births * np.exp(GROWTH_RATE * years_later)
