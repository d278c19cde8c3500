"""The default fit: every pair of lists depends on each other, and is drawn toward the mean of the pairs."""

import numpy as np
from scipy.special import chdtrc, softmax

from undercount.estimation.capture.averaging import NEGLIGIBLE, Average
from undercount.estimation.capture.expectations import (
    DependencePrior,
    dependence_prior,
    untestable_variance,
    within_reason,
)
from undercount.estimation.capture.fits import fit_models
from undercount.estimation.capture.joint import (
    GroupFits,
    JointFits,
    fit_groups,
    fit_independent_groups,
    join_group_fits,
)
from undercount.estimation.capture.models import all_pairs
from undercount.estimation.capture.patterns import Floats, count_lists, possible_patterns


def pool_dependence(counts: Floats, deviations: Floats) -> Average | None:
    """Fit a table of (group, pattern) under each component of the prior, and weigh them by their evidence."""
    n_lists = count_lists(counts)
    prior, possible = dependence_prior(n_lists), possible_patterns(counts)
    start, _ = fit_independent_groups(counts[:, 1:], possible)
    size = len(prior.weights)
    variants = (False, True) if len(counts) > 1 else (False,)
    joint = [
        fit_groups(
            [prior.terms] * size,
            counts[:, 1:],
            np.broadcast_to(possible, (size, *possible.shape)),
            start,
            deviations[..., 1:],
            varying=varying,
            prior=(prior.mean, np.linalg.inv(prior.covariances)),
        )
        for varying in variants
    ]
    if not any(fits.exists.any() for fits in joint):
        return None
    groups, log_weights = zip(*(_posterior(fits, prior, counts.sum()) for fits in joint), strict=True)
    weights = softmax(np.concatenate(log_weights))
    kept = weights > NEGLIGIBLE
    best = int(weights.argmax())
    chosen, row = joint[best // size], best % size
    df = possible.sum() - chosen.parameters[row]
    return Average(
        models=[prior.terms] * int(kept.sum()),
        varying=np.repeat(variants, size)[kept].tolist(),
        spreads=np.tile(prior.spreads, len(variants))[kept].tolist(),
        weights=weights[kept] / weights[kept].sum(),
        fits=join_group_fits(groups).take(kept),
        overlaps_too_empty=not fit_models([all_pairs(n_lists)], counts.sum(axis=0)).estimable[0],
        fit_probability=float(chdtrc(df, chosen.deviance[row])) if df >= 1 else 1.0,
    )


def _posterior(joint: JointFits, prior: DependencePrior, seen: float) -> tuple[GroupFits, Floats]:
    """The fits with the untestable interaction and the prior on the unseen count, and their log weights."""
    fits = joint.groups
    untestable = untestable_variance(prior.terms, joint.interactions)
    centre = np.log(np.exp(fits.log_unseen).sum(axis=1))
    variance = np.where(joint.exists, fits.variance_of_sum, 1.0) + untestable
    new_centre, new_variance, log_mass = within_reason(centre, variance, seen)
    # Laplace's variance is that of the log, and `GroupFits` holds that of the count over its square.
    scale = np.expm1(np.minimum(new_variance, 50)) / variance
    common = np.broadcast_to(np.sqrt(untestable)[:, None, None], (*fits.log_unseen.shape, 1))
    posterior = GroupFits(
        log_unseen=fits.log_unseen + (new_centre - centre)[:, None],
        own_variance=fits.own_variance * scale[:, None],
        loadings=np.concatenate([fits.loadings, common], axis=2) * np.sqrt(scale)[:, None, None],
        shifts=fits.shifts * (new_variance / variance)[:, None, None],
    )
    return posterior, np.where(joint.exists, np.log(prior.weights) + joint.log_evidence + log_mass, -np.inf)
