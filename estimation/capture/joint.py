"""One log-linear model fitted to several groups of strata at once.

Each group has its own size and its own rate for each list. The interactions are either shared by all
groups, or allowed to vary about a shared mean. Groups are tied together only by those shared terms, so
each Newton step solves a small system per group and one for the shared terms (a Schur complement).
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from undercount.estimation.capture import poisson
from undercount.estimation.capture.models import Model, designs_of
from undercount.estimation.capture.patterns import Flags, Floats

# Where interactions vary, they do so with this standard deviation. A large group's estimate stays its own,
# while that of a group with an empty cell stays finite.
VARIATION = 0.5
UNDETERMINED = 100.0  # a variance of log(unseen) that only a fit running off to infinity reaches


@dataclass(frozen=True)
class GroupFits:
    """A row per model. Cov(log_unseen) between groups is diag(own_variance) + loadings @ loadings'."""

    aic: Floats  # less a constant; infinite where there is no estimate
    log_unseen: Floats  # (model, group)
    own_variance: Floats  # (model, group)
    loadings: Floats  # (model, group, shared term)
    shifts: Floats  # (model, deviation, group): the change in log_unseen when the table is changed

    def take(self, rows: Flags) -> "GroupFits":
        return GroupFits(*(getattr(self, field.name)[rows] for field in fields(self)))


def join_group_fits(parts: Sequence[GroupFits]) -> GroupFits:
    return GroupFits(*(np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(GroupFits)))


