"""Runs the sampler on one part."""

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.fields.comparison import Rows
from undercount.linkage.fields.hashing import Hashes, as_shares, mixed
from undercount.linkage.model.model import Model, log_weight
from undercount.linkage.partitions import sampler
from undercount.linkage.partitions.parts import Part
from undercount.linkage.partitions.scoring import new_graph
from undercount.linkage.partitions.state import new_state


def derive_seed(seed: int, step: int) -> int:
    return int(np.random.SeedSequence([seed % 2**64, step]).generate_state(1, np.uint64)[0]) >> 2


class Chain:
    """The sampler on one part, under one model."""

    def __init__(self, part: Part, model: Model) -> None:
        ratios = model.ratios(part.pairs)
        self.part, self.model = part, model
        self.evidence_weight = log_weight(ratios)
        self.graph = new_graph(
            part.first,
            part.neighbour,
            part.pair,
            part.promising,
            np.ascontiguousarray(ratios.T),
            self.evidence_weight + part.verdict,
            part.verdict,
            part.rank,
            part.register,
            model.parameters.log_pattern,
            model.parameters.log_repeats,
            model.ties,
            np.ascontiguousarray(part.pairs.company.T),
            model.untied,
        )
        self.state = new_state(part.person)
        sampler.score_people(self.graph, self.state)

    @property
    def person(self) -> Rows:
        return self.state.person

    def seeds(self, seed: int) -> Hashes:
        return mixed([self.part.hashes, np.full(1, seed, np.uint64)])

    def merge_greedily(self) -> None:
        self._merge(np.flatnonzero(self.part.promising & (self.graph.weight > 0)), self.graph.weight)

    def start_afresh(self, groups: np.ndarray, doubtful: np.ndarray, seed: int) -> None:
        """Forgets who is who in these groups, and merges their records again in a shaken order.

        A person who has no `doubtful` record, and comes back as they were, is seldom tried again.
        """
        part, seeds, before = self.part, self.seeds(seed), self.state
        chosen = np.repeat(groups, np.diff(part.bounds))
        self.state = new_state(np.where(chosen, np.arange(len(chosen)), self.person))
        alone = (
            self.graph.log_repeats[part.register, 1] + self.graph.log_pattern[1 << part.register.astype(int)]
        )
        self.state.score[:] = np.where(chosen, alone, before.score)
        pairs = np.flatnonzero(part.promising & (self.graph.weight > 0) & chosen[part.left])
        shaken = np.zeros(len(part.left))
        luck = as_shares(mixed([seeds[part.left[pairs]], seeds[part.right[pairs]]]))
        shaken[pairs] = self.graph.weight[pairs] * (1 + luck)
        self._merge(pairs, shaken)
        restless = doubtful | (self.person != before.person)
        for person in (before.person, self.person):
            restless = np.bincount(person, restless)[person] > 0
        self.state.pace[~restless] = sampler.SLOWEST

    def _merge(self, pairs: np.ndarray, priority: np.ndarray) -> None:
        pairs = pairs[np.argsort(-priority[pairs], kind="stable")]
        sampler.merge_greedily(self.graph, self.state, self.part.left[pairs], self.part.right[pairs])

    def sample(
        self, seed: int, burn_in: int, draws: int, groups: np.ndarray | None = None
    ) -> NDArray[np.int32]:
        """(draw, record). Only the groups that are marked in `groups` move, if that is given."""
        bounds = np.stack([self.part.bounds[:-1], self.part.bounds[1:]], axis=1)
        drawn = np.tile(self.person, (draws, 1))
        moving = bounds if groups is None else bounds[groups]
        sampler.sample(self.graph, self.state, moving, self.seeds(seed), burn_in, drawn)
        return drawn

    def doubtful(self) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """The groups, and in them the records, that have had a fair chance to move."""
        records = self.state.doubt > sampler.SURE
        return np.logical_or.reduceat(records, self.part.bounds[:-1]), records
