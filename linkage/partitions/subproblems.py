"""Cuts the linking problem into parts that share no promising pair, and does the work on one part."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.fields.comparison import FINE, MISSING, Rows
from undercount.linkage.fields.evidence import Compared, Evidence
from undercount.linkage.model.model import Model, Pairs, Strangers, gaps, log_weight, prepare_pairs
from undercount.linkage.model.parameters import (
    MOST_GAPS,
    MOST_LEVELS,
    MOST_SLIPS,
    Tallies,
    no_levels,
    tally_people,
)
from undercount.linkage.partitions import sampler
from undercount.linkage.partitions.scoring import Graph, work_space

_RECORDS_PER_PART = 20_000
_LINKS_LOOKED_AT = 20_000
_SURE_ODDS = 30


@dataclass(frozen=True)
class Part:
    """Whole connected groups of records. Within a part, records are numbered from 0, group after group."""

    records: Rows  # their numbers in the study
    bounds: NDArray[np.int64]  # where each group starts, and the end
    register: NDArray[np.int8]
    rank: NDArray[np.int8]
    person: Rows
    left: Rows
    right: Rows
    pairs: Pairs
    promising: NDArray[np.bool_]
    verdict: NDArray[np.float32]
    first: NDArray[np.int64]
    neighbour: Rows
    pair: Rows


@dataclass(frozen=True)
class Problem:
    evidence: Evidence
    compared: Compared
    promising: NDArray[np.bool_]
    verdict: NDArray[np.float32]
    strangers: Strangers

    def parts(self, person: Rows, most_records: int | None = None) -> Iterator[Part]:
        """All the records, or whole groups that hold about `most_records` of them, taken evenly."""
        left, right, size = self.compared.left, self.compared.right, len(person)
        group = person.copy()
        sampler.label_components(left[self.promising], right[self.promising], group)
        scatter = (group.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(40)) / 2**24
        records = np.flatnonzero(scatter < (most_records or size) / max(size, 1))
        records = records[np.argsort(group[records], kind="stable")].astype(np.int32)
        position = np.full(size, -1, np.int32)
        position[records] = np.arange(len(records))
        bounds = np.append(np.flatnonzero(group[records] == records), len(records))
        inside = np.flatnonzero((group[left] == group[right]) & (position[left] >= 0))
        inside = inside[np.argsort(position[left[inside]], kind="stable")]
        count = len(records) // _RECORDS_PER_PART + 1
        cuts = np.unique(np.searchsorted(bounds, np.linspace(0, len(records), count + 1)))
        pair_cuts = np.searchsorted(position[left[inside]], bounds[cuts])
        for index in range(len(cuts) - 1):
            own = bounds[cuts[index] : cuts[index + 1] + 1]
            rows = inside[pair_cuts[index] : pair_cuts[index + 1]]
            yield self._part(
                records[own[0] : own[-1]], own - own[0], rows, position - np.int32(own[0]), person
            )

    def _part(
        self, records: np.ndarray, bounds: np.ndarray, rows: np.ndarray, position: Rows, person: Rows
    ) -> Part:
        compared = self.compared.take(rows)
        left, right = position[compared.left], position[compared.right]
        ends, others = np.concatenate([right, left]), np.concatenate([left, right])
        order = np.argsort(ends.astype(np.int64) << 32 | others)
        ranks = [field.rank[records] for field in self.evidence.fields.values()]
        return Part(
            records,
            bounds,
            self.evidence.register[records],
            np.stack([*ranks, np.full(len(records), FINE, np.int8)], axis=1),
            position[person[records]],
            left,
            right,
            prepare_pairs(self.evidence, compared, self.strangers),
            self.promising[rows],
            self.verdict[rows],
            first=np.append(0, np.cumsum(np.bincount(ends, minlength=len(records)))),
            neighbour=others[order],
            pair=(order % max(len(rows), 1)).astype(np.int32),
        )


class Chain:
    """The sampler on one part, under one model."""

    def __init__(self, part: Part, model: Model) -> None:
        ratios = model.ratios(part.pairs)
        self.part, self._model = part, model
        self.evidence_weight = log_weight(ratios)
        self._graph = Graph(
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
        self._state = sampler.new_state(part.person)
        sampler.score_people(self._graph, self._state)

    @property
    def person(self) -> Rows:
        return self._state.person

    def merge_greedily(self) -> None:
        part = self.part
        order = np.flatnonzero(part.promising & (self._graph.weight > 0))
        order = order[np.argsort(-self._graph.weight[order], kind="stable")]
        sampler.merge_greedily(self._graph, self._state, part.left[order], part.right[order])

    def sample(self, seed: int, burn_in: int, draws: int) -> NDArray[np.int32]:
        part = self.part
        seeds = (part.records[part.bounds[:-1]].astype(np.uint64) + np.uint64(seed)) * np.uint64(
            0xD1342543DE82EF95
        )
        drawn = np.empty((draws, len(part.records)), np.int32)
        sampler.sample(self._graph, self._state, part.bounds, seeds, burn_in, drawn)
        return drawn

    def tallies(self) -> Tallies:
        pairs, registers = self.part.pairs, len(self._graph.log_repeats)
        levels = no_levels(len(pairs.level), registers)
        sampler.count_levels(self._graph, self._state, pairs.level, pairs.register_pair, levels)
        part, person = self.part, self.person
        links = np.flatnonzero((person[part.left] == person[part.right]) & (part.verdict == 0))
        links = links[:: len(links) // _LINKS_LOOKED_AT + 1]
        people = tally_people(person, part.register, registers)
        return Tallies(levels, *people, self._sure_links(links), self._slips(links))

    def _sure_links(self, links: np.ndarray) -> np.ndarray:
        part, model = self.part, self._model
        ratios, company = self._graph.ratios[links, :-1].T.astype(np.float64), part.pairs.company[:, links]
        prior = model.parameters.prior_odds(part.register[part.left[links]], part.register[part.right[links]])
        odds = np.exp(prior) * ratios.prod(axis=0)
        counts = np.zeros((len(ratios), MOST_LEVELS))
        for field, level in enumerate(part.pairs.level[:, links]):
            others = [1.0 if index == field else row for index, row in enumerate(ratios)]
            sure = (level != MISSING) & (odds / ratios[field] > _SURE_ODDS * model.allowance(others, company))
            counts[field] = np.bincount(level[sure], minlength=MOST_LEVELS)
        return counts

    def _slips(self, links: np.ndarray) -> np.ndarray:
        """Links by their number of slips, and what the fields' own rates would make that if they
        were independent."""
        register_pair = self.part.pairs.register_pair[links]
        seen, expected = np.zeros(len(links), int), np.zeros((MOST_SLIPS + 1, len(links)))
        expected[0] = 1
        for is_slip, level in zip(self._model.slip, self.part.pairs.level[:, links], strict=True):
            rates = np.bincount(register_pair, is_slip[level]) / np.maximum(
                np.bincount(register_pair, level != MISSING), 1
            )
            moving = expected[:-1] * np.where(level != MISSING, rates[register_pair], 0)
            expected[:-1] -= moving
            expected[1:] += moving
            seen += is_slip[level]
        both = np.stack([np.minimum(seen, MOST_SLIPS) == np.arange(MOST_SLIPS + 1)[:, None], expected])
        missing = gaps(self.part.pairs.level[:, links])
        return np.stack([both[..., missing == count].sum(axis=2) for count in range(MOST_GAPS + 1)], axis=1)
