"""The dates of six calendars as days since 1970-01-01, for whole arrays at once."""

import re
from datetime import date, timedelta
from functools import cache
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from undercount.schemas.errors import InputError
from undercount.schemas.study import Calendar, Period
from undercount.schemas.text import fold
from undercount.schemas.time_zones import today

EPOCH = date(1970, 1, 1)
LAST_YEAR = 9000
# No register of the living or lately dead has a Gregorian year below this, or a Jalali or Hijri year above.
FIRST_GREGORIAN_YEAR = 1600
BUDDHIST_ERA = 543  # the years by which it is ahead; its months and days are the Gregorian ones
BUDDHIST_YEARS = (2400, 2700)
CALENDARS: tuple[Calendar, ...] = get_args(Calendar)
_SIDEREAL_YEAR = 365.258756  # days, as the almanacs of Bikram Sambat reckon it
_NEPALI_TABLE = (1975, 2100)


def day_number(day: date) -> int:
    return (day - EPOCH).days


def day_date(number: int) -> date:
    return EPOCH + timedelta(days=int(number))


def _jalali_month_starts() -> np.ndarray:
    import jdatetime

    cycle = [
        jdatetime.date(1387 + year, 1, 1).isleap() for year in range(33)
    ]  # 1387 stands where year 1 does
    lengths = np.tile([31] * 6 + [30] * 5 + [29], (LAST_YEAR + 1, 1))
    lengths[:, 11] += np.resize(cycle, LAST_YEAR + 1)
    starts = np.cumsum(lengths) - lengths.ravel()
    return starts - starts[1399 * 12] + day_number(jdatetime.date(1400, 1, 1).togregorian())


def _hijri_month_starts() -> np.ndarray:
    """Umm al-Qura for the years it covers, and the arithmetical calendar beyond."""
    from hijridate import Hijri

    year, month = np.divmod(np.arange((LAST_YEAR + 1) * 12), 12)
    starts = 354 * year + (14 + 11 * year) // 30 + (59 * month + 1) // 2 + day_number(date(622, 7, 19))
    starts[1342 * 12 : 1500 * 12] = [
        day_number(Hijri(year, month, 1).to_gregorian())
        for year in range(1343, 1501)
        for month in range(1, 13)
    ]
    return starts


def _ethiopian_month_starts() -> np.ndarray:
    """Twelve months of thirty days, then five days more, or six in the year before every fourth."""
    year, month = np.divmod(np.arange((LAST_YEAR + 1) * 13), 13)
    return day_number(date(8, 8, 27)) + 365 * year + (year + 1) // 4 + 30 * month


def _bikram_sambat_month_starts() -> np.ndarray:
    """Nepal's almanac for the years that are tabled, and the mean year of the table beyond."""
    import nepali_datetime

    first, last = _NEPALI_TABLE
    tabled = np.array(
        [
            [day_number(nepali_datetime.date(year, month, 1).to_datetime_date()) for month in range(1, 13)]
            for year in range(first, last + 1)
        ]
    )
    elapsed = _SIDEREAL_YEAR * np.arange(LAST_YEAR + 1)[:, None]
    starts = np.rint(elapsed + (tabled - elapsed[first - 1 : last]).mean(axis=0))
    starts[first - 1 : last] = tabled
    return starts.ravel()


def months_in_year(calendar: Calendar) -> int:
    return 13 if calendar == "ethiopian" else 12


@cache
def _month_starts(calendar: Calendar) -> np.ndarray:
    """The first day of every month from the year 1."""
    if calendar in ("gregorian", "buddhist"):
        ahead = BUDDHIST_ERA if calendar == "buddhist" else 0
        months = np.datetime64("0001-01") + np.arange((LAST_YEAR + 1) * 12) - 12 * ahead
        return months.astype("datetime64[D]").astype(np.int32)
    return {
        "jalali": _jalali_month_starts,
        "hijri": _hijri_month_starts,
        "ethiopian": _ethiopian_month_starts,
        "bikram_sambat": _bikram_sambat_month_starts,
    }[calendar]().astype(np.int32)


