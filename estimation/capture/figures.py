"""The headline's figures, as they are published."""

from typing import Any

import numpy as np

from undercount.estimation.capture.headline import Headline
from undercount.estimation.capture.imputation import name_stratum
from undercount.estimation.capture.models import model_name
from undercount.estimation.capture.patterns import Floats, list_sizes
from undercount.schemas.intervals import Z_95
from undercount.schemas.overlap import OverlapTable

MODELS_SHOWN = 10


def no_figures() -> dict[str, Any]:
    empty = ("total", "interval", "unregistered", "unregistered_interval", "undercount", "variance_share")
    return {"method": "none", **dict.fromkeys(empty), "models": [], "n_models": 0, "strata": None}


def headline_figures(table: OverlapTable, headline: Headline, pinned: bool) -> dict[str, Any]:
    low, total, high = headline.totals().tolist()
    seen = headline.n_observed
    two_lists = headline.covered.any(axis=0).sum() == 2
    return {
        "method": "pinned_model" if pinned else "two_list" if two_lists else "model_average",
        "total": total,
        "interval": [low, high],
        "unregistered": total - seen,
        "unregistered_interval": [low - seen, high - seen],
        "undercount": {
            "share_of_all_deaths": {
                "estimate": 1 - seen / total,
                "interval": [1 - seen / low, 1 - seen / high],
            },
            "share_of_registered": {
                "estimate": total / seen - 1,
                "interval": [low / seen - 1, high / seen - 1],
            },
        },
        "variance_share": headline.variance_share(),
        "models": _heaviest_models(headline, len(table.lists)),
        "n_models": len(headline.average.weights),
        "strata": _strata(table, headline) if table.strata else None,
    }


def completeness(size: float, total: float | None, interval: list[float] | None) -> dict[str, Any]:
    """A list's size is known, so its share of the total is as uncertain as the total and no more."""
    if not total or not interval:
        return {"estimate": None, "interval": None}
    return {"estimate": size / total, "interval": [size / interval[1], size / interval[0]]}


def _heaviest_models(headline: Headline, n_lists: int) -> list[dict[str, Any]]:
    average, seen = headline.average, headline.seen.sum(axis=1).mean()
    centre, variance = headline.components()
    unseen = np.exp(centre.mean(axis=1))
    factor = np.exp(Z_95 * np.sqrt(variance + centre.var(axis=1)))
    return [
        {
            "model": model_name(average.models[row], n_lists),
            "dependence": "by_stratum" if average.varying[row] else "shared",
            "weight": average.weights[row],
            "total": seen + unseen[row],
            "interval": [seen + unseen[row] / factor[row], seen + unseen[row] * factor[row]],
        }
        for row in np.argsort(-np.round(average.weights, 9), kind="stable")[:MODELS_SHOWN]
    ]


def _strata(table: OverlapTable, headline: Headline) -> list[dict[str, Any]]:
    strata, grouping = headline.strata, headline.grouping
    basis = dict.fromkeys(grouping.floors, "floor")
    basis |= {one: "borrowed" for group in grouping.borrowed for one in group}
    basis |= {one: "own" if len(group) == 1 else "merged" for group in grouping.fitted for one in group}
    known, people = strata.known.sum(axis=1).tolist(), strata.published.sum(axis=1).tolist()
    sizes, covered = list_sizes(strata.published).tolist(), strata.covered.tolist()
    flags = _flags(strata.published, strata.covered)
    rows = []
    for one, (low, total, high) in enumerate(headline.stratum_totals().tolist()):
        estimated = basis[one] != "floor"
        interval = [low, high] if estimated else None
        rows.append(
            {
                "stratum": name_stratum(table.strata, strata.labels[one]),
                "n_observed": known[one],
                "imputed": people[one] - known[one],
                "list_sizes": sizes[one],
                "total": total,
                "interval": interval,
                "unregistered": total - people[one] if estimated else None,
                "basis": basis[one],
                "group": int(headline.group[one]) if estimated else None,
                "flags": flags[one],
                "completeness": {
                    name: completeness(size, total, interval) if covers else None
                    for name, size, covers in zip(table.lists, sizes[one], covered[one], strict=True)
                },
            }
        )
    return rows


def _flags(counts: Floats, covered: np.ndarray) -> list[list[str]]:
    """The marks of a stratum that would be fragile if it were estimated alone."""
    sizes = list_sizes(counts)
    alone = counts[:, 1 << np.arange(covered.shape[1])]
    marks = {
        "fewer_than_three_lists": (sizes > 0).sum(axis=1) < 3,
        "empty_list": (covered & (sizes == 0)).any(axis=1),
        "small_list": ((sizes > 0) & (sizes < 10)).any(axis=1),
        "isolated_list": ((sizes > 0) & (alone == sizes)).any(axis=1),
    }
    return [[name for name, raised in marks.items() if raised[one]] for one in range(len(counts))]
