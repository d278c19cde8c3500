"""What the headline expects of lists before it sees their overlaps. docs/headline.md gives the sources."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from undercount.estimation.capture.models import Model, terms_of_order
from undercount.estimation.capture.patterns import Floats

# The mean log odds ratio of a study's pairs of lists. Chosen with 27 real tables in view: it is
# positive because some people are simply easier to record.
USUAL_DEPENDENCE, USUAL_DEPENDENCE_SD = 0.45, 0.3
# How far the pairs lie from that mean, and the terms of three lists from zero, with prior weights.
PAIR_SPREADS = {0.1: 1, 0.25: 2, 0.5: 2, 1.0: 2, 2.0: 1}
TRIPLE_SPREADS = (0.05, 0.4)
MOST_LISTS_WITH_TRIPLES = 7  # beyond that there are too many to fit quickly, and nearly all are empty
# Dependence that all pairs share comes from unequal people, who also make the interaction of all the lists
# that no data can show. This is its standard deviation for each unit of shared log odds ratio.
UNTESTABLE_PER_SHARED = 0.3
TWO_SOURCES_SD = 0.5  # of the log odds ratio of two sources; a judgement
IMPLAUSIBLE = 20.0  # unseen people for each one seen, at which the prior is halved
VAGUE_SD = 10.0  # of a log odds of which nothing is expected
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(41)


@dataclass(frozen=True)
class DependencePrior:
    """A mixture of normal priors on the interactions, which are the terms in their order."""

    terms: Model
    mean: Floats  # (term,)
    covariances: Floats  # (component, term, term)
    weights: Floats  # (component,)
    spreads: Floats  # (component,) of the pairs

    @property
    def is_mixture(self) -> bool:
        return len(self.weights) > 1

    @property
    def covariance(self) -> Floats:
        """Of the whole mixture."""
        return np.tensordot(self.weights, self.covariances, 1)


def named_terms(terms: Model) -> DependencePrior:
    """Next to no prior, for a model that the user has chosen."""
    covariances = VAGUE_SD**2 * np.eye(len(terms))[None]
    return DependencePrior(terms, np.zeros(len(terms)), covariances, np.ones(1), np.full(1, VAGUE_SD))


def two_sources() -> DependencePrior:
    """For lists that come down to two once their copies are pooled, so that no data show their dependence."""
    spread = np.full(1, TWO_SOURCES_SD)
    return DependencePrior((0b11,), np.zeros(1), spread[:, None, None] ** 2, np.ones(1), spread)


def dependence_prior(n_lists: int) -> DependencePrior:
    """For three lists or more."""
    triples = terms_of_order(n_lists, 3) if n_lists <= MOST_LISTS_WITH_TRIPLES else ()
    terms = tuple(sorted(terms_of_order(n_lists, 2) + triples))
    is_pair = _is_pair(terms)
    choices = list(product(PAIR_SPREADS, TRIPLE_SPREADS if triples else [0.0]))
    common = USUAL_DEPENDENCE_SD**2 * np.outer(is_pair, is_pair)
    weights = np.array([PAIR_SPREADS[pair] for pair, _ in choices], float)
    return DependencePrior(
        terms,
        mean=USUAL_DEPENDENCE * is_pair,
        covariances=np.array([common + np.diag(np.where(is_pair, *choice) ** 2) for choice in choices]),
        weights=weights / weights.sum(),
        spreads=np.array([pair for pair, _ in choices]),
    )


def _is_pair(terms: Model) -> np.ndarray:
    return np.array([term.bit_count() == 2 for term in terms], bool)


def untestable_variance(terms: Model, interactions: Floats) -> Floats:
    """Of the log of the unseen count, for each row of fitted (component, term) interactions."""
    if not terms:
        return np.zeros(len(interactions))
    pairs = interactions[:, _is_pair(terms)]
    shared = np.maximum(pairs.mean(axis=1) - pairs.std(axis=1), 0)
    return (UNTESTABLE_PER_SHARED * shared) ** 2


def within_reason(centre: Floats, variance: Floats, seen: float) -> tuple[Floats, Floats, Floats]:
    """Normal beliefs about log(unseen), times the prior on it: their new means, variances and log masses."""
    nodes = centre[:, None] + np.sqrt(variance)[:, None] * _NODES
    density = _NODE_WEIGHTS / (1 + (np.exp(np.minimum(nodes, 100)) / seen / IMPLAUSIBLE) ** 4)
    mass = density.sum(axis=1)
    mean = (density * nodes).sum(axis=1) / mass
    return mean, (density * (nodes - mean[:, None]) ** 2).sum(axis=1) / mass, np.log(mass)
