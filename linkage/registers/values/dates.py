"""A column of dates, in any calendar and many forms."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from undercount.linkage.registers.values.date_calendar import (
    USUAL_CALENDARS,
    CalendarHints,
    by_script,
    choose_calendar,
    gregorian_strays,
)
from undercount.linkage.registers.values.date_forms import SHORT_YEAR, TIME, Written, from_1960, split_date
from undercount.linkage.registers.values.date_order import OrderHints, UnsettledDates, choose_order, plausible
from undercount.linkage.registers.values.date_words import languages_of
from undercount.linkage.registers.values.instants import local_days
from undercount.linkage.registers.values.reading import Reading, folded, replaced
from undercount.schemas.arrays import distinct, to_arrow, to_numpy
from undercount.schemas.calendars import (
    BUDDHIST_ERA,
    CALENDARS,
    FIRST_GREGORIAN_YEAR,
    calendar_parts,
    day_number,
    day_span,
    has_year,
)
from undercount.schemas.errors import InputError
from undercount.schemas.study import Calendar
from undercount.schemas.time_zones import today
from undercount.schemas.wording import Message

NOT_A_DATE = "not a date"
NO_SUCH_DAY = "the calendar has no such day"
_SERIAL_ZERO = day_number(date(1899, 12, 30))  # from which spreadsheets count days
_LAST_SERIAL = 73_050  # the end of 2099
_DEFAULTS = ((1899, 12, 30), (1899, 12, 31), (1900, 1, 0), (1, 1, 1), (1111, 11, 11))  # programs' "no date"
_OFTEN_DEFAULTS = ((1900, 1, 1), (1970, 1, 1), (1300, 1, 1), (1348, 10, 11), (1753, 1, 1))
_UNSAID = -1  # in place of a position in CALENDARS


@dataclass(frozen=True)
class DateContext:
    """What the study and the register's other columns say about a column of dates."""

    calendar: Calendar | None = None
    order: str | None = None
    usual_calendar: Calendar | None = None
    usual_order: str | None = None
    period: tuple[int, int] | None = None
    latin_script: bool = True
    suggested_calendars: tuple[Calendar, ...] = ()
    month_language: str | None = None
    timezone: str | None = None
    days_from_1960: bool = False  # as SAS and Stata count them
    death_days: np.ndarray | None = None  # NaN where unknown; with ages, they give births their century
    ages: np.ndarray | None = None


@dataclass
class _Dates:
    """The distinct dates of a column."""

    written: list[Written | None]
    counts: np.ndarray
    parts: np.ndarray  # year, month, day; all 0 for none
    calendar: np.ndarray
    unreadable: np.ndarray


def read_dates(column: pa.Array, field: str, context: DateContext) -> Reading:
    about_zones: list[str] = []
    if to_numpy(pc.match_substring(column, ":")).any():  # with its time, every date is distinct
        column, about_zones = local_days(folded(column), context.timezone)
        column = replaced(column, TIME, "")
    texts, codes = distinct(column)
    context = replace(context, suggested_calendars=(*context.suggested_calendars, *by_script(texts[:50])))
    spelt = from_1960(texts) if context.days_from_1960 else None
    texts = spelt or texts
    language = context.month_language or _month_language(texts)
    written = [split_date(text, language) for text in texts]
    dates = _Dates(
        written,
        np.bincount(codes, minlength=len(texts)),
        np.zeros((len(texts), 3), np.int32),
        np.array([CALENDARS.index(w.calendar) if w and w.calendar else _UNSAID for w in written], np.int8),
        np.array([bool(text) and not w for text, w in zip(texts, written, strict=True)], bool),
    )
    reading = Reading(
        {}, remedy="Check that this is the right column, and the register's `calendar` and `date_order`."
    )
    reading.understood |= {"days_from": 1960} if spelt else {}
    reading.notes += about_zones
    is_birth = field == "birth_date"
    _settle_order(dates, context, is_birth, reading)
    _drop_placeholders(dates, is_birth)
    calendar = _settle_calendar(dates, context, is_birth, reading)
    parts, calendars, rows = dates.parts, dates.calendar, codes
    if (parts[:, 0] >= SHORT_YEAR).any():
        parts, calendars, rows = parts[codes], calendars[codes], np.arange(len(codes))
        _add_centuries(parts, calendars, context, is_birth)
    columns, impossible = _columns(parts, calendars, calendar, is_birth)
    take = to_arrow(rows)
    reading.columns = {f"{field}_{name}": values.take(take) for name, values in columns.items()}
    reading.unreadable = {NOT_A_DATE: dates.unreadable[codes], NO_SUCH_DAY: impossible[rows]}
    return reading


