"""Learns `m`: how often one person's records are at each level of a field, for each pair of registers."""

import numpy as np

from undercount.linkage import priors
from undercount.linkage.fields.comparison import Comparison


def learn_rates(
    field: Comparison, links: np.ndarray, sure: np.ndarray, confirmed: np.ndarray, within: np.ndarray
) -> np.ndarray:
    """(register pair, level), from `links` of that shape. `sure` counts by level the links that the other
    fields make sure, and `confirmed` those that auditors did. `within` marks the pairs of registers that are
    one register with itself."""
    pooled = _pooled(field, links[~within].sum(axis=0), links[within].sum(axis=0))
    weight = np.where(within, priors.POOLED_WEIGHT_FOR_DUPLICATES, priors.POOLED_WEIGHT_IN_PAIRS)
    own = _shares(field, links + weight[:, None] * pooled)
    # Auditors see few of the links, so what they confirmed is the least that there is.
    shown = priors.SURE_SLACK * confirmed / (field.same_group() @ links.sum(axis=0) + 1)
    return _shares(field, np.minimum(own, np.maximum(_ceilings(field, sure), shown)))


def _shares(field: Comparison, counts: np.ndarray) -> np.ndarray:
    """Each level's share of its group."""
    return counts / (counts[..., None] * field.same_group()).sum(axis=-2)


def _priors(field: Comparison) -> np.ndarray:
    return np.array([level.prior for level in field.levels])


def _pooled(field: Comparison, between: np.ndarray, duplicates: np.ndarray) -> np.ndarray:
    """The rates of all registers together. Duplicates teach them only while little else does."""
    few = priors.DUPLICATES_TEACH_BELOW_LINKS
    prior = priors.LEVEL_PRIOR_WEIGHT_IN_PAIRS * _shares(field, _priors(field))
    return _shares(field, between + duplicates * few / (few + between.sum()) + prior)


def _ceilings(field: Comparison, sure: np.ndarray) -> np.ndarray:
    """A field may err only about as often as it does in links that do not rest on it.

    Otherwise wrong links teach the model that the field may disagree, which makes more wrong links.
    """
    prior, alike, weight = _priors(field), field.flags("alike"), priors.LEVEL_PRIOR_WEIGHT_IN_PAIRS
    vouching = np.maximum(sure - np.where(alike, 0, priors.UNVOUCHED_DISAGREEMENTS), 0)
    seen = (priors.SURE_SLACK * vouching + weight * prior) / (
        (field.same_group() * sure).sum(axis=1) + weight
    )
    ceiling = np.maximum(seen, prior * np.where(alike, priors.NEAR_MISS_SLACK, 1))
    return np.where(field.flags("is_error"), ceiling, 1)
