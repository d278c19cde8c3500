"""Bayesian averaging over decomposable graphs (Madigan and York 1997), exact on a grid of unseen counts."""

from functools import cache
from itertools import combinations
from typing import Any

import numpy as np
from scipy.special import gammaln, softmax

from undercount.estimation.capture.models import closure, model_name
from undercount.estimation.capture.patterns import Floats, count_lists, margin, members

GRID_REACH = 20  # the grid ends at this many unseen people for each one seen
MOST_POINTS = {3: 1_000_000, 4: 500_000, 5: 60_000}  # by the number of lists; beyond, the grid takes steps


@cache
def decomposable_graphs(n_lists: int) -> tuple[list[str], Floats]:
    """Names, and (graph, set of lists): +1 for each clique and -1 for each separator. Complete one last."""
    edges = list(combinations(range(n_lists), 2))
    names, rows = [], []
    for chosen in range(1 << len(edges)):
        neighbours = [0] * n_lists
        for i, j in (edges[edge] for edge in members(chosen)):
            neighbours[i] |= 1 << j
            neighbours[j] |= 1 << i
        row, left = np.zeros(1 << n_lists), (1 << n_lists) - 1
        # A graph is decomposable if its lists can be removed one by one, each when its neighbours all join.
        while left:
            removable = (
                i
                for i in members(left)
                if all(neighbours[i] & left & ~neighbours[j] == 1 << j for j in members(neighbours[i] & left))
            )
            if (i := next(removable, -1)) < 0:
                break
            row[neighbours[i] & left | 1 << i] += 1
            row[neighbours[i] & left] -= 1
            left ^= 1 << i
        else:
            names.append(model_name(closure(np.flatnonzero(row > 0).tolist()), n_lists))
            rows.append(row)
    return names, np.array(rows)


def _log_marginals(counts: Floats, unseen: Floats) -> Floats:
    """(set of lists, grid point): the log marginal likelihood of each margin of the completed table."""
    rows = np.zeros((len(counts), len(unseen)))
    normaliser = gammaln(counts.sum() + unseen + 1)
    for subset in range(1, len(counts)):
        cells = margin(counts, members(subset))
        prior = 1 / len(cells)
        fixed = gammaln(cells[1:] + prior).sum() - len(cells) * gammaln(prior)
        rows[subset] = fixed + gammaln(cells[0] + unseen + prior) - normaliser
    return rows


def graph_average(counts: Floats) -> dict[str, Any] | None:
    n_lists, seen = count_lists(counts), int(counts.sum())
    if n_lists not in MOST_POINTS:
        return None
    names, graphs = decomposable_graphs(n_lists)
    step = -(-GRID_REACH * seen // MOST_POINTS[n_lists])
    grid = np.arange(0, GRID_REACH * seen + 1, step, dtype=float)
    # In logs: by grid point for the complete graph and for the rest, and by graph.
    complete, others, by_graph = np.empty(len(grid)), np.empty(len(grid)), np.full(len(names), -np.inf)
    size = 500_000 // len(names)
    for first in range(0, len(grid), size):
        part = slice(first, first + size)
        total = seen + grid[part]
        log_posterior = graphs @ _log_marginals(counts, grid[part])
        log_posterior += gammaln(total + 1) - gammaln(grid[part] + 1) - np.log(total)
        complete[part] = log_posterior[-1]
        top = log_posterior[:-1].max()
        mass = np.exp(np.maximum(log_posterior[:-1] - top, -600))
        others[part] = top + np.log(mass.sum(axis=0))
        by_graph[:-1] = np.logaddexp(by_graph[:-1], top + np.log(mass.sum(axis=1)))
    by_graph[-1] = np.logaddexp.reduce(complete)
    probability = softmax(by_graph)
    best = np.argsort(-np.round(probability, 9), kind="stable")[:3]
    return {
        "prior_count_per_cell": 1 / len(counts),
        "prior_on_total": "1/N",
        "unseen_grid": {"first": 0, "last": int(grid[-1]), "step": step},
        "n_graphs": len(names),
        **_summarise(seen + grid, np.logaddexp(complete, others)),
        "top_models": [{"model": names[graph], "probability": probability[graph]} for graph in best],
        # Under the complete graph the data say nothing of the unseen count, and the prior decides.
        "complete_graph_probability": probability[-1],
        "without_complete_graph": _summarise(seen + grid, others),
    }


def _summarise(totals: Floats, log_mass: Floats) -> dict[str, Any]:
    mass = softmax(log_mass)
    low, middle, high = totals[np.searchsorted(np.cumsum(mass), [0.025, 0.5, 0.975])].astype(int).tolist()
    return {
        "total": middle,
        "interval": [low, high],
        "mean": float(mass @ totals),
        "mass_in_last_tenth_of_grid": float(mass[len(mass) * 9 // 10 :].sum()),
    }
