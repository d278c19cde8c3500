"""Intervals for a rate, for the difference and the ratio of two, and for a standardised mortality ratio."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, gammaincinv

from undercount.demography.methods.results import TAIL, Doubt, Floats, Interval, refuse_rows
from undercount.schemas.intervals import Z_95

FEW_EVENTS = 10
NO_INTERVAL = (math.nan, math.nan)


@dataclass(frozen=True)
class RateComparison:
    """Group 1 against group 0. What does not exist for these counts is NaN."""

    rate1: float
    rate0: float
    rate1_exact: Interval
    rate0_exact: Interval
    chi: float
    difference: float
    difference_wald: Interval
    difference_test_based: Interval
    ratio: float
    ratio_log_wald: Interval
    ratio_test_based: Interval
    ratio_exact: Interval
    warnings: tuple[Doubt, ...]


@dataclass(frozen=True)
class MortalityRatio:
    observed: float
    expected: float
    smr: float
    interval: Interval  # exact, with the standard's rates taken as known


def check_events(events: Floats, exposure: Floats) -> None:
    remedy = "Correct the row, or merge it with another."
    refuse_rows(~(events >= 0) | np.isinf(events), "The events are negative or not a number", remedy)
    refuse_rows(~(exposure > 0) | np.isinf(exposure), "The exposure (population) is zero or negative", remedy)


def exact_rate_interval(events: ArrayLike, exposure: ArrayLike) -> Floats:
    """Garwood's limits for Poisson counts; last axis: low, high."""
    count = np.asarray(events, dtype=float)
    low = np.where(count > 0, gammaincinv(np.where(count > 0, count, 1), TAIL), 0.0)
    return np.stack([low, gammaincinv(count + 1, 1 - TAIL)], axis=-1) / np.asarray(exposure)[..., None]


def _exact(events: float, exposure: float) -> Interval:
    low, high = exact_rate_interval(events, exposure)
    return float(low), float(high)


def compare_rates(events1: float, exposure1: float, events0: float, exposure0: float) -> RateComparison:
    check_events(np.array([min(events1, events0)]), np.array([min(exposure1, exposure0)]))
    rate1, rate0 = events1 / exposure1, events0 / exposure0
    events, share = events1 + events0, exposure1 / (exposure1 + exposure0)
    chi = (events1 - events * share) / math.sqrt(events * share * (1 - share)) if events else math.nan
    difference = rate1 - rate0
    ratio = rate1 / rate0 if events0 else math.inf if events1 else math.nan
    error = Z_95 * math.sqrt(rate1 / exposure1 + rate0 / exposure0)
    difference_test = ratio_test = ratio_wald = NO_INTERVAL
    if events1 and events0:
        ratio_wald = _around_log(ratio, Z_95 * math.sqrt(1 / events1 + 1 / events0))
    if abs(chi) > 1e-9:
        reach = abs(difference * Z_95 / chi)
        difference_test = (difference - reach, difference + reach)
        if events1 and events0:
            ratio_test = _around_log(ratio, abs(math.log(ratio) * Z_95 / chi))
    # Given their sum, the events of group 1 are binomial: Clopper-Pearson limits, turned into odds.
    low = float(betaincinv(events1, events0 + 1, TAIL)) if events1 else 0.0
    high = float(betaincinv(events1 + 1, events0, 1 - TAIL)) if events0 else 1.0
    scale = exposure0 / exposure1
    warnings = []
    if min(events1, events0) < FEW_EVENTS:
        text = (
            f"A group has under {FEW_EVENTS} events: use the exact interval, as the others may be too narrow."
        )
        warnings.append(Doubt("few_events", text))
    return RateComparison(
        rate1=rate1,
        rate0=rate0,
        rate1_exact=_exact(events1, exposure1),
        rate0_exact=_exact(events0, exposure0),
        chi=chi,
        difference=difference,
        difference_wald=(difference - error, difference + error) if events else NO_INTERVAL,
        difference_test_based=difference_test,
        ratio=ratio,
        ratio_log_wald=ratio_wald,
        ratio_test_based=ratio_test,
        ratio_exact=(scale * low / (1 - low), scale * high / (1 - high) if high < 1 else math.inf),
        warnings=tuple(warnings),
    )


def _around_log(value: float, reach: float) -> Interval:
    with np.errstate(over="ignore"):
        low, high = value * np.exp([-reach, reach])
    return float(low), float(high)


def standardised_mortality_ratio(
    events: ArrayLike, exposure: ArrayLike, standard_rates: ArrayLike
) -> MortalityRatio:
    """A group's deaths over those it would have at the standard's rates, age by age."""
    observed = float(np.sum(np.asarray(events)))
    expected = float(np.asarray(exposure) @ np.asarray(standard_rates))
    if not expected > 0:
        return MortalityRatio(observed, expected, math.nan, NO_INTERVAL)
    return MortalityRatio(observed, expected, observed / expected, _exact(observed, expected))
