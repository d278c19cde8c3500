import contextlib
from datetime import date, timedelta

import jdatetime
import numpy as np
import pytest
from hijridate import Gregorian
from hypothesis import given, settings
from hypothesis import strategies as st

from undercount.linkage.registers.values.date_forms import split_date
from undercount.linkage.registers.values.dates import NO_SUCH_DAY, NOT_A_DATE, DateContext, read_dates
from undercount.schemas.arrays import texts_to_arrow, to_numpy
from undercount.schemas.calendars import day_number
from undercount.schemas.errors import InputError

DAYS = [date(2023, 3, 21) + timedelta(days) for days in range(365)]
PERIOD = (day_number(DAYS[0]), day_number(DAYS[-1]))
PERSIAN = str.maketrans("0123456789", "۰۱۲۳۴۵۶۷۸۹")


def parse_date(text):
    """The first and last day that one date can mean, or the reason why it means none."""
    try:
        reading = read_dates(texts_to_arrow([text]), "date", DateContext(None))
    except InputError as error:
        return error.cause
    first, last = reading.columns["date_from"], reading.columns["date_to"]
    if first.null_count:
        return NO_SUCH_DAY if reading.unreadable[NO_SUCH_DAY][0] else NOT_A_DATE
    return int(to_numpy(first)[0]), int(to_numpy(last)[0])


def read(texts, field="death_date", **context):
    reading = read_dates(texts_to_arrow(texts), field, DateContext(**context))
    return {name.removeprefix(f"{field}_"): column.to_pylist() for name, column in reading.columns.items()}


def written(day, calendar, form):
    other = {
        "gregorian": day,
        "jalali": jdatetime.date.fromgregorian(date=day),
        "hijri": Gregorian.fromdate(day).to_hijri(),
    }[calendar]
    return form.format(y=other.year, s=other.year % 100, m=other.month, d=other.day)


FORMS = [
    "{y}-{m:02}-{d:02}",
    "{y}/{m}/{d}",
    "{y}.{m}.{d}",
    "{d}/{m}/{y}",
    "{m:02}/{d:02}/{y}",
    "{d}-{m}-{y} 2:30 PM",
    "{y}-{m:02}-{d:02}T23:59:59+03:30",
    "{y}{m:02}{d:02}",
    "{y}{m:02}{d:02}.0",
    "{d}{m:02}{y}",
    "\u200f{y} / {m} / {d}",
    "{d:02}/{m:02}/{s:02}",
    "{s:02}/{m:02}/{d:02}",
    "{s:02}{m:02}{d:02}",
    "{s}{m:02}{d:02}",
    "14:05 {y}/{m}/{d}",
]


@pytest.mark.parametrize("calendar", ["gregorian", "jalali", "hijri"])
@pytest.mark.parametrize("form", FORMS)
def test_a_year_of_dates_needs_no_setting(calendar, form):
    texts = [written(day, calendar, form) for day in DAYS]
    assert read(texts, period=PERIOD)["from"] == DAYS
    assert read([text.translate(PERSIAN) for text in texts], period=PERIOD)["from"] == DAYS
    assert read(texts, calendar=calendar)["from"] == DAYS
    if "{y}" in form:
        assert read(texts)["from"] == DAYS


@pytest.mark.parametrize(
    "text",
    [
        "25 April 2023",
        "April 25th, 2023",
        "Tuesday, 25 Apr 2023",
        "25-APR-23",
        "25APR2023:00:00:00",
        "25 de abril de 2023",
        "٢٥ نيسان ٢٠٢٣",
        "25 أبريل 2023م",
        "۵ اردیبهشت ۱۴۰۲",
        "سه‌شنبه 5 ارديبهشت‌ماه 1402",
        "5 Ordibehesht 1402",
        "5 شوال 1444 هـ",
        "1444/10/05هـ",
        "1402/2/5 ه.ش",
        "45041",
        "45041.75",
        "۱۴۰۲/۰۲/۰۵ - ۱۰:۳۰",
        "20230425103000",
    ],
)
def test_one_day_in_many_forms(text):
    assert read([text])["from"] == [date(2023, 4, 25)]


@pytest.mark.parametrize(
    ("text", "first", "last"),
    [
        ("1402/00/00", date(2023, 3, 21), date(2024, 3, 19)),
        ("14020700", date(2023, 9, 23), date(2023, 10, 22)),
        ("1402/07/--", date(2023, 9, 23), date(2023, 10, 22)),
        ("1950", date(1950, 1, 1), date(1950, 12, 31)),
        ("??/??/1950", date(1950, 1, 1), date(1950, 12, 31)),
        ("99/99/1950", date(1950, 1, 1), date(1950, 12, 31)),
        ("2024-02", date(2024, 2, 1), date(2024, 2, 29)),
        ("202402", date(2024, 2, 1), date(2024, 2, 29)),
        ("febrero de 2024", date(2024, 2, 1), date(2024, 2, 29)),
    ],
)
def test_partial_dates_are_spans(text, first, last):
    assert parse_date(text) == (day_number(first), day_number(last))


def test_30_esfand_is_real_only_in_a_leap_year():
    dates = read(["1403/12/30", "1402/12/30"], calendar="jalali")
    assert dates["from"] == [date(2025, 3, 20), None]
    assert (dates["year"], dates["month"], dates["day"]) == ([1403, 1402], [12, 12], [30, 30])
    assert parse_date("1402/12/30") == NO_SUCH_DAY


