"""Finds candidate pairs without comparing every record with every other.

Records that share a key form a block. A small block is screened pair by pair; a large one is split by each
further key in turn, and so on down. So a pair is found whenever few other records share all the keys that
it shares, whichever keys those are, and no block is ever dropped for its size.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.candidates.screening import PER_NAT, Screen, rough_scores
from undercount.linkage.compiled import inlined, kernel, wide
from undercount.linkage.engines.engine import Engine
from undercount.linkage.fields.dates import BirthComparison, DateComparison
from undercount.linkage.fields.dating import DAY, MONTH
from undercount.linkage.fields.evidence import Evidence
from undercount.linkage.fields.texts import TextComparison
from undercount.schemas.arrays import sorted_distinct

_MOST_FIELDS = 9
_RECORDS_PER_PART = 300_000
_SAMPLED_PAIRS = 15_000_000
_LEAST_SAMPLE = 200
_NATS_BELOW_EVEN_IN_SAMPLE = 5
_BLOCK_BUDGET = 5e6  # over the number of records, the size up to which a block is screened whole
_LANES = 8
_FIRST_PENALTY = -2 * PER_NAT
_OUTBID_NATS = 2.5
# A pair this far short of even odds, by the rough score, is still compared. Large studies can afford less.
_NATS_BELOW_EVEN = (np.log([40_000, 200_000]), (9, 7))


@dataclass(frozen=True)
class Candidates:
    pairs: NDArray[np.int64]  # left << 32 | right, with left < right, sorted
    keys: list[str]
    sampled: NDArray[np.int64]  # records that were screened against all others
    sampled_pairs: NDArray[np.int64]

    def without(self, records: NDArray[np.bool_]) -> "Candidates":
        pairs, sampled = (
            p[~(records[p >> 32] | records[p & 0xFFFFFFFF])] for p in (self.pairs, self.sampled_pairs)
        )
        return replace(self, pairs=pairs, sampled_pairs=sampled)


@dataclass(frozen=True)
class _Search:
    screen: Screen
    keys: NDArray[np.int32]  # (record, key), -1 where missing
    key_fields: NDArray[np.int64]
    penalties: NDArray[np.int64]
    threshold: int
    block_size: int
    shares: int
    key_values: int


def find_candidates(evidence: Evidence, screen: Screen, engine: Engine) -> Candidates:
    size = len(evidence.register)
    even = round(PER_NAT * np.log(max(size, 2)))
    threshold = max(even - round(PER_NAT * np.interp(np.log(size + 1), *_NATS_BELOW_EVEN)), 0)
    sampled = np.random.default_rng(0).permutation(size)[: max(_LEAST_SAMPLE, _SAMPLED_PAIRS // max(size, 1))]
    hits = np.concatenate(list(engine.map(_screen_sample, (screen, threshold), np.array_split(sampled, 2))))
    penalties = _learn_penalties(hits[:, 1], len(screen.kinds), even)

    names, keys, key_fields = _choose_keys(evidence)
    block_size = int(np.clip(_BLOCK_BUDGET / max(size, 1), 32, 500))
    search = _Search(
        screen,
        keys,
        key_fields,
        penalties,
        threshold,
        block_size,
        size // _RECORDS_PER_PART + 1,
        int(keys.max(initial=0)) + 1,
    )
    parts = [(key, share) for key in range(len(names)) for share in range(search.shares)]
    found = engine.joined([np.empty(0, np.int64), *engine.map(_search_part, search, parts)])
    pairs = sorted_distinct(_without_outbid(found, evidence.register, threshold, even))
    likely = hits[:, 1].astype(np.int32) > even - _NATS_BELOW_EVEN_IN_SAMPLE * PER_NAT
    return Candidates(pairs, names, sampled, sorted_distinct(hits[likely, 0]))


def _learn_penalties(marked: np.ndarray, fields: int, even: int) -> NDArray[np.int64]:
    """What a disagreement costs, from how often pairs disagree that their other fields make sure."""
    score, marks = marked.astype(np.int32), (marked - marked.astype(np.int32)) >> 32
    penalties = np.empty(fields)
    for field in range(fields):
        disagrees = (marks >> field % 30 & 1).astype(bool)
        sure = score - _FIRST_PENALTY * disagrees > even + 4 * PER_NAT
        penalties[field] = np.log((np.count_nonzero(sure & disagrees) + 2) / (np.count_nonzero(sure) + 15))
    return np.round(PER_NAT * np.maximum(penalties, -4.0)).astype(np.int64)


def _without_outbid(found: np.ndarray, register: np.ndarray, threshold: int, even: int) -> NDArray[np.int64]:
    """A record with a far better match in the other's register could only be a duplicate, so needs more."""
    registers = int(register.max(initial=0)) + 1
    best = np.zeros(len(register) * registers, np.int16)
    chunks = np.array_split(found, len(found) // 1_000_000 + 1)

    def unpack(chunk: np.ndarray) -> tuple[np.ndarray, ...]:
        left, right = chunk >> 36, chunk >> 8 & 0xFFFFFFF
        slots = left * registers + register[right], right * registers + register[left]
        return left << 32 | right, (chunk & 255).astype(np.int16), register[left] == register[right], *slots

    for chunk in chunks:
        _, score, _, *slots = unpack(chunk[chunk & 255 > even + 3 * PER_NAT])
        for slot in slots:
            np.maximum.at(best, slot, score)
    elsewhere = best.reshape(-1, registers).max(axis=1).repeat(registers)
    kept = []
    for chunk in chunks:
        pairs, score, within, *slots = unpack(chunk)
        outbid = sum(np.where(within, elsewhere[slot], best[slot]) > score + 5 * PER_NAT for slot in slots)
        kept.append(pairs[score > threshold + outbid * _OUTBID_NATS * PER_NAT * (registers > 1)])
    return np.concatenate(kept)


def _choose_keys(evidence: Evidence) -> tuple[list[str], NDArray[np.int32], NDArray[np.int64]]:
    """Keys by field, the most telling field first. Windows are doubled and staggered, so neighbours
    share one."""
    choices = []
    for name, field in evidence.fields.items():
        keys = {name: field.key}
        if isinstance(field, TextComparison):
            keys = {name: field.first_words()}
        elif isinstance(field, BirthComparison):
            keys = {name: np.where(field.dates.precision == DAY, field.codes, -1)}
            keys |= _windows(f"{name} within 2 years", field.key, field.key >= 0, 6)
        elif isinstance(field, DateComparison):
            precise = np.mean(field.dates.precision[field.rank > 0] == DAY) > 0.9
            days = 8 if precise else 64
            known = field.dates.precision >= MONTH
            keys = _windows(f"{name} within {days // 2} days", field.dates.day, known, days)
        keys = {label: key for label, key in keys.items() if 0 < _collision_rate(key) < 0.45}
        if keys:
            choices.append((max(map(_collision_rate, keys.values())), name, keys))
    chosen = [keys for _, _, keys in sorted(choices)[:_MOST_FIELDS]]
    columns = [key for keys in chosen for key in keys.values()]
    table = np.stack(columns, axis=1) if columns else np.empty((len(evidence.register), 0))
    fields = np.array([index for index, keys in enumerate(chosen) for _ in keys], np.int64)
    return [label for keys in chosen for label in keys], table.astype(np.int32), fields


def _windows(label: str, values: np.ndarray, known: np.ndarray, width: int) -> dict[str, np.ndarray]:
    shifted = values - values[known].min(initial=0)
    return {
        label: np.where(known, shifted // width, -1),
        f"{label}, staggered": np.where(known, (shifted + width // 2) // width, -1),
    }


def _collision_rate(key: np.ndarray) -> float:
    counts = np.bincount(key[key >= 0]).astype(np.float64)
    return float((counts * (counts - 1)).sum() / (counts.sum() ** 2 + 100))


def _screen_sample(job: tuple[Screen, int], sampled: np.ndarray) -> np.ndarray:
    screen, threshold = job
    # Each disagreement also sets its field's bit, above the score.
    marks = _FIRST_PENALTY + (1 << 32 + np.arange(len(screen.kinds)) % 30)
    return _against_all(screen.words, screen.kinds, marks, threshold, sampled)


def _search_part(search: _Search, part: tuple[int, int]) -> np.ndarray:
    key, share = part
    members = np.flatnonzero((search.keys[:, key] >= 0) & (search.keys[:, key] % search.shares == share))
    return _search_blocks(
        search.screen.words,
        search.screen.kinds,
        search.penalties,
        search.threshold,
        search.keys,
        search.key_fields,
        search.block_size,
        members.astype(np.int32),
        key,
        np.zeros(search.key_values, np.int32),
    )


@kernel(allocates=True)
def _against_all(
    words: np.ndarray, kinds: np.ndarray, marks: np.ndarray, threshold: int, sampled: np.ndarray
) -> np.ndarray:
    """Rows of pair and marked score; only the first few hundred of each sampled record."""
    most, width = 300, 512
    hits = np.empty((len(sampled) * most, 2), np.int64)
    taken = np.zeros(len(sampled), np.int64)
    columns, scores = np.empty((len(kinds), width), np.int64), np.empty(width, np.int64)
    count = 0
    for first in range(0, len(words), width):
        size = min(width, len(words) - first)
        for j in range(size):
            for field in range(len(kinds)):
                columns[field, j] = words[first + j, field]
        for position in range(len(sampled)):
            i = sampled[position]
            rough_scores(words[i], columns, wide(0), size, kinds, marks, scores)
            for j in range(size):
                if np.int32(scores[j]) > threshold and i != first + j and taken[position] < most:
                    hits[count, 0] = min(i, first + j) << 32 | max(i, first + j)
                    hits[count, 1] = scores[j]
                    taken[position] += 1
                    count += 1
    return hits[:count]


@kernel(allocates=True)
def _search_blocks(
    words: np.ndarray,
    kinds: np.ndarray,
    penalties: np.ndarray,
    threshold: int,
    keys: np.ndarray,
    key_fields: np.ndarray,
    block_size: int,
    members: np.ndarray,
    first_key: int,
    tally: np.ndarray,
) -> np.ndarray:
    """Each pair that passes the screen, as left << 36 | right << 8 | score."""
    pairs = [wide(0) for _ in range(0)]
    columns = np.zeros((len(kinds), block_size + _LANES), np.int64)
    scores = np.empty(block_size + _LANES, np.int64)
    # Each entry: records, the key to split them by, and a bit for each key that they share so far.
    stack = [(members, wide(first_key), wide(0))]
    while stack:
        members, key, path = stack.pop()
        path |= 1 << key
        grouped, ends = _group_by(keys, key, members, tally)
        start = 0
        for end in ends:
            block, start = grouped[start:end], end
            large = len(block) > block_size
            if large:
                for later in range(key + 1, len(key_fields)):
                    if key_fields[later] != key_fields[key]:
                        stack.append((block, wide(later), path))
            loaded = -block_size
            for a in range(len(block) - 1):
                i = block[a]
                # In a large block, only a record that no further key can tell apart meets its neighbours.
                if large and _shared_keys(keys, key_fields, i, i) != path:
                    continue
                if a - loaded > (block_size // 2 if large else block_size - 1):
                    loaded = a
                    for b in range(min(block_size, len(block) - a)):
                        for field in range(len(kinds)):
                            columns[field, b] = words[block[a + b], field]
                after, count = a + 1 - loaded, min(loaded + block_size, len(block)) - a - 1
                rough_scores(
                    words[i], columns, after, after + -(-count // _LANES) * _LANES, kinds, penalties, scores
                )
                for b in range(count):
                    j = block[a + 1 + b]
                    # A pair is kept only on the path of its first shared keys, and so only once.
                    if scores[b] > threshold and (
                        large or _shared_keys(keys, key_fields, i, j) & ((2 << key) - 1) == path
                    ):
                        pairs.append(wide(i) << 36 | wide(j) << 8 | min(scores[b], 255))
    return np.array(pairs)


@inlined
def _shared_keys(keys: np.ndarray, key_fields: np.ndarray, i: int, j: int) -> int:
    """A bit for the first key of each field on which two records agree."""
    shared = 0
    last_field = -1
    for key in range(len(key_fields)):
        if keys[i, key] >= 0 and keys[i, key] == keys[j, key] and key_fields[key] != last_field:
            shared |= 1 << key
            last_field = key_fields[key]
    return shared


@kernel(allocates=True)
def _group_by(
    keys: np.ndarray, key: int, members: np.ndarray, tally: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A counting sort: the members that have the key, by its value, and where each group ends."""
    values = np.empty(len(members), np.int32)
    seen = np.empty(len(members), np.int32)
    groups = 0
    for position in range(len(members)):
        value = values[position] = keys[members[position], key]
        if value >= 0:
            if tally[value] == 0:
                seen[groups] = value
                groups += 1
            tally[value] += 1
    filled = 0
    for group in range(groups):
        tally[seen[group]], filled = filled, filled + tally[seen[group]]
    grouped = np.empty(filled, np.int32)
    for position in range(len(members)):
        if values[position] >= 0:
            grouped[tally[values[position]]] = members[position]
            tally[values[position]] += 1
    ends = np.empty(groups, np.int64)
    for group in range(groups):
        ends[group], tally[seen[group]] = tally[seen[group]], 0
    return grouped, ends