class _Curvature:
    """The inverse of the joint information at some fitted counts, in blocks."""

    def __init__(self, designs: Floats, fitted: Floats, first_shared: int, penalty: Floats) -> None:
        own, shared = slice(len(penalty)), slice(first_shared, None)
        full = poisson.information(designs[:, None], fitted)
        self.own = own
        self.own_inverse = np.linalg.inv(full[..., own, own] + np.diag(penalty))
        # How a group's coefficients follow a change in the shared ones.
        self.follow = np.zeros_like(full[..., shared])
        self.follow[..., own, :] = -self.own_inverse @ full[..., own, shared]
        schur = (full[..., shared, shared] + full[..., shared, own] @ self.follow[..., own, :]).sum(axis=1)
        self.follow += np.eye(designs.shape[1])[:, shared]
        self.shared_inverse = np.linalg.inv(schur + 1e-8 * np.eye(schur.shape[1]))

    def solve(self, score: Floats, pull: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """The change in each group's coefficients and in the shared ones, for a score and a prior's pull."""
        own_score = (score[..., self.own] - pull)[..., None]
        total = np.einsum("mgp,mgpk->mk", score, self.follow)
        if np.ndim(pull):
            first_shared = score.shape[-1] - total.shape[-1]
            total -= np.einsum("mgp,mgpk->mk", pull, self.follow) - np.sum(pull, axis=1)[:, first_shared:]
        shared = (self.shared_inverse @ total[..., None])[..., 0]
        change = np.einsum("mgpk,mk->mgp", self.follow, shared)
        change[..., self.own] += (self.own_inverse @ own_score)[..., 0]
        return change, shared

    def covariance(self) -> Floats:
        """(model, group, parameter, parameter): of each group's coefficients."""
        matrix = self.follow @ self.shared_inverse[:, None] @ self.follow.swapaxes(2, 3)
        matrix[..., self.own, self.own] += self.own_inverse
        return matrix


def _maximise(
    designs: Floats, counts: Floats, support: Flags, start: Floats, first_shared: int, penalty: Floats
) -> tuple[Floats, Floats, Flags]:
    """Each group's coefficients, the fitted counts, and whether each model converged."""
    size, varying = len(designs), penalty.any()
    coefficients = start.copy()
    shared = start[:, :, first_shared:].mean(axis=1)
    open_ = np.arange(size)
    for _ in range(25):
        design, now = designs[open_], coefficients[open_]
        fitted = np.exp(np.minimum(now @ design, 200.0)) * support[open_]
        pull: Floats | float = 0.0
        if varying:
            pull = penalty * (now - np.pad(shared[open_], ((0, 0), (first_shared, 0)))[:, None])
        score = (counts - fitted) @ design.swapaxes(1, 2)
        change, shared_change = _Curvature(design, fitted, first_shared, penalty).solve(score, pull)
        largest = np.abs(change @ design * support[open_]).max(axis=(1, 2))
        length = 1 / np.maximum(1.0, largest / 2)
        coefficients[open_] += length[:, None, None] * change
        shared[open_] += length[:, None] * shared_change
        # Newton's error is about the square of its last step.
        open_ = open_[largest > 0.02]
        if not len(open_):
            break
    fitted = np.exp(np.minimum(coefficients @ designs, 200.0)) * support
    return coefficients, fitted, ~np.isin(np.arange(size), open_)


def _summarise(
    designs: Floats,
    counts: Floats,
    solution: tuple[Floats, Floats, Flags],
    first_shared: int,
    penalty: Floats,
    deviations: Floats,
) -> GroupFits:
    coefficients, fitted, converged = solution
    curvature = _Curvature(designs, fitted, first_shared, penalty)
    covariance = curvature.covariance()
    cells = designs[:, None]
    leverage = fitted * ((covariance @ cells) * cells).sum(axis=2)
    variance = covariance[..., 0, 0]
    exists = converged & (variance < UNDETERMINED).all(axis=1) & (variance > 0).all(axis=1)
    aic = poisson.deviance(counts, fitted).sum(axis=1) + 2 * leverage.sum(axis=(1, 2))

    shared_follow = curvature.follow[:, :, 0]
    values, vectors = np.linalg.eigh(curvature.shared_inverse)
    loadings = shared_follow @ (vectors * np.sqrt(np.maximum(values, 0))[:, None])
    own_variance = curvature.own_inverse[..., 0, 0]

    # Each group's estimate is too high by about 1/overlap of itself (Cordeiro and McCullagh 1991). Over many
    # groups the errors cancel but this bias does not. Take it out, then put back the part that one table
    # has too, so that the sum stays the middle of its own interval.
    bias = -curvature.solve(leverage @ designs.swapaxes(1, 2))[0][..., 0] / 2 + variance / 2
    log_unseen = np.clip(coefficients[..., 0] - np.clip(bias, -1, 1), -200, 200)
    shares = np.exp(log_unseen) / np.exp(log_unseen).sum(axis=1, keepdims=True)
    log_unseen += np.minimum(variance_of_log_sum(shares, own_variance, loadings) / 2, 1)[:, None]

    live = (fitted > 0)[..., None, :]
    own_influence = (curvature.own_inverse[..., :1, :] @ cells[:, :, curvature.own] * live)[:, :, 0]
    shared_influence = (curvature.follow.swapaxes(2, 3) @ cells * live).swapaxes(2, 3)
    flat = deviations.reshape(len(deviations), counts.size)
    shared_shift = flat @ shared_influence.reshape(len(designs), counts.size, -1) @ curvature.shared_inverse
    shifts = (own_influence.swapaxes(0, 1) @ deviations.transpose(1, 2, 0)).transpose(1, 2, 0)
    shifts = shifts + shared_shift @ shared_follow.swapaxes(1, 2)
    return GroupFits(np.where(exists, aic, np.inf), log_unseen, own_variance, loadings, shifts)


def variance_of_log_sum(shares: Floats, own_variance: Floats, loadings: Floats) -> Floats:
    """Of the log of the groups' unseen counts added up, given each group's share of that sum."""
    return (shares**2 * own_variance).sum(axis=1) + ((shares[:, None] @ loadings) ** 2).sum(axis=(1, 2))


def fit_independent_groups(counts: Floats, possible: Flags) -> tuple[Floats, Floats]:
    """Each group's coefficients and fitted counts if its lists are independent."""
    design = designs_of([()], counts.shape[1].bit_length())
    designs = np.broadcast_to(design, (len(counts), *design.shape[1:]))
    coefficients, fitted, _ = poisson.maximise(designs, counts, possible, counts + 0.5)
    return coefficients, fitted


def fit_groups(
    models: Sequence[Model], counts: Floats, support: Flags, start: Floats, deviations: Floats
) -> tuple[GroupFits, GroupFits]:
    """Fit each model with shared interactions, and again with varying ones.

    `counts` is (group, seen pattern), `support` (model, group, seen pattern), `start` the groups'
    coefficients under independence, and `deviations` (deviation, group, seen pattern).
    """
    first_shared = start.shape[1]
    all_designs = designs_of(models, first_shared - 1)
    width = all_designs.shape[1]
    penalties = np.zeros(first_shared), np.where(np.arange(width) < first_shared, 0.0, VARIATION**-2)
    size = max(1, 500_000 // (counts.size * width))
    results: tuple[list[GroupFits], list[GroupFits]] = [], []
    for first in range(0, len(models), size):
        designs, cells = all_designs[first : first + size], support[first : first + size]
        coefficients: Floats = np.zeros((len(designs), len(counts), width))
        coefficients[..., :first_shared] = start
        for penalty, parts in zip(penalties, results, strict=True):
            solution = _maximise(designs, counts, cells, coefficients, first_shared, penalty)
            parts.append(_summarise(designs, counts, solution, first_shared, penalty, deviations))
            coefficients = solution[0]
    return join_group_fits(results[0]), join_group_fits(results[1])
