"""Hashes of what records say. They stand in for random numbers wherever the linker samples, so that a record
meets the same ones whatever else is in the study."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.fields.screen_words import letter_codes

Hashes = NDArray[np.uint64]
_LETTERS_HASHED = 16  # two texts that begin alike for so long only share their luck
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # 2**64 over the golden ratio


def mixed(columns: Iterable[np.ndarray]) -> Hashes:
    """One hash for each row of whole numbers, by the finaliser of SplitMix64."""
    word = np.zeros(1, np.uint64)
    for column in columns:
        word = (word ^ (word >> np.uint64(29))) * _GOLDEN + column.astype(np.uint64)
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


def text_hashes(texts: Sequence[str] | np.ndarray) -> Hashes:
    return mixed(letter_codes(np.asarray(texts, object), _LETTERS_HASHED).view(np.uint64).T)


def as_shares(hashes: Hashes) -> NDArray[np.float64]:
    """Spread evenly from 0 to 1."""
    return (hashes >> np.uint64(11)) / 2.0**53
