"""Checks on counts by age. An age is the lower bound of its group, and the last group is open."""

from itertools import pairwise

import numpy as np

from undercount.demography.methods.results import Floats, Integers
from undercount.schemas.errors import InputError

WIDTH = 5


def check_ages(age: Integers) -> None:
    """Accepts single years, five-year groups, or 0, 1-4 and then five-year groups."""
    if len(age) < 3:
        raise InputError(f"There are only {len(age)} age groups", "Give at least three.")
    steps = np.diff(age)
    if (steps <= 0).any():
        raise InputError(
            f"Age {age[1:][steps <= 0][0]} is repeated or out of order",
            "Give each age group once, from the youngest to the oldest.",
        )
    if np.median(steps) == 1:
        expected = np.ones_like(steps)
    else:
        expected = np.where(age[:-1] == 1, WIDTH - 1, WIDTH)
        if age[0] == 0 and age[1] == 1:
            expected[0] = 1
    wrong = np.flatnonzero(steps != expected)
    if not len(wrong):
        return
    at = wrong[0]
    before, after, due = age[at], age[at + 1], age[at] + expected[at]
    if after > due and np.median(steps) <= WIDTH:
        raise InputError(
            f"There is a gap in the ages: {before} is followed by {after}, and age {due} is missing",
            "Add the missing group, or end the table with an open group before the gap.",
        )
    raise InputError(
        f"The age groups have unequal or unusable widths: {before} is followed by {after}",
        "Use single years or five-year groups; the first may be split into 0 and 1-4.",
    )


def check_counts(age: Integers, counts: Floats, name: str, *, zero_allowed: bool) -> None:
    if len(counts) != len(age):
        raise InputError(
            f"There are {len(counts)} values of {name} for {len(age)} ages", "Give one for each."
        )
    faults = {"is not a number": ~np.isfinite(counts), "is negative": counts < 0}
    if not zero_allowed:
        faults["is zero"] = counts == 0
    for fault, found in faults.items():
        if found.any():
            raise InputError(
                f"The count of {name} at age {age[found][0]} {fault}",
                "Correct it, or merge the oldest groups into one open group.",
            )


def five_year_bounds(age: Integers) -> Integers:
    """The bounds of the five-year groups that these groups can be merged into."""
    bounds = age[age % WIDTH == 0]
    if len(bounds) < 3:
        raise InputError(
            "The ages do not make three five-year groups",
            "Give groups that start at 0, 5, 10 and so on, each named by its first age.",
        )
    return bounds


def abridged_bounds(age: Integers) -> Integers:
    """As `five_year_bounds`, with 0 and 1-4 kept apart where the table has them."""
    return age[(age % WIDTH == 0) | (age == 1)]


def merge_groups(age: Integers, counts: Floats, bounds: Integers) -> Floats:
    """Sums the last axis into the groups that start at `bounds`; ages before the first are left out."""
    return np.add.reduceat(counts, np.searchsorted(age, bounds), axis=-1)


def and_older(counts: Floats) -> Floats:
    return counts[..., ::-1].cumsum(axis=-1)[..., ::-1]


def group_names(age: Integers) -> list[str]:
    """`0`, `1-4`, ..., `85+`."""
    closed = [
        str(first) if following == first + 1 else f"{first}-{following - 1}"
        for first, following in pairwise(age)
    ]
    return [*closed, f"{age[-1]}+"]