def _month_language(texts: list[str]) -> str | None:
    languages = languages_of(texts)
    if len(languages) > 1:
        raise UnsettledDates(
            f"the months' names mean different months in the languages {' and '.join(languages)}",
            f"Give the register {' or '.join(f'`month_language: {code}`' for code in languages)}.",
            ("month_language", languages[0]),
        )
    return languages[0] if languages else None


def _settle_order(dates: _Dates, context: DateContext, is_birth: bool, reading: Reading) -> None:
    shapes: dict[str, list[tuple[int, Written]]] = defaultdict(list)
    for index, written in enumerate(dates.written):
        if written:
            shapes[written.shape].append((index, written))
    _read_numbers(dates, shapes, reading)
    orders: Counter[str] = Counter()
    for shape in sorted(shapes, key=lambda shape: (-len(shapes[shape]), shape)):
        members = np.array([index for index, _ in shapes[shape]])
        readings = {
            order: np.array([written.readings[order] for _, written in shapes[shape]], np.int32)
            for order in shapes[shape][0][1].readings
        }
        counts = dates.counts[members]
        order = next(iter(readings))
        if context.order in readings and shape != "plain":
            order = context.order
        elif len(readings) > 1:
            usual = next(
                (order for order, _ in orders.most_common() if order in readings), context.usual_order
            )
            hints = _order_hints(context, usual, readings["dmy"][:, 0], is_birth)
            try:
                order = choose_order(readings, counts, hints)
            except InputError:
                if counts.sum() > 0.02 * sum(orders.values()):
                    raise
                dates.unreadable[members] = True  # a few strays in another form are not worth stopping for
                continue
        dates.parts[members] = readings[order]
        orders[order] += int(counts.sum())
    if orders:
        reading.understood["order"] = orders.most_common(1)[0][0]
    _undo_spreadsheet_swap(dates, reading)


def _order_hints(context: DateContext, usual: str | None, years: np.ndarray, is_birth: bool) -> OrderHints:
    calendar = context.calendar or context.usual_calendar
    short_years: set[int] = set()
    for candidate in [calendar] if calendar else (*USUAL_CALENDARS, *context.suggested_calendars):
        if context.period:
            first, last = calendar_parts(context.period, candidate)[0].tolist()
            short_years |= {year % 100 for year in range(first, last + 1)}
    typical = np.median(years)
    day_first = typical < FIRST_GREGORIAN_YEAR or has_year("buddhist", typical)
    day_first |= typical >= SHORT_YEAR and calendar in ("jalali", "hijri", "buddhist")
    return OrderHints(usual, bool(day_first), frozenset(short_years), few_years=not is_birth)


def _undo_spreadsheet_swap(dates: _Dates, reading: Reading) -> None:
    """A spreadsheet set to the other order misreads days up to 12, and leaves the rest as text."""
    typed = np.array([bool(written and written.shape == "year_last") for written in dates.written], bool)
    day = dates.parts[:, 2]
    turned = ~typed & (day > 0)
    if min(typed.sum(), turned.sum()) >= 20 and day[turned].max() <= 12 < day[typed].min():
        dates.parts[turned] = dates.parts[turned][:, [0, 2, 1]]
        reading.notes.append(
            Message("A spreadsheet had swapped day and month in dates up to the 12th. They are put back.")
        )


