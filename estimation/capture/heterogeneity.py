"""Models in which some people are easier to list than others (Rivest's Mth family)."""

from functools import partial
from typing import Any

import numpy as np

from undercount.estimation.capture.fits import fit_designs
from undercount.estimation.capture.loglinear import describe_fits
from undercount.estimation.capture.patterns import Floats, count_lists, membership
from undercount.estimation.capture.poisson import fit_poisson


def heterogeneity_models(counts: Floats) -> dict[str, Any] | None:
    """The four models side by side. With three lists they fit alike and disagree, so none is ranked."""
    n_lists = count_lists(counts)
    if n_lists < 3:
        return None
    k = membership(n_lists).sum(axis=1)
    main_effects = np.vstack([np.ones(len(k)), membership(n_lists).T])
    chao = np.vstack([main_effects, *(np.maximum(k - j + 1, 0) for j in range(3, n_lists + 1))])
    designs = _without_negative_terms(chao[:, 1:], counts[1:])[None]
    # The terms are chosen afresh at each trial total, so that the profile keeps to the constraint.
    choose = partial(_without_negative_terms, chao)
    rows = describe_fits(["Mth_Chao"], designs, fit_designs(designs, counts[None, 1:]), choose=choose)
    rows[0]["dropped_terms"] = [
        f"eta{j}" for j, row in enumerate(designs[0, n_lists + 1 :], 3) if not row.any()
    ]

    added = {"Mth_Poisson2": 2**k - 1, "Mth_Darroch": k**2 / 2, "Mth_Gamma3.5": np.log(3.5) - np.log(3.5 + k)}
    designs = np.array([np.vstack([main_effects, column])[:, 1:] for column in added.values()])
    rows += describe_fits(list(added), designs, fit_designs(designs, np.tile(counts[1:], (len(added), 1))))
    return {"models": rows}


def _without_negative_terms(design: Floats, cells: Floats) -> Floats:
    """Blank the first of Chao's terms that is below zero, and refit, until none is."""
    design = design.copy()
    first_added = 1 + (len(cells) - 1).bit_length()
    added = list(range(first_added, len(design)))
    while True:
        coefficients = fit_poisson(design.T, cells).coefficients
        # A term for cells that are all empty is at minus infinity.
        negative = [row for row in added if coefficients[row] < 0 or not design[row] @ cells]
        if not negative:
            return design
        design[negative[0]] = 0
        added.remove(negative[0])
