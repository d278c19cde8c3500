"""Hsieh's life table: survival, death density and hazard at any age, from a spline with a Gompertz tail."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exp1

from undercount.demography.methods.age_groups import WIDTH, abridged_bounds, and_older, merge_groups
from undercount.demography.methods.life_table import (
    RADIX,
    UNCORRECTED,
    Correction,
    Sex,
    checked_counts,
    draw_deaths,
    life_table_columns,
)
from undercount.demography.methods.results import TAIL, Doubt, Floats, Integers, middle_95
from undercount.schemas.errors import InputError

GOMPERTZ_STEP = 15
LOWEST_OPEN_AGE = 65
FIRST_SLOPE_RATIO = 34  # Hsieh's empirical rule: survival falls this much faster at birth than at age 1


@dataclass(frozen=True)
class SurvivalCurve:
    """Values at the knots `age`; the methods give them at any age."""

    age: Integers
    q: Floats
    l: Floats  # noqa: E741
    slope: Floats
    hazard: Floats
    L: Floats
    e: Floats
    gompertz_c: float
    gompertz_ln_R: float

    def survivors_at(self, ages: ArrayLike) -> Floats:
        return self._at(ages)[0]

    def density_at(self, ages: ArrayLike) -> Floats:
        return -self._at(ages)[1] / RADIX

    def hazard_at(self, ages: ArrayLike) -> Floats:
        survivors, slope = self._at(ages)
        return -slope / survivors

    def _at(self, ages: ArrayLike) -> tuple[Floats, Floats]:
        x, last = np.asarray(ages, dtype=float), self.age[-1]
        group = np.clip(np.searchsorted(self.age, x, side="right") - 1, 0, len(self.age) - 2)
        width, past = np.diff(self.age)[group], x - self.age[group]
        start, end = self.slope[group], self.slope[group + 1]
        chord = (self.l[group + 1] - self.l[group]) / width
        square, cube = (3 * chord - 2 * start - end) / width, (start + end - 2 * chord) / width**2
        spline = self.l[group] + past * (start + past * (square + past * cube))
        spline_slope = start + past * (2 * square + 3 * past * cube)
        c, log_r = self.gompertz_c, self.gompertz_ln_R
        tail = self.l[-1] * np.exp(log_r * (c**x - c**last))
        tail_slope = tail * log_r * c**x * math.log(c)
        return np.where(x > last, tail, spline), np.where(x > last, tail_slope, spline_slope)


@dataclass(frozen=True)
class ContinuousLifeTable:
    curve: SurvivalCurve
    m: Floats
    e_interval: Floats  # (age, 2); NaN where chance alone often leaves no Gompertz tail
    spline_rises_between: list[tuple[float, float]]
    warnings: tuple[Doubt, ...]


def continuous_life_table(
    age: ArrayLike,
    population: ArrayLike,
    deaths: ArrayLike,
    *,
    births: float | None = None,
    sex: Sex = "both",
    years: float = 1.0,
    correction: Correction = UNCORRECTED,
    seed: int = 0,
) -> ContinuousLifeTable:
    """Deaths and births are over `years` years. Without births, the first year is the abridged table's."""
    given, living, died = checked_counts(age, population, deaths)
    ages = abridged_bounds(given)
    if ages[:3].tolist() != [0, 1, WIDTH] or ages[-1] < LOWEST_OPEN_AGE:
        raise InputError(
            "The continuous table needs the groups 0, 1-4, 5-9, ... "
            f"and an open age of {LOWEST_OPEN_AGE} or more",
            "Give those groups, or use the abridged table.",
        )
    living, died = merge_groups(given, living, ages) * years, merge_groups(given, died, ages)
    corrected = died / correction.by_age(ages)
    if births is not None and not births > corrected[0]:
        raise InputError(
            "There are no more births than infant deaths", "Give the births of the deaths' years."
        )

    def curve_for(counts: Floats) -> SurvivalCurve | None:
        rates = counts / living
        infant = counts[0] / births if births else life_table_columns(ages, rates, sex).q[0]
        return _curve(ages, _chances_of_dying(ages, living, rates, infant))

    curve = curve_for(corrected)
    if curve is None:
        raise InputError(
            f"Mortality does not rise from age {ages[-1] - 2 * GOMPERTZ_STEP} to {ages[-1]}, "
            "so no Gompertz tail fits",
            "Check the deaths of the old, or use the abridged table.",
        )
    generator = np.random.default_rng(seed)
    drawn = [curve_for(counts) for counts in draw_deaths(died, generator) / correction.draws(ages, generator)]
    expectancies = np.array([draw.e for draw in drawn if draw])
    warnings = correction.doubts(ages)
    if len(expectancies) >= (1 - TAIL) * len(drawn):
        interval = middle_95(expectancies)
    else:
        interval = np.full((len(ages), 2), np.nan)
        warnings.append(Doubt("no_interval", "The old have too few deaths for an interval."))
    rises = _rising_stretches(curve)
    if rises:
        stretches = ", ".join(f"{start:.1f} and {end:.1f}" for start, end in rises)
        text = (
            f"The spline climbs between ages {stretches}, so its hazard is negative there and unreliable "
            "nearby. Life expectancy is hardly affected."
        )
        warnings.append(Doubt("spline_rises", text))
    return ContinuousLifeTable(curve, corrected / living, interval, rises, tuple(warnings))


