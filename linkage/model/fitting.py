"""Learns the model from the records alone, by drawing a partition and re-estimating in turn."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.engines.engine import Engine
from undercount.linkage.fields.comparison import Rows, patterns_of
from undercount.linkage.fields.evidence import Compared, Evidence
from undercount.linkage.model.households import Ties
from undercount.linkage.model.model import Model, Strangers, build_model, log_weight, prepare_pairs
from undercount.linkage.model.parameters import Parameters, Tallies, first_guess, learn_parameters
from undercount.linkage.partitions.sampler import label_components
from undercount.linkage.partitions.scoring import MOST_RECORDS
from undercount.linkage.partitions.subproblems import Chain, Part, Problem
from undercount.schemas.arrays import sorted_distinct
from undercount.schemas.errors import InputError
from undercount.schemas.links import Constraint

_PAIRS_PER_PART = 200_000
_TRAINING_RECORDS = 60_000
_ROUNDS_PER_STAGE = 4
_MOST_STAGES = 8
_PROMISING_ODDS = 2e-5  # rises with the study beyond 40,000 records, where weak pairs abound
_FACELESS = -50.0  # two unidentified bodies in one register are two bodies
_CHUNK = 30_000
_VERDICT = 1e4


@dataclass(frozen=True)
class Fit:
    problem: Problem
    model: Model
    person: Rows
    tallies: Tallies
    history: list[dict[str, float]]
    converged: bool


def fit_model(
    evidence: Evidence,
    candidates: NDArray[np.int64],
    duplicates: list[bool],
    constraints: Sequence[Constraint],
    seed: int,
    engine: Engine,
) -> Fit:
    return _Fitting(evidence, duplicates, constraints, seed, engine).run(candidates)


def compare_pairs(evidence: Evidence, pairs: NDArray[np.int64], engine: Engine) -> Compared:
    parts = np.array_split(pairs, len(pairs) // _PAIRS_PER_PART * 2 + 2 if len(pairs) > 5000 else 1)
    return _join(list(engine.map(_compare_part, evidence, parts)), engine)


def derive_seed(seed: int, step: int) -> int:
    return int(np.random.SeedSequence([seed % 2**64, step]).generate_state(1, np.uint64)[0]) >> 2


class _Fitting:
    def __init__(
        self,
        evidence: Evidence,
        duplicates: list[bool],
        constraints: Sequence[Constraint],
        seed: int,
        engine: Engine,
    ) -> None:
        self.evidence, self.duplicates, self.seed, self.engine = evidence, duplicates, seed, engine
        self.size = len(evidence.register)
        self.promising_odds = np.log(_PROMISING_ODDS * np.clip((self.size / 40_000) ** 2, 1, 15))
        self.faceless = evidence.faceless()
        self.ties = Ties(evidence, engine)
        self.verdicts = {min(c.left, c.right) << 32 | max(c.left, c.right): c.same for c in constraints}
        self.person = np.arange(self.size, dtype=np.int32)
        same = np.array([pair for pair, same in self.verdicts.items() if same], np.int64)
        label_components((same >> 32).astype(np.int32), same.astype(np.int32), self.person)
        if np.bincount(self.person).max(initial=0) > MOST_RECORDS:
            raise InputError(
                f"The auditors' decisions make one person of more than {MOST_RECORDS} records",
                "Undo some of them, or correct the register that repeats this person.",
                "decisions.jsonl",
            )
        self.tallies = first_guess(
            len(evidence.fields), np.bincount(evidence.register, minlength=len(duplicates))
        )
        self.history: list[dict[str, float]] = []

    def run(self, candidates: NDArray[np.int64]) -> Fit:
        decided = np.array(list(self.verdicts), np.int64)
        compared = compare_pairs(self.evidence, sorted_distinct(np.append(candidates, decided)), self.engine)
        problem, model = self._pose(compared, complete=False)
        self._settle(problem, model)
        converged = not self.size
        for stage in range(_MOST_STAGES if self.size else 0):
            problem, model = self._pose(problem.compared, complete=True)
            model = self._learn(problem, model, greedy=stage < 2)
            converged = stage > 0 and self._is_steady()
            if converged:
                break
            if self.size > _TRAINING_RECORDS and stage == 0:
                self._settle(problem, model)
        return Fit(problem, model, self.person, self.tallies, self.history, converged)

    def _parameters(self) -> Parameters:
        levels = [field.levels for field in self.evidence.fields.values()]
        return learn_parameters(self.tallies, levels, self.duplicates)

    def _pose(self, compared: Compared, *, complete: bool) -> tuple[Problem, Model]:
        """Counts chance agreement over the present partition, and picks the pairs worth proposing."""
        evidence = self.evidence
        person = self.person.copy() if self._names_are_checked() else self.ties.surely_one(self.person)
        chances = [field.chances(person) for field in evidence.fields.values()]
        strangers = Strangers(
            person,
            patterns_of(person, evidence.register),
            np.bincount(person)[person] == 1,
            chances,
            self.ties.learn(person),
        )
        model = build_model(evidence, self._parameters(), strangers.households)
        odds = self._rough_odds(compared, strangers, model)
        if complete:
            # Pairs that no move would ever use are dropped, and those that blocking did not give are added.
            kept = (odds > self.promising_odds - np.log(10)) | (
                self.person[compared.left] == self.person[compared.right]
            )
            kept |= np.isin(_keys(compared), list(self.verdicts))
            added = self._uncompared(compared, kept, self._in_context(compared, odds) > np.log(0.01))
            more = compare_pairs(evidence, added, self.engine)
            compared = _join([compared.take(np.flatnonzero(kept)), more], self.engine)
            odds = self._in_context(compared, np.append(odds[kept], self._rough_odds(more, strangers, model)))
        left, right = compared.left, compared.right
        bodies = (
            self.faceless[left] & self.faceless[right] & (evidence.register[left] == evidence.register[right])
        )
        verdict = np.where(bodies, np.float32(_FACELESS), np.float32(0))
        if self.verdicts:
            keys = _keys(compared)
            rows = np.flatnonzero(np.isin(keys, list(self.verdicts)))
            verdict[rows] = [
                _VERDICT if self.verdicts[key] else -100 * _VERDICT for key in keys[rows].tolist()
            ]
        return Problem(
            evidence,
            compared,
            np.where(verdict, verdict > 0, odds > (self.promising_odds if complete else np.log(0.05))),
            verdict,
            strangers,
        ), model

    def _names_are_checked(self) -> bool:
        """Whether the other fields alone confirm a fair share of the links, so that households show
        as such."""
        if "given_name" not in self.evidence.fields:
            return True
        sure = self.tallies.sure[list(self.evidence.fields).index("given_name")].sum()
        return bool(sure > 0.1 * self.tallies.slips[0].sum())

    def _rough_odds(self, compared: Compared, strangers: Strangers, model: Model) -> np.ndarray:
        """Log odds of each pair by itself, with a generous prior."""
        odds = np.empty(len(compared), np.float32)
        registers = np.arange(len(self.duplicates))
        prior = model.parameters.prior_odds(registers[:, None], registers)
        prior = np.maximum(prior, np.log(np.where(np.eye(len(registers)), 0.1, 10) / max(self.size, 1)))
        register = self.evidence.register

        def weigh(_: None, rows: slice) -> None:
            part = compared.take(rows)
            weight = log_weight(model.ratios(prepare_pairs(self.evidence, part, strangers)))
            odds[rows] = weight + prior[register[part.left], register[part.right]]

        chunks = (slice(first, first + _CHUNK) for first in range(0, len(compared), _CHUNK))
        list(self.engine.here().map(weigh, None, chunks))
        return odds

    def _in_context(self, compared: Compared, odds: np.ndarray) -> np.ndarray:
        """Log odds of the likeliest move that would join each pair, given the people that its
        records are in."""
        left, right, person = compared.left, compared.right, self.person
        one, two = person[left], person[right]
        bit = 1 << self.evidence.register.astype(np.int32)
        pattern = patterns_of(person, self.evidence.register)
        hold, weakest = np.zeros(self.size, np.float32), np.full(self.size, np.inf, np.float32)
        linked = np.flatnonzero(one == two)
        for ends in (left, right):
            np.maximum.at(hold, ends[linked], odds[linked])
        np.minimum.at(weakest, person, hold)
        repeats = self.tallies.repeats
        repeat_cost = np.float32(
            -np.log(np.max((repeats[:, 2:].sum(axis=1) + 1) / (repeats.sum(axis=1) + 2)))
        )
        # A pair within one register already bears the cost of one duplicate.
        borne = repeat_cost * (bit[left] == bit[right])
        cost = repeat_cost * np.bitwise_count(pattern[one] & pattern[two]) - borne
        for mover, target in ((left, two), (right, one)):
            crowding = np.minimum(repeat_cost, weakest[target]) * (pattern[target] & bit[mover] > 0)
            cost = np.minimum(cost, hold[mover] + crowding - borne)
        return np.where(one == two, np.inf, odds - np.maximum(cost, 0))

    def _uncompared(self, compared: Compared, kept: np.ndarray, plausible: np.ndarray) -> NDArray[np.int64]:
        """Pairs of a record with the records of a person that it may belong to, which blocking did
        not give."""
        person = self.person
        left, right = compared.left[plausible].astype(np.int64), compared.right[plausible].astype(np.int64)
        sizes = np.bincount(person, minlength=self.size)
        wanted = np.concatenate([left << 32 | person[right], right << 32 | person[left]])
        wanted = sorted_distinct(wanted[sizes[wanted & 0xFFFFFFFF] > 1])
        record, target = wanted >> 32, wanted & 0xFFFFFFFF
        members, ends = np.argsort(person, kind="stable"), np.cumsum(sizes)
        repeats = sizes[target]
        other = members[np.repeat(ends[target] - np.cumsum(repeats), repeats) + np.arange(repeats.sum())]
        record = np.repeat(record, repeats)
        pairs = sorted_distinct(
            (np.minimum(record, other) << 32 | np.maximum(record, other))[record != other]
        )
        known = np.append(np.sort(_keys(compared)[kept]), np.iinfo(np.int64).max)
        return pairs[known[np.searchsorted(known, pairs)] != pairs]

    def _settle(self, problem: Problem, model: Model) -> None:
        for records, person in self.engine.map(_settle_part, model, problem.parts(self.person)):
            self.person[records] = records[person]

    def _learn(self, problem: Problem, model: Model, *, greedy: bool) -> Model:
        parts = list(problem.parts(self.person, _TRAINING_RECORDS)) or list(problem.parts(self.person))
        scale = self.size / sum(len(part.records) for part in parts)
        for _ in range(_ROUNDS_PER_STAGE):
            job = (model, derive_seed(self.seed, len(self.history) + 1), greedy)
            results = list(self.engine.map(_round_on_part, job, parts))
            parts = [replace(part, person=person) for part, (person, _) in zip(parts, results, strict=True)]
            drawn = reduce(lambda a, b: a.blend(b, 1, 1), (tallies for _, tallies in results))
            drawn = replace(drawn, patterns=drawn.patterns * scale)
            # Later rounds are averaged, so that the parameters do not follow the noise of one draw.
            memory = 0.0 if len(self.history) < _ROUNDS_PER_STAGE + 2 else 0.5
            self.tallies, before = self.tallies.blend(drawn, memory, 1 - memory), model.parameters
            model = build_model(self.evidence, self._parameters(), problem.strangers.households)
            change = np.abs(model.parameters.m - before.m).max(initial=0)
            people = round(float(drawn.patterns.sum()))
            self.history.append({"round": len(self.history) + 1, "people": people, "change": float(change)})
        for part in parts:
            self.person[part.records] = part.records[part.person]
        return model

    def _is_steady(self) -> bool:
        """Whether the number of people has stopped drifting, beyond the noise of the draws, and the
        rates too."""
        people = np.array([entry["people"] for entry in self.history[-_ROUNDS_PER_STAGE - 2 :]])
        drift = abs(people[:3].mean() - people[3:].mean())
        noise = np.abs(np.diff(people, 2)).mean() / 2
        return bool(drift <= 2 * noise + 5e-4 * people[-1] + 1 and self.history[-1]["change"] < 0.05)


def _keys(compared: Compared) -> NDArray[np.int64]:
    return compared.left.astype(np.int64) << 32 | compared.right


def _join(parts: list[Compared], engine: Engine) -> Compared:
    return Compared(
        *(engine.joined(arrays) for arrays in zip(*(vars(part).values() for part in parts), strict=True))
    )


def _compare_part(evidence: Evidence, pairs: NDArray[np.int64]) -> Compared:
    return evidence.compare((pairs >> 32).astype(np.int32), pairs.astype(np.int32))


def _settle_part(model: Model, part: Part) -> tuple[Rows, Rows]:
    chain = Chain(part, model)
    chain.merge_greedily()
    return part.records, chain.person


def _round_on_part(job: tuple[Model, int, bool], part: Part) -> tuple[Rows, Tallies]:
    model, seed, greedy = job
    chain = Chain(part, model)
    if greedy:
        chain.merge_greedily()
    chain.sample(seed, burn_in=1, draws=0)
    return chain.person, chain.tallies()