def test_an_error_in_a_deaths_year_is_no_date():
    assert read(["1402/01/05", "402/01/05", "4102/01/05"])["from"] == [date(2023, 3, 25)] * 2 + [None]


def test_a_swapped_day_and_month_stay_evidence():
    assert read(["1950-13-04", "1950-03-04", "1950-03-14"])["swapped"] == [
        date(1950, 4, 13),
        date(1950, 4, 3),
        None,
    ]


def test_the_order_is_settled_by_the_column_or_refused():
    assert read(["01/02/2023", "13/02/2023"])["from"][0] == date(2023, 2, 1)
    assert read(["01/02/2023", "02/13/2023"])["from"][0] == date(2023, 1, 2)
    assert (
        read(["01/02/2023"], order="mdy")["from"]
        == read(["01/02/2023"], usual_order="mdy")["from"]
        == [date(2023, 1, 2)]
    )
    assert read(["01/02/1402"])["from"] == [date(2023, 4, 21)]
    with pytest.raises(InputError, match="`date_order: dmy` or `date_order: mdy`"):
        read(["01/02/2023", "03/04/2023"])
    with pytest.raises(InputError, match="others the month first"):
        read([day.strftime("%d/%m/%Y" if day.month > 6 else "%m/%d/%Y") for day in DAYS])


def test_a_column_that_a_spreadsheet_half_converted():
    assert read([day.strftime("%d/%m/%Y" if day.day > 12 else "%Y-%d-%m") for day in DAYS])["from"] == DAYS


def test_serials_reach_back_to_old_births():
    births = [date(1903, 1, 1) + timedelta(97 * step) for step in range(400)]
    assert read([str((day - date(1899, 12, 30)).days) for day in births], "birth_date")["from"] == births
    assert read([str((day - date(1899, 12, 30)).days) for day in DAYS], calendar="jalali")["from"] == DAYS


def test_two_calendars_in_one_column():
    for usual, stray in (("jalali", "gregorian"), ("gregorian", "jalali")):
        assert (
            read([written(day, usual if day.day > 3 else stray, "{y}/{m}/{d}") for day in DAYS])["from"]
            == DAYS
        )


def test_old_gregorian_years_are_not_jalali():
    years = [1350, 1402, 1550, 1650, 1750, 1800, 1820, 1850]
    assert [day.year for day in read([f"{year}-01-05" for year in years], "birth_date")["from"]] == years


def test_a_birth_takes_its_century_from_the_death_and_the_age():
    deaths = np.full(3, float(day_number(date(2023, 6, 1))))
    dates = read(
        ["15/03/50", "15/03/21", "15/03/21"],
        "birth_date",
        order="dmy",
        death_days=deaths,
        ages=np.array([np.nan, 2, 102]),
    )
    assert dates["year"] == [1950, 2021, 1921]


def test_placeholders_are_missing_and_no_fault():
    texts = ["0000-00-00", "00/00/0000", "0", "9999-99-99", "1899-12-30", "1900-01-01", None, "2023-04-25"]
    reading = read_dates(texts_to_arrow(texts), "death_date", DateContext())
    assert reading.columns["death_date_year"].to_pylist() == [None] * 7 + [2023]
    assert not any(rows.any() for rows in reading.unreadable.values())


@pytest.mark.parametrize(
    "text", ["soon", "5 March", "12/05", "-0050-01-01", "123456789", "1/2/3/4", "140/01/05"]
)
def test_what_is_no_date(text):
    assert parse_date(text) == NOT_A_DATE


PIECES = st.sampled_from(
    [*"0019/-. :?۴", "1402", "2023", "9999", "31", "مهر", "may", "صفر", "هـ", "T", "45000"]
)
TEXTS = st.one_of(st.text(max_size=20), st.lists(PIECES, max_size=9).map("".join))


@settings(derandomize=True, max_examples=600, deadline=None)
@given(
    st.lists(TEXTS, max_size=5),
    st.sampled_from([None, "jalali", "hijri", "gregorian"]),
    st.sampled_from([None, "dmy"]),
)
def test_any_text_gives_a_date_or_a_reason(texts, calendar, order):
    with contextlib.suppress(InputError):  # a column that leaves doubt
        dates = read(texts, calendar=calendar, order=order)
        assert all(
            first is last is None or first <= last
            for first, last in zip(dates["from"], dates["to"], strict=True)
        )


@pytest.mark.parametrize(
    ("text", "alone"),
    [
        ("26/12/1976   NORTHAM  25 MILE ROAD", "26/12/1976"),
        ("1976-12-26, near the bridge", "1976-12-26"),
        ("ABR/1976 Northam", "ABR/1976"),
        ("26/12/1976 (body found)", "26/12/1976"),
        ("26/12/1976 to 03/01/1977", None),
        ("26/12/1976 or 27/12", None),
        ("before 26/12/1976", None),
        ("Ward-1976 Northam", None),
    ],
)
def test_a_date_may_be_followed_by_a_remark_but_not_by_another_date(text, alone):
    assert split_date(text) == (alone and split_date(alone))
    assert (split_date(text) is None) == (alone is None)
