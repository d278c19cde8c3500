"""What the model learns from a partition: how records err, and how many people have each capture pattern."""

from dataclasses import dataclass
from math import lgamma

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.fields.comparison import Level
from undercount.linkage.partitions.scoring import MOST_RECORDS

MOST_LEVELS = 48
MOST_SLIPS = 5
MOST_GAPS = 7
_BUILT_IN_PAIRS = 60  # the built-in error rates weigh as much as this many linked pairs
_POOLED_PAIRS = 40  # and the rates of all registers together, for one pair of registers, this many
_POOLED_PAIRS_WITHIN = 1000  # left free, duplicates drift to mean "any two records that are alike"
_SURE_SLACK = 4
_SLIP_PAIRS = 5
_REPEAT_PEOPLE = 30
_FIRST_DUPLICATE_RATE = 0.03
_FORBIDDEN = -300.0  # still far less than an auditor's verdict


@dataclass(frozen=True)
class Tallies:
    levels: NDArray[np.float64]  # (field, register pair, level)
    patterns: NDArray[np.float64]  # people by capture pattern
    repeats: NDArray[np.float64]  # (register, records of one person in it)
    sure: NDArray[np.float64]  # (field, level): links that the other fields alone make sure
    slips: NDArray[np.float64]  # (seen, or expected of independent fields; fields missing; slips): links

    def blend(self, other: "Tallies", own: float, theirs: float) -> "Tallies":
        return Tallies(
            *(own * a + theirs * b for a, b in zip(vars(self).values(), vars(other).values(), strict=True))
        )


