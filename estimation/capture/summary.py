"""Every method on one table, as the plain object that `estimate --json` prints."""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from undercount.estimation.capture import cautions
from undercount.estimation.capture.dependence import diagnose_dependence
from undercount.estimation.capture.figures import completeness, headline_figures, no_figures
from undercount.estimation.capture.graph_average import graph_average
from undercount.estimation.capture.headline import Headline, estimate_headline
from undercount.estimation.capture.heterogeneity import heterogeneity_models
from undercount.estimation.capture.loglinear import model_table, stratum_tables
from undercount.estimation.capture.mixture import Mixture
from undercount.estimation.capture.models import Model, model_name, parse_model
from undercount.estimation.capture.notices import Notice
from undercount.estimation.capture.patterns import Floats
from undercount.estimation.capture.refusals import no_model, plain_obstacle
from undercount.estimation.capture.sample_coverage import sample_coverage
from undercount.estimation.capture.search import search_models
from undercount.estimation.capture.sensitivity import hide_one_list, vary_assumption
from undercount.estimation.capture.stepwise import stepwise
from undercount.estimation.capture.tables import Columns, checked_table
from undercount.estimation.capture.two_lists import every_pair, pooled_lists
from undercount.schemas.errors import InputError
from undercount.schemas.overlap import OverlapTable, pattern_name, people_on_each, pool_table

