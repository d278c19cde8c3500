"""Chooses the pairs that the sampler is to work on, shard by shard."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.candidates.shards import Dealt, deal, shard_bounds
from undercount.linkage.engines.engine import Engine, Held, held
from undercount.linkage.fields.comparison import Rows
from undercount.linkage.fields.evidence import Compared
from undercount.linkage.fitting.context import Context, Links, Members, context_of, links_among
from undercount.linkage.fitting.pairs import Scales
from undercount.linkage.fitting.verdicts import Verdicts
from undercount.linkage.pair_keys import PairKeys
from undercount.linkage.partitions.problem import Marks, Problem, Shard, Weighed
from undercount.schemas.sorting import among

# The odds from which a pair is tried in the first partition, has its people compared whole, and is proposed
# at all. The last rises with the study, since weak pairs abound in a large one.
_FIRST_ODDS, _PLAUSIBLE_ODDS, _PROMISING_ODDS = 0.05, 0.01, 2e-5
# Records from which it rises, with their square; and by how many times at most.
_SMALL_STUDY, _MOST_RISE = 40_000, 15
_KEPT_BELOW_PROMISING = 10  # times; the next stage's model may like them better
_KEPT_BEFORE_ANY_LINK = 2  # times more, while every record still counts as a person
_SHARDS_AT_ONCE = 8  # whose implied pairs are compared together: they are few, and each call has its cost


class Posing(NamedTuple):
    scales: Scales
    verdicts: Verdicts
    person: Rows
    study_size: int

    @property
    def least_odds(self) -> float:
        """The log of those from which a pair is proposed."""
        return np.log(_PROMISING_ODDS * np.clip((self.study_size / _SMALL_STUDY) ** 2, 1, _MOST_RISE))

    def marks(self, compared: Compared, promising: NDArray[np.bool_]) -> Marks:
        verdict = self.verdicts.on(compared)
        return Marks(np.where(verdict, verdict > 0, promising), verdict)

    def problem(self, weighed: list[Held[Weighed]], marks: list[Held[Marks]]) -> Problem:
        return Problem(self.scales.evidence, self.scales.chance, list(map(Shard, weighed, marks)))


class _Reweighed(NamedTuple):
    odds: np.ndarray
    kept: NDArray[np.bool_]


def first_problem(posing: Posing, candidates: list[Held[PairKeys]], engine: Engine) -> Problem:
    size, decided = len(posing.person), posing.verdicts.decided
    found = [*candidates, held(decided)] if len(decided) else candidates
    weighed = engine.hold(
        _compare_shard, posing, deal(found, shard_bounds(size, engine.shards(size)), engine)
    )
    return posing.problem(weighed, engine.hold(_first_marks, posing, weighed))


def _compare_shard(posing: Posing, dealt: Dealt) -> Weighed:
    least = posing.least_odds - np.log(_KEPT_BELOW_PROMISING * _KEPT_BEFORE_ANY_LINK)
    return Weighed(*posing.scales.likely_pairs(dealt.pairs(), least, posing.verdicts.decided))


def _first_marks(posing: Posing, weighed: Held[Weighed]) -> Marks:
    compared, odds = weighed.get()
    return posing.marks(compared, odds > np.log(_FIRST_ODDS))


def posed_anew(posing: Posing, problem: Problem, repeat_cost: np.float32, engine: Engine) -> Problem:
    """Drops the pairs that no move would ever use, and adds those that a person's other records call for."""
    person, register = posing.person, problem.evidence.register
    before = [shard.weighed for shard in problem.shards]
    members = engine.whole(Members, person)
    reweighed = list(zip(before, engine.hold(_reweigh, posing, before), strict=True))
    links = engine.hold(_reweighed_links, person, reweighed)
    context = engine.whole(context_of, links, person, register, repeat_cost)
    bounds = shard_bounds(len(person), len(before))
    implied = engine.hold(_implied, (context, members), reweighed)
    added = engine.hold(
        _compare_all, posing.scales, deal(implied, [*bounds[:-1:_SHARDS_AT_ONCE], bounds[-1]], engine)
    )
    owed = (added[shard // _SHARDS_AT_ONCE] for shard in range(len(before)))
    weighed = engine.hold(_with_implied, None, zip(reweighed, owed, pairwise(bounds), strict=True))
    context = engine.whole(context_of, engine.hold(_links, person, weighed), person, register, repeat_cost)
    return posing.problem(weighed, engine.hold(_marks, (posing, context), weighed))


_Old = tuple[Held[Weighed], Held[_Reweighed]]


def _reweigh(posing: Posing, weighed: Held[Weighed]) -> _Reweighed:
    compared, person = weighed.get().compared, posing.person
    odds = posing.scales.rough_odds(compared)
    kept = odds > posing.least_odds - np.log(_KEPT_BELOW_PROMISING)
    kept |= person.take(compared.left) == person.take(compared.right)
    kept |= among(compared.keys(), posing.verdicts.decided)
    return _Reweighed(odds, kept)


def _reweighed_links(person: Rows, old: _Old) -> Links:
    return links_among(old[0].get().compared, old[1].get().odds, person)


def _links(person: Rows, weighed: Held[Weighed]) -> Links:
    return links_among(*weighed.get(), person)


def _implied(people: tuple[Held[Context], Held[Members]], old: _Old) -> PairKeys:
    compared, (odds, kept) = old[0].get().compared, old[1].get()
    plausible = people[0].get().odds(compared, odds) > np.log(_PLAUSIBLE_ODDS)
    pairs = (
        people[1].get().implied_pairs(compared.left.compress(plausible), compared.right.compress(plausible))
    )
    return pairs.compress(~_known(pairs, compared, kept))  # most are this shard's own, and need not travel


def _compare_all(scales: Scales, dealt: Dealt) -> Weighed:
    return Weighed(*scales.likely_pairs(dealt.pairs(), -np.inf, np.empty(0, np.int64)))


def _with_implied(_: None, shard: tuple[_Old, Held[Weighed], tuple[int, int]]) -> Weighed:
    old, implied, (lowest, beyond) = shard
    compared, (odds, kept), added = old[0].get().compared, old[1].get(), implied.get()
    keys, rows = added.compared.keys(), np.flatnonzero(kept)
    new = np.flatnonzero((keys >= lowest) & (keys < beyond))
    new = new[~_known(keys[new], compared, kept)]
    return Weighed(
        Compared.joined([compared.take(rows), added.compared.take(new)]),
        np.append(odds[rows], added.odds[new]),
    )


def _known(pairs: PairKeys, compared: Compared, kept: NDArray[np.bool_]) -> NDArray[np.bool_]:
    return among(pairs, np.sort(compared.keys().compress(kept)))


def _marks(job: tuple[Posing, Held[Context]], weighed: Held[Weighed]) -> Marks:
    (posing, context), (compared, odds) = job, weighed.get()
    return posing.marks(compared, context.get().odds(compared, odds) > posing.least_odds)
