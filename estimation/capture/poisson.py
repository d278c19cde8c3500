"""Poisson log-linear fits, many at a time, that know which cells are fitted as exactly zero.

A batch of designs has the shape (fit, parameter, cell). Rows of zeros pad the smaller models.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln, xlogy

from undercount.estimation.capture.patterns import Flags, Floats

MAX_STEPS = 60
HELD = 1e5  # how firmly `find_support` holds the occupied cells
SETTLED = 1e-8  # the Newton decrement, which is about the deviance still to be gained


def predictor(designs: Floats, coefficients: Floats) -> Floats:
    return (coefficients[..., None, :] @ designs)[..., 0, :]


def information(designs: Floats, weights: Floats) -> Floats:
    """X'WX, with a diagonal just large enough to solve where the design lacks full rank."""
    matrix = (designs * weights[..., None, :]) @ designs.swapaxes(-1, -2)
    diagonal = np.einsum("...ii->...i", matrix)
    diagonal += 1e-12 * diagonal + (diagonal == 0)
    return matrix


def _regress(designs: Floats, weights: Floats, residuals: Floats) -> Floats:
    return np.linalg.solve(information(designs, weights), designs @ residuals[..., None])[..., 0]


def find_support(designs: Floats, occupied: Flags) -> Flags:
    """The cells that the maximum-likelihood fit leaves above zero (Fienberg and Rinaldo's facial set).

    An empty cell is fitted as zero if some direction lowers it, raises no other empty cell and moves no
    occupied one. That is a linear programme, too slow to run for thousands of models. Instead we minimise
    the sum of exp(predictor) over the empty cells while holding the occupied ones near 0. Each Newton step
    is then either such a direction or, if it lowers no cell by a whole unit, a proof that none is left.
    """
    if occupied.all():
        return occupied
    # The commonest direction is a single term that only empty cells hold.
    idle = ~((designs != 0) & occupied[:, None] | (designs < 0)).any(axis=2)
    support = predictor(designs, idle.astype(float)) == 0
    open_ = np.flatnonzero((support & ~occupied).any(axis=1))
    level = np.zeros((len(open_), occupied.shape[1]))
    for _ in range(4 * MAX_STEPS):
        if not len(open_):
            break
        design, held = designs[open_], occupied[open_]
        empty = support[open_] & ~held
        weights = np.where(held, HELD, np.exp(level) * empty)
        step = predictor(design, _regress(design, weights, -weights * np.where(held, level, 1.0)))
        step *= support[open_]
        falling = empty & (step < -0.5)
        recedes = falling.any(axis=1) & (np.where(held, np.abs(step), step).max(axis=1) < 1e-3)
        support[open_] &= ~(falling & recedes[:, None])
        level += step / np.maximum(1.0, (step / (4.0 - level)).max(axis=1, keepdims=True) * 2)
        level[recedes] = 0.0
        undecided = (recedes | (empty & (step < -0.9)).any(axis=1)) & (support[open_] & ~held).any(axis=1)
        open_, level = open_[undecided], level[undecided]
    return support


def determines(designs: Floats, support: Flags, row: Floats) -> Flags:
    """Whether the supported cells fix the prediction for a design row."""
    slack = 1e-9
    gram = (designs * support[:, None, :]) @ designs.swapaxes(1, 2) + slack * np.eye(len(row))
    outside_row_space = slack * np.linalg.solve(gram, row[:, None])[..., 0] @ row
    return outside_row_space < 1e-4 * (row @ row)


