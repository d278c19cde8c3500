"""One death-distribution method with its defaults, how its answer moves, and what looks wrong."""

import math
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np
from scipy.special import exp1

from undercount.demography.methods import death_distribution as methods
from undercount.demography.methods.age_groups import WIDTH
from undercount.demography.methods.assumptions import balance_doubts, general_doubts, generation_doubts
from undercount.demography.methods.death_distribution import (
    FEWEST_POINTS,
    AgeSpan,
    DeathsAndPopulation,
    Entries,
    ExtinctGenerations,
    GrowthBalance,
    Summary,
)
from undercount.demography.methods.lines import FITS, Fit, fit_line, half_means
from undercount.demography.methods.results import Doubt, Floats, Interval
from undercount.schemas.errors import InputError

Method = Literal["brass", "preston-coale", "ggb", "seg", "seg-delta", "ggb-seg"]
METHODS: tuple[Method, ...] = get_args(Method)
ONE_CENSUS_METHODS = METHODS[:2]
SUMMARIES: tuple[Summary, ...] = get_args(Summary)

AGE_SPANS: tuple[AgeSpan, ...] = (
    *((5, last) for last in (60, 65, 70, 75)),
    *((15, last) for last in (55, 60, 65, 75)),
    (20, 65),
    (25, 60),
    (25, 65),
    (30, 65),
    (30, 70),
)
BRIEF_AGE_SPANS: tuple[AgeSpan, ...] = ((15, 55), (25, 65), (30, 70))
GOMPERTZ_GROUPS = 6


@dataclass(frozen=True)
class Settings:
    """What is left as None takes the method's default."""

    method: Method
    ages: AgeSpan | None = None
    fit: Fit | None = None
    entries: Entries | None = None
    summary: Summary | None = None
    growth_rate: float | None = None
    open_age_expectancy: float | None = None


@dataclass(frozen=True)
class Recipe:
    """Settings with every choice made."""

    method: Method
    ages: AgeSpan
    fit: Fit
    entries: Entries
    summary: Summary
    growth_rate: float  # NaN unless the method is Preston-Coale
    open_age_expectancy: float  # NaN for the growth balances


@dataclass(frozen=True)
class Sensitivity:
    """Completeness under other choices. The lowest and highest are over `by_ages`."""

    by_ages: dict[AgeSpan, dict[str, float]]  # by line fit or, where no line is fitted, by summary
    by_open_age_expectancy: dict[float, float]
    by_growth_rate: dict[float, float]
    lowest: float
    highest: float

    @property
    def range(self) -> Interval:
        return self.lowest, self.highest


@dataclass(frozen=True)
class Completeness:
    completeness: float  # of deaths at ages 5 and over, against the census; NaN with no answer; may pass 1
    recipe: Recipe
    balance: GrowthBalance | None
    generations: ExtinctGenerations | None
    figures: dict[str, float]  # the method's own further results
    sensitivity: Sensitivity
    warnings: tuple[Doubt, ...]


@dataclass(frozen=True)
class _Answer:
    completeness: float
    balance: GrowthBalance | None = None
    generations: ExtinctGenerations | None = None


def methods_for(table: DeathsAndPopulation) -> tuple[Method, ...]:
    return ONE_CENSUS_METHODS if table.interval_years is None else METHODS


def assess_completeness(
    table: DeathsAndPopulation, settings: Settings, *, brief: bool = False
) -> Completeness:
    """Runs a method as set, and again under other choices: all of them, or a few if `brief`."""
    recipe = _choose(table, settings)
    answer = _apply(table, recipe)
    sensitivity = _vary(table, recipe, brief)
    warnings = general_doubts(table, answer.completeness, sensitivity.range)
    if answer.balance:
        warnings += balance_doubts(table, answer.balance, stable=recipe.method == "brass")
    if answer.generations:
        warnings += generation_doubts(table, answer.generations, recipe.growth_rate)
    return Completeness(
        completeness=answer.completeness,
        recipe=recipe,
        balance=answer.balance,
        generations=answer.generations,
        figures=_figures(table, recipe, answer),
        sensitivity=sensitivity,
        warnings=tuple(warnings),
    )


