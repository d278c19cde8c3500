"""Tells where a register is absent from where it is merely thin, by counts alone.

Each function takes `held`, the register's people or records at each value, and `base`, what it could have
held there. Its usual rate is their ratio where it is at work.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaincc

Counts = NDArray[np.floating]
Flags = NDArray[np.bool_]

# A register is absent where it holds next to nothing of its usual rate, which leaves room for miswritten
# values, and so little that a merely thin register would hardly ever do the same.
NEXT_TO_NOTHING = 0.1
THIN = 0.3  # of its usual rate, at which a register is thin but still there
BY_CHANCE, TESTS_ALLOWED_FOR = 0.005, 5  # with more places to try, each needs more proof
MOST_STRAYS = 0.15  # of its own records, which may lie where it is absent
SWITCH_COST = 5.0  # in log likelihood, for starting or stopping
ROUNDS = 4  # of finding absences, and then the usual rate without them
SMALL_BY_CHANCE = 0.02  # the proof for a small place, once the register is known to leave out many

# The last days are tried, and the tail is cut for the model, at these distances from the end.
TAIL_EDGES = (0, 3, 7, 14, 21, 28, 42, 56, 84, 112, 168)
LONGEST_TESTED_TAIL = 28  # days
SEASON = 60  # days
LATE, LATE_BY_CHANCE = 0.6, 0.001  # of its daily records in its quietest season
CONFIRMED, CONFIRMED_BY_CHANCE = 0.75, 0.05  # of its usual share of the others' people
CAUGHT_UP = 0.9  # of its usual share, from which a register is no longer late


def _chance_of_so_few(held: Counts | float, expected: Counts | float) -> Counts:
    """Poisson's lower tail, for counts that need not be whole."""
    return gammaincc(held + 1, expected)


def _plainly_absent(held: Counts, expected: Counts, share: float = NEXT_TO_NOTHING) -> Flags:
    tests = max(np.count_nonzero(expected) / TESTS_ALLOWED_FOR, 1)
    return (held <= share * expected) & (_chance_of_so_few(held, THIN * expected) < BY_CHANCE / tests)


def expected_counts(held: Counts, base: Counts, absent: Flags) -> Counts:
    return base * held[~absent].sum() / max(base[~absent].sum(), 1e-9)


def absent_values(held: Counts, base: Counts, share: float = NEXT_TO_NOTHING) -> Flags:
    """Among values with no order, such as places."""
    absent = np.zeros(len(held), bool)
    for _ in range(ROUNDS):
        expected = expected_counts(held, base, absent)
        absent = _plainly_absent(held, expected, share)
    # Once it is known to leave out much, a small place needs less proof.
    if 4 * absent.sum() >= _plainly_absent(np.zeros(len(held)), expected).sum() > 0:
        absent |= (held <= share * expected) & (_chance_of_so_few(held, expected) < SMALL_BY_CHANCE)
    return absent & (held[absent].sum() <= MOST_STRAYS * held.sum())


def absent_stretches(held: Counts, base: Counts, *, at_an_end: int, within: int, at_work: int) -> Flags:
    """Along days or years of age. The keywords are the fewest steps that make each kind of stretch."""
    absent = np.zeros(len(held), bool)
    for _ in range(ROUNDS):
        expected = expected_counts(held, base, absent)
        # The log likelihood ratio, at each step, of half of `NEXT_TO_NOTHING` against the usual rate.
        evidence = held * np.log(NEXT_TO_NOTHING / 2) + (1 - NEXT_TO_NOTHING / 2) * expected
        before, absent = absent, np.zeros(len(held), bool)
        for start, end in stretches(_likeliest_path(evidence)):
            long_enough = end - start >= (at_an_end if start == 0 or end == len(held) else within)
            absent[start:end] = long_enough and _plainly_absent(
                held[start:end].sum(), expected[start:end].sum()
            )
        if (absent == before).all():
            break
    # A register that gives all of a month's deaths one date is at work for a day at a time.
    bursts = sum(held[start:end].sum() for start, end in stretches(~absent) if end - start < at_work)
    return absent & (held[absent].sum() <= MOST_STRAYS * held.sum()) & (bursts <= held.sum() / 2)


def stretches(flags: Flags) -> Iterator[tuple[int, int]]:
    """The start of each run of True, and the position after its end."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return zip(edges[::2], edges[1::2], strict=True)


def _likeliest_path(evidence: Counts) -> Flags:
    """Viterbi's path through two states. `lead` is how far the best path that ends absent is ahead."""
    leads, lead = [], 0.0
    for step in evidence.tolist():
        lead = min(max(lead, -SWITCH_COST), SWITCH_COST) + step
        leads.append(lead)
    path, absent = [], lead > 0
    for lead in reversed(leads):
        absent = lead > SWITCH_COST or (absent and lead >= -SWITCH_COST)
        path.append(absent)
    return np.array(path[::-1], bool)


def late_tail(own: Counts, linked: tuple[Counts, Counts] | None) -> list[tuple[int, float]]:
    """How a register thins out over its last days: the length of each step back, and the share that is in.

    `own` is its records on the days when it is at work. They fall off too if deaths do, so `linked` must
    bear the fall out where it is known: of the people on other registers, those on this one too, and all.
    """
    if not any(_falls_off(own, linked, days) for days in TAIL_EDGES[1:] if days <= LONGEST_TESTED_TAIL):
        return []
    steps = [(near, far) for near, far in pairwise(TAIL_EDGES) if far <= len(own) / 2]
    held, base = (counts[::-1] for counts in linked or (own, np.ones(len(own))))
    for count, (near, far) in enumerate(steps):
        usual = held[far : far + 2 * SEASON].sum() / max(base[far : far + 2 * SEASON].sum(), 1e-9)
        if near >= 14 and held[near:far].sum() >= CAUGHT_UP * usual * base[near:far].sum():
            steps = steps[:count]
            break
    backwards = own[::-1]
    daily = max(backwards[steps[-1][1] :][:SEASON].mean(), 1e-9)
    return [
        (far - near, (backwards[near:far].sum() + 0.5) / (daily * (far - near) + 0.5)) for near, far in steps
    ]


def _falls_off(own: Counts, linked: tuple[Counts, Counts] | None, days: int) -> bool:
    if len(own) < 4 * days:
        return False
    earlier = max(len(own) - SEASON, len(own) // 2)
    seasons = np.array_split(own[:earlier][-6 * SEASON :], np.clip(earlier // SEASON, 1, 6))
    expected, seen = days * min(season.mean() for season in seasons), own[-days:].sum()
    if seen > LATE * expected or _chance_of_so_few(seen, CAUGHT_UP * expected) > LATE_BY_CHANCE:
        return False
    if linked is None:
        return True
    held, base = linked
    expected = base[-days:].sum() * held[:earlier].sum() / max(base[:earlier].sum(), 1e-9)
    seen = held[-days:].sum()
    return bool(seen <= CONFIRMED * expected and _chance_of_so_few(seen, expected) < CONFIRMED_BY_CHANCE)
