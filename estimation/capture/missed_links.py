"""Allows for true links that no linkage draw holds, by putting split people together again."""

import numpy as np
from scipy.special import ndtri

from undercount.estimation.capture.patterns import Floats, count_lists, members
from undercount.schemas.overlap import MissedLinks

MOST_OF_A_CELL = 0.5  # of the people with a pattern, who can be the halves of others


def with_missed_links(draws: Floats, missed: MissedLinks | None, seed: int) -> tuple[Floats, float]:
    """The draws (draw, stratum, pattern), each with its own number of links added; and the mean number."""
    change, links = plausible_rejoining(draws.mean(axis=0), missed, len(draws), seed)
    return draws + links[:, None, None] * change, float(-change.sum() * links.mean())


def plausible_rejoining(
    counts: Floats, missed: MissedLinks | None, size: int, seed: int
) -> tuple[Floats, Floats]:
    """The change in (stratum, pattern) for each missed link, and `size` plausible numbers of them."""
    if missed is None:
        return np.zeros_like(counts), np.zeros(size)
    deviates = np.random.default_rng(seed).permutation(ndtri((np.arange(size) + 0.5) / size))
    return _rejoining(counts, missed), missed.links + missed.error * deviates + missed.skew * np.abs(deviates)


def _rejoining(counts: Floats, missed: MissedLinks) -> Floats:
    """The change in (stratum, pattern) for each missed link; less, if the table has no room for them all.

    A person who lost a record shows as two: one on that list alone, and one on the rest. Such splits are
    as common as the records at risk, but cannot outnumber the people who could be their halves.
    """
    splits = [
        (pattern, position)
        for pattern in np.flatnonzero(counts.sum(axis=0)).tolist()
        for position in members(pattern)
        if pattern.bit_count() > 1
    ]
    change = np.zeros_like(counts)
    if not splits:
        return change
    whole, lost = np.array(splits).T
    halves = np.stack([1 << lost, whole ^ 1 << lost])
    at_risk = np.ones((counts.shape[1], count_lists(counts))) if missed.at_risk is None else missed.at_risk
    rates = counts[:, whole] * at_risk[whole, lost] * (counts[:, halves] > 0).all(axis=1)
    if not rates.any():
        return change
    rates /= rates.sum()

    def taken_from_halves(rates: Floats) -> Floats:
        taken = np.zeros_like(counts)
        for half in halves:
            np.add.at(taken.T, half, rates.T)
        return taken

    wanted = taken_from_halves(rates) * (missed.links + missed.error + missed.skew)
    room = np.divide(MOST_OF_A_CELL * counts, wanted, out=np.ones_like(counts), where=wanted > 0)
    rates *= np.minimum(room[:, halves].min(axis=1), 1)
    np.add.at(change.T, whole, rates.T)
    return change - taken_from_halves(rates)