def _read_numbers(dates: _Dates, shapes: dict[str, list[tuple[int, Written]]], reading: Reading) -> None:
    """A bare number is a year, a spreadsheet's count of days, or six digits that lost a leading zero."""
    numbers = shapes.pop("number", [])
    fives = [(index, written) for index, written in numbers if written.readings]
    if len(fives) >= 10 or (fives and len(shapes.get("six_digits", ())) > len(fives)):
        for order in ("ymd", "dmy", "mdy"):
            parts = np.array([written.readings[order] for _, written in fives])
            # Counts of days that follow one another soon give a 32nd.
            if plausible(parts).mean() > 0.97 and (len(np.unique(parts[:, 1])) > 3 or "six_digits" in shapes):
                shapes["six_digits"] += fives
                numbers = [(index, written) for index, written in numbers if not written.readings]
                fives = []
                break
    serials = 2 * len(fives) > len(numbers) and len(fives) > len(dates.written) / 10
    early_serials = serials and any(2100 < written.number < 5000 for _, written in numbers)
    for index, written in numbers:
        number = written.number
        if number in (0, -1, 9999, 99999) and not (early_serials and number == 9999):
            continue
        if (1200 <= number <= 2100 or has_year("buddhist", number)) and not early_serials:
            dates.parts[index] = (number, 0, 0)
        elif number <= _LAST_SERIAL and (serials or number >= 10_000):
            # Excel counts a 29 February 1900 that never was.
            dates.parts[index] = calendar_parts(_SERIAL_ZERO + number + (0 < number < 61), "gregorian")
            reading.understood["serials"] = True
        else:
            dates.unreadable[index] = True


def _drop_placeholders(dates: _Dates, is_birth: bool) -> None:
    parts = dates.parts
    parts[:, 1:][parts[:, 1:] == 99] = 0
    nothing = (parts[:, 0] == 9999) | (
        np.isin(parts[:, 0], (SHORT_YEAR, SHORT_YEAR + 99)) & ~parts[:, 1:].any(axis=1)
    )
    for default in _DEFAULTS[1:] if is_birth and (parts[:, 0] == 1899).sum() > 5 else _DEFAULTS:
        nothing |= (parts == default).all(axis=1)
    for default in _OFTEN_DEFAULTS:
        found = (parts == default).all(axis=1)
        if found.any():
            around = dates.counts[(abs(parts[:, 0] - default[0]) <= 3) & ~found & ~nothing].sum()
            nothing |= found & (dates.counts[found].sum() > (around + 2 if is_birth else around))
    parts[nothing] = 0


def _settle_calendar(dates: _Dates, context: DateContext, is_birth: bool, reading: Reading) -> Calendar:
    """The column's calendar. A date whose own year or month name says otherwise keeps its own."""
    year, counts = dates.parts[:, 0], dates.counts
    # Buddhist dates have the Gregorian months, so a month's name does not tell the two apart.
    buddhist = "buddhist" in (context.calendar, context.usual_calendar, *context.suggested_calendars)
    either = has_year("buddhist", year) | ((year >= SHORT_YEAR) & buddhist)
    dates.calendar[either & (dates.calendar == CALENDARS.index("gregorian"))] = _UNSAID
    dated, unsaid = year > 0, (year > 0) & (dates.calendar == _UNSAID)
    hints = CalendarHints(
        context.calendar,
        context.usual_calendar,
        None if is_birth else context.period,
        context.latin_script,
        context.suggested_calendars,
    )
    if 2 * counts[unsaid].sum() < counts[dated].sum():
        calendar = CALENDARS[np.bincount(dates.calendar[dated & ~unsaid], counts[dated & ~unsaid]).argmax()]
    else:
        calendar, note = choose_calendar(dates.parts[unsaid], counts[unsaid], hints)
        if note and not (reading.understood.get("serials") and calendar == "gregorian"):
            reading.notes.append(note)
    dates.calendar[dates.calendar == _UNSAID] = CALENDARS.index(calendar)
    if calendar == "gregorian" and (western := year[dated & (year <= 2100)]).size:
        # Only where it falls among the other dates: 2523 may be 2023 mistyped.
        among = (year >= western.min() + BUDDHIST_ERA - 1) & (year <= western.max() + BUDDHIST_ERA + 1)
        dates.calendar[unsaid & among & has_year("buddhist", year)] = CALENDARS.index("buddhist")
    if calendar != "gregorian":
        dates.calendar[unsaid & gregorian_strays(year, counts, calendar, is_birth)] = CALENDARS.index(
            "gregorian"
        )
    # Gregorian years that run back through the centuries, as historians' do, are not of another calendar.
    elif counts[(year > 1500) & (year < 1800)].sum() <= 0.005 * counts.sum():
        strays = unsaid & (year >= 1270) & (year <= 1500)
        if strays.any() and (not is_birth or counts[strays].sum() > 0.005 * counts.sum()):
            other, _ = choose_calendar(dates.parts[strays], counts[strays], hints)
            dates.calendar[strays] = CALENDARS.index(other)
    reading.understood["calendar"] = calendar
    if mixed := int(counts[dated & (dates.calendar != CALENDARS.index(calendar))].sum()):
        reading.understood["in_another_calendar"] = mixed
    return calendar


