"""The compiled model and sampler, against sums over every tree and every partition."""

from collections import Counter
from itertools import combinations, product
from math import prod

import numpy as np
import pytest

from undercount.linkage.fields.comparison import FINE
from undercount.linkage.partitions import sampler
from undercount.linkage.partitions.scoring import new_graph
from undercount.linkage.partitions.state import new_state
from undercount.schemas.links import MOST_RECORDS

FIELDS = 2


def complete_graph(register, ratios, rank=None, repeat=0.0):
    """Every pair is compared; `ratios` is (pair, field) in the order of `combinations`."""
    size, registers = len(register), max(register) + 1
    number = {pair: index for index, pair in enumerate(combinations(range(size), 2))}
    edges = [(j, number[min(i, j), max(i, j)]) for i in range(size) for j in range(size) if i != j]
    neighbour, pair = np.ascontiguousarray(np.array(edges, np.int32).T)
    ratios = np.column_stack([ratios, np.ones(len(number))]).astype(np.float32)
    return new_graph(
        np.arange(size + 1) * (size - 1),
        neighbour,
        pair,
        np.ones(len(number), bool),
        ratios,
        np.log(ratios).sum(axis=1),
        np.zeros(len(number), np.float32),
        np.full((size, FIELDS + 1), FINE, np.int8) if rank is None else rank,
        np.array(register, np.int8),
        np.zeros(1 << registers),
        np.tile(repeat * np.maximum(np.arange(MOST_RECORDS + 1) - 1.0, 0), (registers, 1)),
        np.zeros((0, FIELDS), bool),
        np.zeros((len(number), 0), np.float32),
        1.0,
    )


def log_score(graph, person):
    """The sum of `scoring.log_score` over the people, which only a kernel can call."""
    state = new_state(np.array(person))
    sampler.score_people(graph, state)
    return state.score.sum()


def spanning_trees(nodes):
    """Each is every other node's choice of a parent, by which all reach the first."""
    for parents in product(nodes, repeat=len(nodes) - 1):
        parent = dict(zip(nodes[1:], parents, strict=True))
        reached = nodes
        for _ in nodes:
            reached = [parent.get(node, node) for node in reached]
        if set(reached) == {nodes[0]}:
            yield [tuple(sorted(edge)) for edge in parent.items()]


def partitions(size):
    """Each record is labelled by the lowest record of its person."""
    found = [()]
    for record in range(size):
        found = [(*labels, label) for labels in found for label in {*labels, record}]
    return found


@pytest.mark.parametrize("register", [[0, 1], [0, 1, 2], [0, 0, 1], [0, 1, 2, 2], [0, 1, 2, 0, 1]], ids=str)
@pytest.mark.parametrize("spread", [1, 12])
@pytest.mark.parametrize("lacking", [False, True])
def test_a_field_s_evidence_is_the_mean_over_spanning_trees(register, spread, lacking):
    size = len(register)
    pairs = list(combinations(range(size), 2))
    ratios = np.exp(np.random.default_rng(size).uniform(-spread, spread, (len(pairs), FIELDS)))
    rank = np.full((size, FIELDS + 1), FINE, np.int8)
    if lacking:
        rank[1, 0], ratios[[1 in pair for pair in pairs], 0] = 0, 1
    expected = 0
    for field in range(FIELDS):
        ratio = dict(zip(pairs, ratios[:, field], strict=True))
        trees = list(spanning_trees(np.flatnonzero(rank[:, field]).tolist()))
        expected += np.log(np.mean([prod(ratio[edge] for edge in tree) for tree in trees]))
    assert log_score(complete_graph(register, ratios, rank), [0] * size) == pytest.approx(expected, abs=1e-4)


def assert_draws_are_exact(graph, start, chains, draws, within):
    """Pooled over chains, so that one which stops early, taking itself to be sure, shows as a bias."""
    size = len(graph.register)
    exact = {labels: np.exp(log_score(graph, labels)) for labels in partitions(size)}
    total, seen = sum(exact.values()), Counter()
    for seed in np.random.default_rng(0).integers(0, 2**63, (chains, size)).astype(np.uint64):
        state, drawn = new_state(np.array(start)), np.empty((draws, size), np.int32)
        sampler.score_people(graph, state)
        sampler.sample(graph, state, np.array([[0, size]]), seed, 2, drawn)
        seen.update(map(tuple, drawn.tolist()))
    assert seen.keys() <= exact.keys()
    distance = sum(abs(seen[labels] / seen.total() - weight / total) for labels, weight in exact.items()) / 2
    assert distance < within


@pytest.mark.parametrize("register", [[0, 1], [0, 1, 1], [0, 1, 2, 2], [0, 0, 1, 1, 2], [0] * 5], ids=str)
def test_draws_follow_the_exact_posterior(register):
    size = len(register)
    ratios = np.exp(np.random.default_rng(size).normal(0.2, 1, (size * (size - 1) // 2, FIELDS)))
    assert_draws_are_exact(complete_graph(register, ratios, repeat=-1.0), range(size), 20, 2000, 0.03)


def test_two_sure_pairs_merge_and_part_as_often_as_they_should():
    ratios = [[1e4, 1e4] if pair in ((0, 1), (2, 3)) else [2, 2] for pair in combinations(range(4), 2)]
    assert_draws_are_exact(complete_graph([0, 1, 2, 3], ratios), [0, 0, 2, 2], 200, 100, 0.03)


def test_equal_rivals_share_a_sure_partner():
    graph = complete_graph([0, 1, 1], np.full((3, FIELDS), 1e4), repeat=-300.0)
    assert_draws_are_exact(graph, [0, 0, 2], 200, 100, 0.03)
