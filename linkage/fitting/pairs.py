"""Compares pairs, and judges which of them are worth the sampler's time."""

from dataclasses import dataclass

import numpy as np

from undercount.linkage.engines.engine import Engine
from undercount.linkage.fields.comparison import Rows
from undercount.linkage.fields.evidence import Compared, Evidence
from undercount.linkage.model.model import ChanceAgreement, Model, log_weight, patterns_of, prepare_pairs
from undercount.linkage.pair_keys import PairKeys, among, ends, pair_keys
from undercount.schemas.arrays import sorted_distinct

# These decide only how the work is cut up, and change no result.
_PAIRS_PER_PART = 200_000
_TOO_FEW_TO_SHARE = 5000
_PAIRS_IN_CACHE = 30_000
# The least prior odds times the number of records: generous, so that a poor first fit loses no pair.
_LEAST_PRIOR_BETWEEN, _LEAST_PRIOR_WITHIN = 10, 0.1


def compare_pairs(evidence: Evidence, pairs: PairKeys, engine: Engine) -> Compared:
    count = len(pairs) // _PAIRS_PER_PART * 2 + 2 if len(pairs) > _TOO_FEW_TO_SHARE else 1
    return joined(list(engine.map(_compare_part, evidence, np.array_split(pairs, count))), engine)


def _compare_part(evidence: Evidence, pairs: PairKeys) -> Compared:
    return evidence.compare(*ends(pairs))


def joined(parts: list[Compared], engine: Engine) -> Compared:
    columns = zip(*(vars(part).values() for part in parts), strict=True)
    return Compared(*(engine.joined(arrays) for arrays in columns))


@dataclass(frozen=True)
class Scales:
    """Weighs each pair by itself."""

    evidence: Evidence
    chance: ChanceAgreement
    model: Model

    def weights(self, compared: Compared) -> np.ndarray:
        return log_weight(self.model.ratios(prepare_pairs(self.evidence, compared, self.chance)))

    def rough_odds(self, compared: Compared, engine: Engine) -> np.ndarray:
        """Log odds, with a generous prior."""
        registers = np.arange(len(self.model.parameters.log_repeats))
        least = np.where(np.eye(len(registers)), _LEAST_PRIOR_WITHIN, _LEAST_PRIOR_BETWEEN)
        prior = self.model.parameters.prior_odds(registers[:, None], registers)
        prior = np.maximum(prior, np.log(least / max(len(self.evidence), 1)))
        starts = range(0, len(compared), _PAIRS_IN_CACHE)
        parts = (compared.take(slice(first, first + _PAIRS_IN_CACHE)) for first in starts)
        return np.concatenate([np.empty(0, np.float32), *engine.here().map(self._odds, prior, parts)])

    def _odds(self, prior: np.ndarray, part: Compared) -> np.ndarray:
        register = self.evidence.register
        return (self.weights(part) + prior[register[part.left], register[part.right]]).astype(np.float32)


def odds_in_context(
    compared: Compared, odds: np.ndarray, person: Rows, register: np.ndarray, repeat_cost: np.float32
) -> np.ndarray:
    """Log odds of the likeliest move that would join each pair, given the people that its records are in.
    `repeat_cost` is that of a person's second record in one register."""
    left, right = compared.left, compared.right
    one, two = person[left], person[right]
    bit, pattern = 1 << register.astype(np.int32), patterns_of(person, register)
    # How firmly each record is held by its person, and the least firm of each person's records.
    hold, weakest = np.zeros(len(person), np.float32), np.full(len(person), np.inf, np.float32)
    linked = np.flatnonzero(one == two)
    for end in (left, right):
        np.maximum.at(hold, end[linked], odds[linked])
    np.minimum.at(weakest, person, hold)
    # A pair within one register already bears the cost of one duplicate.
    borne = repeat_cost * (bit[left] == bit[right])
    cost = repeat_cost * np.bitwise_count(pattern[one] & pattern[two]) - borne  # of merging the two people
    for mover, target in ((left, two), (right, one)):
        crowding = np.minimum(repeat_cost, weakest[target]) * ((pattern[target] & bit[mover]) > 0)
        cost = np.minimum(cost, hold[mover] + crowding - borne)
    return np.where(one == two, np.inf, odds - np.maximum(cost, 0))


def implied_pairs(left: Rows, right: Rows, person: Rows, known: PairKeys) -> PairKeys:
    """Each of these pairs' records with the other's whole person, but for the pairs that are known."""
    sizes = np.bincount(person, minlength=len(person))
    record, target = np.append(left, right), person[np.append(right, left)]
    record, target = ends(sorted_distinct((record.astype(np.int64) << 32 | target)[sizes[target] > 1]))
    members, last = np.argsort(person, kind="stable"), np.cumsum(sizes)
    repeats = sizes[target]
    other = members[np.repeat(last[target] - np.cumsum(repeats), repeats) + np.arange(repeats.sum())]
    record = np.repeat(record, repeats)
    pairs = sorted_distinct(pair_keys(record, other)[record != other])
    return pairs[~among(pairs, np.sort(known))]
