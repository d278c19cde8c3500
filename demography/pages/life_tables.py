"""The sheets of the abridged and the continuous life table."""

import math

import numpy as np

from undercount.demography.methods.age_groups import group_names
from undercount.demography.methods.continuous_life_table import ContinuousLifeTable
from undercount.demography.methods.life_table import LifeTable
from undercount.demography.methods.results import Floats, Integers
from undercount.demography.pages.sheet import NO_VALUE, Plot, Series, Sheet, Table, numbers, span, spans

YEARS_PAST_OPEN_AGE = 15


def abridged_sheet(table: LifeTable) -> Sheet:
    age, columns = table.age, table.columns
    findings = [_expectancy(age, columns.e, table.e_interval)]
    if not math.isnan(table.q_45_15):
        findings.append(f"Chance of dying between 15 and 60: {table.q_45_15:.1%}.")
    return Sheet(
        "Abridged life table",
        findings,
        [
            Table(
                "m death rate, q chance of dying, l survivors, L years lived, e life expectancy",
                {
                    "Ages": group_names(age),
                    "m": numbers(columns.m, ".5f"),
                    "q": numbers(columns.q, ".5f"),
                    "l": numbers(columns.l),
                    "L": numbers(columns.L),
                    "e": numbers(columns.e, ".2f"),
                    "95% interval": spans(table.e_interval, ".2f"),
                },
            )
        ],
        [
            Plot(
                "Death rates by age.",
                "Age",
                "Deaths per person-year",
                [Series("", age, columns.m)],
                log_y=True,
            ),
            Plot("Survivors of 100,000.", "Age", "Survivors", [Series("", age, columns.l)], level=0),
        ],
        table.warnings,
    )


def continuous_sheet(table: ContinuousLifeTable, at: list[float]) -> Sheet:
    curve = table.curve
    age = curve.age
    fine = np.arange(1, age[-1] + YEARS_PAST_OPEN_AGE, 0.1)
    tables = [
        Table(
            "q chance of dying, l survivors, L years lived, e life expectancy",
            {
                "Ages": group_names(age),
                "q": numbers(curve.q, ".5f"),
                "l": numbers(curve.l),
                "Hazard": numbers(curve.hazard, ".5f"),
                "L": numbers(curve.L),
                "e": numbers(curve.e, ".2f"),
                "95% interval": spans(table.e_interval, ".2f"),
            },
        )
    ]
    if at:
        columns = {
            "Age": numbers(at, "g"),
            "Survivors": numbers(curve.survivors_at(at), ",.1f"),
            "Death density": numbers(curve.density_at(at), ".6f"),
            "Hazard": numbers(curve.hazard_at(at), ".6f"),
        }
        tables.append(Table("At the ages asked for", columns))
    return Sheet(
        "Hsieh's continuous life table",
        [
            _expectancy(age, curve.e, table.e_interval),
            "The curve has no meaning inside the first year of life.",
        ],
        tables,
        [
            Plot(
                "Survivors of 100,000: a spline through the knots, then a Gompertz tail.",
                "Age",
                "Survivors",
                [
                    Series("curve", fine, curve.survivors_at(fine), "line"),
                    Series("knots", age, curve.l, "dots"),
                ],
            ),
            Plot(
                "The hazard, over the observed rates of the closed groups.",
                "Age",
                "Deaths per person-year",
                [
                    Series("hazard", fine, curve.hazard_at(fine), "line"),
                    Series("observed", (age[:-1] + age[1:]) / 2, table.m[:-1], "dots"),
                ],
                log_y=True,
            ),
        ],
        table.warnings,
    )


def _expectancy(age: Integers, expectancy: Floats, intervals: Floats) -> str:
    limits = span(intervals[0], ".2f")
    interval = "" if limits == NO_VALUE else f" (95% interval {limits})"
    return f"Life expectancy at {age[0] or 'birth'}: {expectancy[0]:.2f} years{interval}."
