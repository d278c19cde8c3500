"""Census, survey and an administrative list: log-linear models of dependence and of unequal catchability."""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from undercount.demography.methods.results import Doubt, Floats
from undercount.estimation.capture.patterns import membership
from undercount.estimation.capture.poisson import fit_poisson
from undercount.estimation.capture.two_lists import log_interval
from undercount.schemas.errors import InputError
from undercount.schemas.overlap import OverlapTable

WIDEST_SPREAD = 1.2


@dataclass(frozen=True)
class TripleModel:
    """The total and its error are NaN where empty cells leave no finite estimate."""

    total: float
    se: float
    interval: tuple[float, ...]
    deviance: float
    residual_df: int
    aic: float
    catchability_term: float  # of the quasi-symmetry models; NaN for the others


@dataclass(frozen=True)
class TripleSystem:
    lists: tuple[str, ...]
    observed: int
    models: dict[str, TripleModel]
    warnings: tuple[Doubt, ...]


def triple_system(table: OverlapTable) -> TripleSystem:
    """Every model without a three-way term, on the table with its strata summed."""
    if len(table.lists) != 3:
        raise InputError(
            f"The triple system needs three lists, and the table has {len(table.lists)}",
            "Use `undercount estimate` for any other number.",
        )
    counts, on = table.counts.sum(axis=0)[1:].astype(float), membership(3)[1:]
    joiner = "" if all(len(name) == 1 for name in table.lists) else "*"
    pairs = {
        table.lists[i] + joiner + table.lists[j]: on[:, i] * on[:, j] for i, j in combinations(range(3), 2)
    }
    common = np.sum(list(pairs.values()), axis=0)  # s(s - 1)/2 for people on s lists

    def fit(*terms: Floats, rasch: bool = False) -> TripleModel:
        design = np.column_stack([np.ones(len(counts)), on, *terms])
        fitted = fit_poisson(design, counts)
        unseen, variance = fitted.predict(np.eye(design.shape[1])[0]) or (math.nan, math.nan)
        seen, exists = float(counts.sum()), not math.isnan(unseen)
        return TripleModel(
            total=seen + unseen,
            se=math.sqrt(unseen + variance),
            interval=tuple(log_interval(seen, seen + unseen, unseen + variance)),
            deviance=fitted.deviance,
            residual_df=fitted.df,
            aic=fitted.aic,
            catchability_term=float(fitted.coefficients[4]) if rasch and exists else math.nan,
        )

    models = {"independence": fit()}
    for size in (1, 2):
        for names in combinations(pairs, size):
            models["_".join(names)] = fit(*(pairs[name] for name in names))
    models["quasi_symmetry"] = fit(common, rasch=True)
    # One list differs in kind: it has one term with the other two, and they have their own.
    for apart, others in zip(reversed(table.lists), pairs.values(), strict=True):
        models[f"partial_quasi_symmetry_{apart}"] = fit(others, common - others, rasch=True)
    models["all_two_way"] = fit(*pairs.values())
    return TripleSystem(table.lists, int(counts.sum()), models, _doubts(models))


def _doubts(models: dict[str, TripleModel]) -> tuple[Doubt, ...]:
    doubts = [Doubt("three_way", "Every model takes the three-way term as zero, which the data cannot test.")]
    totals = [model.total for model in models.values() if not math.isnan(model.total)]
    if len(totals) < len(models):
        doubts.append(Doubt("not_estimable", "Empty cells leave some models without a finite total."))
    if totals and max(totals) > WIDEST_SPREAD * min(totals):
        text = f"The models give {min(totals):,.0f} to {max(totals):,.0f}: quote no total without the others."
        doubts.append(Doubt("models_differ", text))
    if models["quasi_symmetry"].catchability_term < 0:
        text = (
            "The quasi-symmetry term is negative, which unequal catchability (the Rasch model) cannot cause."
        )
        doubts.append(Doubt("not_rasch", text))
    return tuple(doubts)
