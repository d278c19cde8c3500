"""The work of `census dual-system`."""

from pathlib import Path
from typing import Any

import numpy as np

from undercount.demography.methods.census.correlation_bias import correct_correlation_bias
from undercount.demography.methods.census.dual_system import DualSystem, Procedure, dual_system
from undercount.demography.methods.census.replicates import Variance
from undercount.demography.methods.census.survey import COUNTS, REQUIRED_COUNTS, Survey, survey_totals
from undercount.demography.methods.factors import Factor, crossed
from undercount.demography.methods.results import Floats, Integers, plain, refuse_rows
from undercount.demography.pages.census import correlation_bias_sheet, dual_system_sheet
from undercount.demography.tables.answer import Answer
from undercount.demography.tables.count_table import CountTable
from undercount.schemas.errors import InputError
from undercount.schemas.text import fold

MOVERS_NEEDED = {"A": COUNTS[4:6], "B": COUNTS[6:], "C": COUNTS[4:7]}


def coverage(
    path: Path,
    *,
    census_path: Path | None,
    areas_path: Path | None,
    procedure: Procedure,
    variance: Variance,
    logistic: list[str],
    sex_ratio: float | None,
    seed: int,
) -> Answer:
    table = CountTable(path, ("poststratum", *COUNTS))
    survey = _read_survey(table, procedure)
    census = CountTable(census_path, ("poststratum", "census")) if census_path else None
    if census is None and (logistic or sex_ratio is not None):
        raise InputError("--logistic and --sex-ratio read columns of the census counts", "Add --census FILE.")
    given: dict[str, Any] = {}
    if census:
        rows = _row_of_each(census, survey)
        given = {
            "census": census.numbers("census")[rows],
            "not_matchable": census.numbers("not_matchable", 0)[rows],
            "covariates": {name: census.factor(name).among(rows) for name in logistic},
        }
    areas: tuple[str, ...] = ()
    if areas_path:
        areas, given["areas"] = _read_areas(areas_path, survey)
    with table.blamed():
        system = dual_system(survey, procedure=procedure, variance=variance, seed=seed, **given)
    # A procedure whose columns are absent would count those movers as none.
    for other, needed in MOVERS_NEEDED.items():
        if other != procedure and not all(map(table.find, needed)):
            system.total_by_procedure[other] = np.nan  # type: ignore[index]
    answer = Answer(plain(system) | {"areas": areas}, [dual_system_sheet(system, list(areas))])
    if census and (sex_ratio is not None or census.find("sex_ratio")):
        return answer.joined(_corrected_by_sex_ratios(system, census, rows, sex_ratio))
    return answer


def _read_survey(table: CountTable, procedure: Procedure) -> Survey:
    has_movers = any(table.find(name) for name in COUNTS[4:])
    needed = (*REQUIRED_COUNTS, *(MOVERS_NEEDED[procedure] if has_movers else ()))
    counts = {name: table.numbers(name, None if name in needed else 0) for name in COUNTS}
    stratum, cluster, poststratum = (
        table.factor(name) if table.find(name) else crossed([], table.rows)
        for name in ("stratum", "cluster", "poststratum")
    )
    with table.blamed():
        return survey_totals(stratum, cluster, poststratum, table.numbers("weight", 1), counts)


def _poststrata(table: CountTable, survey: Survey) -> Integers:
    known = {fold(name): code for code, name in enumerate(survey.poststrata)}
    codes = np.array([known.get(fold(name), -1) for name in table.texts("poststratum")])
    with table.blamed():
        refuse_rows(codes < 0, "The survey has no such post-stratum", "Name it as the survey's table does.")
    return codes


def _row_of_each(census: CountTable, survey: Survey) -> Integers:
    codes = _poststrata(census, survey)
    for name, rows in zip(
        survey.poststrata, np.bincount(codes, minlength=len(survey.poststrata)), strict=True
    ):
        if rows != 1:
            raise InputError(f"Post-stratum {name} has {rows} rows", "Give it exactly one.", census.path)
    return np.argsort(codes)


def _read_areas(path: Path, survey: Survey) -> tuple[tuple[str, ...], Floats]:
    table = CountTable(path, ("area", "poststratum", "census"))
    area, people = table.factor("area"), table.numbers("census")
    with table.blamed():
        refuse_rows(people < 0, "The count is negative", "Correct it.")
    counts = np.zeros((len(area.levels), len(survey.poststrata)))
    np.add.at(counts, (area.codes, _poststrata(table, survey)), people)
    return area.levels, counts


def _corrected_by_sex_ratios(
    system: DualSystem, census: CountTable, rows: Integers, ratio: float | None
) -> Answer:
    census.header("sex")
    sexes = np.array(census.sexes())
    age: Factor | None = census.factor("age").among(rows) if census.find("age") and ratio is None else None
    ratios = {"all": ratio} if ratio is not None else {}
    with census.blamed():
        refuse_rows(sexes == "both", "The post-stratum holds both sexes", "Split it by sex.")
        if ratio is None:
            for level, value in zip(
                age.labels if age else ["all"] * len(rows),
                census.numbers("sex_ratio", gaps=True)[rows],
                strict=True,
            ):
                if not np.isnan(value) and ratios.setdefault(level, float(value)) != value:
                    raise InputError(f"Age group {level} has two sex ratios", "Give it one.")
        bias = correct_correlation_bias(system, sexes[rows] == "male", ratios, age)
    return Answer({"correlation_bias": bias, "warnings": bias.warnings}, [correlation_bias_sheet(bias)])
