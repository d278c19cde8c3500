"""The work of `ages`: every check of census ages that a table's columns allow."""

from functools import reduce
from pathlib import Path

import numpy as np

from undercount.demography.methods.age_quality import age_sex_accuracy, heaping
from undercount.demography.methods.census_survival import WEST, Standard, census_survival
from undercount.demography.methods.life_table import Sex
from undercount.demography.methods.results import Floats, plain
from undercount.demography.pages.ages import accuracy_sheet, heaping_sheet, survival_sheet
from undercount.demography.tables.age_table import census_columns, read_by_age, read_date
from undercount.demography.tables.answer import Answer, for_each_sex
from undercount.demography.tables.count_table import CountTable
from undercount.schemas.errors import InputError


def ages(
    path: Path,
    *,
    column: str | None,
    myers_ages: tuple[int, int] | None,
    dates: tuple[str, str] | None,
    child_years: tuple[float, ...],
    standard: Path | None,
    fitted_ages: tuple[int, int] | None,
) -> Answer:
    table = CountTable(path, ("age", "population", "males", "females", "population1", "population2"))
    columns = [column] if column else [name for name in census_columns(table) if name != "net_migration"]
    if columns == ["population"] and not (table.find("population") or table.find("males")):
        columns = [next((name for name in ("deaths", "count") if table.find(name)), "population")]
    found = read_by_age(table, columns, open_ended=False)
    single_years, two = np.median(np.diff(found.age)) == 1, len(columns) == 2
    # With two censuses, the indices are of the later.
    counted = list(found.together)[-1]
    if two and not dates:
        raise InputError(
            "Survival ratios need the dates of the two censuses",
            "Add them, as in --dates 1960-10-01 1970-10-01, or pick one census with --column.",
            path,
        )
    interval = read_date(dates[1]) - read_date(dates[0]) if dates else np.nan
    shape = _read_standard(standard) if standard else WEST

    def of_one_sex(counts: dict[str, Floats], _: Sex) -> Answer:
        answer = Answer({"warnings": []}, [])
        if single_years:
            heaps = heaping(found.age, counts[counted], myers_ages)
            answer = answer.joined(Answer(plain(heaps), [heaping_sheet(heaps)]))
        if two:
            first, second = counts.values()
            survival = census_survival(
                found.age, first, second, interval, child_years=child_years, standard=shape, ages=fitted_ages
            )
            figures = {"survival": plain(survival), "warnings": survival.warnings}
            answer = answer.joined(Answer(figures, [survival_sheet(survival)]))
        return answer

    answers = [for_each_sex(table, found, of_one_sex)] if single_years or two else []
    if len(found.sexes) == 2:
        with table.blamed():
            accuracy = age_sex_accuracy(
                found.age, found.sexes["male"][counted], found.sexes["female"][counted]
            )
        answers.append(Answer(plain(accuracy), [accuracy_sheet(accuracy)]))
    if not answers:
        raise InputError(
            "Age groups of one census, with the sexes together, allow none of the checks",
            "Give single years of age, or the sexes apart, or the columns population1 and population2.",
            path,
        )
    return reduce(Answer.joined, answers)


def _read_standard(path: Path) -> Standard:
    table = CountTable(path, ("age", "l"))
    age, survivors = table.numbers("age"), table.numbers("l")
    order = np.argsort(age)
    if survivors.max() > 1 and age.min() != 0:
        raise InputError("The standard has no radix", "Add age 0, or give `l` as shares of 1.", path)
    return Standard(path.name, age[order], survivors[order] / max(1.0, survivors.max()))
