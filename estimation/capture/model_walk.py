"""A sample of models in proportion to their weights, where there are too many to fit them all.

The search finds the best models and their neighbours. Those agree with each other far more than the whole
space does, so an average over them alone would be too sure of itself.
"""

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import expit

from undercount.estimation.capture.fits import Fits, fit_models
from undercount.estimation.capture.models import Model, all_pairs, faces
from undercount.estimation.capture.patterns import Floats, count_lists
from undercount.estimation.capture.search import Search

WALKERS = {6: 64, 7: 40, 8: 24, 9: 12, 10: 8}
SWEEPS = 3  # over all the terms; the first is not counted
LEADERS = 10  # terms of three lists or more are tried if one of this many best models holds them


def sample_models(
    search: Search, counts: Floats, offset: Floats | float, weigh: Callable[[Sequence[Model], Fits], Floats]
) -> Counter[Model]:
    """Visits to each model by Gibbs walks that start at the best and add or drop one term at a time.

    `weigh` gives log weights. The random numbers are always the same, so a table has one headline.
    """
    n_lists, rng = count_lists(counts), np.random.default_rng(0)
    weight = dict(zip(search.models, weigh(search.models, search.fits).tolist(), strict=True))
    leaders = sorted(weight, key=lambda model: (-round(weight[model], 6), model))[:LEADERS]
    terms = sorted({*all_pairs(n_lists), *(term for model in leaders for term in model)})
    walkers = [leaders[0]] * WALKERS[n_lists]
    visits: Counter[Model] = Counter()
    for sweep in range(SWEEPS):
        for turn in rng.permuted(np.tile(terms, (len(walkers), 1)), axis=1).T.tolist():
            offers = [_toggle(model, term) for model, term in zip(walkers, turn, strict=True)]
            if fresh := sorted(set(offers).difference(weight)):
                weight.update(
                    zip(fresh, weigh(fresh, fit_models(fresh, counts, offset)).tolist(), strict=True)
                )
            walkers = [
                offer if chance < expit(weight[offer] - weight[model]) else model
                for model, offer, chance in zip(walkers, offers, rng.random(len(walkers)), strict=True)
            ]
            if sweep:
                visits.update(walkers)
    return visits


def _toggle(model: Model, term: int) -> Model:
    """The model with the term added or dropped, or unchanged if it would no longer be hierarchical."""
    if term not in model:
        return tuple(sorted((*model, term))) if all(face in model for face in faces(term)) else model
    needed = any(other != term and other & term == term for other in model)
    return model if needed else tuple(other for other in model if other != term)