def compare_methods(table: DeathsAndPopulation, settings: Settings) -> dict[Method, float]:
    """Every method that the table allows, on the ages, growth rate and life expectancy of `settings`."""
    answers = {}
    for method in methods_for(table):
        shared = replace(settings, method=method, fit=None, entries=None, summary=None)
        try:
            recipe = _choose(table, settings if method == settings.method else shared)
            answers[method] = _apply(table, recipe).completeness
        except InputError:  # too few age groups for this method
            answers[method] = math.nan
    return answers


def _choose(table: DeathsAndPopulation, settings: Settings) -> Recipe:
    method = settings.method
    first, last = settings.ages or {"brass": (5, 65), "preston-coale": (15, 60)}.get(method, (15, 55))
    youngest = table.age[0 if method in ("preston-coale", "seg") else 1]
    recipe = Recipe(
        method=method,
        ages=(int(max(first, youngest)), int(min(last, table.age[-2]))),
        fit=settings.fit or ("group_means" if method == "brass" else "sd_ratio"),
        entries=settings.entries or ("arithmetic" if method == "brass" else "geometric"),
        summary=settings.summary or ("trimean" if method == "preston-coale" else "mean"),
        growth_rate=math.nan,
        open_age_expectancy=math.nan,
    )
    if recipe.ages[0] > recipe.ages[1]:
        raise InputError(
            f"Ages {first}-{last} hold none of the table's points",
            f"Choose a range between {youngest} and {table.age[-2]}.",
        )
    if method in ("brass", "ggb"):
        return recipe
    if method == "preston-coale":
        rate = settings.growth_rate
        if rate is None:
            rate = methods.brass(table, fit=recipe.fit, entries=recipe.entries).intercept
        recipe = replace(recipe, growth_rate=rate)
    if settings.open_age_expectancy is not None:
        return replace(recipe, open_age_expectancy=settings.open_age_expectancy)
    # Life expectancy needs corrected rates, and the correction needs life expectancy: settle both in turn.
    completeness = 1.0
    for _ in range(4):
        recipe = replace(recipe, open_age_expectancy=expectancy_at_open_age(table, completeness))
        completeness = _apply(table, recipe).completeness
        if math.isnan(completeness):
            break
    return recipe


def expectancy_at_open_age(table: DeathsAndPopulation, completeness: float) -> float:
    """From a Gompertz curve through the oldest closed groups, whose ages are better than the open one's."""
    rates: Floats = table.deaths / completeness / table.population
    oldest = np.flatnonzero(rates[:-1] > 0)[-GOMPERTZ_GROUPS:]
    if len(oldest) >= FEWEST_POINTS:
        line = fit_line(table.age[oldest] + WIDTH / 2 - table.age[-1], np.log(rates[oldest]), "ols")
        if line.slope > 0.02:
            scaled = min(math.exp(line.intercept) / line.slope, 100.0)
            return float(math.exp(scaled) * exp1(scaled) / line.slope)
    # Mortality does not rise with age here: assume that life ends near 90.
    return max(3.0, 0.6 * (90 - float(table.age[-1])))


def _apply(table: DeathsAndPopulation, recipe: Recipe) -> _Answer:
    method, ages, expectancy = recipe.method, recipe.ages, recipe.open_age_expectancy
    balance, date_factor = None, 1.0
    if method == "brass":
        balance = methods.brass(table, ages, recipe.fit, recipe.entries)
        return _Answer(balance.completeness, balance)
    if method == "preston-coale":
        generations = methods.preston_coale(table, recipe.growth_rate, expectancy, ages)
        date_factor = math.exp(recipe.growth_rate * table.census_lag)
    elif method == "seg":
        generations = methods.synthetic_extinct_generations(table, expectancy, ages)
    else:
        balance = methods.generalized_growth_balance(table, ages, recipe.fit)
        if method == "ggb" or math.isnan(balance.completeness):
            return _Answer(balance.completeness, balance)
        if method == "seg-delta":
            generations = methods.synthetic_extinct_generations(
                table, expectancy, ages, extra_growth=balance.intercept
            )
        else:
            coverage = float(np.exp(np.clip(balance.intercept * table.years_between, -50, 50)))
            generations = methods.synthetic_extinct_generations(
                table, expectancy, ages, first_census_coverage=coverage
            )
    completeness = generations.summarise(recipe.summary) * date_factor
    return _Answer(completeness if 0 < completeness < math.inf else math.nan, balance, generations)


