"""Settles the calendar of a column of dates."""

from dataclasses import dataclass

import numpy as np

from undercount.linkage.registers.values.date_forms import SHORT_YEAR
from undercount.linkage.registers.values.date_order import UnsettledDates
from undercount.schemas.calendars import FIRST_GREGORIAN_YEAR, calendar_parts, day_span, this_year
from undercount.schemas.study import Calendar
from undercount.schemas.wording import Message

CALENDARS: tuple[Calendar, ...] = ("gregorian", "jalali", "hijri")
# Among this many different Jalali days, the chance of no 31st is below one in a hundred.
_DAYS_THAT_SHOW_A_31ST = 280


@dataclass(frozen=True)
class CalendarHints:
    stated: Calendar | None
    usual: Calendar | None  # that of the register's other dates
    period: tuple[int, int] | None  # first and last day; None for births
    latin_script: bool


def choose_calendar(
    parts: np.ndarray, counts: np.ndarray, hints: CalendarHints
) -> tuple[Calendar, str | None]:
    """The calendar of most of the dates, and a note where that took more than reading their years."""
    full = parts[:, 0] < SHORT_YEAR
    if counts[full].sum() <= 0.05 * counts.sum():
        return _of_short_years(parts[~full], counts[~full], hints)
    parts, counts = parts[full], counts[full]
    eastern = parts[:, 0] < FIRST_GREGORIAN_YEAR
    if counts[eastern].sum() <= counts[~eastern & (parts[:, 0] <= 2100)].sum():
        calendar: Calendar = "gregorian"
        note = None
    elif hints.stated in ("jalali", "hijri"):
        return hints.stated, None
    else:
        calendar, note = _jalali_or_hijri(parts[eastern], counts[eastern], hints)
    if hints.stated and hints.stated != calendar:
        note = Message(
            "The study says {stated}, but these years are {calendar}, and are read so.",
            stated=hints.stated,
            calendar=calendar,
        )
    return calendar, note


def _near_period(years: np.ndarray, counts: np.ndarray, hints: CalendarHints, calendar: Calendar) -> float:
    """The share of the years, with or without their century, that are the period's or next to them."""
    if hints.period is None:
        return 0.0
    first, last = calendar_parts(hints.period, calendar)[0]
    near = np.arange(first - 1, last + 2)
    return counts[np.isin(years, [*near, *(near % 100 + SHORT_YEAR)])].sum() / counts.sum()


def _jalali_or_hijri(
    parts: np.ndarray, counts: np.ndarray, hints: CalendarHints
) -> tuple[Calendar, str | None]:
    year, month, day = parts.T
    jalali, hijri = (_near_period(year, counts, hints, calendar) for calendar in ("jalali", "hijri"))
    if max(jalali, hijri) > 0.05 and min(jalali, hijri) < max(jalali, hijri) / 4:
        return "jalali" if jalali > hijri else "hijri", None
    if counts[year > this_year("jalali")].sum() > 0.05 * counts.sum():
        return "hijri", None
    if ((day == 31) & (month <= 6)).sum() > len(day) / 500:
        return "jalali", None
    if hints.usual in ("jalali", "hijri"):
        return hints.usual, None
    calendar: Calendar = "hijri" if (day > 0).sum() >= _DAYS_THAT_SHOW_A_31ST else "jalali"
    return calendar, Message(
        "The years could be Jalali or Hijri, and are read as {calendar}. If not, set `calendar`.",
        calendar=calendar,
    )


def _of_short_years(
    parts: np.ndarray, counts: np.ndarray, hints: CalendarHints
) -> tuple[Calendar, str | None]:
    if hints.stated or not len(parts):
        return hints.stated or hints.usual or "gregorian", None
    near = {calendar: _near_period(parts[:, 0], counts, hints, calendar) for calendar in CALENDARS}
    if len(fitting := [calendar for calendar in CALENDARS if near[calendar] > 0.5]) == 1:
        return fitting[0], None
    if hints.usual:
        return hints.usual, None
    # Leap years in all three, so that only the lengths of the months speak.
    faults = {
        calendar: int((~day_span(year, parts[:, 1], parts[:, 2], calendar)[2]).sum())
        for calendar, year in zip(CALENDARS, (2000, 1403, 1445), strict=True)
    }
    best, second = sorted(CALENDARS, key=lambda calendar: faults[calendar])[:2]
    if faults[second] - faults[best] < 2:
        if not hints.latin_script:
            raise UnsettledDates(
                "the years have two digits, and could be of any calendar",
                "Give the register `calendar: jalali`, `gregorian` or `hijri`.",
                ("calendar", "jalali"),
            )
        best = "gregorian"
    return best, Message("The two-digit years are read as {calendar}. If not, set `calendar`.", calendar=best)
