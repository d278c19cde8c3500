"""What counting needs to know of each person: whether they count, their lists, and their strata."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from undercount.linkage.people import choosing
from undercount.linkage.people.choosing import Codes, Spans
from undercount.linkage.people.groups import Groups, pick
from undercount.linkage.people.periods import study_calendar, within
from undercount.schemas.arrays import to_numpy
from undercount.schemas.calendars import calendar_parts
from undercount.schemas.sorting import numbered
from undercount.schemas.study import Calendar, Study

STATUSES = ("counted", "excluded", "out_of_period", "excluded_age", "too_little_to_link")
COUNTED, EXCLUDED, OUT_OF_PERIOD, EXCLUDED_AGE, TOO_LITTLE = range(len(STATUSES))
TEXT_TRAITS = ("sex", "place", "cause_group")
AGE_BANDS = (0, 1, 15, 30, 45, 60, 75)  # wide, so that each stratum has an overlap to estimate from


@dataclass(frozen=True)
class Described:
    """Arrays with an entry for each person."""

    status: NDArray[np.int8]
    pattern: NDArray[np.int64]
    pattern_with_thin: NDArray[np.int64]
    death: Spans
    age: NDArray[np.float32]
    traits: dict[str, Codes]  # every stratum but `coverage`
    straddling: NDArray[np.bool_]  # a partial date, part in the period and part out
    member_death: Spans  # these two have an entry for each member of the groups
    member_age: NDArray[np.float32]


def describe(
    records: pa.Table,
    groups: Groups,
    thin: NDArray[np.bool_],
    study: Study,
    age_bands: tuple[int, ...],
) -> Described:
    rows = groups.rows
    bit = np.where(to_numpy(records["excluded"]), 0, 1 << to_numpy(records["register"]).astype(np.int64))
    pattern_with_thin = groups.combine(np.bitwise_or, bit[rows])
    pattern = groups.combine(np.bitwise_or, np.where(thin, 0, bit)[rows])

    dates = choosing.read_death_dates(records)
    death = dates.spans[rows].of(choosing.choose_death_date(groups, dates))
    birth = choosing.read_spans(records, "birth_date")[rows]
    winners, ages = choosing.choose_age(groups, to_numpy(records["age"], np.nan)[rows], birth, death)
    age = pick(ages, winners, np.nan)

    traits = {name: _best_text(groups, choosing.read_codes(records[name])) for name in TEXT_TRAITS}
    traits["age_group"] = _age_groups(age, age_bands)
    for unit in ("year", "month"):
        traits[unit] = _times(death, unit, study_calendar(study))

    status = np.where(pattern > 0, COUNTED, TOO_LITTLE).astype(np.int8)
    if study.exclude_ages:
        status[(age >= study.exclude_ages.start) & (age < study.exclude_ages.end + 1)] = EXCLUDED_AGE
    straddling = np.zeros(len(status), bool)
    if study.period:
        surely, possibly = within(death, study.period)
        status[~possibly] = OUT_OF_PERIOD
        straddling = death.known & possibly & ~surely
    status[pattern_with_thin == 0] = EXCLUDED
    return Described(
        status, pattern, pattern_with_thin, death, age, traits, straddling, dates.spans[rows], ages
    )


def _best_text(groups: Groups, column: Codes) -> Codes:
    codes = column.codes[groups.rows]
    if not column.values:
        return Codes(codes[groups.starts], ())
    return Codes(pick(codes, choosing.choose_value(groups, codes), -1), column.values)


def _age_groups(age: NDArray[np.float32], bands: tuple[int, ...]) -> Codes:
    closed = [str(low) if high == low + 1 else f"{low}-{high - 1}" for low, high in pairwise(bands)]
    codes = np.where(np.isnan(age), -1, np.searchsorted(bands, age, side="right") - 1)
    return Codes(codes, (*closed, f"{bands[-1]}+"))


def _times(death: Spans, unit: str, calendar: Calendar) -> Codes:
    """The year or month of death; unknown where a partial date may lie in more than one."""
    ends = []
    for days in (death.first, death.last):
        year, month, _ = calendar_parts(days[death.known], calendar)
        ends.append(year.astype(np.int64) * 100 + (month if unit == "month" else 0))
    sure = ends[0] == ends[1]
    first, found = numbered(ends[0][sure])
    times = ends[0][sure][first]
    codes = np.full(len(death.first), -1)
    codes[np.flatnonzero(death.known)[sure]] = found
    labels = (f"{time // 100}-{time % 100:02}" if unit == "month" else str(time // 100) for time in times)
    return Codes(codes, tuple(labels))
