"""A rough score for one record against sixteen others, in some nanoseconds each.

Scores are whole numbers of quarter nats. `fields/screen_words.py` says how a record is packed.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core.cgutils import get_item_pointer
from numba.extending import intrinsic

from undercount.linkage.candidates.lanes import LANES, Lanes, bit_count
from undercount.linkage.compiled import inlined
from undercount.linkage.fields.dating import DAY, MONTH
from undercount.linkage.fields.screen_words import (
    BIRTH,
    CROSSED_TEXT,
    DEATH,
    ESTABLISHED_AT,
    ID,
    LETTER_PAIR_BITS,
    LETTER_PAIRS_AT,
    PRECISION_AT,
    PRECISION_MASK,
    WORTH_MASK,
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

_LOW_BYTE, _HIGH_BYTE = 255, -256


class Word(NamedTuple):
    """A word's quarters from the lowest up, and how many letter pairs it holds if it is a text."""

    first: Lanes
    second: Lanes
    third: Lanes
    hashed: Lanes
    letter_pairs: Lanes


_PARTS, _HASHED = len(Word._fields), Word._fields.index("hashed")


def new_columns(fields: int, records: int) -> np.ndarray:
    """Room for some records' words, laid out so that those of neighbours are read together."""
    return np.zeros((fields, _PARTS, records + LANES), np.int16)


def _worth(a: Word, b: Word) -> Lanes:
    return (a.first & WORTH_MASK).at_most(b.first & WORTH_MASK)


def _letter_pairs(a: Word, b: Word) -> tuple[Lanes, Lanes]:
    """How many they have in common, and in how many they differ."""
    common = bit_count(a.first & b.first & _HIGH_BYTE, a.second & b.second, a.third & b.third)
    return common, a.letter_pairs + b.letter_pairs - common * 2


def _text_score(a: Word, b: Word, unlike: Lanes, my_other_name: Lanes) -> Lanes:
    common, differing = _letter_pairs(a, b)
    within = common * 3 >= a.letter_pairs.at_most(b.letter_pairs) * 2
    # One wrong letter changes four pairs, and a longer word may have a little more wrong.
    misspelt = (differing <= (common >= 3).choose(6, 4)) & (a.first & b.first & 1 << ESTABLISHED_AT).equals(0)
    near = (_worth(a, b) - _MISSPELLING_COST).at_most(_MOST_FOR_MISSPELLING)
    swapped = (b.first & WORTH_MASK).at_most(_MOST_FOR_MISSPELLING) - _MISSPELLING_COST
    score = b.hashed.equals(my_other_name).choose(swapped, unlike)
    score = ((common >= 2) & (misspelt | within)).choose(near, score)
    return a.hashed.equals(b.hashed).choose(_worth(a, b), score)


def _id_score(a: Word, b: Word, unlike: Lanes, _: Lanes) -> Lanes:
    differing = _letter_pairs(a, b)[1]
    score = (differing <= _NEAR_ID_PAIRS).choose(_NEAR_ID, unlike)
    return (a.hashed.equals(b.hashed) & differing.equals(0)).choose(_worth(a, b), score)


def _same_parts(a: Word, b: Word) -> Lanes:
    """Of year, month and day."""
    differ = a.second ^ b.second
    day, month, year = (a.first ^ b.first) & _HIGH_BYTE, differ & _LOW_BYTE, differ & _HIGH_BYTE
    return day.equals(0).choose(1, 0) + month.equals(0).choose(1, 0) + year.equals(0).choose(1, 0)


def _precision(a: Word, b: Word) -> Lanes:
    return (a.first >> PRECISION_AT & PRECISION_MASK).at_most(b.first >> PRECISION_AT & PRECISION_MASK)


def _birth_score(a: Word, b: Word, unlike: Lanes, _: Lanes) -> Lanes:
    worth, days = _worth(a, b), abs(a.third - b.third)
    dated = (days <= _ABOUT_A_YEAR).choose(0, unlike)
    dated = ((_same_parts(a, b) >= 2) | (days <= 31)).choose(worth - _WRONG_PART_COST, dated)
    dated = days.equals(0).choose(worth, dated)
    aged = (days <= _FAR_AGE_DAYS).choose(_FAR_AGE, unlike)
    aged = (days <= _NEAR_AGE_DAYS).choose(_NEAR_AGE, aged)
    aged = (days <= _SAME_AGE_DAYS).choose(worth.at_most(_SAME_AGE), aged)
    return _precision(a, b).equals(DAY).choose(dated, aged)


