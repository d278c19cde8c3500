"""The doubtful pairs, in order of how far an answer is expected to move the estimate."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from undercount.audit.casebook import Casebook
from undercount.estimation.capture.models import INDEPENDENCE, Model, all_pairs, designs_of, parse_model
from undercount.estimation.capture.poisson import fit_poisson
from undercount.schemas.overlap import MOST_MODELLED_LISTS, pool_names, pool_smallest, pooled_patterns

LEAST_DOUBT = 0.01
MOST_PAIRS = 20_000

# `rest` is the pattern of a record's person without it, and `whole` the pattern with it.
_DOUBTFUL = f"""
    WITH doubtful AS (
        SELECT *, if(linked, 1 - probability, probability) AS doubt FROM pairs
        WHERE doubt >= {LEAST_DOUBT} ORDER BY doubt DESC, left_record, right_record LIMIT {MOST_PAIRS}),
    ends AS (SELECT unnest([left_record, right_record]) AS record FROM doubtful),
    members AS (
        SELECT record, entity_id, link_probability, entities.register || ':' || record_id AS name,
            if(status = 'counted', 1::BIGINT << registers.register, 0) AS own
        FROM entities JOIN registers ON entities.register = registers.name
        WHERE entity_id IN (SELECT entity_id FROM entities SEMI JOIN ends USING (record))),
    placed AS (
        SELECT a.record, a.entity_id, a.link_probability, a.name, a.own, bit_or(b.own) AS whole,
            coalesce(bit_or(b.own) FILTER (a.record <> b.record), 0) AS rest, count(*) AS size
        FROM members a JOIN members b USING (entity_id) GROUP BY ALL)
    SELECT linked, doubt, l, r FROM doubtful
    JOIN placed l ON l.record = left_record JOIN placed r ON r.record = right_record
    ORDER BY doubt DESC, left_record, right_record"""


@dataclass(frozen=True)
class Doubt:
    left: str
    right: str
    linked: bool | None  # None for a pair that is in the queue only because a reviewer gave an opinion
    chance: float  # that the run is wrong about the pair
    shift: float  # of the total if it is

    @cached_property
    def pair(self) -> frozenset[str]:
        return frozenset((self.left, self.right))

    @cached_property
    def variance(self) -> float:
        """What it adds to that of the total."""
        return self.chance * (1 - self.chance) * self.shift**2

    @property
    def stake(self) -> float:
        return self.chance * abs(self.shift)


def worth_by_pattern(estimate: dict[str, Any]) -> NDArray[np.float64]:
    """How much one more person of each pattern adds to the total, under the headline's models, strata summed.

    With no estimate, a person adds just themselves.
    """
    pools = pool_smallest(np.array(estimate["list_sizes"]), MOST_MODELLED_LISTS)
    lists = pool_names(tuple(estimate["lists"]), pools)
    pooled = pooled_patterns(np.arange(1 << len(estimate["lists"])), pools)
    counts = np.zeros(1 << len(lists))
    for pattern, count in estimate["overlap"].items():
        counts[pooled[int(pattern[::-1], 2)]] += count
    slopes, weights = [], []
    for model, weight in _models(estimate["headline"], lists):
        design = designs_of([model], len(lists))[0].T
        fit = fit_poisson(design, counts[1:])
        if unseen := fit.predict(np.eye(design.shape[1])[0]):
            slopes.append(unseen[0] * (design @ fit.covariance[0]) * fit.support)
            weights.append(weight)
    slope = np.average(slopes, axis=0, weights=weights) if sum(weights) else np.zeros(len(counts) - 1)
    return np.concatenate([[0.0], 1 + slope])[pooled]


def _models(headline: dict[str, Any], lists: tuple[str, ...]) -> list[tuple[Model, float]]:
    if headline["method"] == "two_list":
        return [(INDEPENDENCE, 1.0)]
    if headline["method"] == "partial_pooling":
        # Independence counts only where empty overlaps leave the model of all pairs with no estimate.
        return [(all_pairs(len(lists)), 1.0), (INDEPENDENCE, 1e-6)]
    return [(parse_model(model["model"], lists), model["weight"]) for model in headline["models"]]


def rank_doubts(casebook: Casebook) -> list[Doubt]:
    """One pair for each question: a record that may leave its person, or two people who may be one."""
    worth = worth_by_pattern(casebook.run.estimate)
    doubts: dict[object, Doubt] = {}
    for linked, chance, left, right in casebook.query(_DOUBTFUL):
        if linked:
            leaver = min(left, right, key=lambda end: (end["link_probability"] or 0, end["record"]))
            question = leaver["record"]
            shift = worth[leaver["own"]] + worth[leaver["rest"]] - worth[leaver["whole"]]
        else:
            question = frozenset((left["entity_id"], right["entity_id"]))
            shift = _joining(worth, left, right)
        doubts.setdefault(question, Doubt(left["name"], right["name"], linked, chance, float(shift)))
    return sorted(doubts.values(), key=lambda doubt: -doubt.stake)


def _joining(worth: NDArray[np.float64], left: dict[str, Any], right: dict[str, Any]) -> float:
    mover, host = sorted((left, right), key=lambda end: (end["size"], end["link_probability"] or 0))
    if mover["size"] > 1 and mover["whole"] & host["whole"]:
        # Two people who share a register are rivals for one record; they are not both the same person.
        after = worth[mover["rest"]] + worth[host["whole"] | mover["own"]]
    else:
        after = worth[mover["whole"] | host["whole"]]
    return after - worth[mover["whole"]] - worth[host["whole"]]
