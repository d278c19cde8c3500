"""Sorts whole numbers several times faster than NumPy's `argsort` and `unique`, with the same results."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Index = NDArray[np.intp]
_FEW = 2000  # for which NumPy's own is as quick


class Numbered(NamedTuple):
    """As `np.unique` gives them."""

    first: Index  # where each distinct key first stands, from the lowest key up
    number: Index  # each key's place among the distinct ones


def stable_order(keys: np.ndarray) -> Index:
    """Each key's position rides in its low bits, since sorting numbers is far quicker than ordering them."""
    if len(keys) < _FEW:
        return np.argsort(keys, kind="stable")
    low, position_bits = keys.min(), (len(keys) - 1).bit_length()
    dropped = max((int(keys.max()) - int(low)).bit_length() + position_bits - 64, 0)
    packed = np.subtract(keys, low, dtype=np.uint64, casting="unsafe")
    packed >>= dropped
    packed <<= position_bits
    packed |= np.arange(len(keys), dtype=np.uint64)
    packed.sort()
    packed &= (1 << position_bits) - 1
    order = packed.view(np.intp)
    if dropped:
        nearly_sorted = keys[order]
        if (nearly_sorted[1:] < nearly_sorted[:-1]).any():
            return order[np.argsort(nearly_sorted, kind="stable")]
    return order


def numbered(keys: np.ndarray) -> Numbered:
    if len(keys) and int(keys.max()) - int(low := keys.min()) < len(keys):  # a table of them all is small
        offset = np.subtract(keys, low, dtype=np.intp, casting="unsafe")
        first = np.full(int(offset.max()) + 1, len(keys))
        np.minimum.at(first, offset, np.arange(len(keys)))
        present = first < len(keys)
        return Numbered(first[present], (np.cumsum(present) - 1)[offset])
    order = stable_order(keys)
    opens = _opens(keys[order])
    number = np.empty(len(keys), np.intp)
    number[order] = np.cumsum(opens) - 1
    return Numbered(order[opens], number)


def sorted_distinct(keys: np.ndarray) -> np.ndarray:
    keys = np.sort(keys)
    return keys[_opens(keys)]


def among(keys: np.ndarray, sorted_keys: np.ndarray) -> NDArray[np.bool_]:
    if not len(sorted_keys):
        return np.zeros(keys.shape, bool)
    return sorted_keys.take(np.searchsorted(sorted_keys, keys), mode="clip") == keys


def _opens(sorted_keys: np.ndarray) -> NDArray[np.bool_]:
    opens = np.ones(len(sorted_keys), bool)
    np.not_equal(sorted_keys[1:], sorted_keys[:-1], out=opens[1:])
    return opens
