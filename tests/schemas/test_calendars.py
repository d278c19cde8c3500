from datetime import date

import jdatetime
import numpy as np
import pytest
from hijridate import Gregorian

from undercount.schemas.calendars import calendar_parts, day_date, day_span, period_days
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