def maximise(
    designs: Floats, counts: Floats, support: Flags, start: Floats, offset: Floats | float = 0.0
) -> tuple[Floats, Floats, Flags]:
    """Coefficients, fitted counts and convergence, by Newton's method from positive guesses at the cells."""
    start = np.where(support, np.maximum(start, 1e-300), 1.0)
    coefficients = _regress(designs, start * support, start * support * (np.log(start) - offset))
    level = predictor(designs, coefficients) + offset
    ceiling = np.log(counts.sum(axis=1) + 1.0)
    # A start that overshoots comes down by only one unit a step, so such fits begin again from flat.
    wild = np.where(support, level, 0.0).max(axis=1) > ceiling + 3
    if wild.any():
        flat = support[wild] * (ceiling[wild, None] - np.log(counts.shape[1]) - offset)
        coefficients[wild] = _regress(designs[wild], support[wild] * 1.0, flat)
        level = predictor(designs, coefficients) + offset
    fitted = _exp(level, support)
    converged = np.zeros(len(counts), bool)
    open_ = np.arange(len(counts))
    design, seen, kept, now, mean = designs, counts, support, level, fitted
    for _ in range(MAX_STEPS):
        change = _regress(design, mean, seen - mean)
        step = predictor(design, change) * kept
        done = ((seen - mean) * step).sum(axis=1) < SETTLED
        length = step_length(seen, mean, step)[:, None]
        now = now + length * step
        mean = _exp(now, kept)
        coefficients[open_] += length * change
        fitted[open_] = mean
        if done.any():
            converged[open_[done]] = True
            if done.all():
                break
            open_, design, seen, kept, now, mean = (
                values[~done] for values in (open_, design, seen, kept, now, mean)
            )
    return coefficients, fitted, converged


def _exp(level: Floats, support: Flags) -> Floats:
    return np.exp(np.minimum(level, 200.0)) * support


def step_length(counts: Floats, fitted: Floats, step: Floats) -> Floats:
    """The share of each Newton step to take: halved until the likelihood rises."""
    length = np.ones(len(step))
    # A step that raises no cell by more than one unit always gains.
    risky = np.flatnonzero(step.max(axis=1) > 1.0)
    while len(risky):
        move = step[risky] * length[risky, None]
        gain = (counts[risky] * move - fitted[risky] * np.expm1(np.minimum(move, 200.0))).sum(axis=1)
        risky = risky[(gain < 0) & (move.max(axis=1) > 1.0)]
        length[risky] /= 2
    return length


def deviance(counts: Floats, fitted: Floats) -> Floats:
    cells = xlogy(counts, counts / np.maximum(fitted, 1e-300)) - counts + fitted
    return np.maximum(2 * cells.sum(axis=-1), 0.0)


def saturated_log_likelihood(counts: Floats) -> Floats:
    return (xlogy(counts, counts) - counts - gammaln(counts + 1)).sum(axis=-1)


@dataclass(frozen=True)
class PoissonFit:
    """One fit. Where cells are fitted as zero or columns are collinear, trust only what `predict` gives."""

    coefficients: Floats
    covariance: Floats
    fitted: Floats
    deviance: float
    df: int
    log_likelihood: float
    aic: float
    converged: bool
    support: Flags  # False for cells fitted as exactly zero
    row_space: Floats  # projects onto the design rows that the data determine

    def predict(self, row: ArrayLike) -> tuple[float, float] | None:
        """The expected count for a design row and the variance of that estimate, if the data fix it."""
        vector = np.asarray(row, float)
        if not np.allclose(self.row_space @ vector, vector, atol=1e-6 * max(1.0, np.abs(vector).max())):
            return None
        value = float(np.exp(vector @ self.coefficients))
        return value, value**2 * float(vector @ self.covariance @ vector)


def fit_poisson(design: ArrayLike, counts: ArrayLike, offset: ArrayLike | None = None) -> PoissonFit:
    """Fit log(mean) = design @ coefficients + offset. The design is (cell, parameter), of any rank."""
    columns, seen = np.asarray(design, float), np.asarray(counts, float)[None]
    scale = np.abs(columns).max(axis=0)
    scale[scale == 0] = 1.0
    designs = (columns / scale).T[None]
    support = find_support(designs, seen > 0)
    shift = 0.0 if offset is None else np.asarray(offset, float)
    coefficients, fitted, converged = maximise(designs, seen, support, seen + 0.1, shift)
    kept = columns[support[0]]
    rank = int(np.linalg.matrix_rank(designs[0]))
    misfit = float(deviance(seen, fitted)[0])
    log_likelihood = float(saturated_log_likelihood(seen)[0]) - misfit / 2
    root = np.linalg.pinv(designs[0] * np.sqrt(fitted), rcond=1e-10) / scale
    return PoissonFit(
        coefficients=coefficients[0] / scale,
        covariance=root.T @ root,
        fitted=fitted[0],
        deviance=misfit,
        df=len(columns) - rank,
        log_likelihood=log_likelihood,
        aic=2 * rank - 2 * log_likelihood,
        converged=bool(converged[0]),
        support=support[0],
        row_space=np.linalg.pinv(kept, rcond=1e-10) @ kept,
    )