FORMAT_VERSION = 1
DEFAULT_METHODS = ("two_list", "pooled", "loglinear", "sample_coverage", "by_stratum")
METHODS = (
    "two_list",
    "pooled",
    "loglinear",
    "model_average",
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
    with one_thread():
        question = Question.about(table, model, seed)
        return plain(summarise(question, table_answer(question), chosen))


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


def one_thread() -> AbstractContextManager[Any]:
    """Sums split over threads round differently, and these matrices are too small to gain from them."""
    return _thread_pools().limit(limits=1, user_api="blas")


@dataclass(frozen=True)
class Question:
    table: OverlapTable
    modelled: OverlapTable  # the same, with the smallest lists pooled if there are too many
    pools: list[list[int]]
    pinned: Model | None
    seed: int

    @staticmethod
    def about(table: OverlapTable, model: str | None, seed: int) -> "Question":
        if seed < 0:
            raise InputError("The seed is negative", "Give a whole number from 0 up.")
        modelled, pools = pool_table(table)
        pinned = None if model is None else parse_model(model, modelled.lists)
        return Question(table, modelled, pools, pinned, seed)


@dataclass(frozen=True)
class Answer:
    """The headline, or the reason for having none."""

    figures: dict[str, Any]
    reason: Notice | None = None
    table_headline: Headline | None = None
    mixture: Mixture | None = None
    notices: Sequence[Notice] = ()
    rejoined: float = 0.0
    lists_everywhere: bool = True


def table_answer(question: Question) -> Answer:
    table, pinned = question.modelled, question.pinned
    if reason := plain_obstacle(table):
        return Answer(no_figures(), reason)
    headline = estimate_headline(table, model=pinned, seed=question.seed)
    if headline is None:
        return Answer(
            no_figures(), no_model(None if pinned is None else model_name(pinned, len(table.lists)))
        )
    method = "partial_pooling" if headline.average.spreads[0] else "two_list"
    notices = [
        *cautions.about_near_copy(table.lists, table.counts.sum(axis=0)),
        *cautions.about_strata(table, headline),
    ]
    if len(table.lists) < len(question.table.lists):
        notices.append(cautions.about_pooling(table.lists))
    return Answer(
        headline_figures(table, headline, method if pinned is None else "pinned_model"),
        table_headline=headline,
        mixture=headline.mixture,
        notices=notices,
        rejoined=headline.rejoined,
        lists_everywhere=bool(headline.covered.all()),
    )


def summarise(question: Question, answer: Answer, methods: Sequence[str] = DEFAULT_METHODS) -> dict[str, Any]:
    """The answer, with the other methods and the warnings beside it."""
    whole, table, reason = question.table, question.modelled, answer.reason
    counts, figures = table.counts.sum(axis=0).astype(float), dict(answer.figures)
    comparable = reason is None or reason.code not in ("nobody", "one_list")
    sizes = people_on_each(whole).tolist()
    result = {
        "format_version": FORMAT_VERSION,
        "lists": list(whole.lists),
        "modelled_lists": list(table.lists),
        "strata": list(whole.strata),
        "n_observed": int(counts.sum()),
        "list_sizes": sizes,
        "overlap": _by_pattern(whole.counts.sum(axis=0), len(whole.lists)),
        "seed": question.seed,
        "headline": figures,
        "completeness": {
            name: completeness(size, figures["total"], figures["interval"])
            for name, size in zip(whole.lists, sizes, strict=True)
        },
        "dependence": diagnose_dependence(table, figures["total"]) if comparable else {"pairs": []},
        "sensitivity": vary_assumption(counts, answer.mixture) if answer.mixture else None,
        "hide_one_list": hide_one_list(table) if answer.mixture else None,
    }
    runners = _runners(question, counts)
    result |= {name: runners[name]() if comparable else None for name in methods}
    if table.draws is not None:
        draws = table.draws if whole.draws is None else whole.draws
        mean = whole.pooled.mean_of_draws if whole.pooled else draws.sum(axis=1).mean(axis=0)
        result["linkage"] = {
            "draws": len(table.draws),
            "overlap": _by_pattern(mean, len(whole.lists)),
            "variance_share": figures["variance_share"]["linkage"] if answer.mixture else None,
            "missed_links": answer.rejoined,
        }

    figures |= {"warnings": [], "warning_details": []}
    figures |= {"reason": reason and reason.message, "reason_detail": reason and reason.detail()}
    if answer.table_headline:
        rivals = list(cautions.rival_totals(counts, result)) if answer.lists_everywhere else []
        add_warnings(result, cautions.about_lists(table.lists, counts))
        add_warnings(result, cautions.about_dependence(result["dependence"]["pairs"]))
        of_the_fit = cautions.about_fit(answer.table_headline.average, rivals, result)
        # Where next to nobody is unseen, a few doubtful links are all the uncertainty, yet not its cause.
        near_copy = any(notice.code == "near_copy" for notice in answer.notices)
        beside_the_point = ("at_the_floor", "linkage_dominates") if near_copy else ()
        add_warnings(result, (notice for notice in of_the_fit if notice.code not in beside_the_point))
        add_warnings(result, answer.notices)
    return result


def _runners(question: Question, counts: Floats) -> dict[str, Callable[[], dict[str, Any] | None]]:
    table, pinned, seed = question.modelled, question.pinned, question.seed
    search = cache(lambda: search_models(counts))

    def latent_classes() -> dict[str, Any]:
        from undercount.estimation.capture.latent_class import latent_class  # Numba is slow to import

        return latent_class(counts, seed)

    def model_average() -> dict[str, Any] | None:
        headline = estimate_headline(table, seed=seed, by_akaike=True)
        return headline_figures(table, headline, "model_average") if headline else None

    # Where the data allow no estimate, the Bayesian methods would only hand back their priors.
    informed = plain_obstacle(table) is None
    return {
        "two_list": lambda: every_pair(counts),
        "pooled": lambda: pooled_lists(counts),
        "loglinear": lambda: model_table(counts, search(), pinned),
        "model_average": lambda: model_average() if informed else None,
        "heterogeneity": lambda: heterogeneity_models(counts),
        "sample_coverage": lambda: sample_coverage(counts, seed) if informed else None,
        "stepwise": lambda: stepwise(counts, seed),
        "graph_average": lambda: graph_average(counts) if informed else None,
        "latent_class": lambda: latent_classes() if informed else None,
        "by_stratum": lambda: stratum_tables(table, search(), pinned),
    }


def add_warnings(result: dict[str, Any], notices: Iterable[Notice], *, first: bool = False) -> None:
    headline = result["headline"]
    for position, notice in enumerate(notices, 0 if first else len(headline["warnings"])):
        headline["warnings"].insert(position, notice.message)
        headline["warning_details"].insert(position, notice.detail())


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