def _death_score(a: Word, b: Word, unlike: Lanes, _: Lanes) -> Lanes:
    worth, days = _worth(a, b), abs(a.third - b.third)
    dated = ((days <= 33) | _same_parts(a, b).equals(2)).choose(_WITHIN_A_MONTH, unlike)
    dated = (days <= 10).choose(worth - _WRONG_PART_COST, dated)
    dated = (days <= 3).choose(worth - (days > 0).choose(_WRONG_DAY_COST, 0), dated)
    reach = _precision(a, b).equals(MONTH).choose(_HALF_A_MONTH, _HALF_A_YEAR)
    vague = (days <= reach).choose(worth, (days <= reach * 3).choose(0, unlike))
    return _precision(a, b).equals(DAY).choose(dated, vague)


def _as_instructions(score: Callable[[Word, Word, Lanes, Lanes], Lanes]) -> Any:
    """Gives a function for kernels, which adds one field's scores to `out` and says in which lanes the sum
    passes the threshold."""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        _, mine, _, start, field, unlike, other_name, threshold, _ = arguments

        def at(argument: int, *index: Any) -> Any:
            kind = signature.args[argument]
            array = context.make_array(kind)(context, builder, arguments[argument])
            return get_item_pointer(context, builder, kind, array, list(index))

        parts, total = [field.type(part) for part in range(_PARTS)], at(8, field.type(0))
        a = Word(*(Lanes.repeated(builder, builder.load(at(0, field, part, mine))) for part in parts))
        b = Word(*(Lanes.loaded(builder, at(2, field, part, start)) for part in parts))
        scores = score(a, b, Lanes.repeated(builder, unlike), Lanes.repeated(builder, other_name))
        scores = Lanes.loaded(builder, total) + b.first.equals(0).choose(0, scores)
        scores.store(total)
        return (scores > Lanes.repeated(builder, threshold)).as_bits()

    def typed(  # type: ignore[no-untyped-def]
        _,
        own,
        mine,
        columns,
        start,
        field,
        unlike,
        other_name,
        threshold,
        out,
    ) -> Any:
        whole = types.int64
        return whole(own, whole, columns, whole, whole, whole, whole, whole, out), write

    return intrinsic(typed)


def _count_bits(context: Any, value: Any) -> Any:
    return value(value), lambda _context, builder, _signature, arguments: builder.ctpop(arguments[0])


_add_text, _add_id, _add_birth, _add_death = map(
    _as_instructions, (_text_score, _id_score, _birth_score, _death_score)
)
count_bits: Any = intrinsic(_count_bits)


@inlined
def lay_out(words: np.ndarray, record: int, columns: np.ndarray, place: int) -> None:
    for field in range(words.shape[1]):
        word = words[record, field]
        for quarter in range(4):
            columns[field, quarter, place] = word >> 16 * quarter
        columns[field, 4, place] = count_bits(word >> LETTER_PAIRS_AT & (1 << LETTER_PAIR_BITS) - 1)


@inlined
def rough_scores(
    own: np.ndarray,
    mine: int,
    columns: np.ndarray,
    start: int,
    scorings: np.ndarray,
    unlike: np.ndarray,
    threshold: int,
    out: np.ndarray,
) -> int:
    """Scores record `mine` of `own` against the sixteen of `columns` from `start` on, and gives a bit for
    each that passes the threshold. `unlike` is what a disagreement adds, by field."""
    for lane in range(LANES):
        out[lane] = 0
    passed = 0
    for field in range(len(scorings)):
        if own[field, 0, mine] == 0:
            continue
        scoring, penalty = scorings[field], unlike[field]
        if scoring == ID:
            passed = _add_id(own, mine, columns, start, field, penalty, 0, threshold, out)
        elif scoring == BIRTH:
            passed = _add_birth(own, mine, columns, start, field, penalty, 0, threshold, out)
        elif scoring == DEATH:
            passed = _add_death(own, mine, columns, start, field, penalty, 0, threshold, out)
        else:
            other_name = own[1 - field, _HASHED, mine] if scoring == CROSSED_TEXT else 0
            passed = _add_text(own, mine, columns, start, field, penalty, other_name, threshold, out)
    return passed
