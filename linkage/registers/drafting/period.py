"""The period that all the registers cover, as `init` proposes it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from undercount.linkage.registers import traits
from undercount.linkage.registers.loading import LoadedRegister
from undercount.schemas.calendars import CALENDARS, calendar_parts, day_date, day_number, day_span, format_day
from undercount.schemas.records import DATE_FIELDS
from undercount.schemas.study import Calendar

_STRAYS = 0.02  # of a register's dates, this many at either end may be errors or late burials
_EXPECTED = 7  # records that a register must be short of, before it is taken not to cover a stretch
_STILL_GROWING = 62  # days
_DATED_FROM = 0.5  # of a register's records must have a date, for them to show what time it covers


@dataclass(frozen=True)
class ProposedPeriod:
    start: str
    end: str
    calendar: Calendar
    outside: int  # records
    still_growing: bool
    # Registers that it would count whole, for want of dates, while it leaves out much of the others.
    unfair_to: tuple[str, ...] = ()


def calendars_of(loaded: LoadedRegister, fields: Sequence[str]) -> list[Calendar]:
    cells = loaded.account["fields"]
    return [cells[name]["understood"]["calendar"] for name in fields if name in cells and cells[name]["read"]]


def propose_period(registers: Sequence[LoadedRegister]) -> ProposedPeriod | None:
    """In whole months. None where the registers have no dates, or no time in common."""
    calendars = [calendar for loaded in registers for calendar in calendars_of(loaded, DATE_FIELDS[1:])]
    spans, undated = [], []
    for loaded in registers:
        first, last = traits.death_days(loaded.records)
        dated = ~np.isnan(first)
        if dated.sum() < _DATED_FROM * len(dated):
            undated.append(loaded.name)
        elif dated.any():
            spans.append((first[dated], last[dated]))
    if not spans:
        return None
    opens = max(np.quantile(first, _STRAYS / 4) for first, _ in spans)
    closes = min(np.quantile(last, 1 - _STRAYS / 4) for _, last in spans)
    # Where the registers' calendars differ, the months of one fit their ends best.
    ends = {name: _in_months_of(name, spans) for name in sorted(set(calendars), key=CALENDARS.index)}
    calendar = min(ends, key=lambda name: abs(ends[name][0] - opens) + abs(ends[name][1] - closes))
    start, end = ends[calendar]
    if start > end:
        return None
    growing = 0 <= day_number(date.today()) - end + 31 <= _STILL_GROWING + 31
    if growing:
        end = int(day_span(calendar_parts(day_number(date.today()), calendar)[0], 0, 0, calendar)[1])
    outside = sum(int(((last < start) | (first > end)).sum()) for first, last in spans)
    written = [format_day(day_date(day), calendar) for day in (start, end)]
    cuts_much = outside > 2 * _STRAYS * sum(len(first) for first, _ in spans)
    return ProposedPeriod(
        written[0], written[1], calendar, outside, growing, tuple(undated) if cuts_much else ()
    )


def _in_months_of(calendar: Calendar, spans: list[tuple[np.ndarray, np.ndarray]]) -> tuple[int, int]:
    start = _common_start([np.sort(first) for first, _ in spans], calendar, 1)
    end = -_common_start([np.sort(-last) for _, last in spans], calendar, -1)
    return start, end


def _common_start(registers: list[np.ndarray], calendar: Calendar, direction: int) -> int:
    """The latest of the registers' starts that is no chance. With `direction` -1 time runs backwards."""
    starts = [_start(days, calendar, direction) for days in registers]
    late = [
        start
        for start, days in zip(starts, registers, strict=True)
        for theirs, other in zip(starts, registers, strict=True)
        if len(days) * ((other >= theirs) & (other < start)).mean() >= _EXPECTED
    ]
    return max(late, default=min(starts))


def _start(days: np.ndarray, calendar: Calendar, direction: int) -> int:
    """The edge of the first month that has more than strays."""
    year, month, _ = calendar_parts((direction * days).astype(np.int64), calendar)
    edges, counts = np.unique(
        direction * day_span(year, month, 0, calendar)[direction < 0], return_counts=True
    )
    may_go = np.cumsum(counts) <= max(_STRAYS * len(days), len(days) >= 20)
    usual = np.median(counts[~may_go][:3])  # of three, since one may be a heap of default dates
    # Few deaths in the first years of a war are no strays, so thin months go only if they end abruptly.
    first_full = int(np.argmin(may_go & (counts < usual / 4)))
    if first_full and usual >= 5 * counts[:first_full].max():
        return int(edges[first_full])
    gaps = np.flatnonzero(
        may_go[:-1] & (np.diff(edges) > max(366, 10 * np.median(np.diff(edges, prepend=edges[0]))))
    )
    return int(edges[gaps[-1] + 1 if len(gaps) else 0])