@dataclass(frozen=True)
class Parameters:
    m: NDArray[np.float64]  # (field, register pair, level)
    log_pattern: NDArray[np.float64]
    log_repeats: NDArray[np.float64]
    slip_factors: NDArray[np.float64]  # (fields missing, slips): careless records have many of both

    def prior_odds(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Log odds, before any evidence, that two lone records of registers a and b are one person."""
        one, two = 1 << a.astype(np.int64), 1 << b.astype(np.int64)
        alone = self.log_repeats[a, 1] + self.log_repeats[b, 1]
        repeats = np.where(a == b, self.log_repeats[a, 2] - alone, 0)
        return self.log_pattern[one | two] - self.log_pattern[one] - self.log_pattern[two] + repeats


def register_pairs(a: np.ndarray, b: np.ndarray) -> NDArray[np.int16]:
    """A number for each unordered pair of registers."""
    high, low = np.maximum(a, b).astype(np.int16), np.minimum(a, b)
    return high * (high + 1) // 2 + low


def no_levels(fields: int, registers: int) -> NDArray[np.float64]:
    return np.zeros((fields, registers * (registers + 1) // 2, MOST_LEVELS))


def tally_people(person: np.ndarray, register: np.ndarray, registers: int) -> tuple[np.ndarray, np.ndarray]:
    pattern = np.zeros(len(person), np.int64)
    repeats = np.zeros((registers, MOST_RECORDS + 1))
    for index in range(registers):
        held = np.bincount(person[register == index], minlength=len(person))
        pattern |= (held > 0).astype(np.int64) << index
        repeats[index, 1:] = np.bincount(np.minimum(held, MOST_RECORDS), minlength=MOST_RECORDS + 1)[1:]
    return np.bincount(pattern[pattern > 0], minlength=1 << registers).astype(np.float64), repeats


def first_guess(fields: int, sizes: np.ndarray) -> Tallies:
    """As if the registers were independent and the largest held half of everyone."""
    patterns = _independent(sizes / (2 * max(sizes.max(), 1))) * 2 * sizes.max()
    repeats = sizes[:, None] * np.append(0, _FIRST_DUPLICATE_RATE ** np.arange(MOST_RECORDS))
    return Tallies(
        no_levels(fields, len(sizes)),
        patterns,
        repeats,
        np.zeros((fields, MOST_LEVELS)),
        np.zeros((2, MOST_GAPS + 1, MOST_SLIPS + 1)),
    )


def learn_parameters(tallies: Tallies, levels: list[tuple[Level, ...]], duplicates: list[bool]) -> Parameters:
    registers = np.arange(len(duplicates))
    within = np.isin(np.arange(tallies.levels.shape[1]), register_pairs(registers, registers))
    m = np.ones_like(tallies.levels)
    for field, field_levels in enumerate(levels):
        groups = np.array([level.group for level in field_levels])
        same_group = groups[:, None] == groups
        counts = tallies.levels[field, :, : len(groups)]

        def shares(counts: np.ndarray, same_group: np.ndarray = same_group) -> np.ndarray:
            return counts / (counts[..., None] * same_group).sum(axis=-2)

        pooled = shares(np.array([level.prior for level in field_levels]))
        # Duplicates teach the pooled rates only as far as there are few links between registers to do it.
        between = counts[~within].sum(axis=0)
        pooled = shares(
            between + counts[within].sum(axis=0) * 100 / (100 + between.sum()) + _BUILT_IN_PAIRS * pooled
        )
        firmness = np.where(within, _POOLED_PAIRS_WITHIN, _POOLED_PAIRS)[:, None]
        sure = tallies.sure[field, : len(groups)]
        m[field, :, : len(groups)] = shares(
            _hold_slips(shares(counts + firmness * pooled), field_levels, same_group, sure)
        )

    on_list = np.array(
        [tallies.patterns[np.arange(len(tallies.patterns)) >> r & 1 == 1].sum() for r in registers]
    )
    expected = _independent((on_list + 1) / (1.2 * tallies.patterns.sum() + 2))
    patterns = tallies.patterns + 2 * expected + 0.01
    patterns[1 << registers] += 1  # anyone may be on one list only
    repeats = np.array([_log_repeats(*row) for row in zip(tallies.repeats, duplicates, strict=True)])
    seen, independent = tallies.slips.sum(axis=1) + _SLIP_PAIRS
    seen, independent = (
        tallies.slips[0] + _SLIP_PAIRS * 2 * seen / independent,
        tallies.slips[1] + _SLIP_PAIRS * 2,
    )
    return Parameters(
        m, np.log(patterns), repeats, np.clip(seen / independent, 0.25, 2.0 ** np.arange(1, MOST_SLIPS + 2))
    )


def _hold_slips(
    m: np.ndarray, levels: tuple[Level, ...], same_group: np.ndarray, sure: np.ndarray
) -> np.ndarray:
    """Lets a field slip only about as often as it does in links that do not rest on it.

    Otherwise wrong links teach the model that the field may disagree, which makes more wrong links.
    """
    prior = np.array([level.prior for level in levels])
    # The first few disagreements may be one family, and must not vouch for themselves.
    vouching = np.maximum(sure - [0 if level.alike else 2 for level in levels], 0)
    seen = (_SURE_SLACK * vouching + _BUILT_IN_PAIRS * prior) / (
        (same_group * sure).sum(axis=1) + _BUILT_IN_PAIRS
    )
    most = np.maximum(seen, prior * [2 * _SURE_SLACK if level.alike else 1 for level in levels])
    return np.minimum(m, np.where([level.slip for level in levels], most, 1))


def _independent(rates: np.ndarray) -> np.ndarray:
    on_list = np.arange(1 << len(rates))[:, None] >> np.arange(len(rates)) & 1
    return np.where(on_list, rates, 1 - rates).prod(axis=1)


def _log_repeats(people: np.ndarray, allowed: bool) -> np.ndarray:
    """The chance of k records of one person, times the k! orders in which they could be listed."""
    if not allowed:
        return _FORBIDDEN * np.maximum(np.arange(MOST_RECORDS + 1) - 1, 0)
    at_least = np.cumsum(people[:0:-1])[::-1]
    # The chance of one more record is smoothed towards that of the step before.
    log_chance, reach, rate = np.zeros(MOST_RECORDS + 1), 0.0, _FIRST_DUPLICATE_RATE
    for k in range(1, MOST_RECORDS + 1):
        more = at_least[k] if k < MOST_RECORDS else 0
        rate = (more + _REPEAT_PEOPLE * rate) / (at_least[k - 1] + _REPEAT_PEOPLE)
        log_chance[k] = reach + np.log1p(-min(rate, 0.999)) + lgamma(k + 1)
        reach += np.log(rate)
        rate = max(rate, _FIRST_DUPLICATE_RATE)
    return log_chance
