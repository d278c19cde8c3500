"""The compiled loops that screen pairs: within blocks, and for a sample of records against all others."""

from typing import NamedTuple

import numpy as np

from undercount.linkage.candidates.screening import rough_scores
from undercount.linkage.compiled import inlined, kernel, wide

# A pair that passes the screen is one number: its left record, its right record, and its score.
LEFT_AT, RIGHT_AT = 36, 8
RECORD_MASK, SCORE_MASK = (1 << 28) - 1, 255
_LANES = 8  # records that the processor scores at a time
_MOST_HITS = 300  # of one sampled record
_CHUNK = 512  # records whose words stay in the processor's cache


class Search(NamedTuple):
    words: np.ndarray  # (record, field)
    scorings: np.ndarray  # per field
    penalties: np.ndarray  # per field: what a disagreement adds
    threshold: int
    keys: np.ndarray  # (record, key), -1 where missing
    key_fields: np.ndarray  # per key: its field
    block_size: int  # up to which a block is screened whole


@kernel(allocates=True)
def against_all(
    words: np.ndarray, scorings: np.ndarray, penalties: np.ndarray, threshold: int, sampled: np.ndarray
) -> np.ndarray:
    """Rows of a pair's key and its score, of which the low 32 bits must pass the threshold."""
    hits = np.empty((len(sampled) * _MOST_HITS, 2), np.int64)
    taken = np.zeros(len(sampled), np.int64)
    columns, scores = np.empty((len(scorings), _CHUNK), np.int64), np.empty(_CHUNK, np.int64)
    count = 0
    for first in range(0, len(words), _CHUNK):
        size = min(_CHUNK, len(words) - first)
        for j in range(size):
            for field in range(len(scorings)):
                columns[field, j] = words[first + j, field]
        for position in range(len(sampled)):
            i = sampled[position]
            rough_scores(words[i], columns, wide(0), size, scorings, penalties, scores)
            for j in range(size):
                if np.int32(scores[j]) > threshold and i != first + j and taken[position] < _MOST_HITS:
                    hits[count, 0] = min(i, first + j) << 32 | max(i, first + j)
                    hits[count, 1] = scores[j]
                    taken[position] += 1
                    count += 1
    return hits[:count]


@kernel(allocates=True)
def search_blocks(search: Search, members: np.ndarray, first_key: int, tally: np.ndarray) -> np.ndarray:
    """The pairs that pass the screen, among members that share `first_key`. `tally` is a zero per value."""
    found = [wide(0) for _ in range(0)]
    columns = np.zeros((len(search.scorings), search.block_size + _LANES), np.int64)
    scores = np.empty(search.block_size + _LANES, np.int64)
    # Records yet to be divided, the key to divide them by, and a bit for each key that they share already.
    to_divide = [(members, wide(first_key), wide(0))]
    while to_divide:
        members, key, shared = to_divide.pop()
        shared |= 1 << key
        grouped, ends = _group_by(search.keys, key, members, tally)
        start = 0
        for end in ends:
            if end - start > search.block_size:
                for later in range(key + 1, len(search.key_fields)):
                    if search.key_fields[later] != search.key_fields[key]:
                        to_divide.append((grouped[start:end], wide(later), shared))
            if end - start > 1:
                _screen_block(search, grouped[start:end], key, shared, columns, scores, found)
            start = end
    return np.array(found)


@kernel(allocates=True)
def _screen_block(
    search: Search,
    block: np.ndarray,
    key: int,
    shared: int,
    columns: np.ndarray,
    scores: np.ndarray,
    found: list[int],
) -> None:
    """In a small block each record meets all that follow it. A large block is divided further, so there
    only a record that no further key can tell apart meets its neighbours."""
    words, scorings, penalties, threshold, keys, key_fields, width = search
    large = len(block) > width
    loaded = -width  # the first member that `columns` holds
    for a in range(len(block) - 1):
        i = block[a]
        if large and _shared_keys(keys, key_fields, i, i) != shared:
            continue
        if a - loaded > (width // 2 if large else width - 1):
            loaded = a
            for b in range(min(width, len(block) - a)):
                for field in range(len(scorings)):
                    columns[field, b] = words[block[a + b], field]
        after, count = a + 1 - loaded, min(loaded + width, len(block)) - a - 1
        whole_lanes = (count + _LANES - 1) // _LANES * _LANES
        rough_scores(words[i], columns, after, after + whole_lanes, scorings, penalties, scores)
        keys_so_far = (2 << key) - 1
        for b in range(count):
            j = block[a + 1 + b]
            # A pair is kept only in the block of its first shared keys, and so only once.
            if scores[b] > threshold and (
                large or (_shared_keys(keys, key_fields, i, j) & keys_so_far) == shared
            ):
                found.append(wide(i) << LEFT_AT | wide(j) << RIGHT_AT | min(scores[b], SCORE_MASK))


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
