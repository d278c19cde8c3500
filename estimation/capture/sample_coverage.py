"""Chao and Tsay's sample coverage estimators, for three lists or more."""

from typing import Any

import numpy as np

from undercount.estimation.capture.patterns import Floats, count_lists, list_sizes, membership
from undercount.estimation.capture.two_lists import log_interval

REPLICATES = 1000
ENOUGH_COVERAGE = 0.55


def coverage_estimates(tables: Floats) -> dict[str, Floats]:
    """D, C, N0, N and N1 for each row of (table, pattern); NaN where an estimate breaks down."""
    n_lists = count_lists(tables)
    on = membership(n_lists)
    first, second = np.triu_indices(n_lists, 1)
    seen, sizes = tables[:, 1:].sum(axis=1), list_sizes(tables)
    alone = tables[:, 1 << np.arange(n_lists)]
    both = tables @ (on[:, first] * on[:, second])
    weight = alone[:, first] + alone[:, second] + 2 * tables[:, 1 << first | 1 << second]
    with np.errstate(divide="ignore", invalid="ignore"):
        coverage = 1 - (alone / sizes).mean(axis=1)
        overlapped = seen - alone.mean(axis=1)
        slope = (weight * both / (sizes[:, first] * sizes[:, second])).sum(axis=1)
        independent = overlapped / coverage
        denominator = n_lists * coverage - slope
        dependent = (n_lists * overlapped - weight.sum(axis=1)) / denominator
        stepped = independent
        for _ in range(2):
            stepped = independent + (stepped * slope - weight.sum(axis=1)) / (n_lists * coverage)
    totals = {"N0": independent, "N": np.where(denominator > 1e-12, dependent, np.nan), "N1": stepped}
    # A total below the number seen is a breakdown too.
    sound = {name: np.where(np.isfinite(x) & (x >= seen - 1e-9), x, np.nan) for name, x in totals.items()}
    return {"D": overlapped, "C": coverage, **sound}


def sample_coverage(counts: Floats, seed: int, replicates: int = REPLICATES) -> dict[str, Any] | None:
    if count_lists(counts) < 3 or not list_sizes(counts).all():
        return None
    rng = np.random.default_rng(seed)
    seen = float(counts.sum())
    point = {name: float(values[0]) for name, values in coverage_estimates(counts[None]).items()}
    result: dict[str, Any] = {"D": point["D"], "C": point["C"], "replicates": replicates}
    for name in ("N0", "N", "N1"):
        total = point[name]
        result[name] = {"total": None, "se": None, "interval": [None, None], "failed_replicates": None}
        if np.isnan(total):
            continue
        cells = np.append(max(total - seen, 0), counts[1:])
        filled = np.flatnonzero(cells)
        tables = np.zeros((replicates, len(cells)))
        tables[:, filled] = rng.multinomial(round(min(total, 1e18)), cells[filled] / cells.sum(), replicates)
        again = coverage_estimates(tables)[name]
        again = again[~np.isnan(again)]
        result[name] |= {"total": total, "failed_replicates": replicates - len(again)}
        if len(again) > 1 and total > seen:
            error = float(again.std(ddof=1))
            result[name] |= {"se": error, "interval": log_interval(seen, total, error**2)}
    error = result["N"]["se"]
    trusted = point["C"] > ENOUGH_COVERAGE and error is not None and error < point["N"] / 3
    recommended = "N" if trusted else "N1" if result["N1"]["total"] else None
    return result | {"N_failed": result["N"]["total"] is None, "recommended": recommended}
