"""Signs that a death-distribution method's assumptions do not hold. The limits are rules of thumb."""

import math

import numpy as np

from undercount.demography.methods.death_distribution import (
    DeathsAndPopulation,
    ExtinctGenerations,
    GrowthBalance,
)
from undercount.demography.methods.lines import half_means
from undercount.demography.methods.results import Doubt, Interval

USABLE_COMPLETENESS = (0.6, 1.1)
WIDEST_SPREAD = 0.2  # between the answers of other age ranges and fits, as a share of the estimate
LEAST_CORRELATION = 0.98
LARGEST_BULGE = 1.2
LARGEST_COVERAGE_CHANGE = 0.05
STEEPEST_TILT = 0.05
WIDEST_SCATTER = 0.1
FEWEST_DEATHS = 100


def general_doubts(table: DeathsAndPopulation, completeness: float, spread: Interval) -> list[Doubt]:
    if math.isnan(completeness):
        text = (
            "The method has no answer: the deaths do not rise with the rate that should balance them. "
            "Try other ages, and check the table."
        )
        return [Doubt("no_answer", text)]
    doubts = []
    low, high = USABLE_COMPLETENESS
    if completeness > high:
        text = (
            f"Completeness is {completeness:.0%}. Above {high:.0%} the method should not be used to correct "
            "deaths. Check that deaths are for one year, not for the whole time between censuses; "
            "a census undercount, migration or overstated ages also raise it."
        )
        doubts.append(Doubt("too_high", text))
    elif completeness < low:
        text = (
            f"Completeness is {completeness:.0%}. Below {low:.0%} the registered deaths are unlikely to be "
            "like the rest, and the method should not be used to correct them."
        )
        doubts.append(Doubt("too_low", text))
    elif completeness > 1:
        text = "Completeness is above 100%: it is relative to the census, which may have missed more people."
        doubts.append(Doubt("above_one", text))
    if spread[1] - spread[0] > WIDEST_SPREAD * completeness:
        text = (
            f"Other age ranges and fits give {spread[0]:.0%} to {spread[1]:.0%}. They would agree if the "
            "assumptions held, so quote the range with the estimate."
        )
        doubts.append(Doubt("sensitive", text))
    if table.deaths[1:].sum() < FEWEST_DEATHS:
        text = f"There are fewer than {FEWEST_DEATHS} deaths a year, so chance alone moves the answer."
        doubts.append(Doubt("few_deaths", text))
    return doubts


def balance_doubts(table: DeathsAndPopulation, balance: GrowthBalance, *, stable: bool) -> list[Doubt]:
    doubts = []
    if balance.correlation < LEAST_CORRELATION:
        text = (
            f"The fitted points are not on a line (correlation {balance.correlation:.2f}). "
            "Migration, misreported ages or coverage that differs by age can bend them."
        )
        doubts.append(Doubt("curved", text))
    if stable:
        return doubts + _instability(table, balance.intercept)
    change = balance.intercept * table.years_between
    if abs(change) > LARGEST_COVERAGE_CHANGE:
        text = (
            f"The {'first' if change < 0 else 'second'} census seems to have counted "
            f"{1 - math.exp(-abs(change)):.0%} fewer of its people than the other. "
            "Unrecorded migration or a wrong date looks the same."
        )
        doubts.append(Doubt("unequal_censuses", text))
    return doubts


def generation_doubts(
    table: DeathsAndPopulation, generations: ExtinctGenerations, stable_growth: float
) -> list[Doubt]:
    """`stable_growth` is NaN for a method that does not assume a stable population."""
    ratios = generations.ratio_by_age[generations.fitted]
    if not (np.isfinite(ratios).all() and ratios.sum() > 0):
        return []
    doubts = _instability(table, stable_growth)
    younger, older = half_means(ratios)
    if abs(older - younger) > STEEPEST_TILT * ratios.mean():
        text = (
            f"Completeness by age should be flat, but goes from {younger:.0%} in the younger groups to "
            f"{older:.0%} in the older. That points to wrong growth rates, migration or unequal censuses."
        )
        doubts.append(Doubt("tilted", text))
    elif ratios.std() > WIDEST_SCATTER * ratios.mean():
        text = (
            f"Completeness by age should be flat, "
            f"but lies between {ratios.min():.0%} and {ratios.max():.0%}. "
            "That points to misreported ages or cohorts of uneven size."
        )
        doubts.append(Doubt("scattered", text))
    return doubts


def _instability(table: DeathsAndPopulation, growth_rate: float) -> list[Doubt]:
    if not abs(growth_rate) < 1:
        return []
    # In a stable population each group, once growth is taken out, is smaller than every younger one.
    survivors = (table.population * np.exp(growth_rate * table.age))[:-1]
    bulge = survivors / np.minimum.accumulate(survivors)
    if bulge.max() <= LARGEST_BULGE:
        return []
    age = table.age[bulge.argmax()]
    text = (
        f"The population is not stable, as this method assumes: ages {age}-{age + 4} hold "
        f"{bulge.max() - 1:.0%} more people than steady growth allows. Use two censuses if you have them."
    )
    return [Doubt("not_stable", text)]
