"""Stochastic EM: draw a partition, re-estimate the model from it, and go round again.

Rounds come in stages. Before each stage, chance agreement is counted anew and the pairs are chosen anew.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any

import numpy as np

from undercount.linkage import priors
from undercount.linkage.engines.engine import Engine
from undercount.linkage.fields.comparison import Rows
from undercount.linkage.fields.evidence import Compared, Evidence
from undercount.linkage.fitting.anchors import unreliable_levels
from undercount.linkage.fitting.pairs import Scales, implied_pairs, in_slices, odds_in_context
from undercount.linkage.fitting.tallying import tally
from undercount.linkage.fitting.teaching import Teaching
from undercount.linkage.fitting.verdicts import Verdicts
from undercount.linkage.model.households import Ties
from undercount.linkage.model.model import ChanceAgreement, Model, build_model, patterns_of
from undercount.linkage.model.parameters import Tallies, first_guess, learn_parameters
from undercount.linkage.pair_keys import PairKeys
from undercount.linkage.partitions.chain import Chain, derive_seed
from undercount.linkage.partitions.parts import Part, Problem
from undercount.schemas.links import Answer, Constraint
from undercount.schemas.sorting import among, sorted_distinct

_TRAINING_RECORDS = 60_000  # more would hardly change the rates
_ROUNDS_PER_STAGE, _MOST_STAGES = 4, 8
_GREEDY_STAGES = 2  # these also merge whatever gains by it, which the chain alone would be slow to find
_ROUNDS_BEFORE_AVERAGING = 4  # later rounds are averaged, so that the rates do not follow one draw's noise
_STEADY_CHANGE, _STEADY_DRIFT = 0.05, 5e-4  # in any rate, and as a share of the people
# The odds from which a pair is tried in the first partition, has its people compared whole, and is proposed
# at all. The last rises with the study, since weak pairs abound in a large one.
_FIRST_ODDS, _PLAUSIBLE_ODDS, _PROMISING_ODDS = 0.05, 0.01, 2e-5
# Records from which it rises, with their square; and by how many times at most.
_SMALL_STUDY, _MOST_RISE = 40_000, 15
_KEPT_BELOW_PROMISING = 10  # times; the next stage's model may like them better
_KEPT_BEFORE_ANY_LINK = 2  # times more, while every record still counts as a person


@dataclass(frozen=True)
class Setting:
    """What stays the same throughout a fit."""

    evidence: Evidence
    duplicates: list[bool]  # per register: it may hold a person twice
    verdicts: Verdicts
    teaching: Teaching
    ties: Ties
    unreliable: np.ndarray  # (field, register pair, level): links known to disagree
    least_odds: float  # the log of those from which a pair is proposed
    seed: int
    engine: Engine


@dataclass(frozen=True)
class Fit:
    problem: Problem
    model: Model
    person: Rows
    tallies: Tallies
    history: list[dict[str, float]] = field(default_factory=list)
    converged: bool = False


def fit_model(
    evidence: Evidence,
    candidates: PairKeys,
    duplicates: list[bool],
    constraints: Sequence[Constraint],
    answers: Sequence[Answer],
    seed: int,
    engine: Engine,
    study_size: int,
) -> Fit:
    auditors = Verdicts(evidence, constraints), Teaching(evidence, constraints, answers)
    setting = Setting(
        evidence,
        duplicates,
        *auditors,
        Ties(evidence, engine),
        unreliable_levels(evidence, len(duplicates)),
        np.log(_PROMISING_ODDS * np.clip((study_size / _SMALL_STUDY) ** 2, 1, _MOST_RISE)),
        seed,
        engine,
    )
    fit = _merged_greedily(_first_fit(setting, candidates), engine)
    if not len(evidence):
        return replace(fit, converged=True)
    for stage in range(_MOST_STAGES):
        fit = _learned(setting, _posed_anew(setting, fit), greedy=stage < _GREEDY_STAGES)
        if stage > 0 and _is_steady(fit.history):
            return replace(fit, converged=True)
        if stage == 0 and len(evidence) > _TRAINING_RECORDS:  # the rest have not yet met what was learned
            fit = _merged_greedily(fit, engine)
    return fit


def _first_fit(setting: Setting, candidates: PairKeys) -> Fit:
    """From the priors alone, with every record a person but for the auditors' links."""
    evidence, engine = setting.evidence, setting.engine
    person = setting.verdicts.first_partition()
    sizes = np.bincount(evidence.register, minlength=len(setting.duplicates))
    tallies = first_guess(len(evidence.fields), sizes)
    scales, decided = _scales(setting, person, tallies), setting.verdicts.decided
    pairs = sorted_distinct(np.append(candidates, decided)) if len(decided) else candidates
    least = setting.least_odds - np.log(_KEPT_BELOW_PROMISING * _KEPT_BEFORE_ANY_LINK)
    compared, odds = scales.likely_pairs(pairs, least, decided, engine)
    problem = _problem(setting, compared, odds > np.log(_FIRST_ODDS), scales.chance)
    return Fit(problem, scales.model, person, tallies)


