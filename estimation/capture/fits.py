"""Batches of fitted models, each with its estimate of the unseen cell."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from undercount.estimation.capture import poisson
from undercount.estimation.capture.models import Model, designs_of
from undercount.estimation.capture.patterns import Flags, Floats, Integers, count_lists, membership

CHUNK_ENTRIES = 250_000  # design entries fitted at once: small enough to stay in the processor's cache


@dataclass(frozen=True)
class Fits:
    """A row per fit. Cells are the seen patterns, so cell c is pattern c + 1."""

    counts: Floats
    fitted: Floats
    support: Flags
    estimable: Flags
    log_unseen: Floats  # meaningless where not estimable, as are the next two
    log_variance: Floats  # of the estimate `log_unseen`
    influence: Floats  # the change in `log_unseen` for one more person in each cell
    deviance: Floats
    parameters: Integers

    @property
    def seen(self) -> Floats:
        return self.counts.sum(axis=1)

    @property
    def unseen(self) -> Floats:
        return np.where(self.estimable, np.exp(np.clip(self.log_unseen, -200, 200)), np.nan)

    @property
    def variance(self) -> Floats:
        """Of the total: the unseen cell's own Poisson variance, and that of its estimated mean."""
        return self.unseen + self.unseen**2 * self.log_variance

    def criterion(self, penalty: Floats | float) -> Floats:
        """AIC or BIC, less a constant of the table."""
        return self.deviance + penalty * self.parameters

    def take(self, rows: Integers | Sequence[int] | slice) -> "Fits":
        return Fits(*(getattr(self, field.name)[rows] for field in fields(self)))


def join_fits(parts: Sequence[Fits]) -> Fits:
    return Fits(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Fits)))


def fit_designs(designs: Floats, counts: Floats, offset: Floats | float = 0.0) -> Fits:
    """Fit each design to its row of counts. The first parameter is the log of the unseen cell."""
    intercept = np.eye(designs.shape[1])[0]
    support = poisson.find_support(designs, counts > 0)
    estimable = np.ones(len(counts), bool)
    boundary = ~support.all(axis=1)
    if boundary.any():
        estimable[boundary] = poisson.determines(designs[boundary], support[boundary], intercept)
    coefficients, fitted, converged = poisson.maximise(designs, counts, support, _guess(counts), offset)
    covariance = np.linalg.solve(poisson.information(designs, fitted), intercept[:, None])[..., 0]
    return Fits(
        counts=counts,
        fitted=fitted,
        support=support,
        estimable=estimable & converged,
        log_unseen=coefficients[:, 0],
        log_variance=covariance[:, 0],
        influence=poisson.predictor(designs, covariance) * support,
        deviance=poisson.deviance(counts, fitted),
        parameters=designs.any(axis=2).sum(axis=1),
    )


def _guess(counts: Floats) -> Floats:
    """The counts, with empty cells filled roughly as independent lists would fill them."""
    on = membership(counts.shape[1].bit_length())[1:]
    seen = counts.sum(axis=1, keepdims=True)
    sizes = counts @ on + 0.5
    share = np.minimum(sizes / (1.5 * seen + 1), 0.9)
    independent = (seen + 1) * np.exp(np.log(share) @ on.T + np.log1p(-share) @ (1 - on.T))
    return np.where(counts > 0, counts, np.minimum(independent, 0.3))


def fit_models(models: Sequence[Model], counts: Floats, offset: Floats | float = 0.0) -> Fits:
    """Fit models to one table over all patterns, or each to its own row of a stack of tables."""
    n_lists = count_lists(counts)
    cells = np.broadcast_to(counts[..., 1:], (len(models), counts.shape[-1] - 1)).astype(float)
    size = max(1, CHUNK_ENTRIES // (cells.shape[1] * (1 + n_lists + max(map(len, models)))))
    parts = [
        fit_designs(designs_of(models[first : first + size], n_lists), cells[first : first + size], offset)
        for first in range(0, len(models), size)
    ]
    return parts[0] if len(parts) == 1 else join_fits(parts)
