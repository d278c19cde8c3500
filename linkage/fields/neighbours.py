"""Samples of the pairs that agree in some fields, to see before any fit what else they agree in."""

import numpy as np

from undercount.linkage.fields.comparison import Rows
from undercount.linkage.fields.hashing import mixed
from undercount.schemas.sorting import stable_order


def agreeing(shuffled: Rows, keys: list[np.ndarray]) -> tuple[Rows, Rows]:
    """Each record with the next that has all the same keys."""
    rows = shuffled[np.all([key[shuffled] >= 0 for key in keys], axis=0)]
    return _paired(rows, [key[rows] for key in keys])


def agreeing_by_chance(shuffled: Rows, keys: list[np.ndarray]) -> tuple[Rows, Rows]:
    """The same, with the fields shuffled against each other."""
    rows = shuffled[np.all([key[shuffled] >= 0 for key in keys], axis=0)]
    return _paired(rows, [np.roll(key[rows], step) for step, key in enumerate(keys)])


def _paired(rows: Rows, keys: list[np.ndarray]) -> tuple[Rows, Rows]:
    group = mixed(keys)
    order = stable_order(group)
    paired = np.diff(group[order]) == 0
    return rows[order[:-1]][paired], rows[order[1:]][paired]


def beyond_chance(key: np.ndarray, left: Rows, right: Rows) -> tuple[float, int]:
    """Cohen's kappa of these pairs in one field, and the number of them that have it."""
    shares = np.bincount(key[key >= 0]) / (key >= 0).sum()
    chance, known = float((shares**2).sum()), (key[left] >= 0) & (key[right] >= 0)
    count = int(known.sum())
    agreed = np.count_nonzero(known & (key[left] == key[right])) / max(count, 1)
    return (agreed - chance) / max(1 - chance, 1e-9), count
