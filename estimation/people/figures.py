"""A run's estimate as it is published: the table's, with the headline and its parts from the people."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack

from undercount.estimation.capture import cautions
from undercount.estimation.capture.figures import (
    completeness,
    heaviest_fits,
    strata_rows,
    total_figures,
)
from undercount.estimation.capture.imputation import Completed, complete_strata
from undercount.estimation.capture.models import model_name
from undercount.estimation.capture.notices import Notice
from undercount.estimation.capture.patterns import Floats
from undercount.estimation.capture.summary import Answer, Question, one_thread, plain, summarise, table_answer
from undercount.estimation.people.groups import Totals, Weighting
from undercount.estimation.people.headline import PeopleHeadline, fit_people
from undercount.estimation.people.posterior import Posterior
from undercount.schemas.overlap import OverlapTable, pool_names
from undercount.schemas.people import Classes, Index, People
from undercount.schemas.threads import Each, in_turn
from undercount.schemas.wording import Message

OnWeights = Callable[[Floats | None], None]

NOTABLE, FAR_FETCHED = 0.005, 0.05  # shares of the total that earn a warning
MOST_UNKNOWN = 0.5  # of the people, beyond which a variable is not broken down by


@dataclass(frozen=True)
class PeopleEstimate:
    result: dict[str, Any]
    weights: Floats | None = None  # (published person,)
    deaths: Totals | None = None


def estimate_people(
    table: OverlapTable,
    people: People,
    strata: Classes,
    deaths: Classes,
    *,
    model: str | None,
    seed: int,
    each: Each = in_turn,
    on_weights: OnWeights | None = None,
) -> PeopleEstimate:
    """`strata` and `deaths` are the classes to give totals for. `on_weights` is given the people's weights as
    soon as they are known, so that they can be stored while the rest is worked out."""
    on_weights = on_weights or (lambda _: None)
    with one_thread():
        question = Question.about(table, model, seed)
        answer = table_answer(question)
        if answer.table_headline is None:
            on_weights(None)
            return PeopleEstimate(plain(summarise(question, answer) | {"breakdown": None}))
        found = fit_people(people, question.pinned, seed, each)
        weighting = Weighting(found.cells, found.posterior, *found.posterior.mixture.totals()[1:].tolist())
        on_weights(weights := weighting.weights)
        answer = _answer(question, answer, found, weighting, strata)
        result = summarise(question, answer) | {"breakdown": _breakdown(weighting, deaths)}
        return PeopleEstimate(plain(result), weights, weighting.totals(deaths.of_person, len(deaths.codes)))


def _answer(
    question: Question,
    from_table: Answer,
    found: PeopleHeadline,
    weighting: Weighting,
    strata: Classes,
) -> Answer:
    people, mixture, prior = found.cells.people, found.posterior.mixture, found.fit.design.dependence
    figures = from_table.figures | total_figures(mixture)
    figures["from_table"] = {key: from_table.figures[key] for key in ("total", "interval")}
    figures["covariates"] = _covariates(found)
    if question.pinned is None:
        figures["method"] = "partial_pooling" if prior.is_mixture else "two_list"
    name, size = model_name(found.terms, len(people.lists)), len(mixture.weights)
    spreads = prior.spreads.tolist() if prior.is_mixture else [None]
    figures |= {"models": heaviest_fits(mixture, [name] * size, [False] * size, spreads), "n_models": size}
    figures["modelled_lists"] = list(people.lists)
    table = _by_reported_strata(question.modelled, strata)
    completed = complete_strata(table, question.seed)
    figures["strata"] = _strata(weighting, table, completed, strata) if table.strata else None
    notices = [*cautions.about_unknown_strata(completed), *_about_people(found, figures["total"])]
    return replace(
        from_table,
        figures=figures,
        mixture=mixture,
        notices=notices,
        rejoined=found.cells.rejoined,
        lists_everywhere=bool(
            found.cells.profiles.covered.all() and (found.cells.profiles.reported == 1).all()
        ),
    )


def _covariates(found: PeopleHeadline) -> dict[str, Any]:
    def figures(posterior: Posterior) -> dict[str, Any]:
        low, total, high = posterior.mixture.totals().tolist()
        return {"total": total, "interval": [low, high]}

    people = found.cells.people
    return {
        "used": [trait.name for trait in people.traits if trait.role == "covariate"],
        "left_out": people.left_out,
        "without": figures(found.without),
        "alone": {name: figures(posterior) for name, posterior in found.alone.items()},
        "converged": found.fit.converged,
    }


def _by_reported_strata(table: OverlapTable, strata: Classes) -> OverlapTable:
    if strata.variables == table.strata:
        return table
    counts, counted = np.zeros((len(strata.labels), table.counts.shape[1]), np.int64), strata.of_person >= 0
    np.add.at(counts, (strata.of_person[counted], strata.pattern[counted]), 1)
    return OverlapTable(table.lists, counts, strata.variables, strata.labels)


def _strata(
    weighting: Weighting, table: OverlapTable, completed: Completed, strata: Classes
) -> list[dict[str, Any]]:
    totals = _stratum_totals(weighting, table, completed, strata)
    quantiles = np.column_stack([totals.interval[:, 0], totals.total, totals.interval[:, 1]])
    basis = ["borrowed" if covered.sum() < 2 else "own" for covered in completed.covered]
    rows = strata_rows(table, completed, quantiles, basis, list(range(len(basis))))
    return [row for row in rows if row["total"]]  # some exist only in a linkage draw


def _stratum_totals(
    weighting: Weighting, table: OverlapTable, completed: Completed, strata: Classes
) -> Totals:
    """People of unknown strata are shared out just as the table shares them, pattern by pattern."""
    n_patterns = completed.published.shape[1]
    rows, columns, shares = [], [], []
    for stratum, (homes, by_pattern) in enumerate(completed.sharing):
        home, pattern = np.nonzero(by_pattern * (table.counts[stratum] > 0))
        rows.append(homes[home])
        columns.append(stratum * n_patterns + pattern)
        shares.append(by_pattern[home, pattern])
    size = len(completed.sharing) * n_patterns
    entries = (np.concatenate(shares), (np.concatenate(rows), np.concatenate(columns)))
    sharing = csr_array(entries, shape=(len(completed.labels), size))
    return weighting.totals(strata.of_person * n_patterns + strata.pattern, size, sharing)


def _breakdown(weighting: Weighting, deaths: Classes) -> dict[str, list[dict[str, Any]]]:
    """The total by one variable at a time, with the people of unknown value shared out."""
    lists, found = weighting.cells.people.lists, {}
    for at, variable in enumerate(deaths.variables):
        values, code = deaths.values[at], np.append(deaths.codes[:, at], -1)[deaths.of_person]
        if (code[deaths.of_person >= 0] < 0).mean() > MOST_UNKNOWN:
            continue
        totals = _shared_out(weighting, code, len(values))
        columns = (totals.seen, totals.total, totals.interval, totals.list_sizes)
        found[variable] = [
            {
                "value": value,
                "seen": seen,
                "total": total,
                "interval": interval,
                "list_sizes": sizes,
                "completeness": {
                    name: completeness(size, total, interval) for name, size in zip(lists, sizes, strict=True)
                },
            }
            for value, seen, total, interval, sizes in zip(
                values, *(one.tolist() for one in columns), strict=True
            )
            if seen
        ]
    return found


def _shared_out(weighting: Weighting, code: Index, size: int) -> Totals:
    pattern, n_patterns = weighting.patterns, 1 << len(weighting.cells.people.lists)
    known = np.zeros((size, n_patterns))
    np.add.at(known, (code[code >= 0], pattern[code >= 0]), 1)
    # One imagined person, spread as everyone is, speaks for a pattern in which nobody has a value.
    known += known.sum(axis=1, keepdims=True) / known.sum()
    sharing = hstack([eye_array(size), csr_array(known / known.sum(axis=0))], format="csr")
    return weighting.totals(np.where(code >= 0, code, size + pattern), size + n_patterns, sharing)


def _about_copies(found: PeopleHeadline) -> Iterator[Notice]:
    profiles, names = found.cells.profiles, pool_names(found.cells.people.lists, found.sources)
    for name, source in zip(names, found.sources, strict=True):
        if len(source) > 1:
            yield cautions.about_copies(name)
    together = profiles.covered[profiles.regime].all(axis=1)
    yield from cautions.about_near_copy(names, profiles.counts[together].sum(axis=0))


def _about_people(found: PeopleHeadline, total: float) -> Iterator[Notice]:
    posterior, people = found.posterior, found.cells.profiles.counts.sum(axis=1)
    if len(found.cells.people.pools[-1]) > 1:
        yield cautions.about_pooling(found.cells.people.lists)
    yield from _about_copies(found)
    unseen = people * posterior.odds
    deaths = people + unseen
    if (share := deaths[posterior.alone].sum() / deaths.sum()) > NOTABLE:
        yield Notice(
            "borrowed_strata",
            Message(
                "Only one register is at work for about {share:.0%} of the deaths. The total assumes that it "
                "misses as many there as it does of like people elsewhere. No data can test that, so the "
                "interval is wider.",
                share=share,
                share_of_unseen=float(unseen[posterior.alone].sum() / (unseen.sum() or 1)),
            ),
        )
    if posterior.unreached > NOTABLE * total:
        yield Notice(
            "coverage_by_none",
            Message(
                "The registers' gaps overlap, so about {share:.0%} of the deaths could be in none of them. "
                "The total assumes that those places or ages had their usual share of the deaths then.",
                share=posterior.unreached / total,
            ),
        )
    if posterior.far_fetched > FAR_FETCHED * total:
        yield Notice(
            "tiny_chances",
            Message(
                "{share:.0%} of the total rests on kinds of people who are hardly ever registered, or hardly "
                "ever linked. Their weight was limited. See where registration fails, and check their links.",
                share=posterior.far_fetched / total,
            ),
        )
    if not found.fit.converged:
        yield Notice(
            "not_converged",
            Message("The model of who is registered did not settle, so its total and interval are rough."),
        )
