"""Which log-linear models are tried: all of them up to five lists, and a best-first search beyond."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from undercount.estimation.capture.fits import Fits, fit_models, join_fits
from undercount.estimation.capture.models import (
    INDEPENDENCE,
    Model,
    all_models,
    all_pairs,
    closure,
    faces,
    maximal_terms,
    terms_of_order,
)
from undercount.estimation.capture.patterns import Floats, Integers, count_lists

EXHAUSTIVE_UP_TO = 5
# The search ends when this many of the best models have had all their neighbours fitted.
BREADTH = {6: 10, 7: 10, 8: 4, 9: 1, 10: 1}
MAX_ROUNDS = 60


@dataclass(frozen=True)
class Search:
    models: tuple[Model, ...]
    fits: Fits
    description: str


def search_models(counts: Floats, offset: Floats | float = 0.0) -> Search:
    """Fit the candidates to one table. Beyond five lists, terms of two lists are searched before the rest."""
    n_lists = count_lists(counts)
    if n_lists <= EXHAUSTIVE_UP_TO:
        models = all_models(n_lists)
        return Search(models, fit_models(models, counts, offset), "every hierarchical model")
    starts = (INDEPENDENCE, all_pairs(n_lists))
    search = Search(starts, fit_models(starts, counts, offset), "")
    for highest_order in (2, n_lists - 1):
        search = _climb(search, counts, offset, highest_order)
    return search


def ranking(fits: Fits, penalty: float, *, estimable_only: bool = True) -> Integers:
    """Rows from best to worst. Rounding keeps tied models in one order on every machine."""
    order = np.argsort(np.round(fits.criterion(penalty), 6), kind="stable")
    return order[fits.estimable[order]] if estimable_only else order


def _climb(search: Search, counts: Floats, offset: Floats | float, highest_order: int) -> Search:
    n_lists = count_lists(counts)
    models, fits = search.models, search.fits
    penalties = (2.0, float(np.log(max(counts.sum(), 1))))

    def fit_new(candidates: set[Model]) -> None:
        nonlocal models, fits
        if fresh := sorted(candidates.difference(models), key=lambda model: (len(model), model)):
            models, fits = (*models, *fresh), join_fits([fits, fit_models(fresh, counts, offset)])

    expanded: set[Model] = set()
    for _ in range(MAX_ROUNDS):
        leaders = [models[row] for penalty in penalties for row in ranking(fits, penalty)[: BREADTH[n_lists]]]
        waiting = set(leaders) - expanded
        if not waiting:
            break
        expanded |= waiting
        steps = {model: list(_neighbours(model, n_lists, highest_order)) for model in waiting}
        fit_new({near for neighbours in steps.values() for near in neighbours})
        for penalty in penalties:
            score = dict(zip(models, np.where(fits.estimable, fits.criterion(penalty), np.inf), strict=True))
            fit_new({far for model in waiting for far in _leaps(model, steps[model], score)})
    description = "best-first search by AIC and BIC, adding and dropping terms"
    return Search(models, fits, description)


def _neighbours(model: Model, n_lists: int, highest_order: int) -> Iterator[Model]:
    held = set(model)
    for term in maximal_terms(model):
        yield tuple(other for other in model if other != term)
    deepest = max((term.bit_count() for term in model), default=1)
    for order in range(2, min(highest_order, deepest + 1) + 1):
        for term in terms_of_order(n_lists, order):
            if term not in held and held.issuperset(faces(term)):
                yield tuple(sorted((*model, term)))


def _leaps(model: Model, neighbours: list[Model], score: dict[Model, float]) -> Iterator[Model]:
    """The best two, four, eight... of the steps that improve a model, taken together."""
    better = sorted((round(score[near], 6), near) for near in neighbours if score[near] < score[model] - 1e-6)
    terms = set(model)
    for taken, (_, near) in enumerate(better, 1):
        terms ^= set(model) ^ set(near)
        if taken.bit_count() == 1 or taken == len(better):
            yield closure(terms)
