"""Notices when a register's last months are thin, as they are while late records are still coming in."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from undercount.schemas.arrays import to_numpy
from undercount.schemas.calendars import calendar_parts, day_number, period_calendar, period_days
from undercount.schemas.study import Calendar, Study
from undercount.schemas.wording import Message

THIN = 0.75  # of the usual daily rate; seasons seldom take deaths below it
STANDARD_ERRORS = 3.5  # several lengths of tail are tried, in every register, every night
USUAL_MONTHS = 3  # the fewest that tell the usual rate
RECENT_MONTHS = 6
STRAY_SHARE = 0.005  # of dates at either end, taken for miswritten where no period bounds them
STILL_ARRIVING = 0.05  # growth of a month that had already ended at the last run
FEW_RECORDS = 5


def count_by_month(records: pa.Table, study: Study, today: date) -> dict[str, dict[str, Any]]:
    """For each register: its records by month of death, and how many days of each month have passed."""
    days = _death_days(records)
    dated = (days != _NO_DATE) & (days <= day_number(today)) & ~to_numpy(records["excluded"])
    register = to_numpy(records["register"])
    found: dict[str, dict[str, Any]] = {}
    for position, (name, settings) in enumerate(study.registers.items()):
        own = days[dated & (register == position)]
        if len(own) == 0:
            found[name] = {}
            continue
        periods = [period for period in (study.period, settings.covers and settings.covers.period) if period]
        if periods:
            first = max(day_number(period_days(period)[0]) for period in periods)
            last = min(day_number(today), *(day_number(period_days(period)[1]) for period in periods))
        else:
            first, last = (int(day) for day in np.quantile(own, [STRAY_SHARE, 1 - STRAY_SHARE]))
        calendar = period_calendar(periods[0]) if periods else settings.calendar or "gregorian"
        found[name] = _tally(own, max(first, last - 3 * 365), last, calendar)
    return found


_NO_DATE = np.iinfo(np.int32).min


def _death_days(records: pa.Table) -> NDArray[np.int32]:
    """The day of death, or else of burial, where it is known to within a month."""
    days = np.full(len(records), _NO_DATE, np.int32)
    for field in ("burial_date", "death_date"):
        first, last = (to_numpy(records[f"{field}_{end}"], _NO_DATE) for end in ("from", "to"))
        days = np.where((first != _NO_DATE) & (last - first < 31), first, days)
    return days


def _tally(days: NDArray[np.int32], first: int, last: int, calendar: Calendar) -> dict[str, Any]:
    if last < first:
        return {}
    year, month, _ = calendar_parts(np.arange(first, last + 1), calendar)
    months, of_day, lengths = np.unique(year * 100 + month, return_inverse=True, return_counts=True)
    counts = np.bincount(of_day[days[(days >= first) & (days <= last)] - first], minlength=len(months))
    return {
        f"{month // 100}-{month % 100:02}": {"records": count, "days": length}
        for month, count, length in zip(months.tolist(), counts.tolist(), lengths.tolist(), strict=True)
    }


def told_as_late(estimate: dict[str, Any]) -> set[str]:
    """The registers whose thin end the headline has found by the links, allowed for and warned of."""
    return {
        warning["parameters"]["name"]
        for warning in estimate["headline"]["warning_details"]
        if warning["code"] in ("coverage_late_reports", "coverage_early_end")
    }


def late_warnings(name: str, months: dict[str, Any], before: dict[str, Any]) -> Iterator[str]:
    """`before` is the same register's tally in the last published run."""
    labels = list(months)
    counts, lengths = (
        np.array([month[key] for month in months.values()], float) for key in ("records", "days")
    )
    thin = _thin_tail(counts, lengths)
    if thin:
        yield Message(
            "Register {register} looks under-registered from {month} on, with {share:.0%} of its usual daily "
            "records. If late records are still coming in, the figures for those months will change.",
            register=name,
            month=labels[-thin[0]],
            share=thin[1],
        )
        return
    ended = [label for label in list(before)[:-1] if label in labels[-RECENT_MONTHS:]]
    for label in ended:
        was, now = before[label], months[label]
        added = now["records"] - was["records"]
        if now["days"] == was["days"] and added >= max(FEW_RECORDS, STILL_ARRIVING * was["records"]):
            yield Message(
                "Late records are still coming into register {register}: {count:,} more for {month} since "
                "the last run. That month and the later ones may be under-registered.",
                register=name,
                count=added,
                month=label,
            )
            return


def _thin_tail(counts: NDArray, lengths: NDArray) -> tuple[int, float] | None:
    """The most months at the end that are each thin, and too thin together for chance; and their rate."""
    rates = counts / lengths
    for tail in range(len(counts) - USUAL_MONTHS, 0, -1):
        usual = float(np.median(rates[:-tail][-12:]))
        expected, seen = usual * lengths[-tail:].sum(), counts[-tail:].sum()
        # The usual rate is itself a median of chance counts.
        error = np.sqrt(expected * (1 + np.pi / 2 * tail / len(rates[:-tail][-12:])))
        if (rates[-tail:] < THIN * usual).all() and expected - seen > STANDARD_ERRORS * error:
            return tail, float(seen / expected)
    return None
