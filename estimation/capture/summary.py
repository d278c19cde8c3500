"""Every method on one table, as the plain object that `estimate --json` prints."""

import math
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from undercount.estimation.capture import cautions
from undercount.estimation.capture.dependence import diagnose_dependence
from undercount.estimation.capture.figures import completeness, headline_figures, no_figures
from undercount.estimation.capture.graph_average import graph_average
from undercount.estimation.capture.headline import estimate_headline
from undercount.estimation.capture.heterogeneity import heterogeneity_models
from undercount.estimation.capture.loglinear import model_table, stratum_tables
from undercount.estimation.capture.models import Model, model_name, parse_model
from undercount.estimation.capture.notices import Notice
from undercount.estimation.capture.patterns import MAX_LISTS, Floats, list_sizes
from undercount.estimation.capture.refusals import no_model, plain_obstacle
from undercount.estimation.capture.sample_coverage import sample_coverage
from undercount.estimation.capture.search import Search, search_models
from undercount.estimation.capture.sensitivity import hide_one_list, vary_assumption
from undercount.estimation.capture.stepwise import stepwise
from undercount.estimation.capture.tables import Columns, checked_table
from undercount.estimation.capture.two_lists import every_pair, pooled_lists
from undercount.schemas.errors import InputError
from undercount.schemas.overlap import OverlapTable, pattern_name

FORMAT_VERSION = 1
DEFAULT_METHODS = ("two_list", "pooled", "loglinear", "sample_coverage", "by_stratum")
METHODS = (
    "two_list",
    "pooled",
    "loglinear",
    "heterogeneity",
    "sample_coverage",
    "stepwise",
    "graph_average",
    "latent_class",
    "by_stratum",
)


def estimate(
    table: "OverlapTable | Columns",
    *,
    methods: str | Iterable[str] | None = None,
    model: str | None = None,
    seed: int = 0,
) -> dict[str, Any]:
    """Estimate the people on no list, from an overlap table or a frame in the form of `overlap.csv`.

    `methods` names what is shown beside the headline: some of `METHODS`, or "all". `model`, such as "12,13",
    pins the headline to one log-linear model.
    """
    table, chosen = checked_table(table), choose_methods(methods)
    if seed < 0:
        raise InputError("The seed is negative", "Give a whole number from 0 up.")
    pinned = None if model is None else parse_model(model, table.lists[:MAX_LISTS])
    # Sums split over threads round differently, and these matrices are too small to gain from them.
    with _thread_pools().limit(limits=1, user_api="blas"):
        return plain(_estimate(table, chosen, pinned, seed))


def choose_methods(methods: str | Iterable[str] | None) -> list[str]:
    if methods is None:
        return list(DEFAULT_METHODS)
    written = methods.split(",") if isinstance(methods, str) else methods
    names = {name.strip().lower().replace("-", "_") for name in written} - {"", "headline"}
    for name in sorted(names - {"all", "default", *METHODS})[:1]:
        raise InputError(f"There is no method `{name}`", f"Choose among {', '.join(METHODS)}, or all.")
    names |= set(DEFAULT_METHODS if "default" in names else ())
    return [name for name in METHODS if name in names or "all" in names]


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def _estimate(table: OverlapTable, methods: list[str], pinned: Model | None, seed: int) -> dict[str, Any]:
    counts = table.counts.sum(axis=0).astype(float)
    reason = plain_obstacle(table)
    comparable = reason is None or reason.code in ("no_overlap", "nested")
    search = search_models(counts) if comparable and {"loglinear", "by_stratum"} & set(methods) else None
    headline = None
    if reason is None:
        headline = estimate_headline(table, model=pinned, seed=seed, searched=search)
        if headline is None:
            reason = no_model(None if pinned is None else model_name(pinned, len(table.lists)))
    figures = headline_figures(table, headline, pinned is not None) if headline else no_figures()
    sizes = list_sizes(counts).astype(int).tolist()
    result = {
        "format_version": FORMAT_VERSION,
        "lists": list(table.lists),
        "strata": list(table.strata),
        "n_observed": int(counts.sum()),
        "list_sizes": sizes,
        "overlap": _by_pattern(table.counts.sum(axis=0), len(table.lists)),
        "seed": seed,
        "headline": figures,
        "completeness": {
            name: completeness(size, figures["total"], figures["interval"])
            for name, size in zip(table.lists, sizes, strict=True)
        },
        "dependence": diagnose_dependence(table, figures["total"]) if comparable else {"pairs": []},
        "sensitivity": vary_assumption(counts, headline) if headline else None,
        "hide_one_list": hide_one_list(table) if headline else None,
    }
    runners = _runners(table, counts, search, pinned, seed, plain_obstacle(table) is None)
    result |= {name: runners[name]() if comparable else None for name in methods}
    if table.draws is not None:
        result["linkage"] = {
            "draws": len(table.draws),
            "overlap": _by_pattern(table.draws.sum(axis=1).mean(axis=0), len(table.lists)),
            "variance_share": figures["variance_share"]["linkage"] if headline else None,
            "missed_links": table.missed_links,
        }

    figures |= {"warnings": [], "warning_details": []}
    figures |= {"reason": reason and reason.message, "reason_detail": reason and reason.detail()}
    if headline:
        add_warnings(result, cautions.about_lists(table.lists, counts))
        add_warnings(result, cautions.about_dependence(result["dependence"]["pairs"]))
        add_warnings(result, cautions.about_fit(headline, counts, result))
        add_warnings(result, cautions.about_strata(table, headline))
    return result


def _runners(
    table: OverlapTable,
    counts: Floats,
    search: Search | None,
    pinned: Model | None,
    seed: int,
    informed: bool,
) -> dict[str, Callable[[], dict[str, Any] | None]]:
    def latent_classes() -> dict[str, Any]:
        from undercount.estimation.capture.latent_class import latent_class  # Numba is slow to import

        return latent_class(counts, seed)

    # Where the data allow no estimate, the Bayesian methods would only hand back their priors.
    return {
        "two_list": lambda: every_pair(counts),
        "pooled": lambda: pooled_lists(counts),
        "loglinear": lambda: model_table(counts, search, pinned) if search else None,
        "heterogeneity": lambda: heterogeneity_models(counts),
        "sample_coverage": lambda: sample_coverage(counts, seed) if informed else None,
        "stepwise": lambda: stepwise(counts, seed),
        "graph_average": lambda: graph_average(counts) if informed else None,
        "latent_class": lambda: latent_classes() if informed else None,
        "by_stratum": lambda: stratum_tables(table, search, pinned) if search else None,
    }


def add_warnings(result: dict[str, Any], notices: Iterable[Notice]) -> None:
    for notice in notices:
        result["headline"]["warnings"].append(notice.message)
        result["headline"]["warning_details"].append(notice.detail())


def _by_pattern(counts: np.ndarray, n_lists: int) -> dict[str, float]:
    return dict(sorted((pattern_name(int(one), n_lists), counts[one]) for one in np.flatnonzero(counts)))


def plain(value: Any) -> Any:
    """The same as JSON holds it: Python's own numbers, without meaningless digits, and None for NaN."""
    if isinstance(value, float):
        return round(float(value), 10 if -10 < value < 10 else 6) + 0.0 if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value
