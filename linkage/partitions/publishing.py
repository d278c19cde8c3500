"""Sums up the draws on one part: a probability for each pair, and the one partition that is published."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.engines.engine import Held
from undercount.linkage.fields.comparison import Rows
from undercount.linkage.model.model import Model
from undercount.linkage.model.parameters import FORBIDDEN
from undercount.linkage.partitions.chain import Chain, derive_seed
from undercount.linkage.partitions.parts import Part
from undercount.schemas.sorting import numbered

CHAINS = 5  # enough to show a pair on which they stay apart
_DRAWS = 100  # of all chains together
_DOUBT = 0.4  # a pair is doubtful within this of even odds
_LARGE_STUDY = 150_000  # records
_BURN_IN, _FRESH_BURN_IN = 2, 3  # sweeps; the first chain has had all those of the fit
_NEVER = -1e6  # in place of a probability: it outweighs all the other pairs of two people
_NEAR_MISS_ODDS = 0.01  # from which a pair is kept for the auditors


@dataclass(frozen=True)
class Drawn:
    """Records are numbered as in the study."""

    records: Rows
    person: Rows
    probability: NDArray[np.float32]
    unsettled: Rows
    draws: NDArray[np.int32]  # (draw, unsettled record)
    left: Rows
    right: Rows
    weight: NDArray[np.float32]
    pair_probability: NDArray[np.float32]
    doubtful_pairs: int
    stuck_pairs: int  # those of them on which the chains differ, though none of them ever changes its mind


class Published(NamedTuple):
    person: Rows  # per record
    doubtful_pairs: int
    stuck_pairs: int


def every_part(bundles: list[Held[list[Drawn]]]) -> list[Drawn]:
    return [part for bundle in bundles for part in bundle.get()]


def published(bundles: list[Held[list[Drawn]]], size: int) -> Published:
    person, drawn = np.empty(size, np.int32), every_part(bundles)
    for part in drawn:
        person[part.records] = part.person
    return Published(
        person, sum(part.doubtful_pairs for part in drawn), sum(part.stuck_pairs for part in drawn)
    )


def draw_count(records: int) -> int:
    """In a very large study the draws' tables hardly differ, and half as many show how much."""
    return _DRAWS if records < _LARGE_STUDY else _DRAWS // 2


def draw_part(job: tuple[Model, int, int], part: Part) -> Drawn:
    model, seed, count = job
    chain = Chain(part, model)
    draws = _draws(chain, seed, count)
    left, right = part.left, part.right

    # A person is unsettled if any record that is ever theirs is not always theirs.
    moving = (draws != draws[0]).any(axis=0)
    touched = np.zeros(len(moving), bool)
    touched[draws[:, moving]] = True
    unsettled = np.flatnonzero(moving | touched[draws[0]])
    is_unsettled = np.zeros(len(moving), bool)
    is_unsettled[unsettled] = True
    probability = (draws[0, left] == draws[0, right]).astype(np.float32)
    open_pairs = np.flatnonzero(is_unsettled[left] & is_unsettled[right])
    one, other = left[open_pairs], right[open_pairs]
    by_chain = np.array([sum(draw[one] == draw[other] for draw in own) for own in np.split(draws, CHAINS)])
    probability[open_pairs] = by_chain.sum(axis=0) / count
    doubtful = np.abs(probability[open_pairs] - 0.5) < _DOUBT
    stuck = doubtful & (by_chain % (count // CHAINS) == 0).all(axis=0)

    prior = model.parameters.prior_odds(part.register[left], part.register[right])
    person = draws[0].copy()
    person[unsettled] = unsettled
    # A prior near FORBIDDEN is that of a duplicate in a register that has none.
    forbidden = (part.verdict < 0) | (prior < FORBIDDEN / 3) & (part.verdict == 0) & (probability < 1)
    _join_likeliest(
        person,
        left[open_pairs],
        right[open_pairs],
        probability[open_pairs],
        forbidden[open_pairs],
        part.verdict[open_pairs] > 0,
    )

    linked = person[left] == person[right]
    odds = chain.evidence_weight + prior
    kept = linked | (probability > 0) | (odds > np.log(_NEAR_MISS_ODDS)) | (part.verdict != 0)
    own = np.ones(len(person), np.float32)
    own[unsettled] = _own_probability(person[unsettled], draws[:, unsettled])
    records = part.records
    return Drawn(
        records,
        records[person],
        own,
        records[unsettled],
        records[draws[:, unsettled]],
        records[left[kept]],
        records[right[kept]],
        chain.evidence_weight[kept] / np.float32(np.log(10)),
        probability[kept],
        int(doubtful.sum()),
        int(stuck.sum()),
    )


def _draws(chain: Chain, seed: int, count: int) -> NDArray[np.int32]:
    """Of several chains, one after another. The first goes on from where the fit ended. Each other starts
    afresh in the groups that the first had doubts about, so that a state which no chain can leave is not
    taken for a sure one."""
    draws = [chain.sample(seed, _BURN_IN, count // CHAINS)]
    groups, records = chain.doubtful()
    for number in range(1, CHAINS):
        chain.start_afresh(groups, records, derive_seed(seed, 2 * number))
        draws.append(chain.sample(derive_seed(seed, 2 * number + 1), _FRESH_BURN_IN, count // CHAINS, groups))
    return np.concatenate(draws)


def _join_likeliest(
    person: Rows, left: Rows, right: Rows, probability: np.ndarray, forbidden: np.ndarray, ordered: np.ndarray
) -> None:
    """Joins people, surest pair first, while that lowers the expected number of wrongly treated pairs."""
    held = np.flatnonzero(probability > 0)
    pairs = zip(left[held].tolist(), right[held].tolist(), strict=True)
    chance = dict(zip(pairs, np.where(forbidden, _NEVER, probability)[held].tolist(), strict=True))
    chance.update(
        dict.fromkeys(zip(left[forbidden].tolist(), right[forbidden].tolist(), strict=True), _NEVER)
    )
    members: dict[int, list[int]] = {}
    likely = np.flatnonzero((probability > 0.5) | ordered)
    likely = likely[np.argsort(-(probability + ordered)[likely], kind="stable")]
    for i, j, must in zip(
        left[likely].tolist(), right[likely].tolist(), ordered[likely].tolist(), strict=True
    ):
        one, two = members.setdefault(i, [i]), members.setdefault(j, [j])
        if one is not two and (
            must or sum(chance.get((min(a, b), max(a, b)), 0) - 0.5 for a in one for b in two) > 0
        ):
            one += two
            members.update(dict.fromkeys(two, one))
    person[list(members)] = [min(group) for group in members.values()]


def _own_probability(person: Rows, draws: np.ndarray) -> np.ndarray:
    """For a linked record, the share of draws that keep it with a published partner; else that
    leave it alone."""
    own, size = np.zeros(len(person)), int(draws.max(initial=0)) + 1
    alone = np.bincount(person, minlength=size)[person] == 1
    for draw in draws:
        group = numbered(person.astype(np.int64) * size + draw).number
        own += np.where(alone, np.bincount(draw, minlength=size)[draw] == 1, np.bincount(group)[group] > 1)
    return own / len(draws)
