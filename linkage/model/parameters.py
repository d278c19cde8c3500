"""What the model learns from a partition: how records err, and how many people have each capture pattern."""

from dataclasses import dataclass
from math import lgamma

import numpy as np
from numpy.typing import NDArray

from undercount.linkage import priors
from undercount.linkage.fields.comparison import Comparison
from undercount.linkage.model.error_rates import learn_rates
from undercount.linkage.model.limits import MOST_ERRORS, MOST_GAPS, MOST_LEVELS
from undercount.schemas.links import MOST_RECORDS

FORBIDDEN = -300.0  # the log prior of a duplicate where none may be; still far less than an auditor's verdict
_LEAST_PEOPLE = 0.01  # in a pattern, where the product of many registers' rates leaves next to none


@dataclass(frozen=True)
class Tallies:
    levels: NDArray[np.float64]  # (field, register pair, level)
    patterns: NDArray[np.float64]  # people by capture pattern
    repeats: NDArray[np.float64]  # (register, records of one person in it)
    sure: NDArray[np.float64]  # (field, level): links that the other fields alone make sure
    confirmed: NDArray[np.float64]  # (field, level): links that auditors confirmed
    errors: NDArray[np.float64]  # (seen, or expected of independent fields; fields missing; errors): links

    def repeat_cost(self) -> np.float32:
        """In nats, of a person's second record in the register that has most of them."""
        twice, people = self.repeats[:, 2:].sum(axis=1), self.repeats.sum(axis=1)
        return np.float32(-np.log(np.max((twice + 1) / (people + 2))))

    def blend(self, other: "Tallies", own: float, theirs: float) -> "Tallies":
        return Tallies(
            *(own * a + theirs * b for a, b in zip(vars(self).values(), vars(other).values(), strict=True))
        )


@dataclass(frozen=True)
class Parameters:
    m: NDArray[np.float64]  # (field, register pair, level)
    log_pattern: NDArray[np.float64]
    log_repeats: NDArray[np.float64]
    error_factors: NDArray[np.float64]  # (fields missing, errors): careless records have many of both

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
    repeats = sizes[:, None] * np.append(0, priors.DUPLICATE_RATE ** np.arange(MOST_RECORDS))
    return Tallies(
        no_levels(fields, len(sizes)),
        patterns,
        repeats,
        np.zeros((fields, MOST_LEVELS)),
        np.zeros((fields, MOST_LEVELS)),
        np.zeros((2, MOST_GAPS + 1, MOST_ERRORS + 1)),
    )


def learn_parameters(tallies: Tallies, fields: list[Comparison], duplicates: list[bool]) -> Parameters:
    registers = np.arange(len(duplicates))
    within = np.isin(np.arange(tallies.levels.shape[1]), register_pairs(registers, registers))
    m = np.ones_like(tallies.levels)
    for index, field in enumerate(fields):
        own = slice(len(field.levels))
        vouching = tallies.sure[index, own], tallies.confirmed[index, own]
        m[index, :, own] = learn_rates(field, tallies.levels[index, :, own], *vouching, within)
    repeats = np.array([_log_repeats(*row) for row in zip(tallies.repeats, duplicates, strict=True)])
    return Parameters(m, _log_patterns(tallies.patterns, registers), repeats, _error_factors(*tallies.errors))


def _log_patterns(people: np.ndarray, registers: np.ndarray) -> np.ndarray:
    """The people expected with each capture pattern."""
    on_list = np.array(
        [people[(np.arange(len(people)) >> register) & 1 == 1].sum() for register in registers]
    )
    independent = _independent((on_list + 1) / (priors.PEOPLE_PER_PERSON_SEEN * people.sum() + 2))
    expected = people + priors.PATTERN_WEIGHT_IN_PEOPLE * independent + _LEAST_PEOPLE
    expected[1 << registers] += 1  # anyone may be on one list only
    return np.log(expected)


def _error_factors(seen: np.ndarray, independent: np.ndarray) -> np.ndarray:
    """(fields missing, errors): seen over expected, drawn towards that ratio for any number missing."""
    weight = priors.ERROR_DEPENDENCE_WEIGHT_IN_PAIRS
    all_seen, all_independent = seen.sum(axis=0) + weight, independent.sum(axis=0) + weight
    factors = (seen + 2 * weight * all_seen / all_independent) / (independent + 2 * weight)
    return np.clip(factors, priors.LEAST_ERROR_DEPENDENCE, 2.0 ** np.arange(1, MOST_ERRORS + 2))


def _independent(rates: np.ndarray) -> np.ndarray:
    on_list = np.arange(1 << len(rates))[:, None] >> np.arange(len(rates)) & 1
    return np.where(on_list, rates, 1 - rates).prod(axis=1)


def _log_repeats(people: np.ndarray, allowed: bool) -> np.ndarray:
    """The chance of k records of one person, times the k! orders in which they could be listed."""
    if not allowed:
        return FORBIDDEN * np.maximum(np.arange(MOST_RECORDS + 1) - 1, 0)
    at_least = np.cumsum(people[:0:-1])[::-1]
    # The chance of one more record is smoothed towards that of the step before.
    weight = priors.DUPLICATE_WEIGHT_IN_PEOPLE
    log_chance, reach, rate = np.zeros(MOST_RECORDS + 1), 0.0, priors.DUPLICATE_RATE
    for k in range(1, MOST_RECORDS + 1):
        more = at_least[k] if k < MOST_RECORDS else 0
        rate = (more + weight * rate) / (at_least[k - 1] + weight)
        log_chance[k] = reach + np.log1p(-min(rate, 0.999)) + lgamma(k + 1)
        reach += np.log(rate)
        rate = max(rate, priors.DUPLICATE_RATE)
    return log_chance
