"""Counts by age and sex from a table, and the dates of its censuses."""

import re
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from undercount.demography.methods.age_groups import check_ages
from undercount.demography.methods.life_table import Sex
from undercount.demography.methods.results import Floats, Integers, refuse_rows
from undercount.demography.tables.count_table import CountTable
from undercount.schemas.calendars import period_days
from undercount.schemas.errors import InputError
from undercount.schemas.study import Calendar, Period
from undercount.schemas.text import fold


@dataclass(frozen=True)
class ByAge:
    age: Integers
    sexes: dict[Sex, dict[str, Floats]]  # male and female, or the one that the table is of

    @property
    def together(self) -> dict[str, Floats]:
        columns = list(self.sexes.values())
        return {name: np.sum([sex[name] for sex in columns], axis=0) for name in columns[0]}


def census_columns(table: CountTable) -> list[str]:
    """The columns of the living: one census or two, and migration if it is there."""
    two = table.find("population1") or table.find("population2")
    migration = ["net_migration"] if table.find("net_migration") else []
    return [*(["population1", "population2"] if two else ["population"]), *migration]


def read_by_age(
    table: CountTable, columns: list[str], *, places: list[str] | None = None, open_ended: bool = True
) -> ByAge:
    """Rows may come in any order. With `places`, a label for each row, they are summed over those."""
    start, end = table.age_groups()
    age = np.unique(start)
    group = np.searchsorted(age, start)
    sex = np.array(table.sexes())
    with table.blamed():
        check_ages(age)
        following = np.append(age[1:], np.inf)[group]
        refuse_rows(
            (end != following) & ~np.isnan(end) & (start < age[-1]),
            "There is a gap or an overlap in the ages: this group does not end where the next begins",
            "Give groups that follow one another, such as 0-4, 5-9, 10-14.",
        )
        refuse_rows(
            np.isfinite(end) & (start == age[-1]) & open_ended,
            "The last age group is closed, so the oldest people are missing",
            "End the table with an open group, such as 85+.",
        )
        _refuse_repeats(list(zip(start, sex, places or [""] * table.rows, strict=True)))
        values = _values(table, columns)
        sexes: dict[Sex, dict[str, Floats]] = {}
        for name in _sexes_to_read(sex):
            rows = sex == name
            present = np.isin(age, start[rows])
            if not present.all():
                raise InputError(
                    f"There is a gap in the ages: there is no {name} row for age {age[~present][0]}",
                    "Give both sexes the same age groups.",
                )
            sexes[name] = {
                column: np.bincount(group[rows], counts[rows], len(age)).astype(float)
                for column, counts in values.items()
            }
    if "males" in values:
        [wide] = sexes.values()
        sexes = {"male": {"population": wide["males"]}, "female": {"population": wide["females"]}}
    return ByAge(age, sexes)


def _values(table: CountTable, columns: list[str]) -> dict[str, Floats]:
    if columns == ["population"] and table.find("males") and table.find("females") and not table.find("sex"):
        columns = ["males", "females"]
    values = {name: table.numbers(name) for name in columns}
    for name, counts in values.items():
        refuse_rows(
            (counts < 0) & (name != "net_migration"), f"The count of {name} is negative", "Correct it."
        )
    return values


def _sexes_to_read(sex: np.ndarray) -> list[Sex]:
    """Rows for both sexes together are totals where each sex also has its own."""
    apart: list[Sex] = [name for name in ("male", "female") if name in sex]
    if len(apart) == 1 and "both" in sex:
        raise InputError(
            "The table has one sex and a total, but not the other sex", "Give male and female rows."
        )
    return apart or ["both"]


def _refuse_repeats(keys: list[tuple[object, ...]]) -> None:
    first = {key: row for row, key in reversed(list(enumerate(keys)))}
    refuse_rows(
        np.array([first[key] != row for row, key in enumerate(keys)]),
        "This age group has a row already",
        "Give one row for each age group and sex; keep other areas or years in tables of their own.",
    )


def decimal_year(day: date) -> float:
    start, following = date(day.year, 1, 1), date(day.year + 1, 1, 1)
    return day.year + (day - start) / (following - start)


def read_date(text: str, calendar: Calendar | None = None) -> float:
    """A date with the year first, or a year with a decimal fraction, as a Gregorian decimal year."""
    decimal = re.fullmatch(r"(\d{4})([.,٫]\d+)?", fold(text))
    written = decimal[1] if decimal else text
    try:
        first, last = period_days(
            Period.model_validate({"from": written, "to": written, "calendar": calendar})
        )
    except InputError as error:
        raise InputError(
            f"`{text}` is not a date{f' of the {calendar} calendar' if calendar else ''}",
            "Write it with the year first, as 2006-10-28 or 1385/08/06, "
            "or as a decimal year such as 2006.82.",
        ) from error
    if not decimal:
        return (decimal_year(first) + decimal_year(last)) / 2
    fraction = float("0." + decimal[2][1:]) if decimal[2] else 0.0
    start, end = decimal_year(first), decimal_year(last + timedelta(days=1))
    return start + fraction * (end - start)
