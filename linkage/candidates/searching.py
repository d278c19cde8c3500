"""The compiled loops that screen pairs: within blocks, and for a sample of records against all others."""

from typing import NamedTuple

import numpy as np

from undercount.linkage.candidates.lanes import LANES
from undercount.linkage.candidates.rough_score import count_bits, lay_out, new_columns, rough_scores
from undercount.linkage.compiled import inlined, kernel, step, wide

# A pair that passes the screen is one number: its left record, its right record, and its score.
LEFT_AT, RIGHT_AT = 36, 8
RECORD_MASK, SCORE_MASK = (1 << 28) - 1, 255
_MOST_HITS = 300  # of one sampled record
_USUAL_PAIRS = 16  # for each record; with more, a search is made again with more room
_DEEP = 3  # keys
_CHUNK = 256  # records whose words stay in the processor's cache


class Search(NamedTuple):
    words: np.ndarray  # (record, field)
    scorings: np.ndarray  # per field
    penalties: np.ndarray  # per field: what a disagreement adds
    threshold: int
    keys: np.ndarray  # (record, key), -1 where missing
    key_fields: np.ndarray  # per key: its field
    most_values: int  # of any key
    block_size: int  # up to which a block is screened whole
    deep_size: int  # the same, for one whose records share several keys
    deep_threshold: int  # for the pairs that only this brings together


class _Room(NamedTuple):
    """A search's work space. Most of it is never touched, and so takes no memory."""

    members: np.ndarray  # those that are given, then those of each block that is being divided
    values: np.ndarray  # of the key that they are being divided by
    ends: np.ndarray  # of the groups that they are divided into
    tally: np.ndarray  # a zero for each value of any key
    waiting: np.ndarray  # divisions yet to be made: where the block starts and ends, and so on
    columns: np.ndarray
    scores: np.ndarray
    found: np.ndarray