def _posed_anew(setting: Setting, fit: Fit) -> Fit:
    """Drops the pairs that no move would ever use, and adds those that a person's other records call for."""
    evidence, engine, person, compared = setting.evidence, setting.engine, fit.person, fit.problem.compared
    least, context = setting.least_odds, (person, evidence.register, fit.tallies.repeat_cost(), engine)
    scales = _scales(setting, person, fit.tallies)
    odds = scales.rough_odds(compared, engine)

    kept = odds > least - np.log(_KEPT_BELOW_PROMISING)
    kept |= person.take(compared.left) == person.take(compared.right)
    kept |= among(compared.keys(), setting.verdicts.decided)
    plausible = odds_in_context(compared, odds, *context) > np.log(_PLAUSIBLE_ODDS)
    left, right = compared.left.compress(plausible), compared.right.compress(plausible)
    wanted = implied_pairs(left, right, person, compared.keys().compress(kept), engine)
    added, added_odds = scales.likely_pairs(wanted, -np.inf, wanted[:0], engine)

    parts = (part.take(np.flatnonzero(kept[rows])).columns for rows, part in in_slices(compared))
    compared = Compared(*engine.spill.joined(itertools.chain(parts, [added.columns])))
    odds = odds_in_context(compared, np.append(odds[kept], added_odds), *context)
    return replace(fit, problem=_problem(setting, compared, odds > least, scales.chance), model=scales.model)


def _problem(setting: Setting, compared: Compared, promising: np.ndarray, chance: ChanceAgreement) -> Problem:
    verdict = setting.verdicts.on(compared)
    return Problem(setting.evidence, compared, np.where(verdict, verdict > 0, promising), verdict, chance)


def _scales(setting: Setting, person: Rows, tallies: Tallies) -> Scales:
    """Counts chance agreement over the partition."""
    evidence = setting.evidence
    if not _names_are_checked(evidence, tallies):
        person = setting.ties.surely_one(person)
    counts: list[Callable[[Rows], Any]] = [
        setting.ties.learn,
        *(one.frequencies for one in evidence.fields.values()),
    ]
    households, *frequencies = setting.engine.each(lambda count: count(person), counts)
    alone = np.bincount(person)[person] == 1
    chance = ChanceAgreement(person, patterns_of(person, evidence.register), alone, frequencies, households)
    setting.engine.spill.within(chance)
    return Scales(evidence, chance, _model(setting, tallies, chance))


def _model(setting: Setting, tallies: Tallies, chance: ChanceAgreement) -> Model:
    # Once there are links, these add little; but they vouch for a field's errors where no link is sure.
    tallies = replace(
        tallies,
        levels=tallies.levels + setting.unreliable,
        sure=tallies.sure + setting.unreliable.sum(axis=1),
    )
    parameters = learn_parameters(tallies, list(setting.evidence.fields.values()), setting.duplicates)
    return build_model(setting.evidence, parameters, chance.households)


def _names_are_checked(evidence: Evidence, tallies: Tallies) -> bool:
    """Whether the other fields alone confirm a fair share of the links, so that households show as such."""
    if "given_name" not in evidence.fields:
        return True
    sure = tallies.sure[list(evidence.fields).index("given_name")].sum()
    return bool(sure > priors.NAMES_CHECKED_ABOVE * tallies.errors[0].sum())


def _merged_greedily(fit: Fit, engine: Engine) -> Fit:
    person, cuts = fit.person.copy(), fit.problem.cuts(fit.person, least_people=2)
    for records, own in fit.problem.on_each(cuts, _merge_part, fit.model, engine):
        person[records] = records[own]
    return replace(fit, person=person)


def _merge_part(model: Model, part: Part) -> tuple[Rows, Rows]:
    chain = Chain(part, model)
    chain.merge_greedily()
    return part.records, chain.person


def _learned(setting: Setting, fit: Fit, *, greedy: bool) -> Fit:
    """The rounds of one stage, on a sample of the groups if the study is large."""
    problem, model, tallies, history = fit.problem, fit.model, fit.tallies, list(fit.history)
    cuts = list(problem.cuts(fit.person, _TRAINING_RECORDS)) or list(problem.cuts(fit.person))
    parts = setting.engine.each(lambda cut: cut.prepared(problem.evidence, problem.chance), cuts)
    scale = len(fit.person) / sum(len(part.records) for part in parts)
    person = fit.person.copy()
    for _ in range(_ROUNDS_PER_STAGE):
        job = (model, derive_seed(setting.seed, len(history) + 1), greedy)
        results = list(setting.engine.map(_round_on_part, job, parts))
        parts = [replace(part, person=own) for part, (own, _) in zip(parts, results, strict=True)]
        for part in parts:
            person[part.records] = part.records[part.person]
        drawn = reduce(lambda a, b: a.blend(b, 1, 1), (counted for _, counted in results))
        drawn = setting.teaching.applied_to(
            replace(drawn, patterns=drawn.patterns * scale), person, 1 / scale
        )
        averaged = min(max(len(history) + 1 - _ROUNDS_BEFORE_AVERAGING, 1), _ROUNDS_PER_STAGE)
        memory = 1 - 1 / averaged
        tallies, before = tallies.blend(drawn, memory, 1 - memory), model.parameters.m
        model = _model(setting, tallies, problem.chance)
        change = float(np.abs(model.parameters.m - before).max(initial=0))
        history.append({"round": len(history) + 1, "people": round(drawn.patterns.sum()), "change": change})
    return Fit(problem, model, person, tallies, history)


def _round_on_part(job: tuple[Model, int, bool], part: Part) -> tuple[Rows, Tallies]:
    model, seed, greedy = job
    chain = Chain(part, model)
    if greedy:
        chain.merge_greedily()
    chain.sample(seed, burn_in=1, draws=0)
    return chain.person, tally(chain, seed)


def _is_steady(history: list[dict[str, float]]) -> bool:
    """Whether the rates have stopped changing, and the people drift by no more than the draws' noise."""
    # The last three rounds against the three before. Second differences show noise but no trend.
    people = np.array([entry["people"] for entry in history[-6:]])
    drift = abs(people[:3].mean() - people[3:].mean())
    noise = np.abs(np.diff(people, 2)).mean() / 2
    return bool(
        drift <= 2 * noise + _STEADY_DRIFT * people[-1] + 1 and history[-1]["change"] < _STEADY_CHANGE
    )
