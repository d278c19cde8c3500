"""Stochastic EM: draw a partition, re-estimate the model from it, and go round again.

Rounds come in stages. Before each stage, chance agreement is counted anew and the pairs are chosen anew.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from undercount.linkage import priors
from undercount.linkage.engines.engine import Engine, Held
from undercount.linkage.fields.comparison import Rows
from undercount.linkage.fields.evidence import Evidence
from undercount.linkage.fitting.ahead import wait_for_sampler
from undercount.linkage.fitting.anchors import unreliable_levels
from undercount.linkage.fitting.pairs import Scales
from undercount.linkage.fitting.posing import Posing, first_problem, posed_anew
from undercount.linkage.fitting.tallying import tally
from undercount.linkage.fitting.teaching import Teaching
from undercount.linkage.fitting.verdicts import Verdicts
from undercount.linkage.model.households import Ties
from undercount.linkage.model.model import ChanceAgreement, Model, build_model, patterns_of
from undercount.linkage.model.parameters import Tallies, first_guess, learn_parameters
from undercount.linkage.pair_keys import PairKeys
from undercount.linkage.partitions.chain import Chain, derive_seed
from undercount.linkage.partitions.parts import Part
from undercount.linkage.partitions.problem import Problem
from undercount.schemas.links import Answer, Constraint

_TRAINING_RECORDS = 60_000  # more would hardly change the rates
_ROUNDS_PER_STAGE, _MOST_STAGES = 4, 8
_GREEDY_STAGES = 2  # these also merge whatever gains by it, which the chain alone would be slow to find
_ROUNDS_BEFORE_AVERAGING = 4  # later rounds are averaged, so that the rates do not follow one draw's noise
_STEADY_CHANGE, _STEADY_DRIFT = 0.05, 5e-4  # in any rate, and as a share of the people


@dataclass(frozen=True)
class Setting:
    """What stays the same throughout a fit."""

    evidence: Evidence
    duplicates: list[bool]  # per register: it may hold a person twice
    verdicts: Verdicts
    teaching: Teaching
    ties: Held[Ties]
    unreliable: np.ndarray  # (field, register pair, level): links known to disagree
    study_size: int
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


class _Round(NamedTuple):
    """How a round ended on one part."""

    records: Rows
    person: Rows  # in the part's own numbering
    tallies: Tallies


def fit_model(
    evidence: Evidence,
    candidates: list[Held[PairKeys]],
    duplicates: list[bool],
    constraints: Sequence[Constraint],
    answers: Sequence[Answer],
    seed: int,
    engine: Engine,
    study_size: int,
) -> Fit:
    ties = engine.whole(Ties, evidence, engine)
    verdicts, teaching = Verdicts(evidence, constraints), Teaching(evidence, constraints, answers)
    engine.keep(verdicts)
    unreliable = unreliable_levels(evidence, len(duplicates))
    setting = Setting(evidence, duplicates, verdicts, teaching, ties, unreliable, study_size, seed, engine)
    fit = _merged_greedily(_first_fit(setting, candidates), engine)
    wait_for_sampler()
    if not len(evidence):
        return replace(fit, converged=True)
    for stage in range(_MOST_STAGES):
        fit = _learned(setting, _posed_anew(setting, fit), greedy=stage < _GREEDY_STAGES)
        if stage > 0 and _is_steady(fit.history):
            return replace(fit, converged=True)
        if stage == 0 and len(evidence) > _TRAINING_RECORDS:  # the rest have not yet met what was learned
            fit = _merged_greedily(fit, engine)
    return fit


def _first_fit(setting: Setting, candidates: list[Held[PairKeys]]) -> Fit:
    """From the priors alone, with every record a person but for the auditors' links."""
    person = setting.verdicts.first_partition()
    sizes = np.bincount(setting.evidence.register, minlength=len(setting.duplicates))
    tallies = first_guess(len(setting.evidence.fields), sizes)
    posing = _posing(setting, person, tallies)
    return Fit(first_problem(posing, candidates, setting.engine), posing.scales.model, person, tallies)


