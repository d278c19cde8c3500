"""Quantiles of a mixture of totals, each a number seen plus a log-normal number unseen."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from undercount.estimation.capture.patterns import Floats, Integers
from undercount.estimation.capture.roots import find_roots

LOW_MIDDLE_HIGH = (0.025, 0.5, 0.975)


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
