"""The death-distribution methods: registered deaths measured against the age structure of the living."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from undercount.demography.methods.age_groups import (
    WIDTH,
    and_older,
    check_ages,
    check_counts,
    five_year_bounds,
    merge_groups,
)
from undercount.demography.methods.lines import Fit, fit_line
from undercount.demography.methods.results import Floats, Integers
from undercount.schemas.errors import InputError

Entries = Literal["arithmetic", "geometric"]
Summary = Literal["mean", "median", "trimean"]
AgeSpan = tuple[int, int]  # the lower bounds of the first and the last group

FEWEST_POINTS = 3


@dataclass(frozen=True)
class DeathsAndPopulation:
    """Five-year groups, of which the last is open. With one census, `first` and `second` are the same."""

    age: Integers
    deaths: Floats  # a year
    first: Floats
    second: Floats
    net_migration: Floats  # a year
    interval_years: float | None  # between two censuses
    census_lag: float  # years from the middle of the deaths' period to a single census

    @property
    def population(self) -> Floats:
        return np.sqrt(self.first * self.second)

    @property
    def years_between(self) -> float:
        if self.interval_years is None:
            raise InputError(
                "This method needs two censuses and their dates",
                "Give the columns population1 and population2, or use brass or preston-coale.",
            )
        return self.interval_years


def deaths_and_population(
    age: ArrayLike,
    deaths: ArrayLike,
    population: ArrayLike,
    second_census: ArrayLike | None = None,
    *,
    interval_years: float | None = None,
    net_migration: ArrayLike | None = None,
    census_lag: float = 0.0,
) -> DeathsAndPopulation:
    """Checks a table and merges it into five-year groups."""
    ages = np.asarray(age, dtype=np.int64)
    check_ages(ages)
    bounds = five_year_bounds(ages)

    def merged(values: ArrayLike, name: str, *, zero_allowed: bool) -> Floats:
        counts = np.asarray(values, dtype=float)
        # One empty single year does no harm, but an empty group of the table's own does.
        check_counts(ages, counts, name, zero_allowed=zero_allowed or len(ages) > len(bounds) + 1)
        counts = merge_groups(ages, counts, bounds)
        check_counts(bounds, counts, name, zero_allowed=zero_allowed)
        return counts

    first = merged(population, "population", zero_allowed=False)
    second = first if second_census is None else merged(second_census, "population2", zero_allowed=False)
    died = merged(deaths, "deaths", zero_allowed=True)
    if not died[1:].any():
        raise InputError("There are no deaths after the first age group", "Check the column of deaths.")
    if interval_years is not None and not interval_years > 0:
        raise InputError("The second census is not later than the first", "Give the earlier date first.")
    migration = np.zeros(len(ages)) if net_migration is None else np.asarray(net_migration, dtype=float)
    return DeathsAndPopulation(
        age=bounds,
        deaths=died,
        first=first,
        second=second,
        net_migration=merge_groups(ages, migration, bounds),
        interval_years=None if second_census is None else interval_years,
        census_lag=census_lag,
    )


@dataclass(frozen=True)
class BalancePoints:
    """For each exact age: the death rate of all who are older (x), and the rate that balances it (y)."""

    age: Integers
    x: Floats
    y: Floats


@dataclass(frozen=True)
class GrowthBalance:
    completeness: float  # NaN where the line does not rise
    intercept: float
    slope: float
    correlation: float
    points: BalancePoints
    fitted: NDArray[np.bool_]


@dataclass(frozen=True)
class ExtinctGenerations:
    """The living as rebuilt from deaths at older ages, over the living as counted."""

    age: Integers  # the closed groups
    entries_from_deaths: Floats  # at each exact age, the open one too
    ratio_by_age: Floats
    fitted: NDArray[np.bool_]

    def summarise(self, summary: Summary) -> float:
        ratios = self.ratio_by_age[self.fitted]
        if summary == "mean":
            return float(ratios.sum()) / len(ratios)
        lower, median, upper = np.interp(
            np.array([0.25, 0.5, 0.75]) * (len(ratios) - 1), np.arange(len(ratios)), np.sort(ratios)
        )
        return float(median if summary == "median" else (lower + 2 * median + upper) / 4)


def brass(
    table: DeathsAndPopulation,
    ages: AgeSpan = (5, 65),
    fit: Fit = "group_means",
    entries: Entries = "arithmetic",
) -> GrowthBalance:
    """Brass growth balance for a stable population. The intercept is its growth rate."""
    population = table.population
    younger, older = population[:-2], population[1:-1]
    arriving = (younger + older) / 2 if entries == "arithmetic" else np.sqrt(younger * older)
    living = and_older(population)[1:-1]
    points = BalancePoints(
        age=table.age[1:-1],
        x=and_older(table.deaths)[1:-1] / living,
        y=(arriving / WIDTH + and_older(table.net_migration)[1:-1]) / living,
    )
    fitted = _chosen(points.age, ages)
    line = fit_line(points.x[fitted], points.y[fitted], fit)
    completeness = math.exp(line.intercept * table.census_lag) / line.slope if line.slope > 0 else math.nan
    return GrowthBalance(completeness, line.intercept, line.slope, line.correlation, points, fitted)


def generalized_growth_balance(
    table: DeathsAndPopulation, ages: AgeSpan = (15, 55), fit: Fit = "sd_ratio"
) -> GrowthBalance:
    """Completeness against the fuller of two censuses; exp(intercept x years) is their relative coverage."""
    years = table.years_between
    first, second = and_older(table.first)[1:-1], and_older(table.second)[1:-1]
    living = np.sqrt(first * second)
    arriving = np.sqrt(table.first[:-2] * table.second[1:-1]) / WIDTH
    points = BalancePoints(
        age=table.age[1:-1],
        x=and_older(table.deaths)[1:-1] / living,
        y=(arriving - (second - first) / years + and_older(table.net_migration)[1:-1]) / living,
    )
    fitted = _chosen(points.age, ages)
    line = fit_line(points.x[fitted], points.y[fitted], fit)
    completeness = math.exp(-abs(line.intercept) * years / 2) / line.slope if line.slope > 0 else math.nan
    return GrowthBalance(completeness, line.intercept, line.slope, line.correlation, points, fitted)


def preston_coale(
    table: DeathsAndPopulation, growth_rate: float, open_age_expectancy: float, ages: AgeSpan = (15, 60)
) -> ExtinctGenerations:
    """Extinct generations of a stable population, which grows at one rate at every age."""
    population = table.population
    growth = growth_rate - table.net_migration / population
    return _rebuild(table, population, growth, open_age_expectancy, ages)


def synthetic_extinct_generations(
    table: DeathsAndPopulation,
    open_age_expectancy: float,
    ages: AgeSpan = (15, 55),
    *,
    first_census_coverage: float = 1.0,
    extra_growth: float = 0.0,
) -> ExtinctGenerations:
    """Bennett-Horiuchi. From the growth balance, GGB-SEG sets the coverage and SEG-delta the growth."""
    first = table.first / first_census_coverage
    population = np.sqrt(first * table.second)
    growth = np.log(table.second / first) / table.years_between - table.net_migration / population
    return _rebuild(table, population, growth + extra_growth, open_age_expectancy, ages)


def _rebuild(
    table: DeathsAndPopulation, population: Floats, growth: Floats, expectancy: float, ages: AgeSpan
) -> ExtinctGenerations:
    # A death stands for more people at each younger age, by the growth of the groups in between.
    grown = np.concatenate([[0.0], np.cumsum(WIDTH * growth[:-1])])
    in_open_group = growth[-1] * expectancy
    with np.errstate(over="ignore", invalid="ignore"):
        within = np.append(np.exp(WIDTH / 2 * growth[:-1]), np.exp(in_open_group) - in_open_group**2 / 6)
        entries = and_older(table.deaths * within * np.exp(grown)) * np.exp(-grown)
        ratios = WIDTH / 2 * (entries[:-1] + entries[1:]) / population[:-1]
    return ExtinctGenerations(table.age[:-1], entries, ratios, _chosen(table.age[:-1], ages))


def _chosen(age: Integers, span: AgeSpan) -> NDArray[np.bool_]:
    chosen = (age >= span[0]) & (age <= span[1])
    if chosen.sum() < FEWEST_POINTS:
        raise InputError(
            f"Ages {span[0]}-{span[1]} hold {chosen.sum()} of the table's points, "
            f"and a fit needs {FEWEST_POINTS}",
            f"Choose a wider range between {age[0]} and {age[-1]}, or give more age groups.",
        )
    return chosen
