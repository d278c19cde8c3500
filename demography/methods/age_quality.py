"""How well ages were reported: heaping on last digits, and uneven age and sex ratios."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from undercount.demography.methods.age_groups import check_ages, check_counts, five_year_bounds, merge_groups
from undercount.demography.methods.results import Doubt, Floats, Integers
from undercount.schemas.errors import InputError

WHIPPLE_AGES = (23, 62)
WHIPPLE_READINGS = (
    (1.05, "very accurate"),
    (1.10, "fairly accurate"),
    (1.25, "approximate"),
    (1.75, "rough"),
    (np.inf, "very rough"),
)
MYERS_AGES = (10, 89)
LAST_UN_GROUP = 70
SMALL_POPULATION = 1_000_000


@dataclass(frozen=True)
class Heaping:
    whipple: float  # 1 with no heaping, 5 with everyone on 0 or 5
    whipple_reading: str
    myers: float  # from 0 to 90
    myers_ages: tuple[int, int]
    myers_percent_by_digit: Floats
    age: Integers
    counts: Floats


@dataclass(frozen=True)
class AgeSexAccuracy:
    un_age_sex_index: float
    un_reading: str
    sex_ratio_score: float
    age_ratio_score_males: float
    age_ratio_score_females: float
    groups: Integers
    sex_ratios: Floats
    age_ratios_males: Floats  # of all groups but the first and the last
    age_ratios_females: Floats
    warnings: tuple[Doubt, ...]


def heaping(age: ArrayLike, counts: ArrayLike, myers_ages: tuple[int, int] | None = None) -> Heaping:
    """Whipple's and Myers' indices. Myers' takes ages 10-89, or the whole decades that the table has."""
    ages, people = np.asarray(age, dtype=np.int64), np.asarray(counts, dtype=float)
    check_ages(ages)
    check_counts(ages, people, "people", zero_allowed=True)

    def between(first: int, last: int) -> Floats:
        inside = people[:-1][(ages[:-1] >= first) & (ages[:-1] <= last)]
        if len(inside) != last - first + 1 or not inside.any():
            raise InputError(
                f"The heaping indices need people by single year of age from {first} to {last}",
                "Give a row for each age; the last row is read as an open group.",
            )
        return inside

    adults = between(*WHIPPLE_AGES)
    whipple = float(5 * adults[25 - WHIPPLE_AGES[0] :: 5].sum() / adults.sum())
    first, last = myers_ages or (
        max(MYERS_AGES[0], -(-int(ages[0]) // 10) * 10),
        min(MYERS_AGES[1], int(ages[-1]) // 10 * 10 - 1),
    )
    if first % 10 or last % 10 != 9 or last - first < 19:
        raise InputError(
            f"Ages {first}-{last} are not two or more whole decades", "Use a range such as 10-69."
        )
    decades = between(first, last).reshape(-1, 10)
    digit = np.arange(10)
    blended = (digit + 1) * decades[:-1].sum(axis=0) + (9 - digit) * decades[1:].sum(axis=0)
    shares = 100 * blended / blended.sum()
    return Heaping(
        whipple=whipple,
        whipple_reading=next(reading for limit, reading in WHIPPLE_READINGS if whipple < limit),
        myers=float(np.abs(shares - 10).sum() / 2),
        myers_ages=(first, last),
        myers_percent_by_digit=shares,
        age=ages,
        counts=people,
    )


def age_sex_accuracy(age: ArrayLike, males: ArrayLike, females: ArrayLike) -> AgeSexAccuracy:
    """The United Nations age-sex index, on the closed five-year groups up to 70-74."""
    ages = np.asarray(age, dtype=np.int64)
    check_ages(ages)
    bounds = five_year_bounds(ages)
    used = np.flatnonzero(bounds[:-1] <= LAST_UN_GROUP)
    if len(used) < 3:
        raise InputError("The age-sex index needs three closed groups under age 75", "Give more age groups.")

    def grouped(values: ArrayLike, name: str) -> Floats:
        counts = np.asarray(values, dtype=float)
        check_counts(ages, counts, name, zero_allowed=True)
        counts = merge_groups(ages, counts, bounds)[used]
        check_counts(bounds[used], counts, name, zero_allowed=False)
        return counts

    men, women = grouped(males, "males"), grouped(females, "females")
    sex_ratios = 100 * men / women
    of_men, of_women = (200 * counts[1:-1] / (counts[:-2] + counts[2:]) for counts in (men, women))
    sex_score = float(np.abs(np.diff(sex_ratios)).mean())
    men_score, women_score = (float(np.abs(ratios - 100).mean()) for ratios in (of_men, of_women))
    index = 3 * sex_score + men_score + women_score
    warnings = []
    if men.sum() + women.sum() < SMALL_POPULATION:
        text = "With under a million people, chance raises the age-sex index; so do real swings in births."
        warnings.append(Doubt("small_population", text))
    return AgeSexAccuracy(
        un_age_sex_index=index,
        un_reading="accurate" if index < 20 else "inaccurate" if index <= 40 else "very inaccurate",
        sex_ratio_score=sex_score,
        age_ratio_score_males=men_score,
        age_ratio_score_females=women_score,
        groups=bounds[used],
        sex_ratios=sex_ratios,
        age_ratios_males=of_men,
        age_ratios_females=of_women,
        warnings=tuple(warnings),
    )
