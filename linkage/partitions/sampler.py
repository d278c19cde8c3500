"""Draws partitions of records into people, one connected group of records at a time."""

import numpy as np

from undercount.linkage.compiled import inlined, kernel, pasted, step, wide
from undercount.linkage.partitions.scoring import Graph, find_pair, log_score
from undercount.linkage.partitions.state import MOST_OPTIONS, State, gather, insert, settle, uniform
from undercount.schemas.links import MOST_RECORDS

# These decide only how the sampler spends its time.
SURE = 3e-4  # a group in which no record is this likely to move is the same in every draw
SLOWEST = 32  # sweeps between the moves of a record that is sure
_HOPELESS = 14.0  # nats by which a pair falls short of a record's present tie, at which it is not tried
_CLOSE_RIVAL = 8.0  # nats
_MOST_EXCHANGED = 8  # records of a person, beyond which rivals do not change places
_MOST_LEAD = 4.0  # nats by which a record prefers one side of a split
_UNLIKE = -20.0  # nats, for a side with which the record was never compared


@kernel(allocates=False)
def score_people(graph: Graph, state: State) -> None:
    for i in range(len(state.person)):
        if state.person[i] == i:
            state.score[i] = log_score(graph, state.groups[0], gather(state, i, -1, state.groups[0], 0))


@kernel(allocates=False)
def merge_greedily(graph: Graph, state: State, left: np.ndarray, right: np.ndarray) -> None:
    """Joins the people of each pair in turn, where that makes the partition likelier."""
    group = state.groups[0]
    for index in range(len(left)):
        a, b = state.person[left[index]], state.person[right[index]]
        # `doubt` remembers the last refusal here, since large people are joined by many pairs.
        before = state.score[a] + state.score[b]
        if a != b and state.doubt[min(a, b)] != before:
            size = gather(state, b, -1, group, gather(state, a, -1, group, 0))
            score = log_score(graph, group, size)
            if score > before:
                settle(state, group, size, score)
            else:
                state.doubt[min(a, b)] = before
    for i in range(len(state.doubt)):
        state.doubt[i] = 0


@kernel(allocates=False)
def sample(
    graph: Graph, state: State, bounds: np.ndarray, seeds: np.ndarray, burn_in: int, draws: np.ndarray
) -> None:
    """Fills `draws` (draw, record) for each group, which is a row of `bounds`: its start and its end.

    Each record has its own seed, so a change to some records leaves the draws of the others as they were.
    """
    for component in range(len(bounds)):
        start, end = bounds[component, 0], bounds[component, 1]
        most_doubt = 0.0
        for sweep in range(burn_in + len(draws)):
            if sweep == burn_in:
                # Fixed from here on, since a schedule that followed the draws would bend them.
                # The surer a record is of its person, the more sweeps pass between its moves.
                for i in range(start, end):
                    doubt = state.doubt[i]
                    state.pace[i] = (
                        1 if doubt > 0.1 else 4 if doubt > 0.01 else 8 if doubt > SURE else SLOWEST
                    )
            if sweep == 0 or most_doubt > SURE:
                for i in range(start, end):
                    if (sweep + wide(seeds[i] >> np.uint64(40))) & (state.pace[i] - 1) == 0:
                        state.random[0] = seeds[i] + np.uint64(sweep) * np.uint64(0xD1342543DE82EF95)
                        _move_record(graph, state, i)
                        _move_together(graph, state, i)
                        if sweep < burn_in:
                            _exchange_all(graph, state, i)
                        most_doubt = max(most_doubt, state.doubt[i])
            if sweep >= burn_in:
                for i in range(start, end):
                    draws[sweep - burn_in, i] = state.person[i]


@step
def _move_record(graph: Graph, state: State, i: int) -> None:
    """A Gibbs step: the record stays, stands alone, or joins the person of a promising neighbour."""
    rest, group = state.groups[0], state.groups[1]
    scores, gains = state.option_scores[0], state.option_scores[1]
    own = state.person[i]
    rest_size = gather(state, i, i, rest, 0)
    rest_score = log_score(graph, rest, rest_size)
    state.options[0], gains[0] = own, state.score[own] - rest_score
    count = 1
    if rest_size:
        group[0] = i
        state.options[1] = -1
        scores[1] = gains[1] = log_score(graph, group, wide(1))
        count = 2
    least = gains[0] - _HOPELESS
    for edge in range(graph.first[i], graph.first[i + 1]):
        other = state.person[graph.neighbour[edge]]
        pair = graph.pair[edge]
        new = other != own and not state.met[other] and count < MOST_OPTIONS
        if new and graph.promising[pair] and graph.weight[pair] > least:
            state.options[count], state.met[other] = other, True
            scores[count] = log_score(graph, group, insert(group, gather(state, other, -1, group, 0), i))
            gains[count] = scores[count] - state.score[other]
            count += 1
    top, total = gains[0], 0.0
    for option in range(count):
        top = max(top, gains[option])
        state.met[state.options[option]] = False
    for option in range(count):
        gains[option] = np.exp(gains[option] - top)
        total += gains[option]
    state.doubt[i] = max(state.doubt[i], 1 - gains[0] / total)
    chosen, remaining = 0, uniform(state) * total - gains[0]
    while remaining > 0 and chosen < count - 1:
        chosen += 1
        remaining -= gains[chosen]
    if chosen:
        size = 0 if state.options[chosen] < 0 else gather(state, state.options[chosen], -1, group, 0)
        settle(state, group, insert(group, size, i), scores[chosen])
        settle(state, rest, rest_size, rest_score)


