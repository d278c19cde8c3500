"""A mixture of totals, each a number seen plus a log-normal number unseen."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from undercount.estimation.capture.patterns import Floats, Integers
from undercount.estimation.capture.roots import find_roots

LOW_MIDDLE_HIGH = (0.025, 0.5, 0.975)


@dataclass(frozen=True)
class Mixture:
    """What is believed of the total: a component for each fit under each linkage draw."""

    weights: Floats  # (fit,)
    log_unseen: Floats  # (fit, draw)
    variance: Floats  # (fit,) of log_unseen within a draw
    seen: Floats  # (draw,) the people that the estimate builds on
    n_observed: int  # the people as published, below whom no total lies

    def totals(self, xi: float = 1.0) -> Floats:
        """The lower limit, the median and the upper limit, if the unseen count were divided by xi."""
        n_fits, n_draws = self.log_unseen.shape
        quantiles = mixture_quantiles(
            np.repeat(self.weights, n_draws) / n_draws,
            np.tile(self.seen, n_fits)[None],
            self.log_unseen.reshape(1, -1) - np.log(xi),
            np.repeat(np.sqrt(self.variance), n_draws)[None],
        )
        return at_least(quantiles, np.array([self.n_observed]))[0]

    def variance_share(self) -> dict[str, float]:
        """How the variance of the log of the unseen count divides among its sources."""
        middle = self.log_unseen.mean(axis=1)
        by_draw = self.log_unseen + (self.seen - self.seen.mean()) / np.exp(middle)[:, None]
        parts = {
            "sampling": self.weights @ self.variance,
            "model": self.weights @ (middle - self.weights @ middle) ** 2,
            "linkage": self.weights @ by_draw.var(axis=1),
        }
        return {source: float(part / sum(parts.values())) for source, part in parts.items()}


def at_least(quantiles: Floats, seen: Floats) -> Floats:
    """No total is below the number seen, and a lower limit within one person of it is that number."""
    quantiles = np.maximum(quantiles, seen[:, None])
    quantiles[:, 0] = np.where(quantiles[:, 0] < seen + 1, seen, quantiles[:, 0])
    return quantiles


def mixture_quantiles(
    weights: Floats, seen: Floats, centre: Floats, spread: Floats, levels: Sequence[float] = LOW_MIDDLE_HIGH
) -> Floats:
    """(mixture, level). `weights` is (component,); the others are (mixture, component), on the log scale."""
    which = np.repeat(np.arange(len(centre)), len(levels))
    level = np.tile(levels, len(centre))
    base = seen.min(axis=1)
    extra = seen - base[:, None]
    each = np.log(extra[which] + np.exp(centre[which] + spread[which] * ndtri(level)[:, None]))

    def shortfall(rows: Integers, u: Floats) -> tuple[Floats, Floats]:
        above = np.exp(u)[:, None]
        unseen = np.maximum(above - extra[which[rows]], 1e-200)
        scale = spread[which[rows]]
        z = (np.log(unseen) - centre[which[rows]]) / scale
        density = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) / scale / unseen * above
        return level[rows] - ndtr(z) @ weights, -density @ weights

    u = find_roots(shortfall, each @ weights, each.min(axis=1), each.max(axis=1))
    return (base[which] + np.exp(u)).reshape(len(centre), len(levels))
