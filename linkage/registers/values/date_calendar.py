"""Settles the calendar of a column of dates."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from undercount.linkage.registers.values.date_forms import SHORT_YEAR
from undercount.linkage.registers.values.date_order import UnsettledDates
from undercount.schemas.calendars import (
    FIRST_GREGORIAN_YEAR,
    calendar_parts,
    day_span,
    has_year,
    this_year,
)
from undercount.schemas.study import Calendar
from undercount.schemas.wording import Message

# Any other is taken for years of two digits only where something else points to it.
USUAL_CALENDARS: tuple[Calendar, ...] = ("gregorian", "jalali", "hijri")
LOOK_GREGORIAN: tuple[Calendar, ...] = ("ethiopian", "bikram_sambat")  # by their years
# Among this many different Jalali days, the chance of no 31st is below one in a hundred.
_DAYS_THAT_SHOW_A_31ST = 280


@dataclass(frozen=True)
class CalendarHints:
    stated: Calendar | None
    usual: Calendar | None  # that of the register's other dates
    period: tuple[int, int] | None  # first and last day; None for births
    latin_script: bool
    suggested: tuple[Calendar, ...] = ()  # by the period, the other registers, or the script of the headers


def by_script(texts: Sequence[str]) -> tuple[Calendar, ...]:
    """The calendars that go with the scripts of these texts."""
    scripts: dict[Calendar, str] = {
        "ethiopian": "[ሀ-፼]",
        "bikram_sambat": "[\u0900-\u097f]",
        "buddhist": "[ก-๙]",
    }
    return tuple(calendar for calendar, letters in scripts.items() if re.search(letters, "".join(texts)))


def choose_calendar(
    parts: np.ndarray, counts: np.ndarray, hints: CalendarHints
) -> tuple[Calendar, str | None]:
    """The calendar of most of the dates, and a note where that took more than reading their years."""
    full = parts[:, 0] < SHORT_YEAR
    if counts[full].sum() <= 0.05 * counts.sum():
        return _of_short_years(parts[~full], counts[~full], hints)
    parts, counts = parts[full], counts[full]
    eastern = parts[:, 0] < FIRST_GREGORIAN_YEAR
    western = ~eastern & (parts[:, 0] <= 2100)
    calendar: Calendar
    if counts[has_year("buddhist", parts[:, 0])].sum() > counts[eastern | western].sum():
        calendar, note = "buddhist", None
    elif counts[eastern].sum() <= counts[western].sum():
        calendar, note = _gregorian_or_alike(parts[western], counts[western], hints)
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


def _gregorian_or_alike(
    parts: np.ndarray, counts: np.ndarray, hints: CalendarHints
) -> tuple[Calendar, str | None]:
    """Ethiopian years are seven or eight behind, and those of Bikram Sambat 56 or 57 ahead."""
    if hints.stated == "gregorian" or not len(parts):
        return "gregorian", None
    year, month, day = parts.T

    def faults(calendar: Calendar) -> int:
        """Dates that the calendar lacks, or is far from reaching."""
        ahead = year > this_year(calendar) + (15 if calendar == "gregorian" else 0)
        lacking = ~day_span(year, month, day, calendar)[2]
        if calendar == hints.stated and ahead.mean() < 0.5:  # Gregorian dates among the others
            return int((lacking & ~ahead).sum())
        return int((lacking | ahead).sum())

    usual = faults("gregorian")
    near = _near_period(year, counts, hints, "gregorian")
    for calendar in LOOK_GREGORIAN:
        told = calendar in (hints.stated, hints.usual)
        if not (told or usual >= 3 or calendar in hints.suggested):
            continue
        own, own_near = faults(calendar), _near_period(year, counts, hints, calendar)
        if calendar == "bikram_sambat" and np.median(np.repeat(year, counts)) < 1980:  # over a century ago
            continue
        if (
            calendar == hints.stated
            and own - usual < 3 + len(parts) / 200
            and not (near > 0.5 > 10 * own_near)
        ):
            return calendar, None
        if own <= usual + len(parts) / 500 and own_near >= near:
            if told or (own_near > near and calendar in hints.suggested):
                return calendar, None
            if 4 * own <= usual - 3 or (calendar in hints.suggested and own < usual):
                return calendar, Message(
                    "The dates fit the {calendar} calendar, and are read so. If not, set `calendar`.",
                    calendar=calendar,
                )
    days = (day > 0).sum()
    # A thirteenth month; or a 30 February, where no month has a 31st.
    lacking = usual and (days >= 30 or ((month == 13).any() and not hints.usual))
    no_31st = days >= _DAYS_THAT_SHOW_A_31ST and (day == 30).any()
    pointed = lacking or (not hints.usual and (no_31st or ("ethiopian" in hints.suggested and not near)))
    if pointed and not faults("ethiopian"):
        return "gregorian", Message(
            "The dates could be Ethiopian, but are read as Gregorian. Set `calendar` to say which they are."
        )
    return "gregorian", None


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
    calendars = dict.fromkeys((*USUAL_CALENDARS, *hints.suggested))
    fitting = [name for name in calendars if _near_period(parts[:, 0], counts, hints, name) > 0.5]
    if len(fitting) == 1:
        return fitting[0], None
    if hints.usual:
        return hints.usual, None
    if other := next((name for name in hints.suggested if name not in USUAL_CALENDARS), None):
        raise UnsettledDates(
            "the years have two digits, and could be of any calendar",
            f"Give the register `calendar: {other}` or `calendar: gregorian`.",
            ("calendar", other),
        )
    # Leap years in all three, so that only the lengths of the months speak.
    faults = {
        calendar: int((~day_span(year, parts[:, 1], parts[:, 2], calendar)[2]).sum())
        for calendar, year in zip(USUAL_CALENDARS, (2000, 1403, 1445), strict=True)
    }
    best, second = sorted(USUAL_CALENDARS, key=lambda calendar: faults[calendar])[:2]
    if faults[second] - faults[best] < 2:
        if not hints.latin_script:
            raise UnsettledDates(
                "the years have two digits, and could be of any calendar",
                "Give the register `calendar: jalali`, `gregorian` or `hijri`.",
                ("calendar", "jalali"),
            )
        best = "gregorian"
    return best, Message("The two-digit years are read as {calendar}. If not, set `calendar`.", calendar=best)


def gregorian_strays(year: np.ndarray, counts: np.ndarray, calendar: Calendar, is_birth: bool) -> np.ndarray:
    if calendar not in LOOK_GREGORIAN:
        return (year >= 1850) & (year <= 2100)
    past = (year > 0) & (year <= this_year("gregorian"))
    if calendar == "ethiopian":
        return past & (year > this_year(calendar))
    typical = np.median(np.repeat(year[year > 0], counts[year > 0])) if year.any() else 0
    return past & (abs(year + 57 - typical) <= 10) & (not is_birth)