def _add_centuries(parts: np.ndarray, calendars: np.ndarray, context: DateContext, is_birth: bool) -> None:
    """A two-digit year is the latest that it can be: for a birth, not after the death."""
    latest = np.full(
        len(parts),
        context.period[1] + 366 * (1 if is_birth else 20) if context.period else day_number(today()) + 366,
    )
    if is_birth and context.death_days is not None:
        latest = np.where(np.isnan(context.death_days), latest, context.death_days).astype(np.int64)
    for position, calendar in enumerate(CALENDARS):
        rows = (parts[:, 0] >= SHORT_YEAR) & (calendars == position)
        if rows.any():
            last_year = calendar_parts(latest[rows], calendar)[0]
            year = last_year - (last_year - (parts[rows, 0] - SHORT_YEAR)) % 100
            if is_birth and context.ages is not None:
                year -= 100 * (context.ages[rows] - (last_year - year) > 90)
            parts[rows, 0] = year


def _columns(
    parts: np.ndarray, calendars: np.ndarray, own: Calendar, is_birth: bool
) -> tuple[dict[str, pa.Array], np.ndarray]:
    """The record's six columns, and which dates the calendar lacks."""
    year, month, day = parts.T.copy()
    first, last, swapped = np.zeros((3, len(parts)), np.int32)
    real, swappable = np.zeros((2, len(parts)), bool)
    for position in np.unique(calendars).tolist():
        rows, calendar = calendars == position, CALENDARS[position]
        first[rows], last[rows], real[rows] = day_span(year[rows], month[rows], day[rows], calendar)
        swapped[rows], _, swappable[rows] = day_span(year[rows], day[rows], month[rows], calendar)
    swappable &= (month > 0) & (day > 0)
    if not is_birth:  # an error such as 4102 must not put a death outside the period
        buddhist = calendars == CALENDARS.index("buddhist")
        in_memory = plausible(parts * (1, 0, 0)) & (buddhist == has_year("buddhist", year))
        real &= in_memory
        swappable &= in_memory
    impossible = (year > 0) & ~real
    foreign = calendars != CALENDARS.index(own)
    if foreign.any():
        exact = (real & (first == last))[foreign]
        year[foreign], month[foreign], day[foreign] = np.array(calendar_parts(first[foreign], own)) * exact
    columns = {
        "from": to_arrow(first, ~real).view(pa.date32()),
        "to": to_arrow(last, ~real).view(pa.date32()),
        "year": to_arrow(year.astype(np.int16), year == 0),
        "month": to_arrow(month.astype(np.int8), month == 0),
        "day": to_arrow(day.astype(np.int8), day == 0),
        "swapped": to_arrow(swapped, ~swappable).view(pa.date32()),
    }
    return columns, impossible
