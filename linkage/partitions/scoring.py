"""The probability of one person's records, which is the joint model that the sampler draws from.

In each field the records are taken to be copied from one another, with errors, along a tree that is drawn
at random. The field's evidence is then the mean, over all spanning trees, of the product of the pairs'
likelihood ratios, and Kirchhoff's theorem gives that as a determinant. For two records it is the usual
ratio. For more, agreement is counted once and a contradiction cannot be avoided through a record that
lacks the field. A coarse value (an age, a bare year) hangs from the finer ones, so it bridges none.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import float64, int64, typeof
from numba.extending import intrinsic

from undercount.linkage.compiled import address_of, inlined
from undercount.linkage.fields.comparison import COARSE, FINE
from undercount.schemas.links import MOST_RECORDS

UNCOMPARED_RATIO = 0.005  # in each field, for two records of one person that were never compared


class Graph(NamedTuple):
    """Records and their compared pairs. The last field of `ratios` and `rank` is the household allowance."""

    first: np.ndarray  # per record, and one more: where its neighbours start
    neighbour: np.ndarray  # sorted within each record
    pair: np.ndarray  # per neighbour
    promising: np.ndarray  # per pair: worth proposing as a link
    ratios: np.ndarray  # (pair, field)
    weight: np.ndarray  # per pair: log ratio over all fields, with the allowance and the verdict
    verdict: np.ndarray  # per pair: a huge log weight, either way, where an auditor has decided
    rank: np.ndarray  # (record, field)
    register: np.ndarray
    log_pattern: np.ndarray  # expected people by capture pattern
    log_repeats: np.ndarray  # (register, records of one person in it)
    ties: np.ndarray  # (tie, field)
    company: np.ndarray  # (pair, tie)
    untied: float
    field_scores: np.ndarray  # work space
    pairs_among: np.ndarray  # work space
    laplacian: np.ndarray  # work space
    holders: np.ndarray  # work space
    remembered: np.ndarray  # work space: hashes of sets of records
    remembered_score: np.ndarray  # work space
    scorer: int  # the address of `_worked_out`, compiled for a graph of these types


def new_graph(*given: Any) -> Graph:
    """From its members up to `untied`."""
    pairs, fields = given[Graph._fields.index("ratios")].shape
    square, slots = (MOST_RECORDS, MOST_RECORDS), 2 << pairs.bit_length()
    people = np.empty(square, np.int64), np.empty(square), np.empty(MOST_RECORDS, np.int64)
    graph = Graph._make([*given, np.empty(fields), *people, np.zeros(slots, np.uint64), np.empty(slots), 0])
    return graph._replace(scorer=address_of(_worked_out, float64(typeof(graph), int64[::1], int64)))


@intrinsic
def _write_call(_: Any, address: Any, graph: Any, members: Any, size: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [value.type for value in values[1:]])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), values[1:])

    return float64(int64, graph, int64[::1], int64), write


_call_scorer: Any = _write_call


@inlined
def find_pair(graph: Graph, i: int, j: int) -> int:
    low, high = graph.first[i], graph.first[i + 1]
    end = high
    while low < high:
        middle = (low + high) >> 1
        if graph.neighbour[middle] < j:
            low = middle + 1
        else:
            high = middle
    return graph.pair[low] if low < end and graph.neighbour[low] == j else -1


@inlined
def log_score(graph: Graph, members: np.ndarray, size: int) -> float:
    """Log of the prior times the likelihood ratio of these records as one person.

    A chain asks about the same few sets sweep after sweep, so the answers are remembered.
    """
    key = np.uint64(0x9E3779B97F4A7C15)
    for position in range(size):
        key = (key + np.uint64(members[position])) * np.uint64(0xBF58476D1CE4E5B9)
        key ^= key >> np.uint64(29)
    slot = key & np.uint64(len(graph.remembered) - 1)
    if graph.remembered[slot] != key:
        graph.remembered[slot] = key
        graph.remembered_score[slot] = _call_scorer(graph.scorer, graph, members, size)
    return graph.remembered_score[slot]


def _worked_out(graph: Graph, members: np.ndarray, size: int) -> float:
    if size == 0:
        return 0.0
    if size > MOST_RECORDS:
        return -1e9
    pattern = registers = 0
    score = 0.0
    for a in range(size):
        register = graph.register[members[a]]
        if not pattern >> register & 1:
            pattern |= 1 << register
            registers += 1
            repeats = 0
            for b in range(a, size):
                repeats += graph.register[members[b]] == register
            score += graph.log_repeats[register, repeats]
    score += graph.log_pattern[pattern]
    if size == 1:
        return score
    look_up_pairs(graph, members, size)
    if size == 2 and graph.pairs_among[1, 0] >= 0:
        return score + graph.weight[graph.pairs_among[1, 0]]
    for a in range(size):
        for b in range(a):
            if graph.pairs_among[a, b] >= 0:
                score += graph.verdict[graph.pairs_among[a, b]]
    last = graph.rank.shape[1] - 1
    divisor = _tree_mean(graph, members, size, last)
    if size == 3 and registers == 3:  # the commonest case, in which the pairs' own allowances are enough
        product = 1 / divisor
        for field in range(last):
            product *= _tree_mean(graph, members, size, field)
        return score + np.log(product)
    for field in range(last):
        graph.field_scores[field] = np.log(_tree_mean(graph, members, size, field))
        score += graph.field_scores[field]
    return score - max(np.log(divisor), _log_allowance(graph, size))


@inlined
def _log_allowance(graph: Graph, size: int) -> float:
    """The household allowance of the records as a whole.

    Victims of one event may share a place in one pair, a day in another and a surname in a third, so that no
    single pair looks like a household.
    """
    allowance = graph.untied
    for tie in range(len(graph.ties)):
        company = shared = 0.0
        for a in range(size):
            for b in range(a):
                if graph.pairs_among[a, b] >= 0:
                    company = max(company, graph.company[graph.pairs_among[a, b], tie])
        for field in range(graph.ties.shape[1]):
            shared += graph.field_scores[field] * graph.ties[tie, field]
        allowance += company * np.exp(shared / (size - 1))
    return (size - 1) * np.log(max(allowance, 1.0))


@inlined
def look_up_pairs(graph: Graph, members: np.ndarray, size: int) -> None:
    for a in range(size):
        for b in range(a):
            graph.pairs_among[a, b] = graph.pairs_among[b, a] = find_pair(graph, members[a], members[b])


@inlined
def list_holders(graph: Graph, members: np.ndarray, size: int, field: int) -> tuple[int, int]:
    """Lists the members that have the field, fine values first; gives how many form the tree, and all."""
    count = 0
    for a in range(size):
        if graph.rank[members[a], field] == FINE:
            graph.holders[count] = a
            count += 1
    fine = count
    for a in range(size):
        if graph.rank[members[a], field] == COARSE:
            graph.holders[count] = a
            count += 1
    return fine or count, count


@inlined
def holders_ratio(graph: Graph, a: int, b: int, field: int) -> float:
    pair = graph.pairs_among[graph.holders[a], graph.holders[b]]
    if pair >= 0:
        return graph.ratios[pair, field]
    return 1.0 if field == graph.rank.shape[1] - 1 else UNCOMPARED_RATIO


@inlined
def _tree_mean(graph: Graph, members: np.ndarray, size: int, field: int) -> float:
    in_tree, count = list_holders(graph, members, size, field)
    mean = 1.0
    for a in range(in_tree, count):
        total = 0.0
        for b in range(a):
            total += holders_ratio(graph, a, b, field)
        mean *= total / a
    if in_tree < 2:
        return mean
    weights = graph.laplacian
    for a in range(in_tree):
        for b in range(a):
            weights[a, b] = holders_ratio(graph, a, b, field)
    # Elimination by sums alone, so that ratios of very different size lose no digits.
    mean *= in_tree
    for last in range(in_tree - 1, 0, -1):
        total = 0.0
        for b in range(last):
            total += weights[last, b]
        mean *= total / in_tree
        for a in range(1, last):
            share = weights[last, a] / total
            for b in range(a):
                weights[a, b] += share * weights[last, b]
    return mean
