"""A rough score for a pair in some nanoseconds, which spares the full comparison most candidates.

Each field of a record is packed into one 64-bit word, zero where missing. The low six bits hold the worth
of an exact agreement, in quarter nats. Above them stands, for text, whether it is a value in common use,
a hash of it and a 40-bit set of its letter pairs; for dates, the day and its parts.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numba.extending import intrinsic
from numpy.typing import NDArray

from undercount.linkage.compiled import inlined, step
from undercount.linkage.fields.dates import BirthComparison, DateComparison
from undercount.linkage.fields.dating import DAY, MONTH
from undercount.linkage.fields.evidence import Evidence
from undercount.linkage.fields.identity import IdComparison
from undercount.linkage.fields.texts import TextComparison
from undercount.linkage.fields.vocabulary import letter_codes

_TEXT, _NAME, _ID, _BIRTH, _DEATH = range(5)
_DAY_ZERO = 1 << 22
_ESTABLISHED = 1 << 6
_HASH = 0xFFFF << 7
PER_NAT = 4  # scores are whole numbers of quarter nats


@dataclass(frozen=True)
class Screen:
    words: NDArray[np.int64]  # (record, field)
    kinds: NDArray[np.int64]  # per field; given and family name, where both exist, come first as _NAME
    information: NDArray[np.float32]  # per record: nats that it would give against its exact copy


def build_screen(evidence: Evidence) -> Screen:
    paired = ["given_name", "family_name"] if {"given_name", "family_name"} <= evidence.fields.keys() else []
    names = paired + [name for name in evidence.fields if name not in (*paired, "sex")]
    size = len(evidence.register)
    words, kinds = np.zeros((size, len(names)), np.int64), np.zeros(len(names), np.int64)
    information = np.zeros(size, np.float32)
    for index, name in enumerate(names):
        field = evidence.fields[name]
        if isinstance(field, DateComparison):
            kinds[index] = _BIRTH if isinstance(field, BirthComparison) else _DEATH
            value, worth = _pack_dates(field)
        else:
            assert isinstance(field, TextComparison | IdComparison)
            kinds[index] = _ID if isinstance(field, IdComparison) else _NAME if name in paired else _TEXT
            value, worth = _pack_texts(field)
        known = field.rank > 0
        words[:, index] = np.where(known, value << 6 | np.clip(PER_NAT * worth, 1, 63).astype(np.int64), 0)
        information += np.where(known, worth, 0)
    return Screen(words, kinds, information)


def _pack_texts(field: TextComparison | IdComparison) -> tuple[np.ndarray, np.ndarray]:
    counts = np.maximum(np.bincount(field.key + 1), 1)
    counts[0] = 1
    worth = np.log((counts.sum() + 30) / counts)[field.key + 1]
    worth += np.where(counts[field.key + 1] <= 3, 4 if isinstance(field, IdComparison) else 1, 0)
    if isinstance(field, IdComparison):
        letter_pairs, established = _letter_pairs(field.texts)[field.key], field.valid
    else:
        letter_pairs = _letter_pairs(field.vocabulary.sounds)[field.codes]
        established = field.vocabulary.established[field.codes]
    return letter_pairs << 17 | field.key.astype(np.int64) % 65521 + 1 << 1 | established, worth


def _letter_pairs(texts: np.ndarray) -> NDArray[np.int64]:
    bits = np.zeros(len(texts), np.int64)
    before = np.zeros(len(texts), np.uint32)
    for letters in letter_codes(texts, 18).T:
        mixed = ((before * np.uint32(40503) + letters) * np.uint32(2654435761) >> 16) % 40
        bits |= np.where((letters > 0) | (before > 0), 1 << mixed.astype(np.int64), 0)
        before = letters
    return bits


def _pack_dates(field: DateComparison) -> tuple[np.ndarray, np.ndarray]:
    dates = field.dates
    chances = field.chances(np.arange(len(field.rank), dtype=np.int32))[0]
    whole = dates.precision == DAY
    table = np.select([whole, dates.precision == MONTH], [0, 1], 2)
    worth = -np.log(chances[np.maximum(field.codes, 0) + table * len(field.days)])
    day = dates.day
    if isinstance(field, BirthComparison):
        day = field.born
        worth = np.where(field.codes < 0, 4.0, worth)
    # Parts are those of one calendar for all, so that they can be compared.
    year, month, day_of_month = (dates.parts[np.bincount(dates.calendar).argmax()].astype(np.int64) & 127).T
    parts = (year << 14 | month << 7 | day_of_month) << 2 | dates.precision
    return (day.astype(np.int64) + _DAY_ZERO & 0x7FFFFF) << 23 | parts, worth


def _count_bits(context: Any, value: Any) -> Any:
    return value(value), lambda _context, builder, _signature, arguments: builder.ctpop(arguments[0])


_bit_count: Any = intrinsic(_count_bits)


@inlined
def _text_score(a: int, b: int, unlike: int) -> int:
    worth = min(a & 63, b & 63)
    common, differing = _bit_count(a >> 23 & b >> 23), _bit_count(a >> 23 ^ b >> 23)
    within = 3 * common >= 2 * min(_bit_count(a >> 23), _bit_count(b >> 23))
    slip = (differing <= 4 + 2 * (common >= 3)) & (a & b & _ESTABLISHED == 0)
    alike = min(worth - 6, 20) if (common >= 2) & (slip | within) else unlike
    return worth if (a ^ b) & _HASH == 0 else alike


@inlined
def _id_score(a: int, b: int, unlike: int) -> int:
    alike = 36 if _bit_count(a >> 23 ^ b >> 23) <= 5 else unlike
    return min(a & 63, b & 63) if a >> 7 == b >> 7 else alike


@inlined
def _same_parts(a: int, b: int) -> int:
    differ = (a ^ b) >> 8
    return (differ & 127 == 0) + (differ >> 7 & 127 == 0) + (differ >> 14 & 127 == 0)


@inlined
def _birth_score(a: int, b: int, unlike: int) -> int:
    worth, gap = min(a & 63, b & 63), abs((a >> 29) - (b >> 29))
    dated = 0 if gap <= 400 else unlike
    dated = worth - 18 if (_same_parts(a, b) >= 2) | (gap <= 31) else dated
    dated = worth if gap == 0 else dated
    aged = -6 if gap <= 2600 else unlike
    aged = 6 if gap <= 1300 else aged
    aged = min(worth, 14) if gap <= 600 else aged
    return dated if (a & b) >> 6 & 3 == DAY else aged


@inlined
def _death_score(a: int, b: int, unlike: int) -> int:
    worth, gap = min(a & 63, b & 63), abs((a >> 29) - (b >> 29))
    precision = min(a >> 6 & 3, b >> 6 & 3)
    dated = -5 if (gap <= 33) | (_same_parts(a, b) == 2) else unlike
    dated = worth - 18 if gap <= 10 else dated
    dated = worth - 5 * (gap > 0) if gap <= 3 else dated
    reach = 20 if precision == MONTH else 200
    vague = 0 if gap <= 3 * reach else unlike
    vague = worth if gap <= reach else vague
    return dated if precision == DAY else vague


@step
def rough_scores(
    own: np.ndarray,
    words: np.ndarray,
    start: int,
    end: int,
    kinds: np.ndarray,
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
    for field in range(len(kinds)):
        a, kind, penalty, others = own[field], kinds[field], unlike[field], words[field, start:end]
        if a == 0:
            continue
        if kind == _NAME:
            other_name = own[1 - field] & _HASH
            for j in range(count):
                b = others[j]
                score = _text_score(a, b, min(b & 63, 20) - 6 if b & _HASH == other_name else penalty)
                out[j] += score if b != 0 else 0
        elif kind == _TEXT:
            for j in range(count):
                out[j] += _text_score(a, others[j], penalty) if others[j] != 0 else 0
        elif kind == _ID:
            for j in range(count):
                out[j] += _id_score(a, others[j], penalty) if others[j] != 0 else 0
        elif kind == _BIRTH:
            for j in range(count):
                out[j] += _birth_score(a, others[j], penalty) if others[j] != 0 else 0
        else:
            for j in range(count):
                out[j] += _death_score(a, others[j], penalty) if others[j] != 0 else 0
