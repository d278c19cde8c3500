"""Packs a field of a record into one 64-bit word, which `candidates/screening.py` scores in nanoseconds.

A missing value is the word zero. Otherwise, from the lowest bit up:

    text and ids   worth (6) | in common use (2) | set of its letter pairs (40) | hash of the key (16)
    dates          worth (6) | precision (2) | day of the month (8) | month (8) | year (8) | day number (16)

The screen reads a word in quarters. Day numbers wrap round after 179 years, which only lets a pair through.
The worth is that of an exact agreement, in quarter nats.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

PER_NAT = 4  # scores are whole numbers, and a quarter nat is fine enough

# How two words are scored. CROSSED_TEXT is for a pair of fields that clerks swap, such as the two names.
TEXT, CROSSED_TEXT, ID, BIRTH, DEATH = range(5)

# Where each part starts, as drawn above.
WORTH_MASK = 63
ESTABLISHED_AT, LETTER_PAIRS_AT, HASH_AT = 6, 8, 48
PRECISION_AT, DAY_OF_MONTH_AT, MONTH_AT, YEAR_AT, DAY_NUMBER_AT = 6, 8, 16, 24, 32
PRECISION_MASK, PART_MASK = 3, 127

_HASH_PRIME = 65521  # the largest that leaves the hash, plus one, within 16 bits
LETTER_PAIR_BITS = 40
_LETTERS_READ = 18  # a longer text would set so many of the bits that all would seem alike
_TEXTS_IN_CACHE = 8000
_RARE = 3  # a value of this few records is probably one person's, and so rarer than its count says
_UNSEEN_RECORDS = 30  # so that values in a tiny study are still worth something


@dataclass(frozen=True)
class Screened:
    scoring: int  # TEXT, CROSSED_TEXT, ID, BIRTH or DEATH
    bits: NDArray[np.int64]  # per record, all but the worth
    worth: np.ndarray  # per record, in nats

    def words(self, known: np.ndarray) -> NDArray[np.int64]:
        return np.where(known, self.bits | np.clip(PER_NAT * self.worth, 1, WORTH_MASK).astype(np.int64), 0)


def pack_codes(
    key: np.ndarray,
    letters: np.ndarray | int = 0,
    established: np.ndarray | bool = True,
    *,
    scoring: int = TEXT,
    rare_nats: float = 1,
) -> Screened:
    """Equal keys agree. With `letters`, each record's `letter_pairs`, near spellings count too, unless
    both are `established`."""
    counts = np.maximum(np.bincount(key + 1), 1)
    counts[0] = 1
    worth = (np.log((counts.sum() + _UNSEEN_RECORDS) / counts) + rare_nats * (counts <= _RARE))[key + 1]
    hashed = key.astype(np.int64) % _HASH_PRIME + 1
    bits = letters << LETTER_PAIRS_AT | hashed << HASH_AT | np.int64(1) * established << ESTABLISHED_AT
    return Screened(scoring, bits, worth)


def pack_days(
    scoring: int, day: np.ndarray, parts: np.ndarray, precision: np.ndarray, worth: np.ndarray
) -> Screened:
    """`parts` is (record, year month day), all in one calendar."""
    year, month, day_of_month = (parts.astype(np.int64) & PART_MASK).T
    bits = (day.astype(np.int64) & 0xFFFF) << DAY_NUMBER_AT
    bits |= year << YEAR_AT | month << MONTH_AT | day_of_month << DAY_OF_MONTH_AT
    return Screened(scoring, bits | precision.astype(np.int64) << PRECISION_AT, worth)


def letter_pairs(texts: np.ndarray) -> NDArray[np.int64]:
    """For each text, a bit for each pair of neighbouring letters, by Knuth's multiplicative hash."""
    bits = np.zeros(len(texts), np.int64)
    for first in range(0, len(texts), _TEXTS_IN_CACHE):
        own = bits[first : first + _TEXTS_IN_CACHE]
        before = np.zeros(len(own), np.uint32)
        for letters in letter_codes(texts[first : first + _TEXTS_IN_CACHE], _LETTERS_READ).T.copy():
            if not (present := (letters | before) > 0).any():
                break
            bit = ((before * np.uint32(40503) + letters) * np.uint32(2654435761) >> 16) % LETTER_PAIR_BITS
            own |= present.astype(np.int64) << bit
            before = letters
    return bits


def letter_codes(texts: np.ndarray, width: int) -> NDArray[np.uint32]:
    """(text, position), zero past the end."""
    return np.array(texts, f"U{width}").view(np.uint32).reshape(len(texts), width)
