"""Files with the same columns, and periods that do not overlap, are parts of one register."""

import os
import re
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from itertools import combinations
from pathlib import Path

import numpy as np

from undercount.linkage.registers.drafting.given import Given, open_given, open_table, stem
from undercount.linkage.registers.files import files_at, stack_sheets
from undercount.linkage.registers.patterns import patterns_for
from undercount.linkage.registers.values.date_words import month_of
from undercount.schemas.addresses import Address
from undercount.schemas.calendars import calendar_parts, day_span
from undercount.schemas.errors import InputError
from undercount.schemas.text import fold

_LATE_SHARE = 0.1  # of a file's deaths, this many may lie in another's time: they were registered late
_FEWEST_DATES = 10  # with fewer, two registers may miss each other's time by chance


def join_parts(registers: list[Given], days_of: Callable[[Given], np.ndarray]) -> list[Given]:
    alike = defaultdict(list)
    for position, given in enumerate(registers):
        alike[given.headers].append(position)
    joined: dict[int, Given | None] = dict(enumerate(registers))
    for positions in [positions for positions in alike.values() if len(positions) > 1]:
        days = {position: days_of(registers[position]) for position in positions}
        for group in _groups(positions, [given.name for given in registers], days):
            if len(group) > 1 and (whole := _joined([registers[position] for position in group])):
                joined |= dict.fromkeys(group) | {min(group): whole}
    return [given for given in joined.values() if given]


def mark_ethiopian(registers: list[Given], days_of: Callable[[Given], np.ndarray]) -> None:
    """A short Ethiopian register passes for a Gregorian one that is some eight years before the others."""
    names = [_undated(given.name) for given in registers]
    if len(set(names)) < 2:
        return
    days: dict[str, np.ndarray] = defaultdict(lambda: np.empty(0))
    for name, given in zip(names, registers, strict=True):
        days[name] = np.append(days[name], days_of(given))
    for name, given in zip(names, registers, strict=True):
        own, others = days[name], [theirs for other, theirs in days.items() if other != name and len(theirs)]
        first, _, real = day_span(*calendar_parts(own.astype(np.int64), "gregorian"), "ethiopian")
        if len(own) < _FEWEST_DATES or not real.all() or not all(_apart(own, theirs) for theirs in others):
            continue
        if any(
            ((first >= theirs.min() - 31) & (first <= theirs.max() + 31)).mean() > 0.9 for theirs in others
        ):
            given.settings["calendar"] = "ethiopian"
            given.doubts["calendar"] = (
                "Its dates meet the other registers' only if they are Ethiopian. This is a guess."
            )


def _groups(positions: list[int], names: list[str], days: dict[int, np.ndarray]) -> list[list[int]]:
    """First those that are named alike, since two offices may use one form; then any that fit only so."""
    by_name = defaultdict(list)
    for position in positions:
        by_name[_undated(names[position])].append(position)
    groups = []
    for group in by_name.values():
        undated = not any(len(days[one]) for one in group)
        years = {tuple(re.findall(r"\d{4}.*", fold(names[one]))) for one in group}
        apart = all(_apart(days[one], days[other]) for one, other in combinations(group, 2))
        if len(years - {()}) == len(group) if undated else apart:
            groups.append(group)
        else:
            groups += [[one] for one in group]
    pooled = [np.concatenate([days[one] for one in group]) for group in groups]
    fitting = [
        frozenset(
            other
            for other, theirs in enumerate(pooled)
            if other == one or (min(len(own), len(theirs)) >= _FEWEST_DATES and _apart(own, theirs))
        )
        for one, own in enumerate(pooled)
    ]
    unions = [
        own if all(fitting[other] == own for other in own) else frozenset({one})
        for one, own in enumerate(fitting)
    ]
    return [sorted(position for one in union for position in groups[one]) for union in dict.fromkeys(unions)]


def _undated(name: str) -> str:
    """`deaths` of `deaths-2015` and of `deaths_jan`."""
    words = [word for word in re.split(r"[\W\d_]+", name) if word and not month_of(fold(word))]
    return "_".join(words)


def _apart(one: np.ndarray, other: np.ndarray) -> bool:
    if not len(one) or not len(other):
        return True  # a month in which nobody died
    early, late = sorted((one, other), key=lambda days: float(np.median(days)))
    return bool(
        np.quantile(early, 1 - _LATE_SHARE, method="higher") < np.quantile(late, _LATE_SHARE, method="lower")
    )


def _joined(parts: list[Given]) -> Given | None:
    """None where no one `path` can name them all."""
    locations = [part.location for part in parts]
    addresses = [location for location in locations if isinstance(location, Address)]
    whole = None
    with suppress(InputError, ValueError):
        if not addresses:
            whole = _of_files(parts, [Path(str(location)).absolute() for location in locations])
        elif len(addresses) == len(parts) and addresses[0].is_database:
            whole = _of_tables(parts, addresses[0]) if len(set(addresses)) == 1 else None
        elif len(addresses) == len(parts) and not any(one.typed_passwords for one in addresses):
            (whole,) = open_given(Address(patterns_for(list(map(str, addresses)))[1]))
    if not whole or whole.stack.table.num_rows != sum(part.stack.table.num_rows for part in parts):
        return None
    if all(part.settings.get("calendar") == "ethiopian" for part in parts):
        whole.settings["calendar"], whole.doubts["calendar"] = "ethiopian", parts[0].doubts["calendar"]
    names = {_undated(part.name) for part in parts}
    whole.name = (names.pop() if len(names) == 1 else "") or whole.name
    listed = [part.name for part in parts] if len(parts) < 5 else [parts[0].name, "...", parts[-1].name]
    whole.doubts["path"] = (
        f"{', '.join(listed)} have the same columns and periods that do not overlap: they are one register."
    )
    return whole


def _of_files(parts: list[Given], paths: list[Path]) -> Given | None:
    paths = [Path(os.path.normpath(path)) for path in paths]
    if len(set(paths)) == 1:  # sheets of one workbook
        sheets = [sheet for part in parts for sheet in part.stack.sheets]
        if not all("sheet" in part.settings for part in parts):
            return None
        return Given(
            paths[0],
            stem(paths[0]),
            stack_sheets(sheets),
            {"sheet": [str(part.settings["sheet"]) for part in parts]},
        )
    folder = Path(os.path.commonpath([path.parent for path in paths]))
    files = sorted(file for path in paths for file in files_at(path))
    names = [path.relative_to(folder).as_posix() for path in paths]
    wide, exact = patterns_for(names)
    # A wildcard takes next year's file too, so it is only for files that are named as a series.
    series = len({_undated(name) for name in names}) == 1 and not wide.startswith("*")
    for pattern in (wide, exact) if series else (exact,):
        with suppress(InputError):
            if files_at(folder / pattern) == files:
                return open_given(folder / pattern)[0]
    return None


def _of_tables(parts: list[Given], address: Address) -> Given | None:
    tables = [str(part.settings.get("table", "")) for part in parts]
    same_order = len({tuple(part.stack.table.column_names) for part in parts}) == 1
    if not same_order or not all(re.fullmatch(r"[a-z_][a-z0-9_.]*", table) for table in tables):
        return None
    query = " UNION ALL ".join(f"SELECT * FROM {table}" for table in tables)
    return open_table(address, tables[0], query)
