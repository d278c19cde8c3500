"""Forward selection of two-list terms, with a bootstrap that repeats the selection (Chan et al. 2021)."""

from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri, pdtr, pdtrc

from undercount.estimation.capture.fits import Fits, fit_models
from undercount.estimation.capture.models import INDEPENDENCE, Model, model_name, term_rows, terms_of_order
from undercount.estimation.capture.patterns import Flags, Floats, count_lists, list_sizes, symbols
from undercount.schemas.intervals import Z_95

P_THRESHOLD = 0.02
REPLICATES = 1000


def _exists(fits: Fits, emptied: Flags) -> Flags:
    """Chan's check: the only cells fitted as zero are those of the model's pairs that share nobody."""
    return fits.estimable & (fits.support | emptied).all(axis=1)


def select_stepwise(tables: Floats) -> tuple[list[Model], Floats]:
    """The model chosen for each row of (table, pattern), and its total; NaN where there is none."""
    n_lists = count_lists(tables)
    pairs = terms_of_order(n_lists, 2)
    holds = term_rows(pairs, n_lists)
    shared = tables[:, 1:] @ holds.T
    models = [INDEPENDENCE] * len(tables)
    fits = fit_models(models, tables)
    fitted, unseen = fits.fitted, fits.unseen
    unseen[~fits.support.all(axis=1)] = np.nan
    chosen, refused = np.zeros((2, *shared.shape), bool)
    open_ = np.flatnonzero(~np.isnan(unseen))
    while pairs and len(open_):
        expected, observed = fitted[open_] @ holds.T, shared[open_]
        at_least = np.where(observed > 0, pdtrc(np.maximum(observed - 1, 0), expected), 1.0)
        p = np.where((chosen | refused)[open_], 1.0, np.minimum(pdtr(observed, expected), at_least))
        # In large tables several p-values underflow to zero; the furthest from its expectation is least.
        distance = np.abs(observed - expected) / np.sqrt(np.maximum(expected, 1e-12))
        best = np.where(p > 0, p, -distance).argmin(axis=1)
        going = p.min(axis=1) < P_THRESHOLD
        open_, best = open_[going], best[going]
        if not len(open_):
            break
        trials = [tuple(sorted((*models[row], pairs[pair]))) for row, pair in zip(open_, best, strict=True)]
        held = chosen[open_] | (np.arange(len(pairs)) == best[:, None])
        fits = fit_models(trials, tables[open_])
        exists = _exists(fits, (held & (shared[open_] == 0)) @ holds > 0)
        added = open_[exists]
        chosen[added], fitted[added], unseen[added] = held[exists], fits.fitted[exists], fits.unseen[exists]
        refused[added] = False
        refused[open_[~exists], best[~exists]] = True
        for index in np.flatnonzero(exists):
            models[open_[index]] = trials[index]
    return models, tables.sum(axis=1) + unseen


def stepwise(counts: Floats, seed: int, replicates: int = REPLICATES) -> dict[str, Any] | None:
    n_lists, seen = count_lists(counts), float(counts.sum())
    if not list_sizes(counts).all():
        return None
    occupied = np.flatnonzero(counts)
    (model,), (total,) = select_stepwise(counts[None])
    if np.isnan(total):
        return None
    fit = fit_models([model], counts)
    wald = seen + np.exp(fit.log_unseen + np.array([-Z_95, Z_95]) * np.sqrt(fit.log_variance))

    tables = np.zeros((replicates + len(occupied), len(counts)))
    rng = np.random.default_rng(seed)
    tables[:replicates, occupied] = rng.multinomial(int(seen), counts[occupied] / seen, replicates)
    tables[replicates:] = counts - (occupied[:, None] == np.arange(len(counts)))
    totals = select_stepwise(tables)[1]
    bootstrap = totals[:replicates][~np.isnan(totals[:replicates])]
    acceleration = _acceleration(totals[replicates:], counts[occupied])
    terms = sorted(model, key=symbols)
    return {
        "p_threshold": P_THRESHOLD,
        "model": model_name(model, n_lists),
        "terms": [symbols(term) for term in terms],
        "terms_with_no_overlap": [symbols(t) for t in terms if not (term_rows([t], n_lists) @ counts[1:])[0]],
        "total": float(total),
        "wald_interval": wald.tolist(),
        "replicates": replicates,
        "failed_replicates": replicates - len(bootstrap),
        "interval": _bca_interval(bootstrap, float(total), acceleration),
        "acceleration": acceleration,
    }


def _acceleration(jackknife: Floats, people: Floats) -> float:
    """From one refit for each occupied cell, weighted by the people in it."""
    usable = ~np.isnan(jackknife)
    jackknife, people = jackknife[usable], people[usable]
    residual = people @ jackknife / max(people.sum(), 1) - jackknife
    spread = float(people @ residual**2)
    return float(people @ residual**3) / (6 * spread**1.5) if spread else 0.0


def _bca_interval(bootstrap: Floats, total: float, acceleration: float) -> list[float | None]:
    below = int((bootstrap < total).sum())
    if below in (0, len(bootstrap)):
        return [None, None]
    bias = ndtri(below / len(bootstrap))
    shifted = bias + np.array([-Z_95, Z_95])
    levels = ndtr(bias + shifted / np.maximum(1 - acceleration * shifted, 1e-9))
    return np.quantile(bootstrap, levels, method="median_unbiased").tolist()
