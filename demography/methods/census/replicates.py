"""The sampling error of any function of survey totals, from clusters within sampling strata."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import stdtrit

from undercount.demography.methods.factors import Factor
from undercount.demography.methods.results import TAIL, Floats, Integers
from undercount.schemas.errors import InputError

Variance = Literal["jackknife", "bootstrap", "random-groups", "delta"]
Estimator = Callable[[Floats], Floats]

BOOTSTRAP_REPLICATES = 500
MOST_RANDOM_GROUPS = 20
CLUSTERS_PER_GROUP = 5  # a ratio from fewer is skewed, which overstates the variance


@dataclass(frozen=True)
class SamplingError:
    se: Floats
    degrees_of_freedom: int

    def interval(self, estimate: Floats) -> Floats:
        """By Student's t, since a survey may have few clusters; last axis: low, high."""
        reach = stdtrit(self.degrees_of_freedom, 1 - TAIL) * self.se
        return np.stack([estimate - reach, estimate + reach], axis=-1)


def sampling_error(
    estimator: Estimator, clusters: Floats, stratum: Factor, method: Variance = "jackknife", seed: int = 0
) -> SamplingError:
    """`clusters` holds each cluster's weighted totals along its first axis; `estimator` takes their sum."""
    members = [np.flatnonzero(stratum.codes == code) for code in range(len(stratum.levels))]
    for level, rows in zip(stratum.levels, members, strict=True):
        if len(rows) < 2:
            raise InputError(
                f"Sampling stratum {level} has one cluster, so its variance cannot be estimated",
                "Merge it with a similar stratum.",
            )
    total, freedom = clusters.sum(axis=0), len(clusters) - len(members)
    generator = np.random.default_rng(seed)
    if method == "random-groups":
        groups = min(MOST_RANDOM_GROUPS, max(2, len(clusters) // CLUSTERS_PER_GROUP), *map(len, members))
        estimates = [estimator(totals) for totals in _random_groups(clusters, members, groups, generator)]
        return SamplingError(np.sqrt(np.var(estimates, axis=0, ddof=1) / groups), groups - 1)
    estimate = estimator(total)
    if method == "bootstrap":
        weights = np.zeros((BOOTSTRAP_REPLICATES, len(clusters)))
        for rows in members:
            size = len(rows)
            picked = generator.multinomial(size - 1, np.full(size, 1 / size), BOOTSTRAP_REPLICATES)
            weights[:, rows] = picked * size / (size - 1)
        squares = [(estimator(np.tensordot(row, clusters, 1)) - estimate) ** 2 for row in weights]
        return SamplingError(np.sqrt(np.mean(squares, axis=0)), freedom)
    variance = np.zeros_like(estimate)
    for rows in members:
        size = len(rows)
        for deviation in clusters[rows] - clusters[rows].mean(axis=0):
            if method == "jackknife":
                # Dropping a cluster and scaling up its stratum's others moves the totals by just this.
                change = estimator(total - deviation * size / (size - 1)) - estimate
                variance += (size - 1) / size * change**2
            else:
                step = 1e-4 * deviation
                slope = (estimator(total + step) - estimator(total - step)) / 2e-4
                variance += size / (size - 1) * slope**2
    return SamplingError(np.sqrt(variance), freedom)


def _random_groups(
    clusters: Floats, members: list[Integers], groups: int, generator: np.random.Generator
) -> Floats:
    """Each group's estimate of the totals, from its share of every stratum's clusters."""
    totals = np.zeros((groups, *clusters.shape[1:]))
    for rows in members:
        mean = clusters[rows].mean(axis=0)
        for group, dealt in zip(
            generator.permutation(groups), np.array_split(generator.permutation(rows), groups), strict=True
        ):
            # Where clusters do not divide evenly, this gives each group the variance of an even share.
            evened = np.sqrt(len(dealt) * groups / len(rows))
            totals[group] += len(rows) * (mean + evened * (clusters[dealt].mean(axis=0) - mean))
    return totals
