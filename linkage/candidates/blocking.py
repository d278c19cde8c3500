"""Finds candidate pairs without comparing every record with every other.

Records that share a key form a block. A small block is screened pair by pair; a large one is split by each
further key in turn, and so on down. So a pair is found whenever few other records share all the keys that
it shares, whichever keys those are, and no block is ever dropped for its size.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.candidates import searching
from undercount.linkage.candidates.outbidding import without_outbid
from undercount.linkage.candidates.screening import Screen
from undercount.linkage.candidates.searching import Search
from undercount.linkage.candidates.shards import Dealt
from undercount.linkage.engines.engine import Engine, Held
from undercount.linkage.fields.evidence import Evidence
from undercount.linkage.fields.screen_words import PER_NAT
from undercount.linkage.pair_keys import PairKeys, ends
from undercount.schemas.sorting import sorted_distinct, stable_order

# These trade time for recall, and were set on invented data.
_MOST_FIELDS = 9  # a large block is split by every further key, so the work grows fast with their number
_USELESS_KEY = 0.45  # the share of all pairs that agree in it
_UNSEEN_PAIRS = 100  # so that no key is useless among a handful of records
_BLOCK_BUDGET, _BLOCK_SIZES = 5e6, (32, 500)  # over the number of records: the largest block screened whole
# Many true pairs share three keys and no more, so such a block is screened whole up to this size. Chance
# pairs abound in it too, so those that would otherwise go unseen need this much more.
_DEEP_BLOCK_SIZE, _DEEP_COST_NATS = 256, 5
# A pair this many nats short of even odds is still compared. Large studies can afford less.
_STUDY_SIZES, _NATS_BELOW_EVEN = (40_000, 200_000), (9, 7)

# A sample of records is screened against all others, to learn the penalties and to measure recall.
_SAMPLED_PAIRS, _LEAST_SAMPLE = 15_000_000, 200
_NATS_BELOW_EVEN_IN_SAMPLE = 5  # a weaker pair adds next to nothing to the missed links
_FIRST_PENALTY = -2 * PER_NAT  # as if one person's records disagreed in one pair of seven
_SURE_NATS, _OBVIOUS_NATS = 4, 7  # above even odds
_PRIOR_DISAGREEMENTS, _PRIOR_PAIRS = 2, 15  # the first penalty, as a share
_MOST_PENALTY_NATS = 4.0  # so that one disagreement never hides a pair

_RECORDS_PER_PART, _MOST_SHARES = 300_000, 32  # a key's search is shared out beyond this many


@dataclass(frozen=True)
class Candidates:
    keys: list[str]
    sampled: NDArray[np.int64]  # records that were screened against all others
    sampled_pairs: PairKeys
    obvious_pairs: PairKeys  # those of them that agree in everything, and by far enough
    found: list[Held[PairKeys]]  # each sorted; a pair may be in several

    def pairs(self) -> PairKeys:
        return Dealt(self.found).pairs()


class _Keys(NamedTuple):
    labels: list[str]
    table: NDArray[np.int32]  # (record, key)
    fields: NDArray[np.int64]  # per key
    values: int  # more than any in the table


class _Plan(NamedTuple):
    screen: Held[Screen]
    keys: Held[_Keys]
    penalties: NDArray[np.int64]
    threshold: int
    sizes: tuple[int, int, int]

    def search(self) -> Search:
        screen, (_, *keys) = self.screen.get(), self.keys.get()
        return Search._make(
            [screen.words, screen.scorings, self.penalties, self.threshold, *keys, *self.sizes]
        )


def find_candidates(
    evidence: Evidence,
    screen: Held[Screen],
    engine: Engine,
    study_size: int,
    left_out: NDArray[np.bool_] | None = None,
) -> Candidates:
    """No pair holds a record that is `left_out`, though it may outbid another."""
    size = len(evidence)
    left_out = np.zeros(size, bool) if left_out is None else left_out
    even = round(PER_NAT * np.log(max(size, 2)))
    slack = np.interp(np.log(study_size + 1), np.log(_STUDY_SIZES), _NATS_BELOW_EVEN)
    threshold = max(even - round(PER_NAT * slack), 0)
    sampled = evidence.sample(max(_LEAST_SAMPLE, _SAMPLED_PAIRS // max(study_size, 1)))
    keys = engine.whole(_choose_keys, evidence, engine)
    hits = np.concatenate(list(engine.map(_screen_sample, (screen, threshold), np.array_split(sampled, 2))))

    labels = engine.piece(_labels, keys).get()
    block_size = int(np.clip(_BLOCK_BUDGET / max(study_size, 1), *_BLOCK_SIZES))
    sizes = block_size, max(block_size, _DEEP_BLOCK_SIZE), threshold + _DEEP_COST_NATS * PER_NAT
    penalties = engine.piece(_learn_penalties, hits, screen, even).get()
    shares = min(1 << (size // _RECORDS_PER_PART).bit_length(), _MOST_SHARES)
    parts = [(key, share, shares) for key in range(len(labels)) for share in range(shares)]
    scored = engine.hold(_search_part, _Plan(screen, keys, penalties, threshold, sizes), parts)
    by_key = [scored[at : at + shares] for at in range(0, len(parts), shares)]
    found = without_outbid(by_key, evidence.register, left_out, threshold, even, engine)

    hits = hits[~left_out[np.array(ends(hits[:, 0]))].any(axis=0)]
    likely = hits[:, 1] > even - _NATS_BELOW_EVEN_IN_SAMPLE * PER_NAT
    obvious = (hits[:, 1] > even + _OBVIOUS_NATS * PER_NAT) & (hits[:, 2] == 0)
    return Candidates(
        labels, sampled, sorted_distinct(hits[likely, 0]), sorted_distinct(hits[obvious, 0]), found
    )


def _screen_sample(job: tuple[Held[Screen], int], sampled: np.ndarray) -> np.ndarray:
    screen, threshold = job[0].get(), job[1]
    penalties = np.full(len(screen.scorings), _FIRST_PENALTY)
    return searching.against_all(screen.words, screen.scorings, penalties, threshold, sampled)


def _learn_penalties(hits: np.ndarray, screen: Held[Screen], even: int) -> NDArray[np.int64]:
    """What a disagreement costs, from how often pairs disagree that their other fields make sure."""
    (_, score, marks), fields = hits.T, len(screen.get().scorings)
    rates = np.empty(fields)
    for field in range(fields):
        disagrees = (marks >> field & 1).astype(bool)
        sure = score - _FIRST_PENALTY * disagrees > even + _SURE_NATS * PER_NAT
        rates[field] = ((sure & disagrees).sum() + _PRIOR_DISAGREEMENTS) / (sure.sum() + _PRIOR_PAIRS)
    return np.round(PER_NAT * np.maximum(np.log(rates), -_MOST_PENALTY_NATS)).astype(np.int64)


def _choose_keys(evidence: Evidence, engine: Engine) -> _Keys:
    """The most telling field first."""

    def useful(name: str) -> tuple[float, str, dict[str, np.ndarray]]:
        keys = evidence.fields[name].blocking_keys()
        rates = {label: rate for label in keys if 0 < (rate := _collision_rate(keys[label])) < _USELESS_KEY}
        return max(rates.values(), default=0), name, {label: keys[label] for label in rates}

    chosen = [keys for _, _, keys in sorted(engine.each(useful, evidence.fields)) if keys][:_MOST_FIELDS]
    columns = [key for keys in chosen for key in keys.values()]
    table = np.stack(columns, axis=1, dtype=np.int32) if columns else np.empty((len(evidence), 0), np.int32)
    fields = np.array([index for index, keys in enumerate(chosen) for _ in keys], np.int64)
    labels = [label for keys in chosen for label in keys]
    return _Keys(labels, engine.spill.array(table), fields, int(table.max(initial=0)) + 1)


def _labels(keys: Held[_Keys]) -> list[str]:
    return keys.get().labels


def _collision_rate(key: np.ndarray) -> float:
    """The share of pairs that agree in the key. One great heap does not spoil it for the other records."""
    counts = np.sort(np.bincount(key[key >= 0])).astype(np.float64)
    rates = [(held * (held - 1)).sum() / (held.sum() ** 2 + _UNSEEN_PAIRS) for held in (counts, counts[:-1])]
    return float(rates[1] if rates[0] >= _USELESS_KEY and rates[1] > 0 else rates[0])


def _search_part(plan: _Plan, part: tuple[int, int, int]) -> np.ndarray:
    search, (key, share, shares) = plan.search(), part
    values = search.keys[:, key].copy()
    members = np.flatnonzero((values >= 0) & (values & (shares - 1) == share))
    members = members[np.bincount(values[members])[values[members]] > 1]
    members = members[stable_order(values[members])]
    # A block is gone through many times, which is quicker if its records lie together.
    words, keys = (table.take(members, axis=0) for table in (search.words, search.keys))
    left, right, score = searching.unpacked(
        searching.search_blocks(search._replace(words=words, keys=keys), key)
    )
    return members[left] << searching.LEFT_AT | members[right] << searching.RIGHT_AT | score
