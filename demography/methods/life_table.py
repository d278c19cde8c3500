"""The abridged life table, its correction for unregistered deaths, and the interval of life expectancy."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from undercount.demography.methods.age_groups import WIDTH, and_older, check_ages, check_counts
from undercount.demography.methods.results import Doubt, Floats, Integers, Interval, draw_within, middle_95
from undercount.schemas.errors import InputError

Sex = Literal["male", "female", "both"]

RADIX = 100_000
DRAWS = 2000
# Coale-Demeny West years lived by those who die at 0 and at 1-4: intercept and slope on the infant rate,
# then the constant for high infant mortality (Preston, Heuveline and Guillot 2001, table 3.3).
HIGH_INFANT_RATE = 0.107
_CHILD_RULES = {
    "male": np.array([[0.045, 2.684, 0.330], [1.651, -2.816, 1.352]]),
    "female": np.array([[0.053, 2.800, 0.350], [1.522, -1.518, 1.361]]),
}
_CHILD_RULES["both"] = (_CHILD_RULES["male"] + _CHILD_RULES["female"]) / 2
# Most who die under five die as infants, far from the middle of the group.
YEARS_LIVED_UNDER_FIVE = 1.0
LARGEST_OPEN_AGE = 110


@dataclass(frozen=True)
class Correction:
    """The share of deaths that was registered. What is measured among adults says nothing of children."""

    completeness: float = 1.0
    interval: Interval | None = None
    child_completeness: float = 1.0  # under age 5

    def __post_init__(self) -> None:
        if not (0 < self.completeness <= 3 and 0 < self.child_completeness <= 3):
            raise InputError("Completeness is not a fraction above zero", "Write 88% as 0.88.")
        if self.interval and not 0 < self.interval[0] <= self.completeness <= self.interval[1] <= 3:
            raise InputError(
                "The interval of completeness does not hold its estimate",
                "Give two fractions above zero, one on each side of the completeness.",
            )

    def by_age(self, age: Integers) -> Floats:
        return np.where(age < WIDTH, self.child_completeness, self.completeness)

    def draws(self, age: Integers, generator: np.random.Generator) -> Floats:
        limits = self.interval or (self.completeness, self.completeness)
        adults = draw_within(self.completeness, limits, DRAWS, generator)
        return np.where(age < WIDTH, self.child_completeness, adults[:, None])

    def doubts(self, age: Integers) -> list[Doubt]:
        doubts = []
        if self.completeness != 1 and self.child_completeness == 1 and age[0] < WIDTH:
            text = "Deaths under age 5 are not corrected, so life expectancy at birth may still be too high."
            doubts.append(Doubt("children_uncorrected", text))
        if self.completeness != 1 and self.interval is None:
            text = "Completeness is taken as exact, so the interval shows only chance in the deaths."
            doubts.append(Doubt("completeness_exact", text))
        return doubts


UNCORRECTED = Correction()


@dataclass(frozen=True)
class Columns:
    """The columns under their usual letters. Ages run along the last axis."""

    m: Floats  # death rate
    a: Floats  # years lived in the group by those who die in it
    q: Floats  # chance of dying in the group
    l: Floats  # noqa: E741  survivors at its start
    L: Floats  # years lived in it
    T: Floats  # years lived in it and later
    e: Floats  # life expectancy at its start


@dataclass(frozen=True)
class LifeTable:
    age: Integers
    columns: Columns
    e_interval: Floats  # (age, 2)
    q_45_15: float  # the chance of dying between 15 and 60; NaN if the table lacks those ages
    warnings: tuple[Doubt, ...]


def life_table(
    age: ArrayLike,
    population: ArrayLike,
    deaths: ArrayLike,
    *,
    sex: Sex = "both",
    years: float = 1.0,
    correction: Correction = UNCORRECTED,
    seed: int = 0,
) -> LifeTable:
    """From deaths over `years` years. The interval holds chance in the deaths and doubt of completeness."""
    ages, living, died = checked_counts(age, population, deaths)
    generator = np.random.default_rng(seed)
    rates = died / (living * years)
    drawn = draw_deaths(died, generator) / (living * years) / correction.draws(ages, generator)
    return table_from_rates(ages, rates / correction.by_age(ages), drawn, sex, correction.doubts(ages))


def checked_counts(
    age: ArrayLike, population: ArrayLike, deaths: ArrayLike
) -> tuple[Integers, Floats, Floats]:
    ages = np.asarray(age, dtype=np.int64)
    living, died = np.asarray(population, dtype=float), np.asarray(deaths, dtype=float)
    check_ages(ages)
    check_counts(ages, living, "population", zero_allowed=False)
    check_counts(ages, died, "deaths", zero_allowed=True)
    if died[-1] == 0:
        raise InputError(
            f"There are no deaths in the open group ({ages[-1]}+), so life expectancy would be infinite",
            "Merge the oldest groups into one.",
        )
    return ages, living, died


def draw_deaths(deaths: Floats, generator: np.random.Generator) -> Floats:
    """Gamma draws have a Poisson count's mean and variance, and never leave the open group without deaths."""
    return np.maximum(generator.gamma(deaths, size=(DRAWS, len(deaths))), deaths * 1e-6)