def day_span(
    year: ArrayLike, month: ArrayLike, day: ArrayLike, calendar: Calendar
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each date's first and last possible day, and whether it is real. A month or day of 0 is unknown."""
    year, month, day = (np.asarray(part, np.int32) for part in (year, month, day))
    starts, months = _month_starts(calendar), months_in_year(calendar)
    real = (year >= 1) & (year <= LAST_YEAR) & (month >= 0) & (month <= months)
    real &= (day >= 0) & (day <= (32 if calendar == "bikram_sambat" else 31))
    index = np.where(real, (year - 1) * months + np.maximum(month, 1) - 1, 0)
    first, last = starts[index], starts[index + np.where(month == 0, months, 1)] - 1
    exact = (month > 0) & (day > 0)
    # Where the moon is sighted, any lunar month may have had a thirtieth day.
    length = np.maximum(last - first + 1, 30) if calendar == "hijri" else last - first + 1
    real &= ~exact | (day <= length)
    first = np.where(exact, first + day - 1, first)
    return first, np.where(exact, first, last), real


def calendar_parts(days: ArrayLike, calendar: Calendar) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Year, month and day of days since 1970 (or datetime64). Days before year 1 give its first day."""
    starts = _month_starts(calendar)
    days = np.asarray(days)
    numbers = days.astype("datetime64[D]").astype(np.int64) if days.dtype.kind == "M" else days
    numbers = np.clip(numbers, starts[0], starts[-1]).astype(np.int32)
    if numbers.size and int(numbers.max()) - int(low := numbers.min()) < numbers.size // 2:  # each day once
        offset = (numbers - low).astype(np.intp)
        year, month, day = calendar_parts(np.arange(low, numbers.max() + 1), calendar)
        return year[offset], month[offset], day[offset]
    index = np.searchsorted(starts, numbers, side="right").astype(np.int32) - 1
    year, month = np.divmod(index, months_in_year(calendar))
    return year + 1, month + 1, numbers - starts[index] + 1


def has_year(calendar: Calendar, year: ArrayLike) -> np.ndarray:
    """Whether a register could hold the year, if it were kept in that calendar."""
    first, last = {
        "jalali": (1, FIRST_GREGORIAN_YEAR - 1),
        "hijri": (1, FIRST_GREGORIAN_YEAR - 1),
        "buddhist": BUDDHIST_YEARS,
    }.get(calendar, (FIRST_GREGORIAN_YEAR, LAST_YEAR))
    return (np.asarray(year) >= first) & (np.asarray(year) <= last)


def format_day(day: date, calendar: Calendar) -> str:
    year, month, day_of_month = (int(part) for part in calendar_parts(day_number(day), calendar))
    return ("-" if calendar == "gregorian" else "/").join((f"{year:04}", f"{month:02}", f"{day_of_month:02}"))


def this_year(calendar: Calendar) -> int:
    return int(calendar_parts(day_number(today()), calendar)[0])


def _period_parts(text: str, key: str) -> tuple[int, int, int]:
    written = re.fullmatch(r"(\d{4})(?:[-/. ](\d\d?)(?:[-/. ](\d\d?))?|(\d\d)(\d\d))?", fold(text))
    if not written:
        raise InputError(
            f"`{key}: {text}` is not a date with the year first",
            "Write it as 2023-03-21 or 1402/01/01; a year, or a year and month, will also do.",
            place="period",
        )
    return int(written[1]), int(written[2] or written[4] or 0), int(written[3] or written[5] or 0)


def period_calendar(period: Period) -> Calendar:
    """The calendar that the period states, or else the one that its first year points to."""
    if period.calendar:
        return period.calendar
    year = _period_parts(period.start, "from")[0]
    if has_year("buddhist", year):
        return "buddhist"
    if year >= FIRST_GREGORIAN_YEAR:
        ahead = this_year("gregorian") + 10 < year <= this_year("gregorian") + 58
        return "bikram_sambat" if ahead else "gregorian"
    return "hijri" if year > this_year("jalali") + 1 else "jalali"


def period_days(period: Period) -> tuple[date, date]:
    """The first and the last day; both count."""
    calendar = period_calendar(period)
    ends = []
    for side, (key, text) in enumerate((("from", period.start), ("to", period.end))):
        year, month, day = _period_parts(text, key)
        span = day_span(year, month, day, calendar)
        if not has_year(calendar, year):
            raise InputError(
                f"the year of `{key}: {text}` does not belong to the {calendar} calendar",
                f"Write both ends in one calendar, and name it with `calendar`: {', '.join(CALENDARS)}.",
                place="period",
            )
        if not span[2]:
            _, month_end, real_month = day_span(year, month, 0, calendar)
            remedy = (
                f"That month ends on {format_day(day_date(int(month_end)), calendar)}." if real_month else ""
            )
            raise InputError(
                f"`{key}: {text}` is no day of the {calendar} calendar",
                remedy or "Write year, month and day, in that order.",
                place="period",
            )
        ends.append(day_date(int(span[side])))
    if ends[0] > ends[1]:
        raise InputError("the period ends before it begins", "Swap `from` and `to`.", place="period")
    return ends[0], ends[1]
