"""The work of `completeness` and `life-table`."""

import math
from pathlib import Path
from typing import Any

from undercount.demography.methods.completeness import (
    ONE_CENSUS_METHODS,
    Completeness,
    Settings,
    assess_completeness,
    compare_methods,
)
from undercount.demography.methods.continuous_life_table import continuous_life_table
from undercount.demography.methods.death_distribution import deaths_and_population
from undercount.demography.methods.life_table import Correction, Sex, life_table
from undercount.demography.methods.results import Floats, plain
from undercount.demography.pages.completeness import completeness_sheet
from undercount.demography.pages.life_tables import abridged_sheet, continuous_sheet
from undercount.demography.tables.age_table import census_columns, read_by_age, read_date
from undercount.demography.tables.answer import Answer, for_each_sex
from undercount.demography.tables.count_table import CountTable
from undercount.schemas.errors import InputError

COLUMNS = ("age", "deaths", "population", "population1", "population2")
OLDEST_AGE = 120
LONGEST_GAP_YEARS = 50


def completeness(path: Path, settings: Settings, dates: tuple[str, str] | None, years: float) -> Answer:
    """`dates` are those of two censuses; or of one census, and of the middle of the deaths' period."""
    table = CountTable(path, COLUMNS)
    columns = census_columns(table)
    found = read_by_age(table, [*columns, "deaths"])
    two = "population2" in columns
    first, second = (read_date(text) for text in dates) if dates else (0.0, 0.0)
    if two and not dates and settings.method not in ONE_CENSUS_METHODS:
        raise InputError(
            "This method needs the dates of the two censuses",
            "Add them, as in --dates 1997-08-01 2007-08-01 or --dates 1997.6 2007.6.",
            path,
        )
    if abs(second - first) > LONGEST_GAP_YEARS:
        raise InputError(f"The dates are {abs(second - first):.0f} years apart", "Check --dates.")

    def work(counts: dict[str, Floats], _: Sex) -> Answer:
        deaths = deaths_and_population(
            found.age,
            counts["deaths"] / years,
            counts[columns[0]],
            counts.get("population2"),
            interval_years=second - first if dates else None,
            net_migration=counts.get("net_migration"),
            census_lag=0.0 if two else first - second,
        )
        result, others = assess_completeness(deaths, settings), compare_methods(deaths, settings)
        figures = _completeness_figures(result) | {
            "interval_years": deaths.interval_years,
            "migration_used": "net_migration" in counts,
            "corrected_deaths": {"age": deaths.age[1:], "deaths": deaths.deaths[1:] / result.completeness},
            "by_method": others,
        }
        return Answer(figures, [completeness_sheet(result, others)])

    return for_each_sex(table, found, work)


def _completeness_figures(result: Completeness) -> dict[str, Any]:
    recipe, moves = result.recipe, result.sensitivity
    figures: dict[str, Any] = {
        "method": recipe.method,
        "completeness": result.completeness,
        "ages": recipe.ages,
    }
    figures |= result.figures
    if balance := result.balance:
        figures |= {"fit": recipe.fit, "points": vars(balance.points) | {"fitted": balance.fitted}}
    if recipe.method in ONE_CENSUS_METHODS:
        figures["entries"] = recipe.entries
    if generations := result.generations:
        figures |= {
            "summary": recipe.summary,
            "open_age_expectancy": recipe.open_age_expectancy,
            "age": generations.age,
            "ratio_by_age": generations.ratio_by_age,
            "entries_from_deaths": generations.entries_from_deaths,
        }
    sensitivity = {
        "lowest": moves.lowest,
        "highest": moves.highest,
        "rows": [{"ages": ages, **row} for ages, row in moves.by_ages.items()],
        "by_open_age_expectancy": {
            f"{years:g}": value for years, value in moves.by_open_age_expectancy.items()
        },
        "by_growth_rate": moves.by_growth_rate,
    }
    return figures | {"sensitivity": sensitivity, "warnings": result.warnings}


def life_tables(
    path: Path,
    *,
    continuous: bool,
    sex: Sex | None,
    years: float,
    correction: Correction,
    births: float | None,
    at: list[float],
    seed: int,
) -> Answer:
    table = CountTable(path, COLUMNS)
    columns = [name for name in census_columns(table) if name != "net_migration"]
    found = read_by_age(table, [*columns, "deaths"])
    if (births is not None or at) and not continuous:
        raise InputError("--births and --at belong to the continuous table", "Add --method hsieh.")
    if not all(0 <= age <= OLDEST_AGE for age in at):
        raise InputError(f"--at takes ages from 0 to {OLDEST_AGE}", "Correct it.")
    if len(found.sexes) > 1 and (sex or births is not None):
        raise InputError(
            "The table holds both sexes apart, and --sex and --births can describe only one",
            "Leave them out, or give each sex in a table of its own.",
            path,
        )

    def work(counts: dict[str, Floats], own_sex: Sex) -> Answer:
        # With two censuses, the people at risk are their geometric mean.
        living = math.prod(counts[name] for name in columns) ** (1 / len(columns))
        given = found.age, living, counts["deaths"]
        settings: dict[str, Any] = {
            "sex": sex or own_sex,
            "years": years,
            "correction": correction,
            "seed": seed,
        }
        if continuous:
            curved = continuous_life_table(*given, births=births, **settings)
            figures, sheet = plain(curved), continuous_sheet(curved, at)
            figures |= figures.pop("curve")
            figures["at"] = {
                "age": at,
                "l": curved.curve.survivors_at(at),
                "density": curved.curve.density_at(at),
                "hazard": curved.curve.hazard_at(at),
            }
        else:
            abridged = life_table(*given, **settings)
            figures, sheet = plain(abridged), abridged_sheet(abridged)
            figures |= figures.pop("columns")
        from_birth = found.age[0] == 0
        headline = {
            "method": "hsieh" if continuous else "abridged",
            "e0": figures["e"][0] if from_birth else None,
            "e0_interval": figures["e_interval"][0] if from_birth else None,
        }
        return Answer(headline | settings | figures, [sheet])

    return for_each_sex(table, found, work)
