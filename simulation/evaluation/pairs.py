"""Between people and the pairs of records that they imply."""

import numpy as np
import pandas as pd
import recordlinkage
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from undercount.schemas.errors import InputError

MOST_PAIRS = 50_000_000


def pair_count(labels: NDArray) -> int:
    sizes = np.unique(labels, return_counts=True)[1]
    return int((sizes * (sizes - 1) // 2).sum())


def pairs_within(person: NDArray) -> pd.MultiIndex:
    """Every two rows of one person, the lower first. A negative label is nobody's."""
    rows = np.flatnonzero(person >= 0)
    if (count := pair_count(person[rows])) > MOST_PAIRS:
        raise InputError(
            f"The labels make {count:,} pairs of records, so thousands of records must share one",
            "Leave `entity_id` empty for a record whose person is not known.",
        )
    if count == 0:
        return pd.MultiIndex.from_arrays([rows[:0], rows[:0]])
    return lower_first(
        recordlinkage.Index().block("person").index(pd.DataFrame({"person": person[rows]}, rows))
    )


def lower_first(pairs: pd.MultiIndex) -> pd.MultiIndex:
    ends = pairs.get_level_values(0).to_numpy(np.int64), pairs.get_level_values(1).to_numpy(np.int64)
    return pd.MultiIndex.from_arrays([np.minimum(*ends), np.maximum(*ends)])


def partition_of(left: NDArray, right: NDArray, size: int) -> NDArray[np.int64]:
    """People, taking every chain of links to be one."""
    links = coo_array((np.ones(len(left), bool), (left, right)), shape=(size, size))
    return connected_components(links, directed=False)[1].astype(np.int64)
