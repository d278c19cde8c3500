"""Compares pairs, and judges which of them are worth the sampler's time."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from undercount.linkage.engines.engine import Engine
from undercount.linkage.fields.comparison import Rows
from undercount.linkage.fields.evidence import Compared, Evidence
from undercount.linkage.model.model import ChanceAgreement, Model, log_weight, patterns_of, prepare_pairs
from undercount.linkage.pair_keys import PairKeys, ends, pair_keys
from undercount.schemas.sorting import among, sorted_distinct, stable_order

# These decide only how the work is cut up, and change no result.
_PAIRS_PER_PART = 100_000
_TOO_FEW_TO_SHARE = 5000
_PAIRS_IN_CACHE = 25_000
# The least prior odds times the number of records: generous, so that a poor first fit loses no pair.
_LEAST_PRIOR_BETWEEN, _LEAST_PRIOR_WITHIN = 10, 0.1


def compare_pairs(evidence: Evidence, pairs: PairKeys, engine: Engine) -> Compared:
    return Compared(*engine.spill.joined(engine.map(_compare_part, evidence, _in_parts(pairs))))


def _in_parts(pairs: PairKeys) -> list[PairKeys]:
    count = len(pairs) // (2 * _PAIRS_PER_PART) * 2 + 2 if len(pairs) > _TOO_FEW_TO_SHARE else 1
    return np.array_split(pairs, count)


def _compare_part(evidence: Evidence, pairs: PairKeys) -> tuple[np.ndarray, ...]:
    return evidence.compare(*ends(pairs)).columns


def in_slices(compared: Compared, size: int = _PAIRS_PER_PART) -> Iterator[tuple[slice, Compared]]:
    """There is at least one."""
    for first in range(0, max(len(compared), 1), size):
        yield slice(first, first + size), compared.take(slice(first, first + size))


class Scales(NamedTuple):
    """Weighs each pair by itself."""

    evidence: Evidence
    chance: ChanceAgreement
    model: Model

    def weights(self, compared: Compared) -> np.ndarray:
        return log_weight(self.model.ratios(prepare_pairs(self.evidence, compared, self.chance)))

    def rough_odds(self, compared: Compared, engine: Engine) -> np.ndarray:
        """Log odds, with a generous prior."""
        parts = (part for _, part in in_slices(compared))
        return np.concatenate(list(engine.map(_rough_odds, tuple(self), parts)))

    def likely_pairs(
        self, pairs: PairKeys, least: float, decided: PairKeys, engine: Engine
    ) -> tuple[Compared, np.ndarray]:
        """Compares the pairs, and keeps only those that are decided or whose rough odds pass `least`."""
        *columns, odds = engine.spill.joined(
            engine.map(_likely_part, (*self, least, decided), _in_parts(pairs))
        )
        return Compared(*columns), odds


def _rough_odds(job: tuple[Any, ...], compared: Compared) -> np.ndarray:
    scales = Scales(*job)
    register, parameters = scales.evidence.register, scales.model.parameters
    registers = np.arange(len(parameters.log_repeats))
    least = np.where(np.eye(len(registers)), _LEAST_PRIOR_WITHIN, _LEAST_PRIOR_BETWEEN)
    prior = parameters.prior_odds(registers[:, None], registers)
    prior = np.maximum(prior, np.log(least / max(len(register), 1))).astype(np.float32)
    odds = prior[register[compared.left], register[compared.right]]
    for rows, part in in_slices(compared, _PAIRS_IN_CACHE):
        odds[rows] += scales.weights(part)
    return odds


def _likely_part(job: tuple[Any, ...], pairs: PairKeys) -> tuple[np.ndarray, ...]:
    evidence, chance, model, least, decided = job
    compared = evidence.compare(*ends(pairs))
    odds = _rough_odds((evidence, chance, model), compared)
    kept = np.flatnonzero((odds > least) | among(pairs, decided))
    return *compared.take(kept).columns, odds[kept]


def odds_in_context(
    compared: Compared,
    odds: np.ndarray,
    person: Rows,
    register: np.ndarray,
    repeat_cost: np.float32,
    engine: Engine,
) -> np.ndarray:
    """Log odds of the likeliest move that would join each pair, given the people that its records are in.
    `repeat_cost` is that of a person's second record in one register."""
    bit, pattern = 1 << register.astype(np.int32), patterns_of(person, register)
    # How firmly each record is held by its person, and the least firm of each person's records.
    hold, weakest = np.zeros(len(person), np.float32), np.full(len(person), np.inf, np.float32)
    together = person.take(compared.left) == person.take(compared.right)
    for rows, part in in_slices(compared):
        linked = np.flatnonzero(together[rows])
        for end in (part.left, part.right):
            np.maximum.at(hold, end[linked], odds[rows][linked])
    np.minimum.at(weakest, person, hold)
    in_context = np.full(len(odds), np.inf, np.float32)

    def fill(rows: slice) -> None:
        apart = np.flatnonzero(~together[rows])
        left, right = (end[rows][apart].astype(np.intp) for end in (compared.left, compared.right))
        one, two = person[left].astype(np.intp), person[right].astype(np.intp)
        # A pair within one register already bears the cost of one duplicate.
        borne = repeat_cost * (bit[left] == bit[right])
        cost = repeat_cost * np.bitwise_count(pattern[one] & pattern[two]) - borne  # of merging the two
        for mover, target in ((left, two), (right, one)):
            crowding = np.minimum(repeat_cost, weakest[target]) * ((pattern[target] & bit[mover]) > 0)
            cost = np.minimum(cost, hold[mover] + crowding - borne)
        in_context[rows][apart] = odds[rows][apart] - np.maximum(cost, 0)

    engine.each(fill, (rows for rows, _ in in_slices(compared)))
    return in_context


def implied_pairs(left: Rows, right: Rows, person: Rows, known: PairKeys, engine: Engine) -> PairKeys:
    """Each of these pairs' records with the other's whole person, but for the pairs that are known."""
    sizes = np.bincount(person, minlength=len(person))
    members, last, known = stable_order(person).astype(np.int32), np.cumsum(sizes), np.sort(known)

    def implied(first: int) -> PairKeys:
        one, two = left[first : first + _PAIRS_PER_PART], right[first : first + _PAIRS_PER_PART]
        record, target = np.append(one, two), person.take(np.append(two, one))
        wanted = sizes.take(target) > 1 + (person.take(record) == target)  # else the pair is all there is
        record, target = ends(sorted_distinct((record.astype(np.int64) << 32 | target).compress(wanted)))
        repeats = sizes[target]
        other = members[np.repeat(last[target] - np.cumsum(repeats), repeats) + np.arange(repeats.sum())]
        record = np.repeat(record, repeats)
        pairs = sorted_distinct(pair_keys(record, other).compress(record != other))
        return pairs[~among(pairs, known)]

    return sorted_distinct(np.concatenate(engine.each(implied, range(0, max(len(left), 1), _PAIRS_PER_PART))))
