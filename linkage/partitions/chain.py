"""Runs the sampler on one part."""

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.fields.comparison import Rows
from undercount.linkage.model.model import Model, log_weight
from undercount.linkage.partitions import sampler
from undercount.linkage.partitions.parts import Part
from undercount.linkage.partitions.scoring import Graph, work_space
from undercount.linkage.partitions.state import new_state


def derive_seed(seed: int, step: int) -> int:
    return int(np.random.SeedSequence([seed % 2**64, step]).generate_state(1, np.uint64)[0]) >> 2


class Chain:
    """The sampler on one part, under one model."""

    def __init__(self, part: Part, model: Model) -> None:
        ratios = model.ratios(part.pairs)
        self.part, self.model = part, model
        self.evidence_weight = log_weight(ratios)
        self.graph = Graph(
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
            *work_space(len(ratios)),
        )
        self.state = new_state(part.person)
        sampler.score_people(self.graph, self.state)

    @property
    def person(self) -> Rows:
        return self.state.person

    def merge_greedily(self) -> None:
        part = self.part
        order = np.flatnonzero(part.promising & (self.graph.weight > 0))
        order = order[np.argsort(-self.graph.weight[order], kind="stable")]
        sampler.merge_greedily(self.graph, self.state, part.left[order], part.right[order])

    def sample(self, seed: int, burn_in: int, draws: int) -> NDArray[np.int32]:
        part = self.part
        seeds = (part.records[part.bounds[:-1]].astype(np.uint64) + np.uint64(seed)) * np.uint64(
            0xD1342543DE82EF95
        )
        drawn = np.empty((draws, len(part.records)), np.int32)
        sampler.sample(self.graph, self.state, part.bounds, seeds, burn_in, drawn)
        return drawn
