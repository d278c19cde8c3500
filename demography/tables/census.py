"""The work of the `census` commands other than the dual system."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from undercount.demography.methods.census.analysis import SIGNS, demographic_analysis
from undercount.demography.methods.census.raking import Margin, fit_margins, rake
from undercount.demography.methods.census.smoothing import Fitting, fay_herriot
from undercount.demography.methods.census.triple_system import triple_system
from undercount.demography.methods.factors import Factor, crossed
from undercount.demography.methods.results import Doubt, Floats, plain, refuse_rows
from undercount.demography.pages.census import (
    analysis_sheet,
    raking_sheet,
    smoothing_sheet,
    triple_system_sheet,
)
from undercount.demography.tables.answer import Answer
from undercount.demography.tables.count_table import CountTable
from undercount.estimation.capture.poisson import deviance
from undercount.schemas.errors import InputError
from undercount.schemas.text import fold
from undercount.store.overlap_file import read_overlap


def analysis(path: Path, migration_error: float, vital_error: float) -> Answer:
    table = CountTable(path, ("census", *SIGNS))
    components = {name: table.numbers(name, None if name in ("base", "deaths") else 0) for name in SIGNS}
    labels = table.others("census", *SIGNS)
    with table.blamed():
        result = demographic_analysis(
            table.numbers("census"), components, migration_error=migration_error, vital_error=vital_error
        )
    sex_ratios = {}
    if table.find("sex"):
        cohort = crossed([table.factor(name) for name in labels if name != table.find("sex")], table.rows)
        sexes, expected = np.array(table.sexes()), result.cohorts.expected_population
        men, women = (cohort.totals(expected * (sexes == sex)) for sex in ("male", "female"))
        sex_ratios = {name: m / w for name, m, w in zip(cohort.levels, men, women, strict=True) if m and w}
    names = table.row_names(labels)
    figures = plain(result) | {"names": names, "men_per_woman": sex_ratios}
    return Answer(figures, [analysis_sheet(result, names, sex_ratios)])


def three_lists(path: Path) -> Answer:
    table = read_overlap(path)
    try:
        result = triple_system(table)
    except InputError as error:
        raise InputError(error.cause, error.remedy, path) from error
    return Answer(plain(result), [triple_system_sheet(result)])


def smoothing(path: Path, method: Fitting, factors: list[str], numeric: list[str], by_size: bool) -> Answer:
    table = CountTable(path, ("area", "estimate", "variance", "se"))
    direct = table.numbers("estimate")
    from_errors = table.find("se") and not table.find("variance")
    variances = (
        table.numbers("se") * np.abs(table.numbers("se")) if from_errors else table.numbers("variance")
    )
    census = table.numbers("census") if by_size or table.find("census") else None
    covariates: dict[str, Factor | Floats] = {name: table.factor(name) for name in factors}
    covariates |= {name: table.numbers(name) for name in numeric}
    with table.blamed():
        result = fay_herriot(direct, variances, covariates, method=method, sizes=census if by_size else None)
    if unused := table.others("area", "place", "estimate", "variance", "se", "census", *covariates):
        text = f"Not in the model: {', '.join(unused)}. Name them with --factors or --covariates to use them."
        result = replace(result, warnings=(*result.warnings, Doubt("unused_columns", text)))
    areas = table.row_names([name for name in ("area", "place") if table.find(name)][:1])
    figures = plain(result) | {
        "areas": areas,
        "population": None if census is None else result.eblup * census,
    }
    return Answer(figures, [smoothing_sheet(result, areas, direct, variances, census)])


def raking(path: Path, targets: list[str], margin_paths: list[Path], terms: list[str], cycles: int) -> Answer:
    if bool(targets or margin_paths) == bool(terms):
        raise InputError(
            "Raking needs either targets to meet or a model to fit",
            "Give --target COLUMN=N,N,... or --margin FILE for each margin; or --fit TERM for each term.",
        )
    table = CountTable(path, ("count",))
    counts = table.numbers("count")

    def slices(names: list[str]) -> Factor:
        return crossed([table.factor(name.strip()) for name in names], table.rows)

    margins = {}
    for target in targets:
        name, _, listed = target.partition("=")
        margins[name] = _listed_margin(name, slices([name]), listed)
    for margin_path in margin_paths:
        margin = CountTable(margin_path, ("count",))
        names = margin.others("count")
        margins[" by ".join(names)] = _filed_margin(margin, names, slices(names))
    with table.blamed():
        if terms:
            result = fit_margins(
                counts, {term: slices(term.split("*")) for term in terms}, most_cycles=cycles
            )
        else:
            result = rake(counts, margins, most_cycles=cycles)
    cells = slices(table.others("count"))
    misfit = float(deviance(counts, result.fitted)) if terms else None
    figures: dict[str, Any] = {"cells": cells.labels, "count": counts, **plain(result), "deviance": misfit}
    return Answer(figures, [raking_sheet(result, cells, counts, misfit)])


def _listed_margin(name: str, cells: Factor, listed: str) -> Margin:
    try:
        values = np.array([float(text) for text in fold(listed).split(",")])
    except ValueError:
        values = np.empty(0)
    if len(values) != len(cells.levels) or not np.isfinite(values).all():
        raise InputError(
            f"--target {name} needs {len(cells.levels)} numbers",
            f"Give one for each of {', '.join(cells.levels)}, in that order, as in {name}=150,300.",
        )
    return Margin(cells, values)


def _filed_margin(margin: CountTable, names: list[str], cells: Factor) -> Margin:
    position = {fold(level): code for code, level in enumerate(cells.levels)}
    labels = crossed([margin.factor(name) for name in names], margin.rows).labels
    codes = np.array([position.get(fold(label), -1) for label in labels])
    with margin.blamed():
        refuse_rows(codes < 0, "The table has no cell in this slice", "Name it as the table does.")
        for level, rows in zip(cells.levels, np.bincount(codes, minlength=len(position)), strict=True):
            if rows != 1:
                raise InputError(f"{level} has {rows} targets", "Give it exactly one.")
    return Margin(cells, margin.numbers("count")[np.argsort(codes)])
