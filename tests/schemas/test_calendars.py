from datetime import date

import jdatetime
import numpy as np
import pytest
from hijridate import Gregorian

from undercount.schemas.calendars import (
    CALENDARS,
    calendar_parts,
    day_date,
    day_span,
    period_days,
)
from undercount.schemas.errors import InputError
from undercount.schemas.study import Period

LIBRARIES = {
    "gregorian": lambda day: day,
    "jalali": lambda day: jdatetime.date.fromgregorian(date=day),
    "hijri": lambda day: Gregorian.fromdate(day).to_hijri(),
}


@pytest.mark.parametrize("calendar", LIBRARIES)
def test_days_convert_as_the_libraries_do_and_back(calendar):
    days = np.arange(-16_000, 30_000, 13)
    expected = [LIBRARIES[calendar](day_date(day)) for day in days]
    parts = calendar_parts(days, calendar)
    assert np.transpose(parts).tolist() == [[day.year, day.month, day.day] for day in expected]
    first, last, real = day_span(*parts, calendar)
    assert (first == days).all() and (last == days).all() and real.all()


def test_hijri_dates_before_the_tables_are_arithmetical():
    assert day_date(day_span(1300, 1, 1, "hijri")[0]) == date(1882, 11, 12)


@pytest.mark.parametrize(
    ("start", "end"),
    [("1402/01/01", "1402/12/29"), ("۱۴۰۲", "۱۴۰۲"), ("14020101", "1402-12"), ("2023-03-21", "2024-03-19")],
)
def test_periods(start, end):
    assert period_days(Period(start=start, end=end)) == (date(2023, 3, 21), date(2024, 3, 19))


@pytest.mark.parametrize(
    ("start", "end", "cause"),
    [
        ("1402", "1402/12/30", "ends on 1402/12/29"),
        ("1403", "1402", "before it begins"),
        ("1402", "2024", "does not belong"),
        ("01/02/2023", "2024", "year first"),
    ],
)
def test_bad_periods(start, end, cause):
    with pytest.raises(InputError, match=cause):
        period_days(Period(start=start, end=end))


@pytest.mark.parametrize(
    ("calendar", "parts", "day"),
    [
        ("ethiopian", (2016, 1, 1), date(2023, 9, 12)),  # a new year after a leap year
        ("ethiopian", (2015, 13, 6), date(2023, 9, 11)),
        ("ethiopian", (1888, 6, 23), date(1896, 3, 1)),  # Adwa
        ("bikram_sambat", (2072, 1, 12), date(2015, 4, 25)),  # the Gorkha earthquake
        ("bikram_sambat", (1990, 10, 2), date(1934, 1, 15)),  # that of 1934
        ("bikram_sambat", (2080, 2, 32), date(2023, 6, 15)),
        ("buddhist", (2567, 2, 29), date(2024, 2, 29)),
    ],
)
def test_known_days(calendar, parts, day):
    first, _, real = day_span(*parts, calendar)
    assert real and day_date(first) == day


@pytest.mark.parametrize("calendar", CALENDARS)
def test_every_day_has_one_date(calendar):
    days = np.arange(-30_000, 30_000)
    parts = calendar_parts(days, calendar)
    first, _, real = day_span(*parts, calendar)
    assert (first == days).all() and real.all()


def test_periods_in_other_calendars():
    assert period_days(Period(start="2015", end="2015", calendar="ethiopian"))[1] == date(2023, 9, 11)
    assert period_days(Period(start="2080", end="2080")) == (date(2023, 4, 14), date(2024, 4, 12))
    assert period_days(Period(start="2566", end="2566")) == (date(2023, 1, 1), date(2023, 12, 31))
    with pytest.raises(InputError, match="ends on 2016/13/05"):
        period_days(Period(start="2016", end="2016/13/06", calendar="ethiopian"))


@pytest.mark.parametrize("calendar", CALENDARS)
def test_many_dates_of_few_days_have_the_parts_that_each_has_alone(calendar):
    days = np.random.default_rng(0).integers(19_000, 19_400, 2000)
    alone = [[int(part) for part in calendar_parts(day, calendar)] for day in days]
    assert np.transpose(calendar_parts(days, calendar)).tolist() == alone
