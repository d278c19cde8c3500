"""The headline's figures, as they are published."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from undercount.estimation.capture.headline import Headline
from undercount.estimation.capture.imputation import Completed, name_stratum
from undercount.estimation.capture.mixture import Mixture
from undercount.estimation.capture.models import model_name
from undercount.estimation.capture.patterns import Floats, list_sizes
from undercount.schemas.intervals import Z_95
from undercount.schemas.overlap import OverlapTable

MODELS_SHOWN = 10


def no_figures() -> dict[str, Any]:
    empty = ("total", "interval", "unregistered", "unregistered_interval", "undercount", "variance_share")
    return {"method": "none", **dict.fromkeys(empty), "models": [], "n_models": 0, "strata": None}


def headline_figures(table: OverlapTable, headline: Headline, method: str) -> dict[str, Any]:
    average = headline.average
    names = [model_name(model, len(table.lists)) for model in average.models]
    return {
        "method": method,
        **total_figures(headline.mixture),
        "models": heaviest_fits(headline.mixture, names, average.varying, average.spreads),
        "n_models": len(names),
        "modelled_lists": list(table.lists),
        "strata": _strata(table, headline) if table.strata else None,
    }


def total_figures(mixture: Mixture) -> dict[str, Any]:
    low, total, high = mixture.totals().tolist()
    seen = mixture.n_observed
    return {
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
        "variance_share": mixture.variance_share(),
    }


def completeness(size: float, total: float | None, interval: list[float] | None) -> dict[str, Any]:
    """A list's size is known, so its share of the total is as uncertain as the total and no more."""
    if not total or not interval or not interval[0]:
        return {"estimate": None, "interval": None}
    return {"estimate": size / total, "interval": [size / interval[1], size / interval[0]]}


def heaviest_fits(
    mixture: Mixture, names: list[str], varying: list[bool], spreads: Sequence[float | None]
) -> list[dict[str, Any]]:
    seen, unseen = mixture.seen.mean(), np.exp(mixture.log_unseen.mean(axis=1))
    factor = np.exp(Z_95 * np.sqrt(mixture.variance + mixture.log_unseen.var(axis=1)))
    return [
        {
            "model": names[row],
            "dependence": "by_stratum" if varying[row] else "shared",
            "spread": spreads[row],
            "weight": mixture.weights[row],
            "total": seen + unseen[row],
            "interval": [seen + unseen[row] / factor[row], seen + unseen[row] * factor[row]],
        }
        for row in np.argsort(-np.round(mixture.weights, 9), kind="stable")[:MODELS_SHOWN]
    ]


def _strata(table: OverlapTable, headline: Headline) -> list[dict[str, Any]]:
    grouping = headline.grouping
    basis = dict.fromkeys(grouping.floors, "floor")
    basis |= {one: "borrowed" for group in grouping.borrowed for one in group}
    basis |= {one: "own" if len(group) == 1 else "merged" for group in grouping.fitted for one in group}
    in_order = [basis[one] for one in range(len(basis))]
    return strata_rows(
        table, headline.strata, headline.stratum_totals(), in_order, headline.shares.group.tolist()
    )


def strata_rows(
    table: OverlapTable, strata: Completed, totals: Floats, basis: list[str], group: list[int]
) -> list[dict[str, Any]]:
    """`totals` is each stratum's lower limit, total and upper limit."""
    known, people = strata.known.sum(axis=1).tolist(), strata.published.sum(axis=1).tolist()
    sizes, covered = list_sizes(strata.published).tolist(), strata.covered.tolist()
    flags = _flags(strata.published, strata.covered)
    rows = []
    for one, (low, total, high) in enumerate(totals.tolist()):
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
                "group": group[one] if estimated else None,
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