def _posed_anew(setting: Setting, fit: Fit) -> Fit:
    posing = _posing(setting, fit.person, fit.tallies)
    problem = posed_anew(posing, fit.problem, fit.tallies.repeat_cost(), setting.engine)
    return replace(fit, problem=problem, model=posing.scales.model)


def _posing(setting: Setting, person: Rows, tallies: Tallies) -> Posing:
    evidence, engine = setting.evidence, setting.engine
    checked = _names_are_checked(evidence, tallies)
    chance = engine.whole(_chance_agreement, evidence, setting.ties, person, checked, engine).get()
    engine.keep(chance)
    scales = Scales(evidence, chance, _model(setting, tallies, chance))
    return Posing(scales, setting.verdicts, person, setting.study_size)


def _chance_agreement(
    evidence: Evidence, ties: Held[Ties], person: Rows, names_are_checked: bool, engine: Engine
) -> ChanceAgreement:
    """Counted over the partition."""
    if not names_are_checked:
        person = ties.get().surely_one(person)
    counts: list[Callable[[Rows], Any]] = [
        ties.get().learn,
        *(one.frequencies for one in evidence.fields.values()),
    ]
    households, *frequencies = engine.each(lambda count: count(person), counts)
    alone = np.bincount(person)[person] == 1
    return engine.spill.within(
        ChanceAgreement(person, patterns_of(person, evidence.register), alone, frequencies, households)
    )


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
    person, bundles = fit.person.copy(), fit.problem.bundles(fit.person, engine, least_people=2)
    for merged in fit.problem.on_each(bundles, _merge_part, fit.model, engine):
        for records, own in merged.get():
            person[records] = records[own]
    return replace(fit, person=person)


def _merge_part(model: Model, part: Part) -> tuple[Rows, Rows]:
    chain = Chain(part, model)
    chain.merge_greedily()
    return part.records, chain.person


def _learned(setting: Setting, fit: Fit, *, greedy: bool) -> Fit:
    """The rounds of one stage, on a sample of the groups if the study is large."""
    problem, model, tallies, history = fit.problem, fit.model, fit.tallies, list(fit.history)
    person, engine = fit.person.copy(), setting.engine
    bundles = problem.bundles(fit.person, engine, _TRAINING_RECORDS) or problem.bundles(fit.person, engine)
    parts = problem.on_each(bundles, _as_it_is, None, engine)
    ended: list[list[_Round]] = [[] for _ in parts]
    for _ in range(_ROUNDS_PER_STAGE):
        job = (model, derive_seed(setting.seed, len(history) + 1), greedy)
        starts = ([one.person for one in bundle] for bundle in ended)
        ended = list(engine.map(_round_on_bundle, job, zip(parts, starts, strict=True)))
        results = [one for bundle in ended for one in bundle]
        for one in results:
            person[one.records] = one.records[one.person]
        scale = len(person) / sum(len(one.records) for one in results)
        drawn = reduce(lambda a, b: a.blend(b, 1, 1), (one.tallies for one in results))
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


def _as_it_is(_: None, part: Part) -> Part:
    return part


def _round_on_bundle(
    job: tuple[Model, int, bool], bundle: tuple[Held[list[Part]], list[Rows]]
) -> list[_Round]:
    """Each part goes on from where its last round ended, if it has had one."""
    (model, seed, greedy), (parts, starts), rounds = job, bundle, []
    for index, part in enumerate(parts.get()):
        chain = Chain(replace(part, person=starts[index]) if starts else part, model)
        if greedy:
            chain.merge_greedily()
        chain.sample(seed, burn_in=1, draws=0)
        rounds.append(_Round(part.records, chain.person, tally(chain, seed)))
    return rounds


def _is_steady(history: list[dict[str, float]]) -> bool:
    """Whether the rates have stopped changing, and the people drift by no more than the draws' noise."""
    # The last three rounds against the three before. Second differences show noise but no trend.
    people = np.array([entry["people"] for entry in history[-6:]])
    drift = abs(people[:3].mean() - people[3:].mean())
    noise = np.abs(np.diff(people, 2)).mean() / 2
    return bool(
        drift <= 2 * noise + _STEADY_DRIFT * people[-1] + 1 and history[-1]["change"] < _STEADY_CHANGE
    )
