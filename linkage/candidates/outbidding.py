"""Drops the weak pairs of a record that has a far better match in the same register."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.candidates.searching import SCORE_MASK, unpacked
from undercount.linkage.engines.engine import Engine, Held
from undercount.linkage.fields.screen_words import PER_NAT
from undercount.linkage.pair_keys import PairKeys, pair_keys
from undercount.schemas.sorting import sorted_distinct

# Beside a match this far above even odds, a pair that is this much worse needs this much more.
# They were set on invented data.
_STRONG_NATS, _OUTBID_BY_NATS, _OUTBID_COST_NATS = 3, 5, 2.5
_PAIRS_AT_ONCE = 100_000  # few enough to stay in the cache


class _Rivals(NamedTuple):
    """What decides whether a pair that was found is worth comparing."""

    best: Held[NDArray[np.int16]]  # (record, register): its best score there, if that is strong
    register: np.ndarray
    threshold: int
    left_out: NDArray[np.bool_]


def without_outbid(
    scored: list[list[Held[np.ndarray]]],
    register: np.ndarray,
    left_out: NDArray[np.bool_],
    threshold: int,
    even: int,
    engine: Engine,
) -> list[Held[PairKeys]]:
    """For each batch of the search's results, the pairs that are left, sorted."""
    strong = [engine.piece(_above, one, even + _STRONG_NATS * PER_NAT) for batch in scored for one in batch]
    best = engine.whole(_best_scores, strong, register)
    return engine.hold(_kept, _Rivals(best, register, threshold, left_out), scored)


def _above(scored: Held[np.ndarray], least: int) -> np.ndarray:
    found = scored.get()
    return found.compress((found & SCORE_MASK) > least)


def _best_scores(strong: list[Held[np.ndarray]], register: np.ndarray) -> NDArray[np.int16]:
    registers = int(register.max(initial=0)) + 1
    best = np.zeros((len(register), registers), np.int16)
    for found in strong:
        left, right, score = unpacked(found.get())
        np.maximum.at(best.reshape(-1), left * registers + register[right], score)
        np.maximum.at(best.reshape(-1), right * registers + register[left], score)
    # Within one register, a match anywhere is a rival.
    best[np.arange(len(best)), register] = np.maximum.reduce(list(best.T))
    return best


def _kept(rivals: _Rivals, scored: list[Held[np.ndarray]]) -> PairKeys:
    """A record with a far better match in the other's register could only be a duplicate, so needs more."""
    best, register = rivals.best.get(), rivals.register
    registers, cost = best.shape[1], round(_OUTBID_COST_NATS * PER_NAT) * (best.shape[1] > 1)

    def of_chunk(chunk: np.ndarray) -> PairKeys:
        left, right, score = unpacked(chunk)
        needed = np.full(len(chunk), rivals.threshold, np.int16)
        for one, other in ((left, right), (right, left)):
            rival = best.take(one * registers + register[other])
            needed += np.int16(cost) * (rival > score + _OUTBID_BY_NATS * PER_NAT)
        left, right = left[score > needed], right[score > needed]
        return pair_keys(left, right).compress(~(rivals.left_out[left] | rivals.left_out[right]))

    found = (one.get() for one in scored)
    chunks = (chunk for pairs in found for chunk in np.array_split(pairs, len(pairs) // _PAIRS_AT_ONCE + 1))
    return sorted_distinct(np.concatenate([of_chunk(chunk) for chunk in chunks]))
