"""Which registers hear of each death."""

import numpy as np
from numpy.typing import NDArray

from undercount.simulation.deaths import Deaths

MENS_ADVANTAGE = 0.035  # a man's chance is this much above a register's rate, and a woman's as much below
HOUSEHOLDS_REPORTED_TOGETHER = 0.5


def pattern_shares(rates: NDArray[np.float64], log_odds_ratio: float) -> NDArray[np.float64]:
    """The chance of each capture pattern, given each list's rate. Only the first two are dependent."""
    on = np.arange(1 << len(rates))[:, None] >> np.arange(len(rates)) & 1 == 1
    shares = np.exp(log_odds_ratio * (on[:, 0] & on[:, 1]))
    for _ in range(50):
        for listed, rate in zip(on.T, rates, strict=True):
            shares *= np.where(listed, rate / shares[listed].sum(), (1 - rate) / shares[~listed].sum())
    return shares


def draw_patterns(
    rng: np.random.Generator, deaths: Deaths, rates: list[float], log_odds_ratio: float
) -> NDArray[np.int64]:
    luck = rng.random(len(deaths))
    together = rng.random(len(deaths)) < HOUSEHOLDS_REPORTED_TOGETHER
    luck = np.where(together[deaths.household], luck[deaths.household], luck)
    by_sex = (
        np.searchsorted(np.cumsum(pattern_shares(np.add(rates, shift), log_odds_ratio))[:-1], luck)
        for shift in (MENS_ADVANTAGE, -MENS_ADVANTAGE)
    )
    return np.where(deaths.male, *by_sex)
