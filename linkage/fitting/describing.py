"""The account of a fitted model that is published with a run. It holds no personal data."""

from functools import reduce
from itertools import combinations_with_replacement
from operator import add
from typing import Any, NamedTuple

import numpy as np

from undercount.linkage.candidates.blocking import Candidates
from undercount.linkage.engines.engine import Engine, Held
from undercount.linkage.fields.comparison import MISSING, Rows
from undercount.linkage.fields.evidence import Evidence
from undercount.linkage.fitting import faults
from undercount.linkage.fitting.fit import Fit
from undercount.linkage.fitting.pairs import Scales
from undercount.linkage.model.limits import MOST_LEVELS
from undercount.linkage.model.model import patterns_of
from undercount.linkage.model.parameters import no_levels, register_pairs
from undercount.linkage.pair_keys import PairKeys, ends
from undercount.linkage.partitions.problem import Weighed
from undercount.linkage.partitions.publishing import CHAINS, Published
from undercount.schemas.intervals import wilson_interval
from undercount.schemas.sorting import among
from undercount.schemas.wording import Message

_LEAST_RECALL = 0.99  # each link in a hundred that is missed raises the total by about as much
_MOST_STUCK, _FEWEST_STUCK = 0.25, 20  # as a share of the doubtful pairs, and in number


class _Counts(NamedTuple):
    """Of some shards."""

    pairs: int
    links: int
    suspect: int  # of the links
    levels: np.ndarray  # (field, register pair, level), of the links
    compared: np.ndarray  # per sampled pair: how many of the shards hold it


def describe(
    fit: Fit, candidates: Candidates, published: Published, registers: list[str], engine: Engine
) -> dict[str, Any]:
    evidence, (person, doubtful, stuck) = fit.problem.evidence, published
    job = evidence, person, candidates.sampled_pairs, len(registers)
    each = engine.map(_count_shard, job, (shard.weighed for shard in fit.problem.shards))
    counts = reduce(lambda one, two: _Counts._make(map(add, one, two)), each)
    blocking = _blocking(fit, candidates, person, counts)
    warnings = faults.collapse(evidence, candidates, person, counts.links, counts.suspect)
    if stuck >= max(_FEWEST_STUCK, _MOST_STUCK * doubtful):
        warnings.append(
            Message(
                "The sampler's chains do not mix on {share:.0%} of the doubtful pairs, "
                "so those pairs' probabilities are rough.",
                share=stuck / doubtful,
            )
        )
    if not fit.converged:
        warnings.append(
            Message(
                "The match model had not settled after {rounds} rounds, "
                "so the links are less sure than they look.",
                rounds=len(fit.history),
            )
        )
    if blocking["recall"] is not None and blocking["recall_interval"][1] < _LEAST_RECALL:
        warnings.append(
            Message(
                "The search for matching records finds only about {recall:.1%} of them, "
                "which raises the estimate.",
                recall=blocking["recall"],
            ).coded("missed_candidates")
        )
    warnings += faults.unlinkable_registers(evidence, registers)
    repeats = fit.tallies.repeats
    records = np.maximum((repeats * np.arange(repeats.shape[1])).sum(axis=1), 1)
    return {
        "converged": fit.converged,
        "rounds": len(fit.history),
        "history": fit.history,
        "blocking": blocking,
        "redundant": {name: field.follows for name, field in evidence.fields.items() if field.follows},
        "mixing": {"chains": CHAINS, "doubtful_pairs": doubtful, "stuck_pairs": stuck},
        "duplicate_rates": dict(
            zip(registers, np.maximum(0, 1 - repeats.sum(axis=1) / records).tolist(), strict=True)
        ),
        "error_rates": _error_rates(evidence, counts.levels, registers),
        "warnings": warnings,
    }


def _count_shard(job: tuple[Evidence, Rows, PairKeys, int], weighed: Held[Weighed]) -> _Counts:
    (evidence, person, sampled, registers), compared = job, weighed.get().compared
    links = compared.take(np.flatnonzero(person[compared.left] == person[compared.right]))
    pair = register_pairs(evidence.register[links.left], evidence.register[links.right]).astype(np.int32)
    levels = no_levels(len(evidence.fields), registers)
    for table, level in zip(levels, links.level, strict=True):
        table.flat = np.bincount(pair * MOST_LEVELS + level, minlength=table.size)
    levels[..., MISSING] = 0
    held = among(sampled, np.sort(compared.keys())).astype(np.int8)
    return _Counts(len(compared), len(links), faults.suspect_links(evidence, links), levels, held)


def _blocking(fit: Fit, candidates: Candidates, person: np.ndarray, counts: _Counts) -> dict[str, Any]:
    """Recall, from a sample of records that were screened against all others with no blocking."""
    problem, pairs = fit.problem, candidates.sampled_pairs
    left, right = ends(pairs)
    unseen = problem.evidence.compare(*ends(pairs[counts.compared == 0]))
    weight = Scales(problem.evidence, problem.chance, fit.model).weights(unseen)
    register = problem.evidence.register
    odds = weight + fit.model.parameters.prior_odds(register[unseen.left], register[unseen.right])
    # A record whose person already has one from the other's register has no use for it.
    patterns = patterns_of(person, register)
    one, two = person[unseen.left], person[unseen.right]
    alone = np.bincount(person, minlength=len(person)) == 1
    free = (patterns[one] & patterns[two] == 0) | (alone[one] & alone[two])
    missed = float(np.where(one == two, 0, free / (1 + np.exp(np.minimum(-odds, 80)))).sum())
    links = int(np.count_nonzero(person[left] == person[right])) + missed
    recall, interval = None, None
    if links >= 1:
        recall = 1 - missed / links
        interval = wilson_interval(links - missed, links)
    return {
        "keys": candidates.keys,
        "pairs": counts.pairs,
        "recall": recall,
        "recall_interval": interval,
        "sampled_records": len(candidates.sampled),
    }


def _error_rates(evidence: Evidence, levels: np.ndarray, registers: list[str]) -> list[dict[str, Any]]:
    rows = []
    for (name, field), table in zip(evidence.fields.items(), levels, strict=True):
        for a, b in combinations_with_replacement(range(len(registers)), 2):
            counts = table[register_pairs(np.array(a), np.array(b)), : len(field.levels)]
            if counts.sum() >= 1:
                shares: dict[str, float] = {}
                for level, share in zip(field.levels, (counts / counts.sum()).tolist(), strict=True):
                    if share:
                        shares[level.label] = shares.get(level.label, 0) + share
                unlike = counts[~field.flags("alike")].sum() / counts.sum()
                rows.append(
                    {
                        "field": name,
                        "registers": [registers[a], registers[b]],
                        "pairs": int(counts.sum()),
                        "levels": shares,
                        "disagreement": float(unlike),
                    }
                )
    return rows
