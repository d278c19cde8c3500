"""Huggins's and Alho's estimate, in which each person's chance of being listed depends on their traits."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from undercount.estimation.capture.fits import fit_models
from undercount.estimation.capture.models import all_pairs, model_name, parse_model, term_rows
from undercount.estimation.capture.patterns import Floats, membership
from undercount.estimation.capture.poisson import MAX_STEPS
from undercount.estimation.capture.refusals import no_model, plain_obstacle
from undercount.estimation.capture.tables import overlap_table
from undercount.estimation.capture.two_lists import log_interval
from undercount.schemas.errors import InputError


def estimate_with_covariates(
    people: pd.DataFrame, lists: Sequence[str], covariates: Sequence[str], model: str | None = None
) -> dict[str, Any]:
    """Estimate the total from a row per person (or a `count` per row), with a 0/1 column for each list.

    Each list's log odds are linear in the covariates; text columns are taken as categories. The lists depend
    on each other as `model` says, by default in every pair. Look at `smallest_chance_seen`: each person
    stands for one over their chance of being seen, so a few tiny chances can make most of the total.
    """
    table = overlap_table(people, lists=lists, strata=covariates)
    n_lists, counts = len(lists), table.counts[:, 1:].astype(float)
    terms = all_pairs(n_lists) if model is None else parse_model(model, lists)
    name = model_name(terms, n_lists)
    result = {"model": name, "n_observed": int(counts.sum())}
    refusal = result | dict.fromkeys(("total", "se", "interval", "smallest_chance_seen"))
    if obstacle := plain_obstacle(table):
        return refusal | {"reason": obstacle.message}
    summed = fit_models([terms], table.counts.sum(axis=0).astype(float))
    values = pd.DataFrame(table.labels, columns=list(covariates))
    traits = _traits(
        values, [column for column in covariates if pd.api.types.is_numeric_dtype(people[column])]
    )
    by_list = np.einsum("ux,cl->ucxl", traits, membership(n_lists)[1:]).reshape(*counts.shape, -1)
    shared = np.broadcast_to(term_rows(terms, n_lists).T, (*counts.shape, len(terms)))
    design = np.concatenate([by_list, shared], axis=2)[:, summed.support[0]]
    fit = _fit(design, counts[:, summed.support[0]]) if summed.estimable[0] else None
    if fit is None:
        return refusal | {"reason": no_model(name).message}
    odds_unseen, variance = fit
    seen = counts.sum(axis=1)
    total = float(seen @ (1 + odds_unseen))
    return result | {
        "total": total,
        "se": variance**0.5,
        "interval": log_interval(float(seen.sum()), total, variance),
        "smallest_chance_seen": float(1 / (1 + odds_unseen[seen > 0].max())),
        "reason": None,
    }


def _traits(values: pd.DataFrame, numeric: list[str]) -> Floats:
    """A constant, then standardised numbers and an indicator for each category but the first."""
    for column in values.columns[values.isna().any()][:1]:
        remedy = "Fill them in, or use the column as a stratum in `estimate`, which imputes."
        raise InputError(f"The covariate `{column}` has missing values", remedy)
    values = values.astype(dict.fromkeys(numeric, float), errors="ignore")
    columns = (
        pd.get_dummies(values, drop_first=True).to_numpy(float) if values.size else values.to_numpy(float)
    )
    columns = columns[:, columns.std(axis=0) > 0]
    return np.column_stack([np.ones(len(values)), (columns - columns.mean(axis=0)) / columns.std(axis=0)])


def _fit(design: Floats, counts: Floats) -> tuple[Floats, float] | None:
    """Maximise the likelihood of the patterns given that people were seen. `design` is (row, pattern, term).

    Gives each row's odds of going unseen and the variance of the total; None if the fit runs off to infinity.
    """
    seen = counts.sum(axis=1)
    coefficients = np.zeros(design.shape[2])
    for _ in range(MAX_STEPS):
        level = design @ coefficients
        log_odds_seen = logsumexp(level, axis=1)
        chances = np.exp(level - log_odds_seen[:, None])
        mean = np.einsum("uc,ucp->up", chances, design)
        centred = (design - mean[:, None]).reshape(-1, design.shape[2])
        information = centred.T @ (centred * (seen[:, None] * chances).reshape(-1, 1))
        covariance = np.linalg.inv(information + 1e-9 * np.eye(len(information)))
        change = covariance @ (counts.ravel() @ centred)
        largest = np.abs(centred @ change).max()
        if largest < 1e-7:
            odds_unseen = np.exp(-log_odds_seen)
            gradient = (seen * odds_unseen) @ mean
            return odds_unseen, float(
                seen @ (odds_unseen + odds_unseen**2) + gradient @ covariance @ gradient
            )
        coefficients += change / max(1.0, largest / 2)
    return None
