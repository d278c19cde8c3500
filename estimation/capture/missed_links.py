"""Allows for true links that no linkage draw holds, because the records look too unlike to be tried."""

import numpy as np
from scipy.special import ndtri

from undercount.estimation.capture.patterns import Floats, members

SPREAD = 0.5  # standard deviation of the number of missed links, over that number
_HELD_BY_A_THIRD = 0.15  # a record with two partners is this much less often lost than one with only one
_MOST_OF_A_CELL = 0.4


def with_missed_links(draws: Floats, missed: float, seed: int) -> Floats:
    """The draws (draw, stratum, pattern), each with its own plausible number of split people put together."""
    mean = draws.mean(axis=0)
    change = np.zeros_like(mean)
    for pattern in np.flatnonzero(mean.sum(axis=0)).tolist():
        lists = members(pattern)
        for lost in lists if len(lists) > 1 else ():
            split = mean[:, pattern] * (0.5 if len(lists) == 2 else _HELD_BY_A_THIRD)
            change[:, pattern] += split
            change[:, pattern ^ 1 << lost] -= split
            change[:, 1 << lost] -= split
    if not missed or not change.any():
        return draws
    change *= missed / -change.sum()
    # A stratum can give up only a part of the people that it has.
    room = np.divide(_MOST_OF_A_CELL * mean, -change, out=np.ones_like(mean), where=change < 0)
    change *= np.minimum(room.min(axis=1, keepdims=True), 1)
    deviates = np.random.default_rng(seed).permutation(ndtri((np.arange(len(draws)) + 0.5) / len(draws)))
    return draws + (1 + SPREAD * deviates)[:, None, None] * change
