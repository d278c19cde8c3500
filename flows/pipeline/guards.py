"""Signs that tonight's registers are not to be trusted, from comparing them with the last published run."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from undercount.schemas.calendars import period_days
from undercount.schemas.study import Study
from undercount.schemas.text import squeeze
from undercount.schemas.wording import Message
from undercount.store.pruning import LONGEST_DAYS

# In a register of a few dozen records, one or two fewer is a correction.
FEW_RECORDS = 3
# A field that was hardly ever filled is not missed.
RARELY_FILLED = 0.05

Facts = dict[str, dict[str, Any]]  # `registers` of run.json


@dataclass(frozen=True)
class Alarm:
    guard: str
    message: str
    holds: bool


def raise_alarms(
    study: Study, registers: Facts, total: float | None, last: dict[str, Any] | None, now: datetime
) -> list[Alarm]:
    """`last` is the run.json of the last published run."""
    if last is None:
        return []
    found = {
        "shrank": _shrank(registers, last["registers"], study.guards.shrank),
        "lost_column": _lost_column(registers, last["registers"], study.guards.lost_column),
        "stalled": _stalled(study, registers, now),
        "jumped": _jumped(total, last["headline"]["total"], study.guards.jumped),
    }
    return [
        Alarm(guard, message, guard in study.guards.hold)
        for guard, messages in found.items()
        if guard not in study.guards.ignore
        for message in messages
    ]


def growth(records: int, before: dict[str, Any] | None, now: datetime) -> dict[str, Any]:
    """Since when a register has had no more records than now, and whether it was ever seen to grow."""
    if before is None or records > before["records"]:
        return {"since": now.isoformat(), "seen": before is not None}
    return before["growth"]


def _shrank(registers: Facts, before: Facts, limit: float) -> Iterator[str]:
    for name in (name for name in registers if name in before):
        was, now = before[name]["records"], registers[name]["records"]
        if was - now > limit * was and (was - now >= FEW_RECORDS or limit == 0 or now == 0):
            yield Message(
                "Register {register} shrank from {old_count:,} records to {new_count:,}.",
                register=name,
                old_count=was,
                new_count=now,
            )


def _lost_column(registers: Facts, before: Facts, limit: float) -> Iterator[str]:
    for name in (name for name in registers if name in before):
        was, now = before[name], registers[name]
        headers = {squeeze(header) for header in now["columns"]}
        for column in was["columns"]:
            if squeeze(column) not in headers:
                yield Message(
                    "Register {register} has lost its column {column}.", register=name, column=column
                )
        for field, share in now["filled"].items():
            old_share = was["filled"].get(field, 0)
            if now["records"] and old_share >= RARELY_FILLED and share < (1 - limit) * old_share:
                yield Message(
                    "In register {register}, {field} is filled in {new:.0%} of records; it was {old:.0%}.",
                    register=name,
                    field=field,
                    new=share,
                    old=old_share,
                )


def _stalled(study: Study, registers: Facts, now: datetime) -> Iterator[str]:
    """Only while deaths are still expected: the registers of a year long closed are meant to stand still."""
    limit = timedelta(days=min(study.guards.stalled, LONGEST_DAYS))
    since = {name: datetime.fromisoformat(facts["growth"]["since"]) for name, facts in registers.items()}
    grown = [since[name] for name, facts in registers.items() if facts["growth"]["seen"]]
    for name, facts in registers.items():
        period = ((covers := study.registers[name].covers) and covers.period) or study.period
        expected = period_days(period)[1] >= now.date() if period else facts["growth"]["seen"]
        left_behind = not (covers and covers.period) and any(day - since[name] > limit for day in grown)
        if left_behind or (expected and now - since[name] > limit):
            yield Message(
                "Register {register} has not grown for {days} days.",
                register=name,
                days=(now - since[name]).days,
            )


def _jumped(total: float | None, before: float | None, limit: float) -> Iterator[str]:
    if before and total is None:
        yield Message("There is no estimate now; the last run gave {old:,.0f}.", old=before)
    elif before and total is not None and abs(total / before - 1) > limit:
        yield Message(
            "The estimated total jumped from {old:,.0f} to {new:,.0f} ({change:+.0%}).",
            old=before,
            new=total,
            change=total / before - 1,
        )
