"""Counts, in one drawn partition, all that the model learns from."""

import numpy as np

from undercount.linkage import priors
from undercount.linkage.compiled import kernel
from undercount.linkage.fields.comparison import MISSING
from undercount.linkage.fields.hashing import as_shares
from undercount.linkage.model.limits import MOST_ERRORS, MOST_GAPS, MOST_LEVELS
from undercount.linkage.model.model import gaps
from undercount.linkage.model.parameters import Tallies, no_levels, tally_people
from undercount.linkage.partitions.chain import Chain
from undercount.linkage.partitions.scoring import Graph, holders_ratio, list_holders, look_up_pairs
from undercount.linkage.partitions.state import State, gather, uniform

_LINKS_LOOKED_AT = 20_000  # in one part


def tally(chain: Chain, seed: int) -> Tallies:
    pairs, registers = chain.part.pairs, len(chain.graph.log_repeats)
    levels = no_levels(len(pairs.level), registers)
    count_levels(chain.graph, chain.state, chain.seeds(seed + 1), pairs.level, pairs.register_pair, levels)
    part, person = chain.part, chain.person
    links = np.flatnonzero((person[part.left] == person[part.right]) & (part.verdict == 0))
    links = links[as_shares(part.hashes[part.left[links]]) * len(links) < _LINKS_LOOKED_AT]
    people = tally_people(person, part.register, registers)
    sure = _sure_links(chain, links)
    return Tallies(levels, *people, sure, np.zeros_like(sure), _errors(chain, links))


def _sure_links(chain: Chain, links: np.ndarray) -> np.ndarray:
    part, model = chain.part, chain.model
    ratios, company = (
        chain.graph.ratios[links, :-1].T.astype(np.float64, order="C"),
        part.pairs.company.take(links, axis=1),
    )
    prior = model.parameters.prior_odds(part.register[part.left[links]], part.register[part.right[links]])
    odds = np.exp(prior) * ratios.prod(axis=0)
    counts = np.zeros((len(ratios), MOST_LEVELS))
    allowances = model.allowances_without(ratios, company)
    for field, level in enumerate(part.pairs.level.take(links, axis=1)):
        sure = (level != MISSING) & (odds > priors.SURE_ODDS * allowances[field] * ratios[field])
        counts[field] = np.bincount(level[sure], minlength=MOST_LEVELS)
    return counts


def _errors(chain: Chain, links: np.ndarray) -> np.ndarray:
    """Links by their number of errors, and what the fields' own rates would make that if they
    were independent."""
    register_pair, levels = (
        chain.part.pairs.register_pair[links].astype(np.intp),
        chain.part.pairs.level.take(links, axis=1),
    )
    seen, expected = np.zeros(len(links), int), np.zeros((MOST_ERRORS + 1, len(links)))
    expected[0] = 1
    for is_error, level in zip(chain.model.is_error, levels, strict=True):
        rates = np.bincount(register_pair, is_error[level]) / np.maximum(
            np.bincount(register_pair, level != MISSING), 1
        )
        moving = expected[:-1] * np.where(level != MISSING, rates[register_pair], 0)
        expected[:-1] -= moving
        expected[1:] += moving
        seen += is_error[level]
    missing = gaps(levels).astype(np.intp)
    tables = (np.minimum(seen, MOST_ERRORS) == np.arange(MOST_ERRORS + 1)[:, None], expected)
    return np.array([[np.bincount(missing, row, MOST_GAPS + 1) for row in rows] for rows in tables]).swapaxes(
        1, 2
    )


@kernel(allocates=False)
def count_levels(
    graph: Graph,
    state: State,
    seeds: np.ndarray,
    level: np.ndarray,
    register_pair: np.ndarray,
    counts: np.ndarray,
) -> None:
    """Adds to `counts` (field, register pair, level) the edges of one tree drawn for each person
    and field."""
    group, best, source = state.groups[0], state.option_scores[0], state.options
    for i in range(len(state.person)):
        if state.person[i] != i or state.ring[i] == i:
            continue
        state.random[0] = seeds[i]
        size = gather(state, i, -1, group, 0)
        look_up_pairs(graph, group, size)
        for field in range(len(level)):
            in_tree, count = list_holders(graph, group, size, field)
            for a in range(count):
                best[a] = 0.0
            # Prim's tree on ratios made noisy; a record that has joined is marked by a negative `best`.
            newest = 0
            for joined in range(1, count):
                best[newest] = -1.0
                joining = -1
                for a in range(1, count):
                    if best[a] >= 0:
                        noisy = holders_ratio(graph, a, newest, field) / -np.log(uniform(state))
                        if noisy > best[a]:
                            best[a], source[a] = noisy, newest
                        if joining < 0 or (joined < in_tree and a < in_tree and best[a] > best[joining]):
                            joining = a
                pair = graph.pairs_among[graph.holders[joining], graph.holders[source[joining]]]
                if pair >= 0:
                    counts[field, register_pair[pair], level[field, pair]] += 1
                newest = joining
