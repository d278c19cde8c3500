"""Reads the dates of birth and death of every record into the arrays that their comparisons use."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.fields.filler_dates import known_parts
from undercount.schemas.arrays import to_numpy
from undercount.schemas.calendars import FIRST_GREGORIAN_YEAR, calendar_parts, day_span, months_in_year
from undercount.schemas.reordered import Reordered
from undercount.schemas.study import Calendar

NO_DAY = -(2**30)  # far from any day, and a difference from it still fits 32 bits
YEAR_DAYS = 365.25
UNKNOWN, YEAR, MONTH, DAY = range(4)
# How far each calendar's years lie behind the Gregorian, for the dates of living memory.
_YEARS_BEHIND: dict[Calendar, int] = {
    "gregorian": 0,
    "jalali": 622,
    "hijri": 575,
    "ethiopian": 8,
    "bikram_sambat": -56,
    "buddhist": -543,
}
_LEEWAY = 4  # years; each calendar takes the gaps from a little under its own up to the next
_CALENDARS = tuple(_YEARS_BEHIND)


@dataclass(frozen=True)
class Dates:
    precision: NDArray[np.int8]  # UNKNOWN, YEAR, MONTH or DAY
    day: NDArray[np.int32]  # the middle of what the date can mean
    real: NDArray[np.bool_]  # False for a date such as 31 February, which only its parts describe
    swapped: NDArray[np.int32]
    calendar: NDArray[np.int8]  # the record's own, as a position in `parts`
    parts: NDArray[np.int16]  # (calendar in use, record, year month day): as written, or converted

    def parts_of(self, calendar: np.ndarray, rows: np.ndarray) -> NDArray[np.int16]:
        """The year, the month and the day of these records, in these calendars, along a new first axis."""
        first = 3 * (calendar.astype(np.intp) * self.parts.shape[1] + rows)
        return np.stack([self.parts.take(first + part) for part in range(3)])


def read_dates(
    records: Reordered, field: str, fallback: str | None = None
) -> tuple[Dates, NDArray[np.bool_]]:
    """The field's dates, and for which records they are taken from `fallback`."""
    borrowed = to_numpy(records[f"{field}_year"]) == 0 if fallback else np.zeros(len(records), bool)

    def column(suffix: str, missing: int) -> np.ndarray:
        own = to_numpy(records[f"{field}_{suffix}"], missing).astype(np.int32)
        return (
            np.where(borrowed, to_numpy(records[f"{fallback}_{suffix}"], missing), own) if fallback else own
        )

    first, last, swapped = (column(suffix, NO_DAY) for suffix in ("from", "to", "swapped"))
    written = np.stack([column(part, 0) for part in ("year", "month", "day")], axis=0).T
    register, real = to_numpy(records["register"]), first != NO_DAY
    own_calendar = _calendars(written[:, 0], first, real, register)
    known = known_parts(written, register, births=field == "birth_date")
    for part in range(3):
        written[known <= part, part] = 0
    real &= known == 3
    year, month, day_of_month = written.T
    precision = np.select([year <= 0, month == 0, day_of_month == 0], [UNKNOWN, YEAR, MONTH], DAY).astype(
        np.int8
    )
    day = first + (last - first) // 2

    in_use = np.flatnonzero(np.bincount(own_calendar[precision > UNKNOWN])).tolist() or [0]
    parts = np.empty((len(in_use), len(records), 3), np.int16)
    for index in in_use:
        rows = np.flatnonzero(~real & (precision > UNKNOWN) & (own_calendar == index))
        start, end, _ = day_span(
            year[rows],
            np.where(month[rows] > months_in_year(_CALENDARS[index]), 0, month[rows]),
            0,
            _CALENDARS[index],
        )
        day[rows] = (start + end) // 2
    for position, index in enumerate(in_use):
        parts[position] = written
        rows = np.flatnonzero((own_calendar != index) & (precision > UNKNOWN))
        if len(rows):
            parts[position, rows] = np.stack(calendar_parts(day[rows], _CALENDARS[index]), axis=1)
    calendar = np.minimum(np.searchsorted(in_use, own_calendar), len(in_use) - 1)
    dates = Dates(precision, day, real, swapped, calendar.astype(np.int8), parts)
    return dates, borrowed & (precision > UNKNOWN)


def _calendars(year: np.ndarray, first: np.ndarray, real: np.ndarray, register: np.ndarray) -> np.ndarray:
    """Told by the gap between the year as written and the day meant; an unreal date follows its register."""
    gap = 1970 + first / YEAR_DAYS - year
    behind = np.array(list(_YEARS_BEHIND.values()))
    order = np.argsort(behind)
    calendar = order.astype(np.int8)[np.searchsorted(behind[order][1:] - _LEEWAY, gap)]
    for index in np.unique(register[~real & (year > 0)]):
        usual = np.bincount(calendar[real & (register == index)], minlength=1).argmax()
        rows = ~real & (register == index)
        calendar[rows] = np.where((year[rows] >= FIRST_GREGORIAN_YEAR) & (behind[usual] > 100), 0, usual)
    return calendar