def table_from_rates(
    age: Integers, rates: Floats, drawn_rates: Floats, sex: Sex, doubts: list[Doubt]
) -> LifeTable:
    columns = life_table_columns(age, rates, sex)
    doubts = list(doubts)
    if age[0] == 0 and age[1] == WIDTH:
        text = "Ages 0 and 1-4 are one group, so those who die in it are taken to live one year."
        doubts.append(Doubt("infants_merged", text))
    steep = columns.a[:-1] * rates[:-1] >= 1
    if steep.any():
        text = (
            f"The death rate at age {age[:-1][steep][0]} is so high that the usual formula "
            "leaves nobody alive, "
            "so a constant hazard is used there. Check the counts, or merge the oldest groups."
        )
        doubts.append(Doubt("rate_too_high", text))
    if age[-1] + columns.e[-1] > LARGEST_OPEN_AGE:
        text = (
            f"Life expectancy at {age[-1]} is {columns.e[-1]:.0f} years. Deaths of the old are missing, "
            "or the census overstates their ages, and every life expectancy is too high."
        )
        doubts.append(Doubt("open_group_implausible", text))
    survivors = dict(zip(age.tolist(), columns.l, strict=True))
    return LifeTable(
        age=age,
        columns=columns,
        e_interval=middle_95(life_table_columns(age, drawn_rates, sex).e),
        q_45_15=float(1 - survivors.get(60, np.nan) / survivors.get(15, np.nan)),
        warnings=tuple(doubts),
    )


def life_table_columns(age: Integers, rates: Floats, sex: Sex) -> Columns:
    width, closed = np.diff(age), rates[..., :-1]
    lived = np.broadcast_to(width / 2, closed.shape).copy()
    if age[0] == 0 and age[1] == 1:
        infant = rates[..., 0]
        for group, (intercept, slope, high) in enumerate(_CHILD_RULES[sex][: 2 if width[1] == 4 else 1]):
            lived[..., group] = np.where(infant >= HIGH_INFANT_RATE, high, intercept + slope * infant)
    elif age[0] == 0:
        lived[..., 0] = YEARS_LIVED_UNDER_FIVE
    dying = width * closed / (1 + (width - lived) * closed)
    steep = lived * closed >= 1
    dying = np.where(steep, -np.expm1(-np.minimum(width * closed, 30)), dying)
    ones = np.ones_like(rates[..., :1])
    alive = RADIX * np.cumprod(np.concatenate([ones, 1 - dying], axis=-1), axis=-1)
    died = alive[..., :-1] * dying
    person_years = np.where(steep, died / np.where(steep, closed, 1), width * alive[..., 1:] + lived * died)
    person_years = np.concatenate([person_years, alive[..., -1:] / rates[..., -1:]], axis=-1)
    remaining = and_older(person_years)
    return Columns(
        m=rates,
        a=np.concatenate([lived, 1 / rates[..., -1:]], axis=-1),
        q=np.concatenate([dying, ones], axis=-1),
        l=alive,
        L=person_years,
        T=remaining,
        e=remaining / alive,
    )
