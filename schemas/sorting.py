"""Sorts whole numbers several times faster than NumPy's `argsort` and `unique`, with the same results."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Index = NDArray[np.intp]
DENSE = 4  # possible keys for each row, up to which a table of them is quicker than sorting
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
    if len(keys) and (span := int(keys.max()) - int(low := keys.min()) + 1) <= len(keys):
        number, count = ranks(np.subtract(keys, low, dtype=np.intp, casting="unsafe"), span)
        first = np.full(count, len(keys))
        np.minimum.at(first, number, np.arange(len(keys)))
        return Numbered(first, number)
    order = stable_order(keys)
    opens = _opens(keys[order])
    number = np.empty(len(keys), np.intp)
    number[order] = np.cumsum(opens) - 1
    return Numbered(order.compress(opens), number)


def ranks(keys: np.ndarray, span: int) -> tuple[Index, int]:
    """Of keys from 0 and below `span`, among the distinct ones; and how many those are."""
    if span > DENSE * len(keys):
        first, rank = numbered(keys)
        return rank, len(first)
    used = np.zeros(span, bool)
    used[keys] = True
    distinct, rank = np.flatnonzero(used), np.empty(span, np.intp)
    rank[distinct] = np.arange(len(distinct))
    return rank[keys], len(distinct)


def sorted_distinct(keys: np.ndarray) -> np.ndarray:
    keys = np.sort(keys)
    return keys.compress(_opens(keys))


def among(keys: np.ndarray, sorted_keys: np.ndarray) -> NDArray[np.bool_]:
    if not len(sorted_keys):
        return np.zeros(keys.shape, bool)
    return sorted_keys.take(np.searchsorted(sorted_keys, keys), mode="clip") == keys


def _opens(sorted_keys: np.ndarray) -> NDArray[np.bool_]:
    opens = np.ones(len(sorted_keys), bool)
    np.not_equal(sorted_keys[1:], sorted_keys[:-1], out=opens[1:])
    return opens
