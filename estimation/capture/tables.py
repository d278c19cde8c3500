"""Overlap tables from rows: of a file, a pandas frame or a dict of columns."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias, get_args

import numpy as np

from undercount.estimation.capture.imputation import Label
from undercount.estimation.capture.patterns import Floats
from undercount.schemas.errors import InputError
from undercount.schemas.overlap import OverlapTable
from undercount.schemas.study import Stratum
from undercount.schemas.text import fold

if TYPE_CHECKING:
    from pandas import DataFrame

Columns: TypeAlias = "DataFrame | Mapping[str, Sequence[Any]]"

COUNT_HEADERS = ("count", "counts", "freq", "frequency", "n", "تعداد", "فراوانی")
WIDEST = 20
LARGEST_COUNT = 10**12
FORM = "A table has a 0/1 column for each list, then `count`, then any stratum columns."


def count_header(headers: Sequence[str]) -> str | None:
    folded = {fold(header): header for header in headers}
    return next((folded[name] for name in COUNT_HEADERS if name in folded), None)


def overlap_table(
    rows: Columns,
    *,
    lists: Sequence[str] | None = None,
    strata: Sequence[str] | None = None,
    name_row: Callable[[int], str] = lambda position: f"row {position + 1}",
) -> OverlapTable:
    """Count people by stratum and pattern. Rows that repeat a pattern are added up.

    By default the lists are the columns before `count` and the strata are those after it. Where
    `count` comes first, the lists are the columns of 0 and 1. If `lists` is given there need be no `count`:
    each row is then one person.
    """
    if isinstance(rows, str | PathLike):
        raise InputError("This is a path, not a table", "Read it first, as with pandas.read_csv.")
    columns = {str(header): _values(rows[header]) for header in rows}
    headers = list(columns)
    count = count_header([header for header in headers if header not in (*(lists or ()), *(strata or ()))])
    if lists is None:
        if count is None:
            raise InputError("The table has no column headed `count`", FORM)
        lists = [header for header in headers[: headers.index(count)] if header not in (strata or ())]
        after = headers[headers.index(count) + 1 :]
        if not lists:
            lists = _lists_after_count(columns, [header for header in after if header not in (strata or ())])
        if strata is None:
            strata = [header for header in after if header not in lists]
    strata = strata or ()
    if not lists:
        raise InputError("The table has no column of 0 and 1 for a list", FORM)
    if len(lists) > WIDEST:
        raise InputError(f"The table has {len(lists)} lists", "Pool the smallest, to leave twenty at most.")
    for header in (*lists, *strata):
        if header not in columns:
            raise InputError(f"There is no column `{header}`", f"Choose among: {', '.join(headers)}.")

    patterns = sum(_on_list(columns[name], name, name_row) << bit for bit, name in enumerate(lists))
    patterns = np.asarray(patterns, int)
    people = np.ones(len(patterns)) if count is None else _people(columns[count], patterns, name_row)
    for position in np.flatnonzero((patterns == 0) & (people > 0))[:1]:
        raise InputError(
            "The pattern is all zeros, but people on no list cannot have been counted",
            f"Delete the row: their number is what gets estimated. {FORM}",
            place=name_row(position),
        )
    values = [_one_spelling([_label(value) for value in columns[name]]) for name in strata]
    of_row: list[Label] = list(zip(*values, strict=True)) if strata else [()] * len(patterns)
    labels = tuple(sorted(set(of_row), key=_natural_order)) or ((None,) * len(strata),)
    index = {label: position for position, label in enumerate(labels)}
    counts = np.zeros((len(labels), 1 << len(lists)), np.int64)
    np.add.at(counts, (np.array([index[label] for label in of_row], int), patterns), people.astype(np.int64))
    return OverlapTable(tuple(lists), counts, tuple(strata), labels)


def _lists_after_count(columns: Mapping[str, list[Any]], headers: list[str]) -> list[str]:
    """A stratum may be coded 0 and 1 too, but nobody is in a stratum and on no list."""
    marks = {header: [_zero_or_one(fold(str(value))) for value in columns[header]] for header in headers}
    lists = [
        header
        for header in headers
        if fold(header) not in get_args(Stratum)
        and ({0, 1} <= set(marks[header]) or set(marks[header]) == {1})
    ]
    patterns = set(zip(*(marks[header] for header in lists), strict=True))
    for position in (len(lists) - 1, 0) if len(lists) > 2 else ():
        header = lists[position]
        alone = tuple(int(other == position) for other in range(len(lists)))
        if alone not in patterns and None not in marks[header]:
            raise InputError(
                f"`{header}` could be a list or a stratum, since nobody is on it alone",
                "Put `count` after the lists and before any stratum.",
            )
    return lists


def checked_table(table: "OverlapTable | Columns") -> OverlapTable:
    """A table as the estimators need it, whoever built it."""
    if not isinstance(table, OverlapTable):
        return overlap_table(table)
    shape = (len(table.labels), 1 << len(table.lists))
    for counts in (table.counts, *(() if table.draws is None else (table.draws,))):
        if counts.shape[-2:] != shape:
            raise InputError(f"The counts have shape {counts.shape}", f"Give (stratum, pattern): {shape}.")
        if not (counts >= 0).all():
            raise InputError("A count is negative or missing", "Give the number of people in each pattern.")
        if counts[..., 0].any():
            raise InputError("People are counted in the all-zero pattern", "Leave column 0 at zero.")
    return table


def _values(column: Any) -> list[Any]:
    """Plain values, with None for whatever pandas calls missing."""
    if hasattr(column, "isna"):
        return column.astype(object).where(~column.isna(), None).tolist()
    return [None if value != value else value for value in column]


def _zero_or_one(text: str) -> int | None:
    try:
        return {0.0: 0, 1.0: 1}.get(float(text))
    except ValueError:
        return {"false": 0, "true": 1}.get(text)


def _on_list(values: list[Any], name: str, name_row: Callable[[int], str]) -> np.ndarray:
    meaning = {value: _zero_or_one(fold(str(value))) for value in set(values)}
    for position, value in enumerate(values):
        if meaning[value] is None:
            raise InputError(
                "The cell is empty, not 0 or 1" if value is None else "The value is not 0 or 1",
                f"Write 1 for people on the list and 0 for the others. {FORM}",
                place=f"{name_row(position)}, column `{name}`",
                example=None if value is None else str(value),
            )
    return np.array([meaning[value] for value in values], int)


def _people(values: list[Any], patterns: np.ndarray, name_row: Callable[[int], str]) -> Floats:
    people = np.zeros(len(values))
    for position, value in enumerate(values):
        if value is None and not patterns[position]:
            continue  # other programs leave the unseen cell blank
        try:
            people[position] = number = float(value)
        except (TypeError, ValueError):
            number = np.nan
        if number < 0:
            cause = "The count is negative"
        elif not np.isfinite(number):
            cause = "The count is missing" if value is None else "The count is not a number"
        elif number != round(number):
            cause = "The count is not a whole number"
        elif number > LARGEST_COUNT:
            cause = "The count is too large to be a number of people"
        else:
            continue
        example = None if value is None else str(value).removesuffix(".0")
        remedy = "Give the number of people with that pattern: 0 or more."
        raise InputError(cause, remedy, place=name_row(position), example=example)
    return people


def _label(value: Any) -> str | None:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return None if value is None else str(value).strip() or None


def _one_spelling(labels: list[str | None]) -> list[str | None]:
    """`Male`, `male` and `male.` are one stratum, shown as it is most often written."""
    uses = Counter(label for label in labels if label)
    keys = {label: fold(label).rstrip(".") for label in uses}
    usual = {keys[label]: label for label in sorted(uses, key=lambda label: (uses[label], label))}
    return [label and usual[keys[label]] for label in labels]


def _natural_order(label: Label) -> list[tuple[bool, list[Any], str]]:
    """Sorts `5-9` before `10-14`, and unknown values last."""
    parts = [re.split(r"(\d{1,18})", value or "") for value in label]
    return [
        (value is None, [int(part) if i % 2 else part for i, part in enumerate(split)], value or "")
        for value, split in zip(label, parts, strict=True)
    ]
