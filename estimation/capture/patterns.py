"""Capture patterns as bit masks: bit i is set for people on list i + 1."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Flags = NDArray[np.bool_]
Integers = NDArray[np.int64]

# A model's name spends one character on each list.
SYMBOLS = "123456789A"


def count_lists(counts: NDArray[np.number]) -> int:
    """How many lists a table has whose last axis runs over all patterns."""
    return int(counts.shape[-1]).bit_length() - 1


@cache
def membership(n_lists: int) -> Floats:
    """(pattern, list): 1 where the pattern is on the list."""
    return (np.arange(1 << n_lists)[:, None] >> np.arange(n_lists) & 1).astype(float)


def members(mask: int) -> list[int]:
    """The positions of the lists in a pattern or a term."""
    return [position for position in range(mask.bit_length()) if mask >> position & 1]


def symbols(mask: int) -> str:
    """`13` for the first and third lists."""
    return "".join(SYMBOLS[position] for position in members(mask))


def list_sizes(counts: NDArray[np.number]) -> Floats:
    return np.asarray(counts, float) @ membership(count_lists(counts))


def possible_patterns(counts: Floats) -> Flags:
    """(group, seen pattern): False where the pattern needs a list that holds nobody in the group."""
    return (list_sizes(counts) == 0) @ membership(count_lists(counts))[1:].T == 0


def overlaps(counts: NDArray[np.number]) -> Floats:
    """(list, list): people on both, with the lists' sizes on the diagonal."""
    on = membership(count_lists(counts))
    return on.T @ (on * counts[:, None])


def recaptured(counts: NDArray[np.number]) -> Floats:
    """People on two lists or more."""
    return counts @ (membership(count_lists(counts)).sum(axis=1) > 1).astype(float)


def margin(counts: NDArray[np.number], kept: Sequence[int]) -> Floats:
    """The table as the kept lists alone would see it. People on none of them fall in column 0."""
    if list(kept) == list(range(count_lists(counts))):
        return counts.astype(float)
    narrow = (membership(count_lists(counts))[:, list(kept)] @ 2.0 ** np.arange(len(kept))).astype(int)
    return counts @ np.eye(1 << len(kept))[narrow]
