"""The work of `rates` and `apc`."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from undercount.demography.methods.cohorts import Omitted, age_period_cohort
from undercount.demography.methods.factors import Factor, crossed
from undercount.demography.methods.glm import Family
from undercount.demography.methods.rate_regression import compare_levels, poisson_regression
from undercount.demography.methods.rates import check_events, compare_rates, exact_rate_interval
from undercount.demography.methods.results import Integers, plain, refuse_rows
from undercount.demography.pages.cohorts import cohort_sheet
from undercount.demography.pages.rates import comparison_sheet, level_sheets, rate_sheet, regression_sheet
from undercount.demography.tables.answer import Answer
from undercount.demography.tables.count_table import CountTable
from undercount.schemas.errors import InputError
from undercount.schemas.text import fold

PAIRED = ("events1", "exposure1", "events0", "exposure0")
MOST_LEVELS = 500


def cohorts(path: Path, family: Family, omit: Omitted, scale: str) -> Answer:
    table = CountTable(path, ("age", "period", "events", "exposure"))
    columns = table.age_groups()[0], _periods(table), table.numbers("events"), table.numbers("exposure")
    with table.blamed():
        model = age_period_cohort(*columns, family=family, omit=omit)
    figures = plain(model)
    del figures["intercept"]["level"]
    return Answer(figures, [cohort_sheet(model, scale)])


def _periods(table: CountTable) -> Integers:
    """The first year of labels such as 1943 and 1943-47."""
    years = [re.fullmatch(r"(\d{1,4})(?:\.0*| ?[-–/] ?\d+)?", fold(text)) for text in table.texts("period")]
    with table.blamed():
        unread = np.array([year is None for year in years])
        refuse_rows(unread, "The period is not a year", "Name each period by its first year.")
    return np.array([int(year[1]) for year in years if year])


def rates(path: Path, by: list[str] | None, compare: str | None, references: list[str], per: float) -> Answer:
    table = CountTable(path, ("events", "exposure", *PAIRED))
    if table.find(PAIRED[0]):
        return _paired(table, per)
    events, exposure = table.numbers("events"), table.numbers("exposure")
    headers = table.others("events", "exposure") if by is None else [table.header(name) for name in by]
    factors = _factors(table, headers, references)
    compared = _compared(table, factors, compare)
    with table.blamed():
        check_events(events, exposure)
        groups = crossed(list(factors.values()), table.rows)
        counts, time = groups.totals(events), groups.totals(exposure)
        figures: dict[str, Any] = {
            "groups": groups.levels,
            "events": counts,
            "exposure": time,
            "rate": counts / time,
            "rate_exact": exact_rate_interval(counts, time),
            "warnings": (),
        }
        sheets = [rate_sheet(list(groups.levels), counts, time, per)]
        if factors and events.any():
            model = poisson_regression(events, exposure, factors)
            figures |= plain(model)
            sheets.insert(0, regression_sheet(model, factors, events, exposure, per))
        if compared:
            levels = compare_levels(events, exposure, factors, compared)
            figures["comparison"] = {
                "factor": compared,
                "reference": factors[compared].levels[0],
                "levels": levels,
            }
            sheets[-1:-1] = level_sheets(compared, factors[compared], levels, per)
    return Answer(figures, sheets)


def _factors(table: CountTable, headers: list[str], references: list[str]) -> dict[str, Factor]:
    factors = {}
    for header in headers:
        if header == table.find("age"):
            first = table.age_groups()[0]
            factors["age"] = Factor.of(first.tolist(), [str(age) for age in np.unique(first)])
        else:
            factors[header] = table.factor(header)
    for name, factor in factors.items():
        if len(factor.levels) > MOST_LEVELS:
            cause = f"The column `{name}` has over {MOST_LEVELS} different values"
            raise InputError(cause, "Name the factors with --by.", table.path)
    for reference in references:
        name, _, level = reference.partition("=")
        name = _factor_name(table, factors, name)
        found = [known for known in factors[name].levels if fold(known) == fold(level)]
        if not found:
            raise InputError(
                f"`{name}` has no level `{level}`", "Write --reference FACTOR=LEVEL.", table.path
            )
        factors[name] = Factor.of(factors[name].labels, [*found, *factors[name].levels])
    return factors


def _factor_name(table: CountTable, factors: dict[str, Factor], name: str) -> str:
    header = table.header(name)
    header = "age" if header == table.find("age") else header
    if header not in factors:
        raise InputError(
            f"`{name}` is not among the factors", f"Name one of {', '.join(factors)}.", table.path
        )
    return header


def _compared(table: CountTable, factors: dict[str, Factor], asked: str | None) -> str | None:
    if asked:
        return _factor_name(table, factors, asked)
    return next((name for name in reversed(factors) if name != "age" and len(factors[name].levels) > 1), None)


def _paired(table: CountTable, per: float) -> Answer:
    events1, exposure1, events0, exposure0 = (table.numbers(name) for name in PAIRED)
    with table.blamed():
        check_events(np.minimum(events1, events0), np.minimum(exposure1, exposure0))
    names = table.row_names(table.others(*PAIRED))
    comparisons, sheets = [], []
    for name, row in zip(
        names, np.column_stack([events1, exposure1, events0, exposure0]).tolist(), strict=True
    ):
        result = compare_rates(*row)
        comparisons.append({"case": name, **dict(zip(PAIRED, row, strict=True)), **plain(result)})
        sheets.append(comparison_sheet(name, result, per))
    return Answer({"comparisons": comparisons}, sheets)
