"""Profile-likelihood intervals for the total, under the multinomial likelihood."""

from collections.abc import Callable

import numpy as np
from scipy.special import digamma, gammaln, xlogy, zeta

from undercount.estimation.capture import poisson
from undercount.estimation.capture.fits import Fits
from undercount.estimation.capture.patterns import Floats, Integers
from undercount.estimation.capture.roots import find_roots
from undercount.schemas.intervals import Z_95

REACH = 20  # an upper limit is sought up to this many times the estimate
NOBODY = 1e-7  # stands for an unseen count of zero, at which the completed table may have no fit

# For a model whose terms depend on the data: its design over all patterns, given the completed table.
Choice = Callable[[Floats], Floats]


class _Profile:
    """The profile of each fit as a function of u = ln(1 + unseen), with its first two derivatives."""

    def __init__(self, designs: Floats, fits: Fits, choose: Choice | None) -> None:
        self.intercept = np.eye(designs.shape[1])[0]
        unseen_cell = np.broadcast_to(self.intercept[:, None], (*designs.shape[:2], 1))
        self.designs = np.concatenate([unseen_cell, designs], axis=2)
        self.support = np.column_stack([np.ones(len(designs), bool), fits.support])
        self.counts = fits.counts
        self.fitted = np.column_stack([fits.unseen, fits.fitted])
        self.choose = choose

    def at(self, rows: Integers, u: Floats) -> tuple[Floats, Floats, Floats]:
        unseen = np.expm1(u)
        counts = np.column_stack([unseen, self.counts[rows]])
        designs, support, start = self.designs[rows], self.support[rows], self.fitted[rows]
        if self.choose:
            designs = np.array([self.choose(completed) for completed in counts])
            support, start = poisson.find_support(designs, counts > 0), counts + 0.1
        _, fitted, _ = poisson.maximise(designs, counts, support, start)
        self.fitted[rows] = fitted
        total = counts.sum(axis=1)
        shares = np.maximum(fitted / total[:, None], 1e-300)
        variance = np.linalg.solve(poisson.information(designs, fitted), self.intercept[:, None])[:, 0, 0]
        value = gammaln(total + 1) - gammaln(unseen + 1) + xlogy(counts, shares).sum(axis=1)
        slope = digamma(total + 1) - digamma(unseen + 1) + np.log(shares[:, 0])
        bend = zeta(2, total + 1) - zeta(2, unseen + 1) + variance - 1 / total
        return value, slope * (1 + unseen), bend * (1 + unseen) ** 2 + slope * (1 + unseen)


def profile_totals(designs: Floats, fits: Fits, choose: Choice | None = None) -> Floats:
    """(fit, 3): the total of highest likelihood and its limits; NaN for an upper limit out of reach."""
    size = len(designs)
    floor = np.full(size, NOBODY)
    ceiling = np.log1p(REACH * (fits.seen + fits.unseen) - fits.seen)
    profile = _Profile(designs, fits, choose)
    peak = find_roots(lambda rows, u: profile.at(rows, u)[1:], np.log1p(fits.unseen), floor, ceiling)
    height = profile.at(np.arange(size), peak)[0]

    twice = np.tile(np.arange(size), 2)
    side = np.repeat([-1.0, 1.0], size)
    flanks = _Profile(designs[twice], fits.take(twice), choose)

    def above_cut(rows: Integers, u: Floats) -> tuple[Floats, Floats]:
        value, slope, _ = flanks.at(rows, u)
        return side[rows] * (value - height[twice[rows]] + Z_95**2 / 2), side[rows] * slope

    spread = np.minimum(Z_95 * np.sqrt(fits.variance) / (1 + fits.unseen), 2.0)
    limits = find_roots(
        above_cut, peak[twice] + side * spread[twice], np.append(floor, peak), np.append(peak, ceiling)
    )
    lower, upper = limits[:size], np.where(limits[size:] < ceiling - 1e-5, limits[size:], np.nan)
    return fits.seen[:, None] + np.expm1(np.column_stack([peak, lower, upper]))