def _vary(table: DeathsAndPopulation, recipe: Recipe, brief: bool) -> Sensitivity:
    def under(**changes: object) -> float:
        return _apply(table, replace(recipe, **changes)).completeness  # type: ignore[arg-type]

    spans = BRIEF_AGE_SPANS if brief else AGE_SPANS
    usable = {span for span in spans if span[0] >= table.age[1] and span[1] <= table.age[-2]}
    setting, choices = ("summary", SUMMARIES) if recipe.method in ("preston-coale", "seg") else ("fit", FITS)
    by_ages: dict[AgeSpan, dict[str, float]] = {}
    for span in sorted(usable | {recipe.ages}):
        tried = [getattr(recipe, setting)] if brief and span != recipe.ages else choices
        by_ages[span] = {choice: under(ages=span, **{setting: choice}) for choice in tried}
    found = [value for row in by_ages.values() for value in row.values() if not math.isnan(value)]
    expectancies, rates = [], []
    if not (brief or math.isnan(recipe.open_age_expectancy)):
        nearest = round(recipe.open_age_expectancy)
        expectancies = [float(years) for years in range(max(1, nearest - 3), nearest + 4)]
    if not (brief or math.isnan(recipe.growth_rate)):
        rates = [round(recipe.growth_rate + step, 4) for step in (-0.005, -0.002, 0, 0.002, 0.005)]
    return Sensitivity(
        by_ages=by_ages,
        by_open_age_expectancy={years: under(open_age_expectancy=years) for years in expectancies},
        by_growth_rate={rate: under(growth_rate=rate) for rate in rates},
        lowest=min(found, default=math.nan),
        highest=max(found, default=math.nan),
    )


def _figures(table: DeathsAndPopulation, recipe: Recipe, answer: _Answer) -> dict[str, float]:
    factor = 1 / answer.completeness
    adult_deaths = float(table.deaths[table.age >= WIDTH].sum())
    crude_rate = float(1000 * table.deaths.sum() / table.population.sum())
    figures = {
        "K": factor,
        "deaths_5_plus": adult_deaths,
        "corrected_deaths_5_plus": factor * adult_deaths,
        "crude_rate_per_1000": crude_rate,
        "crude_rate_per_1000_K_at_all_ages": factor * crude_rate,
    }
    if balance := answer.balance:
        figures |= {"intercept": balance.intercept, "slope": balance.slope}
        inverse_slope = 1 / balance.slope if balance.slope > 0 else math.nan
        if recipe.method == "brass":
            figures |= {"growth_rate": balance.intercept, "completeness_unadjusted": inverse_slope}
        else:
            with np.errstate(over="ignore"):
                coverage = float(np.exp(balance.intercept * table.years_between))
            figures["census1_over_census2_coverage"] = coverage
        if recipe.method == "ggb":
            figures["completeness_vs_mean_census"] = inverse_slope
        if recipe.fit == "group_means":
            figures["X1"], figures["X2"] = half_means(balance.points.x[balance.fitted])
            figures["Y1"], figures["Y2"] = half_means(balance.points.y[balance.fitted])
    if answer.generations:
        figures |= {summary: answer.generations.summarise(summary) for summary in SUMMARIES}
    if recipe.method == "preston-coale":
        figures["growth_rate"] = recipe.growth_rate
    return figures
