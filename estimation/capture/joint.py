"""Log-linear models fitted to several groups of strata at once.

Each group has its own size and its own rate for each list. The interactions are shared by all groups, or
vary about a shared mean. Only the shared terms tie the groups together, so the information matrix is an
arrow: a small block for each group, and one border. `_Arrow` solves it block by block.

Arrays have a leading axis of models. A cell is a seen pattern, and parameter 0 is log(unseen).
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from undercount.estimation.capture import poisson
from undercount.estimation.capture.models import Model, designs_of
from undercount.estimation.capture.patterns import Flags, Floats, Integers

# Where interactions vary, they do so with this standard deviation. A large group's estimate stays its own,
# while that of a group with an empty cell stays finite.
VARIATION = 0.5
UNDETERMINED = 100.0  # a variance of log(unseen) that only a fit running off to infinity reaches
MAX_STEPS = 60
LONGEST_STEP = 2.0  # in the log of any cell
SETTLED = 0.01  # Newton's error is about the square of its last step
CHUNK_ENTRIES = 500_000


@dataclass(frozen=True)
class GroupFits:
    """A row per model. Between groups, Cov(unseen) / unseen² is diag(own_variance) + loadings @ loadings'."""

    log_unseen: Floats  # (model, group)
    own_variance: Floats  # (model, group)
    loadings: Floats  # (model, group, shared source of error)
    shifts: Floats  # (model, deviation, group): the change in log_unseen when the table is changed

    def take(self, rows: Flags) -> "GroupFits":
        return GroupFits(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def shares(self) -> Floats:
        """(model, group): of all the unseen."""
        unseen = np.exp(self.log_unseen)
        return unseen / unseen.sum(axis=1, keepdims=True)

    @property
    def variance_of_sum(self) -> Floats:
        """(model,): of the groups' unseen counts added up, over the square of that sum."""
        shared = (self.shares[:, None] @ self.loadings) ** 2
        return (self.shares**2 * self.own_variance).sum(axis=1) + shared.sum(axis=(1, 2))


def join_group_fits(parts: Sequence[GroupFits]) -> GroupFits:
    return GroupFits(*(np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(GroupFits)))


@dataclass(frozen=True)
class JointFits:
    groups: GroupFits
    interactions: Floats  # (model, term): the shared ones
    deviance: Floats
    parameters: Floats  # their effective number, which a prior lowers
    log_evidence: Floats  # Laplace's, less a constant; it means something only with a prior on every term
    exists: Flags

    @property
    def aic(self) -> Floats:
        return np.where(self.exists, self.deviance + 2 * self.parameters, np.inf)


@dataclass(frozen=True)
class _Problem:
    """A group's coefficients are its own ones, at the front, plus the shared ones, at the back.

    Where interactions vary the two overlap, and a group's own interactions are its departures from the mean.
    """

    designs: Floats  # (model, parameter, cell)
    counts: Floats  # (group, cell)
    support: Flags  # (model, group, cell)
    own_precision: Floats  # (own parameter,) of a normal prior about zero
    shared_mean: Floats  # (term,)
    shared_precision: Floats  # (model, term, term)

    @property
    def own(self) -> slice:
        return slice(len(self.own_precision))

    @property
    def shared(self) -> slice:
        return slice(self.designs.shape[1] - len(self.shared_mean), None)

    def log_cells(self, own: Floats, shared: Floats) -> Floats:
        return own @ self.designs[:, self.own] + shared[:, None] @ self.designs[:, self.shared]

    def fitted(self, own: Floats, shared: Floats) -> Floats:
        return np.exp(np.minimum(self.log_cells(own, shared), 200.0)) * self.support

    def scores(self, residuals: Floats) -> tuple[Floats, Floats]:
        """The likelihood's slope in the own and in the shared coefficients."""
        slope = residuals @ self.designs.swapaxes(1, 2)
        return slope[..., self.own], slope[..., self.shared].sum(axis=1)


class _Arrow:
    """The inverse of the information at some fitted counts, by the Schur complement of the groups' blocks."""

    def __init__(self, problem: _Problem, fitted: Floats) -> None:
        own, shared = problem.own, problem.shared
        information = poisson.information(problem.designs[:, None], fitted)
        self.own_inverse = np.linalg.inv(information[..., own, own] + np.diag(problem.own_precision))
        # (model, group, own, term): how a group's own coefficients follow a change in the shared ones.
        self.follow = -self.own_inverse @ information[..., own, shared]
        border = information[..., shared, shared] + information[..., shared, own] @ self.follow
        self.shared_inverse = np.linalg.inv(border.sum(axis=1) + problem.shared_precision)

    def solve(self, own_score: Floats, shared_score: Floats) -> tuple[Floats, Floats]:
        left_over = shared_score + np.einsum("mgp,mgpt->mt", own_score, self.follow)
        shared = np.einsum("mst,mt->ms", self.shared_inverse, left_over)
        own = (self.own_inverse @ own_score[..., None])[..., 0]
        return own + np.einsum("mgpt,mt->mgp", self.follow, shared), shared

    @property
    def log_determinant(self) -> Floats:
        """Of the inverse."""
        blocks = np.linalg.slogdet(self.own_inverse)[1].sum(axis=1)
        return blocks + np.linalg.slogdet(self.shared_inverse)[1]


def _maximise(problem: _Problem, start: Floats) -> tuple[Floats, Floats, Flags]:
    """Own and shared coefficients at the posterior mode, and whether each model got there."""
    size = len(problem.designs)
    own = np.zeros((size, len(start), len(problem.own_precision)))
    own[..., : start.shape[1]] = start
    shared = np.zeros((size, len(problem.shared_mean)))
    for _ in range(MAX_STEPS):
        fitted = problem.fitted(own, shared)
        own_score, shared_score = problem.scores(problem.counts - fitted)
        own_step, shared_step = _Arrow(problem, fitted).solve(
            own_score - problem.own_precision * own,
            shared_score - np.einsum("mst,mt->ms", problem.shared_precision, shared - problem.shared_mean),
        )
        largest = np.abs(problem.log_cells(own_step, shared_step) * problem.support).max(axis=(1, 2))
        length = 1 / np.maximum(1.0, largest / LONGEST_STEP)
        own += length[:, None, None] * own_step
        shared += length[:, None] * shared_step
        if (largest < SETTLED).all():
            break
    return own, shared, largest < SETTLED


def _fit(problem: _Problem, start: Floats, deviations: Floats) -> JointFits:
    own, shared, converged = _maximise(problem, start)
    fitted = problem.fitted(own, shared)
    arrow = _Arrow(problem, fitted)

    # (model, group, parameter, cell): what one more person in a cell adds to each score.
    own_design = problem.designs[:, None, problem.own] * problem.support[:, :, None]
    shared_design = problem.designs[:, None, problem.shared] * problem.support[:, :, None]
    shared_design = shared_design + arrow.follow.swapaxes(2, 3) @ own_design
    own_influence = arrow.own_inverse @ own_design
    shared_influence = arrow.shared_inverse[:, None] @ shared_design
    leverage = fitted * ((own_design * own_influence).sum(axis=2) + (shared_design * shared_influence).sum(2))

    unseen_follows = arrow.follow[:, :, 0]
    shared_shifts = np.einsum("mgtc,dgc->mdt", shared_influence, deviations, optimize=True)
    shifts = np.einsum("mgc,dgc->mdg", own_influence[:, :, 0], deviations, optimize=True)
    values, vectors = np.linalg.eigh(arrow.shared_inverse)
    groups = GroupFits(
        log_unseen=np.clip(own[..., 0], -200, 200),
        own_variance=arrow.own_inverse[..., 0, 0],
        loadings=unseen_follows @ (vectors * np.sqrt(np.maximum(values, 0))[:, None]),
        shifts=shifts + shared_shifts @ unseen_follows.swapaxes(1, 2),
    )
    variance = groups.own_variance + (groups.loadings**2).sum(axis=2)
    if len(problem.counts) > 1:
        bias = (variance - arrow.solve(*problem.scores(leverage))[0][..., 0]) / 2
        groups = _without_bias(groups, bias)

    deviance = poisson.deviance(problem.counts, fitted).sum(axis=1)
    return JointFits(
        groups,
        interactions=shared,
        deviance=deviance,
        parameters=leverage.sum(axis=(1, 2)),
        log_evidence=_log_prior(problem, own, shared) + (arrow.log_determinant - deviance) / 2,
        exists=converged & ((variance > 0) & (variance < UNDETERMINED)).all(axis=1),
    )


def _without_bias(groups: GroupFits, bias: Floats) -> GroupFits:
    """Each group's estimate is too high by about 1/overlap of itself (Cordeiro and McCullagh 1991).

    Over many groups the errors cancel but this bias does not. It is taken out, and the part that a single
    table has too is put back, so that the sum stays the middle of its own interval.
    """
    rest = groups.own_variance, groups.loadings, groups.shifts
    lowered = GroupFits(groups.log_unseen - np.clip(bias, -1, 1), *rest)
    return GroupFits(lowered.log_unseen + np.minimum(lowered.variance_of_sum / 2, 1)[:, None], *rest)


def _log_prior(problem: _Problem, own: Floats, shared: Floats) -> Floats:
    away = shared - problem.shared_mean
    distance = np.einsum("ms,mst,mt->m", away, problem.shared_precision, away)
    distance += (problem.own_precision * own**2).sum(axis=(1, 2))
    own_scale = len(problem.counts) * np.log(problem.own_precision[problem.own_precision > 0]).sum()
    return (np.linalg.slogdet(problem.shared_precision)[1] + own_scale - distance) / 2


def fit_independent_groups(counts: Floats, possible: Flags) -> tuple[Floats, Floats]:
    """Each group's coefficients and fitted counts if its lists are independent."""
    design = designs_of([()], counts.shape[1].bit_length())
    designs = np.broadcast_to(design, (len(counts), *design.shape[1:]))
    coefficients, fitted, _ = poisson.maximise(designs, counts, possible, counts + 0.5)
    return coefficients, fitted


def fit_groups(
    models: Sequence[Model],
    counts: Floats,
    support: Flags,
    start: Floats,
    deviations: Floats,
    *,
    varying: bool,
    prior: tuple[Floats, Floats] | None = None,
) -> JointFits:
    """Fit each model to `counts` (group, cell), from the groups' coefficients under independence.

    `support` is (model, group, cell) and `deviations` (deviation, group, cell). `prior` is the interactions'
    mean and their precision under each model; without one the fit is by maximum likelihood.
    """
    n_main = start.shape[1]
    designs = designs_of(models, n_main - 1)
    n_terms = designs.shape[1] - n_main
    mean, precision = prior or (np.zeros(n_terms), np.zeros((len(models), n_terms, n_terms)))
    own_precision = np.append(np.zeros(n_main), np.full(n_terms * varying, VARIATION**-2))
    size = max(1, CHUNK_ENTRIES // (counts.size * designs.shape[1]))
    chunks: list[Integers] = np.split(np.arange(len(models)), range(size, len(models), size))
    parts = [
        _fit(
            _Problem(designs[at], counts, support[at], own_precision, mean, precision[at]), start, deviations
        )
        for at in chunks
    ]
    rest = (np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(JointFits)[1:])
    return JointFits(join_group_fits([part.groups for part in parts]), *rest)
