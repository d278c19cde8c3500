"""Deming-Stephan raking (iterative proportional fitting) of a table given as a list of cells."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from undercount.demography.methods.factors import Factor
from undercount.demography.methods.results import Doubt, Floats
from undercount.schemas.errors import InputError

MOST_CYCLES = 1000
TOLERANCE = 1e-11  # as a share of the table's total


@dataclass(frozen=True)
class Margin:
    cells: Factor  # the slice of the table that each cell is in
    targets: Floats  # one for each slice


@dataclass(frozen=True)
class Raked:
    fitted: Floats
    converged: bool
    largest_error_by_cycle: list[float]
    warnings: tuple[Doubt, ...]


def rake(counts: ArrayLike, margins: Mapping[str, Margin], *, most_cycles: int = MOST_CYCLES) -> Raked:
    """Scales the cells to meet each margin in turn. Odds ratios and zeros stay as they are."""
    fitted = np.array(counts, dtype=float)
    total = _checked_total(fitted, margins)
    errors: list[float] = []
    converged = False
    while len(errors) < most_cycles and not converged:
        for margin in margins.values():
            current = margin.cells.totals(fitted)
            fitted *= (margin.targets / np.where(current > 0, current, 1))[margin.cells.codes]
        errors.append(max(float(np.abs(m.cells.totals(fitted) - m.targets).max()) for m in margins.values()))
        converged = errors[-1] <= TOLERANCE * total
    warnings = []
    if not converged:
        text = (
            f"After {len(errors)} cycles a margin is still off by {errors[-1]:.3g}. "
            "The table's zeros may make the targets impossible to meet."
        )
        warnings.append(Doubt("not_converged", text))
    return Raked(fitted, converged, errors, tuple(warnings))


def fit_margins(counts: ArrayLike, terms: Mapping[str, Factor], *, most_cycles: int = MOST_CYCLES) -> Raked:
    """The log-linear model whose highest terms are `terms`. Cells that are not listed cannot be observed."""
    observed = np.asarray(counts, dtype=float)
    margins = {name: Margin(cells, cells.totals(observed)) for name, cells in terms.items()}
    _checked_total(observed, margins)
    return rake(np.ones(len(observed)), margins, most_cycles=most_cycles)


def _checked_total(counts: Floats, margins: Mapping[str, Margin]) -> float:
    if not margins:
        raise InputError("There is no margin to meet", "Give the targets of at least one.")
    if not all((values >= 0).all() for values in (counts, *(margin.targets for margin in margins.values()))):
        raise InputError("A count or a target is negative", "Correct it.")
    totals = {name: float(margin.targets.sum()) for name, margin in margins.items()}
    largest = max(totals.values())
    if largest - min(totals.values()) > TOLERANCE * largest:
        found = ", ".join(f"{name} {total:,.12g}" for name, total in totals.items())
        raise InputError(f"The margins have different totals ({found})", "Make them add up to the same.")
    for name, margin in margins.items():
        empty = np.flatnonzero((margin.cells.totals(counts) == 0) & (margin.targets > 0))
        if len(empty):
            raise InputError(
                f"{name} {margin.cells.levels[empty[0]]} has a target above zero, but all its cells are zero",
                "Merge it with a neighbour, or give one of its cells a count.",
            )
    return largest