def unpacked(found: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    right = (found >> RIGHT_AT) & RECORD_MASK
    return found >> LEFT_AT, right, (found & SCORE_MASK).astype(np.int16)


def against_all(
    words: np.ndarray, scorings: np.ndarray, penalties: np.ndarray, threshold: int, sampled: np.ndarray
) -> np.ndarray:
    """Rows of a pair's key, its score, and a bit for each field in which it disagrees."""
    hits = np.empty((len(sampled) * _MOST_HITS, 3), np.int64)
    room = new_columns(len(scorings), len(sampled)), new_columns(len(scorings), _CHUNK)
    taken, scores = np.zeros(len(sampled), np.int64), np.empty((2, LANES), np.int16)
    trials = penalties - np.eye(len(scorings) + 1, len(scorings), -1, np.int64)
    return hits[: _against_all(words, scorings, trials, threshold, sampled, *room, taken, scores, hits)]


@kernel(allocates=False)
def _against_all(
    words: np.ndarray,
    scorings: np.ndarray,
    penalties: np.ndarray,
    threshold: int,
    sampled: np.ndarray,
    own: np.ndarray,
    columns: np.ndarray,
    taken: np.ndarray,
    scores: np.ndarray,
    hits: np.ndarray,
) -> int:
    """After their first row, `penalties` are each changed in one field, which shows where a pair pays it."""
    for mine in range(len(sampled)):
        lay_out(words, sampled[mine], own, mine)
    count = 0
    for first in range(0, len(words), _CHUNK):
        size = min(_CHUNK, len(words) - first)
        for place in range(size):
            lay_out(words, first + place, columns, place)
        for mine in range(len(sampled)):
            i = sampled[mine]
            for start in range(0, size if taken[mine] < _MOST_HITS else 0, LANES):
                passed = rough_scores(own, mine, columns, start, scorings, penalties[0], threshold, scores[0])
                for lane in range(min(LANES, size - start) if passed else 0):
                    j = first + start + lane
                    if passed >> lane & 1 and i != j and taken[mine] < _MOST_HITS:
                        disagrees = 0
                        for field in range(min(len(scorings), 63)):
                            trial = penalties[field + 1]
                            rough_scores(own, mine, columns, start, scorings, trial, threshold, scores[1])
                            disagrees |= (scores[1, lane] != scores[0, lane]) << field
                        hits[count, 0], hits[count, 1] = min(i, j) << 32 | max(i, j), scores[0, lane]
                        hits[count, 2] = disagrees
                        taken[mine] += 1
                        count += 1
    return count


def search_blocks(search: Search, first_key: int) -> np.ndarray:
    """The pairs that pass the screen, among records that share `first_key`."""
    size, keys = len(search.keys), len(search.key_fields)
    room = _Room(
        np.empty((keys + 1) * size, np.int32),
        np.empty(size, np.int32),
        np.empty(size, np.int32),
        np.zeros(search.most_values, np.int32),
        np.empty((keys**2 * (size // search.block_size) + 1, 5), np.int64),
        new_columns(len(search.scorings), search.deep_size),
        np.empty(LANES, np.int16),
        np.empty(_USUAL_PAIRS * size, np.int64),
    )
    room.members[:size] = np.arange(size)
    while (count := _search_blocks(search, room, size, first_key)) > len(room.found):
        room = room._replace(found=np.empty(count, np.int64))
    return room.found[:count].copy()


@kernel(allocates=False)
def _search_blocks(search: Search, room: _Room, size: int, first_key: int) -> int:
    """Counts the pairs, and keeps those that there is room for."""
    waiting, count = _wait(room, wide(0), wide(0), size, size, first_key, wide(0)), wide(0)
    while waiting:
        waiting -= 1
        task = room.waiting[waiting]
        start, key, shared = task[2], task[3], task[4] | 1 << task[3]
        groups = _group_by(search.keys, key, room, task[0], task[1], start)
        free = start + room.ends[groups - 1] if groups else start
        offset, width = start, search.deep_size if count_bits(shared) >= _DEEP else search.block_size
        for group in range(groups):
            end = offset + room.ends[group]
            if end - start > width:
                for later in range(key + 1, len(search.key_fields)):
                    if search.key_fields[later] != search.key_fields[key]:
                        waiting = _wait(room, waiting, start, end, free, later, shared)
            if end - start > 1:
                count = _screen_block(search, room, room.members[start:end], width, key, shared, count)
            start = end
    return count


@inlined
def _wait(room: _Room, waiting: int, start: int, end: int, free: int, key: int, shared: int) -> int:
    """Notes that a block is to be divided by a key, into the room from `free` on. `shared` has a bit for
    each key that its records share already."""
    task = room.waiting[waiting]
    task[0], task[1], task[2], task[3], task[4] = start, end, free, key, shared
    return waiting + 1


@step
def _screen_block(
    search: Search, room: _Room, block: np.ndarray, width: int, key: int, shared: int, count: int
) -> int:
    """In a small block each record meets all that follow it. A large block is divided further, so there
    only a record that no further key can tell apart meets its neighbours."""
    words, scorings, penalties, threshold, keys, key_fields, _, usual, _, deep_threshold = search
    columns, scores, found = room.columns, room.scores, room.found
    large, keys_so_far = len(block) > width, (2 << key) - 1
    loaded = -width  # the first member that `columns` holds
    for a in range(len(block) - 1):
        i = block[a]
        if large and _shared_keys(keys, key_fields, i, i) != shared:
            continue
        if a - loaded > (width // 2 if large else width - 1):
            loaded = a
            for b in range(min(width, len(block) - a)):
                lay_out(words, block[a + b], columns, b)
        end = min(width, len(block) - loaded)
        for start in range(a + 1 - loaded, end, LANES):
            passed = rough_scores(columns, a - loaded, columns, start, scorings, penalties, threshold, scores)
            passed &= (1 << min(end - start, LANES)) - 1
            while passed:
                lane = count_bits(~passed & (passed - 1))
                passed &= passed - 1
                j = block[loaded + start + lane]
                # A pair is kept only in the block of its first shared keys, and so only once.
                common = _shared_keys(keys, key_fields, i, j)
                weak = common == shared and len(block) > usual and scores[lane] <= deep_threshold
                if large or (common & keys_so_far == shared and not weak):
                    if count < len(found):
                        found[count] = (
                            wide(i) << LEFT_AT | wide(j) << RIGHT_AT | min(scores[lane], SCORE_MASK)
                        )
                    count += 1
    return count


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


@step
def _group_by(keys: np.ndarray, key: int, room: _Room, start: int, end: int, free: int) -> int:
    """A counting sort of the members that have the key, by its value, into the room from `free` on. Counts
    the groups, and notes where each ends."""
    members, values, ends, tally = room.members, room.values, room.ends, room.tally
    groups = 0
    for position in range(end - start):
        value = values[position] = keys[members[start + position], key]
        if value >= 0:
            if tally[value] == 0:
                ends[groups] = value
                groups += 1
            tally[value] += 1
    filled = 0
    for group in range(groups):
        tally[ends[group]], filled = filled, filled + tally[ends[group]]
    for position in range(end - start):
        if values[position] >= 0:
            members[free + tally[values[position]]] = members[start + position]
            tally[values[position]] += 1
    for group in range(groups):
        value = ends[group]
        ends[group], tally[value] = tally[value], 0
    return groups