@pasted
def _move_together(graph: Graph, state: State, i: int) -> None:
    """The moves that one record at a time would take too long to make."""
    first, degree = graph.first[i], graph.first[i + 1] - graph.first[i]
    if degree < 2:
        return
    one, two = first + int(uniform(state) * degree), first + int(uniform(state) * degree)
    if graph.promising[graph.pair[one]]:
        j, k = graph.neighbour[one], graph.neighbour[two]
        _merge_or_split(graph, state, i, wide(j))
        rivals = graph.promising[graph.pair[two]] and graph.register[j] == graph.register[k]
        if rivals and state.person[j] != state.person[k]:
            _exchange(graph, state, i, wide(j), wide(k))


@pasted
def _exchange_all(graph: Graph, state: State, i: int) -> None:
    """Tries each strong rival against the record's partner, so that no such doubt goes unnoticed."""
    first, end = graph.first[i], graph.first[i + 1]
    for one in range(first, end):
        j = graph.neighbour[one]
        for two in range(first, end if state.person[j] == state.person[i] else first):
            k = graph.neighbour[two]
            close = graph.weight[graph.pair[two]] > graph.weight[graph.pair[one]] - _CLOSE_RIVAL
            if close and graph.register[j] == graph.register[k] and state.person[j] != state.person[k]:
                _exchange(graph, state, i, wide(j), wide(k))


@inlined
def _accept(state: State, i: int, log_ratio: float) -> bool:
    chance = 1 / (1 + np.exp(min(-log_ratio, 700.0)))
    state.doubt[i] = max(state.doubt[i], chance)
    return uniform(state) < chance


@step
def _exchange(graph: Graph, state: State, i: int, j: int, k: int) -> None:
    """Two rivals from one register change places."""
    one, two = state.groups[0], state.groups[1]
    size_one, size_two = (
        insert(one, gather(state, j, j, one, 0), k),
        insert(two, gather(state, k, k, two, 0), j),
    )
    if size_one + size_two > 2 and max(size_one, size_two) <= _MOST_EXCHANGED:
        score_one, score_two = log_score(graph, one, size_one), log_score(graph, two, size_two)
        if _accept(
            state, i, score_one + score_two - state.score[state.person[j]] - state.score[state.person[k]]
        ):
            settle(state, one, size_one, score_one)
            settle(state, two, size_two, score_two)


@step
def _merge_or_split(graph: Graph, state: State, i: int, j: int) -> None:
    """Joins the people of i and j, or parts them, the others following whichever they are more like."""
    both, one, two = state.groups[2], state.groups[0], state.groups[1]
    splitting = state.person[i] == state.person[j]
    size = gather(state, i, -1, both, 0)
    if not splitting:
        size = gather(state, j, -1, both, size)
    if size < 4 or size > MOST_RECORDS:  # with fewer, the move of one record does the same
        return
    one[0], two[0] = i, j
    size_one = size_two = wide(1)
    log_proposal = 0.0
    for position in range(size):
        record = both[position]
        if record != i and record != j:
            lead = _closest(graph, record, one, size_one) - _closest(graph, record, two, size_two)
            to_one = 1 / (1 + np.exp(-max(-_MOST_LEAD, min(_MOST_LEAD, lead))))
            if uniform(state) < to_one if splitting else state.person[record] == state.person[i]:
                size_one = insert(one, size_one, record)
                log_proposal += np.log(to_one)
            else:
                size_two = insert(two, size_two, record)
                log_proposal += np.log(1 - to_one)
    if splitting:
        score_one, score_two = log_score(graph, one, size_one), log_score(graph, two, size_two)
        if _accept(state, i, score_one + score_two - state.score[state.person[i]] - log_proposal):
            settle(state, one, size_one, score_one)
            settle(state, two, size_two, score_two)
    else:
        score = log_score(graph, both, size)
        if _accept(
            state, i, score - state.score[state.person[i]] - state.score[state.person[j]] + log_proposal
        ):
            settle(state, both, size, score)


@inlined
def _closest(graph: Graph, record: int, group: np.ndarray, size: int) -> float:
    best = _UNLIKE
    for position in range(size):
        pair = find_pair(graph, record, group[position])
        if pair >= 0:
            best = max(best, graph.weight[pair])
    return best
