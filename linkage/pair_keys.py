"""A pair of records as one whole number, so that pairs sort, and are looked up, as numbers do."""

import numpy as np
from numpy.typing import NDArray

PairKeys = NDArray[np.int64]


def pair_keys(a: np.ndarray, b: np.ndarray) -> PairKeys:
    """The lower record stands in the high half."""
    return np.minimum(a, b).astype(np.int64) << 32 | np.maximum(a, b)


def ends(keys: PairKeys) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    return (keys >> 32).astype(np.int32), keys.astype(np.int32)
