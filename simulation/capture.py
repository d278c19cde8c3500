"""Which registers hear of each death."""

from itertools import product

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
    rng: np.random.Generator,
    deaths: Deaths,
    rates: list[float],
    log_odds_ratio: float,
    unevenness: NDArray[np.float64],
) -> NDArray[np.int64]:
    """`unevenness` is added to each death's log odds of being on every list."""
    luck = rng.random(len(deaths))
    together = rng.random(len(deaths)) < HOUSEHOLDS_REPORTED_TOGETHER
    luck = np.where(together[deaths.household], luck[deaths.household], luck)
    patterns = np.zeros(len(deaths), np.int64)
    for male, shift in product((True, False), np.unique(unevenness)):
        usual = np.add(rates, MENS_ADVANTAGE if male else -MENS_ADVANTAGE)
        shares = pattern_shares(usual / (usual + (1 - usual) * np.exp(-shift)), log_odds_ratio)
        alike = (deaths.male == male) & (unevenness == shift)
        patterns[alike] = np.searchsorted(np.cumsum(shares)[:-1], luck[alike])
    return patterns