def _chances_of_dying(age: Integers, living: Floats, rates: Floats, infant: float) -> Floats:
    # Each group's rate is corrected for how its people and their mortality slope across it.
    last = len(age) - 1
    people_slope, rate_slope = np.zeros(last), np.zeros(last)
    # 725, not the 752 sometimes printed: only 725 gives no correction for a flat age distribution.
    people_slope[1] = living[1:4] @ [725, -418, -162] / 12825
    rate_slope[1] = rates[1:4] @ [-1120, 1444, -324] / 855
    people_slope[2:-2] = np.correlate(living[1:last], [9, -3, -5, -1]) / 192
    rate_slope[2:-2] = np.correlate(rates[1:last], [-3, -3, 7, -1]) / 8
    people_slope[-2:] = np.correlate(living[last - 4 : last], [1, 2, -3]) / 48
    rate_slope[-2:] = np.correlate(rates[last - 4 : last], [1, -4, 3]) / 2
    hazard = np.diff(age) * (rates[:-1] + people_slope * rate_slope / living[:-1])
    dying = np.append(-np.expm1(-np.maximum(hazard, 0)), 1.0)
    dying[0] = infant
    return dying


def _curve(age: Integers, dying: Floats) -> SurvivalCurve | None:
    alive = RADIX * np.cumprod(np.append(1.0, 1 - dying[:-1]))
    last, step = int(age[-1]), GOMPERTZ_STEP // WIDTH
    if not alive[-1] > 0:
        return None
    earlier, later = np.diff(np.log(alive[-1 - 2 * step :: step]))
    if not later < earlier < 0:
        return None
    c = float(later / earlier) ** (1 / GOMPERTZ_STEP)
    log_r = float(later) / (c**last - c ** (last - GOMPERTZ_STEP))
    scaled = -(c**last) * log_r
    if scaled > 500:  # exp() would overflow: the rise is too slight to be told from none
        return None
    width = np.diff(age).astype(float)
    chord, inner = np.diff(alive) / width, np.arange(1, len(age) - 1)
    equations = np.eye(len(age))
    equations[0, 1] = -FIRST_SLOPE_RATIO
    equations[inner, inner - 1] = width[1:]
    equations[inner, inner] = 2 * (width[:-1] + width[1:])
    equations[inner, inner + 1] = width[:-1]
    smooth = 3 * (width[1:] * chord[:-1] + width[:-1] * chord[1:])
    slope = np.linalg.solve(equations, [0.0, *smooth, -alive[-1] * scaled * math.log(c)])
    person_years = np.append(
        width * (alive[:-1] + alive[1:]) / 2 - width**2 * np.diff(slope) / 12,
        alive[-1] * math.exp(scaled) * exp1(scaled) / math.log(c),
    )
    expectancy = and_older(person_years) / alive
    return SurvivalCurve(age, dying, alive, slope, -slope / alive, person_years, expectancy, c, log_r)


def _rising_stretches(curve: SurvivalCurve) -> list[tuple[float, float]]:
    ages = np.arange(100, 100 * curve.age[-1] + 1) / 100
    rising = np.concatenate([[False], curve.density_at(ages) < 0, [False]])
    edges = np.flatnonzero(np.diff(rising)).reshape(-1, 2)
    return [(float(ages[start]), float(ages[end - 1])) for start, end in edges]
