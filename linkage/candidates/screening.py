"""A rough score for a pair in some nanoseconds, which spares the full comparison most candidates.

Scores are whole numbers of quarter nats. `fields/screen_words.py` says how a record is packed.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numba.extending import intrinsic
from numpy.typing import NDArray

from undercount.linkage.compiled import inlined, step
from undercount.linkage.fields.comparison import MISSING
from undercount.linkage.fields.dating import DAY, MONTH
from undercount.linkage.fields.evidence import Evidence
from undercount.linkage.fields.screen_words import (
    BIRTH,
    CROSSED_TEXT,
    DAY_NUMBER_AT,
    DAY_OF_MONTH_AT,
    ESTABLISHED_MASK,
    HASH_AT,
    HASH_MASK,
    ID,
    LETTER_PAIRS_AT,
    MONTH_AT,
    PART_MASK,
    PRECISION_AT,
    PRECISION_MASK,
    TEXT,
    WORTH_MASK,
    YEAR_AT,
)

# What near agreements score. They err on the generous side, and were set on invented data.
_MISSPELLING_COST, _MOST_FOR_MISSPELLING = 6, 20
_NEAR_ID, _NEAR_ID_PAIRS = 36, 5  # for ids that differ in so few pairs of digits, as one wrong digit makes
_WRONG_PART_COST = 18  # of a date
_WRONG_DAY_COST = 5
_WITHIN_A_MONTH = -5
_SAME_AGE, _NEAR_AGE, _FAR_AGE = 14, 6, -6

# Days apart. An age in years puts a birth anywhere in a year, so these are about 1, 3 and 6 years of age.
_SAME_AGE_DAYS, _NEAR_AGE_DAYS, _FAR_AGE_DAYS = 600, 1300, 2600
_ABOUT_A_YEAR = 400
_HALF_A_MONTH, _HALF_A_YEAR = 20, 200  # rounded up: a vague date stands at the middle of its span


@dataclass(frozen=True)
class Screen:
    words: NDArray[np.int64]  # (record, field)
    scorings: NDArray[np.int64]  # per field; two that are CROSSED_TEXT come first
    information: NDArray[np.float32]  # per record: nats that it would give against its exact copy


def build_screen(evidence: Evidence) -> Screen:
    fields = [(field, packed) for field in evidence.fields.values() if (packed := field.screened())]
    crossed = sum(packed.scoring == CROSSED_TEXT for _, packed in fields) == 2
    if crossed:
        fields.sort(key=lambda entry: entry[1].scoring != CROSSED_TEXT)
    words, scorings = np.zeros((len(evidence), len(fields)), np.int64), np.zeros(len(fields), np.int64)
    information = np.zeros(len(evidence), np.float32)
    for index, (field, packed) in enumerate(fields):
        known = field.rank != MISSING
        if field.follows:
            known &= evidence.fields[field.follows].rank == MISSING
        scorings[index] = TEXT if packed.scoring == CROSSED_TEXT and not crossed else packed.scoring
        words[:, index] = packed.words(known)
        information += np.where(known, packed.worth, 0)
    return Screen(words, scorings, information)


def _count_bits(context: Any, value: Any) -> Any:
    return value(value), lambda _context, builder, _signature, arguments: builder.ctpop(arguments[0])


_bit_count: Any = intrinsic(_count_bits)


@inlined
def _worth(a: int, b: int) -> int:
    return min(a & WORTH_MASK, b & WORTH_MASK)


@inlined
def _text_score(a: int, b: int, unlike: int) -> int:
    mine, theirs = a >> LETTER_PAIRS_AT, b >> LETTER_PAIRS_AT
    common, differing = _bit_count(mine & theirs), _bit_count(mine ^ theirs)
    within = 3 * common >= 2 * min(_bit_count(mine), _bit_count(theirs))
    # One wrong letter changes four pairs, and a longer word may have a little more wrong.
    misspelt = (differing <= 4 + 2 * (common >= 3)) & ((a & b & ESTABLISHED_MASK) == 0)
    near = min(_worth(a, b) - _MISSPELLING_COST, _MOST_FOR_MISSPELLING)
    score = near if (common >= 2) & (misspelt | within) else unlike
    return _worth(a, b) if ((a ^ b) & HASH_MASK) == 0 else score


@inlined
def _id_score(a: int, b: int, unlike: int) -> int:
    score = _NEAR_ID if _bit_count((a ^ b) >> LETTER_PAIRS_AT) <= _NEAR_ID_PAIRS else unlike
    return _worth(a, b) if (a >> HASH_AT) == (b >> HASH_AT) else score


@inlined
def _same_parts(a: int, b: int) -> int:
    """Of year, month and day."""
    differ = a ^ b
    day, month, year = differ >> DAY_OF_MONTH_AT, differ >> MONTH_AT, differ >> YEAR_AT
    return ((day & PART_MASK) == 0) + ((month & PART_MASK) == 0) + ((year & PART_MASK) == 0)


@inlined
def _days_apart(a: int, b: int) -> int:
    return abs((a >> DAY_NUMBER_AT) - (b >> DAY_NUMBER_AT))


@inlined
def _precision(a: int, b: int) -> int:
    return min((a >> PRECISION_AT) & PRECISION_MASK, (b >> PRECISION_AT) & PRECISION_MASK)


@inlined
def _birth_score(a: int, b: int, unlike: int) -> int:
    worth, days = _worth(a, b), _days_apart(a, b)
    dated = 0 if days <= _ABOUT_A_YEAR else unlike
    dated = worth - _WRONG_PART_COST if (_same_parts(a, b) >= 2) | (days <= 31) else dated
    dated = worth if days == 0 else dated
    aged = _FAR_AGE if days <= _FAR_AGE_DAYS else unlike
    aged = _NEAR_AGE if days <= _NEAR_AGE_DAYS else aged
    aged = min(worth, _SAME_AGE) if days <= _SAME_AGE_DAYS else aged
    return dated if _precision(a, b) == DAY else aged


@inlined
def _death_score(a: int, b: int, unlike: int) -> int:
    worth, days = _worth(a, b), _days_apart(a, b)
    dated = _WITHIN_A_MONTH if (days <= 33) | (_same_parts(a, b) == 2) else unlike
    dated = worth - _WRONG_PART_COST if days <= 10 else dated
    dated = worth - _WRONG_DAY_COST * (days > 0) if days <= 3 else dated
    reach = _HALF_A_MONTH if _precision(a, b) == MONTH else _HALF_A_YEAR
    vague = 0 if days <= 3 * reach else unlike
    vague = worth if days <= reach else vague
    return dated if _precision(a, b) == DAY else vague


@step
def rough_scores(
    own: np.ndarray,
    words: np.ndarray,
    start: int,
    end: int,
    scorings: np.ndarray,
    unlike: np.ndarray,
    out: np.ndarray,
) -> None:
    """Scores one record's words against the records `start` to `end` of `words` (field, record).

    `unlike` is what a disagreement adds, by field. The loops have no branches, so the processor takes
    several records at a time.
    """
    count = np.uint64(end - start)
    for j in range(count):
        out[j] = 0
    for field in range(len(scorings)):
        a, scoring, penalty, others = own[field], scorings[field], unlike[field], words[field, start:end]
        if a == 0:
            continue
        if scoring == CROSSED_TEXT:
            my_other_name = own[1 - field] & HASH_MASK
            for j in range(count):
                b = others[j]
                swapped = min(b & WORTH_MASK, _MOST_FOR_MISSPELLING) - _MISSPELLING_COST
                score = _text_score(a, b, swapped if (b & HASH_MASK) == my_other_name else penalty)
                out[j] += score if b != 0 else 0
        elif scoring == TEXT:
            for j in range(count):
                out[j] += _text_score(a, others[j], penalty) if others[j] != 0 else 0
        elif scoring == ID:
            for j in range(count):
                out[j] += _id_score(a, others[j], penalty) if others[j] != 0 else 0
        elif scoring == BIRTH:
            for j in range(count):
                out[j] += _birth_score(a, others[j], penalty) if others[j] != 0 else 0
        else:
            for j in range(count):
                out[j] += _death_score(a, others[j], penalty) if others[j] != 0 else 0
