"""From the odds of going unseen at the posterior mode to their posterior mean.

The odds are convex in the effects, and the effects of the seldom seen are the least sure and the most drawn
toward the rest. So a sum of modes falls short, by more with every level, while its interval does not grow.
"""

import numpy as np

from undercount.estimation.capture.patterns import Floats
from undercount.estimation.people.fitting import Fit
from undercount.estimation.people.likelihood import chances

MOST_LOG_FACTOR = 1.0  # a second-order expansion says nothing further out


def log_mean_over_mode(fit: Fit) -> Floats:
    """(profile,): by Laplace's method to second order.

    Only the effects are averaged over. The lists' own terms stay at their mode, as they do for a table.
    """
    design = fit.design
    channels, own = design.channels(fit.coefficients), design.places[0]
    covariance = fit.covariance - fit.covariance[:, own] @ np.linalg.solve(
        fit.covariance[own, own], fit.covariance[own]
    )
    skew, odds_slope, curvature = np.zeros_like(channels), np.zeros_like(channels), np.zeros(len(channels))
    for part in chances(design.profiles, design.dependence.terms, channels):
        # (profile, pattern): the variance of the log of its chance
        variance = ((part.scores @ design.by_channel(covariance, part.rows)) * part.scores).sum(axis=2)
        weighted = part.seen * variance
        people = design.profiles.counts[part.rows].sum(axis=1, keepdims=True)
        skew[part.rows] = -people / 2 * (weighted[:, None] @ part.scores)[:, 0]
        curvature[part.rows] = (variance[:, 0] - weighted.sum(axis=1)) / 2
        odds_slope[part.rows] = part.odds_slope
    shift = design.channels(fit.covariance @ design.gathered(skew))
    return np.clip((odds_slope * shift).sum(axis=1) + curvature, -MOST_LOG_FACTOR, MOST_LOG_FACTOR)
