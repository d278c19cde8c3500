"""The account of a fitted model that is published with a run. It holds no personal data."""

from itertools import combinations, combinations_with_replacement
from typing import Any

import numpy as np

from undercount.linkage.candidates.blocking import Candidates
from undercount.linkage.engines.engine import Engine
from undercount.linkage.fields.comparison import MISSING
from undercount.linkage.fitting.fit import Fit
from undercount.linkage.fitting.pairs import Scales, compare_pairs
from undercount.linkage.model.model import patterns_of
from undercount.linkage.model.parameters import register_pairs
from undercount.linkage.pair_keys import among, ends
from undercount.schemas.intervals import wilson_interval
from undercount.schemas.wording import Message

_LEAST_RECALL = 0.99  # each link in a hundred that is missed raises the total by about as much
_WEAK_FIELDS = {"sex", "place", "cause"}  # which link nobody by themselves


def describe(
    fit: Fit, candidates: Candidates, person: np.ndarray, registers: list[str], engine: Engine
) -> dict[str, Any]:
    blocking = _blocking(fit, candidates, person, engine)
    warnings = []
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
            )
        )
    warnings += _unlinkable_registers(fit, registers)
    repeats = fit.tallies.repeats
    records = np.maximum((repeats * np.arange(repeats.shape[1])).sum(axis=1), 1)
    return {
        "converged": fit.converged,
        "rounds": len(fit.history),
        "history": fit.history,
        "blocking": blocking,
        "duplicate_rates": dict(
            zip(registers, np.maximum(0, 1 - repeats.sum(axis=1) / records).tolist(), strict=True)
        ),
        "error_rates": _error_rates(fit, person, registers),
        "warnings": warnings,
    }


def _unlinkable_registers(fit: Fit, registers: list[str]) -> list[Message]:
    evidence = fit.problem.evidence
    telling = [
        {name for name, field in evidence.fields.items() if field.rank[evidence.register == index].any()}
        - _WEAK_FIELDS
        for index in range(len(registers))
    ]
    return [
        Message(
            "Registers {a} and {b} share no name, id or date, so their records cannot be linked directly.",
            a=registers[a],
            b=registers[b],
        )
        for a, b in combinations(np.unique(evidence.register).tolist(), 2)
        if not telling[a] & telling[b]
    ]


def _blocking(fit: Fit, candidates: Candidates, person: np.ndarray, engine: Engine) -> dict[str, Any]:
    """Recall, from a sample of records that were screened against all others with no blocking."""
    problem, pairs = fit.problem, candidates.sampled_pairs
    left, right = ends(pairs)
    considered = np.sort(problem.compared.keys())
    unseen = compare_pairs(problem.evidence, pairs[~among(pairs, considered)], engine)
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
        "pairs": len(considered),
        "recall": recall,
        "recall_interval": interval,
        "sampled_records": len(candidates.sampled),
    }


def _error_rates(fit: Fit, person: np.ndarray, registers: list[str]) -> list[dict[str, Any]]:
    """Over the published links."""
    compared, register = fit.problem.compared, fit.problem.evidence.register
    links = compared.take(np.flatnonzero(person[compared.left] == person[compared.right]))
    pair = register_pairs(register[links.left], register[links.right])
    rows = []
    for index, (name, field) in enumerate(fit.problem.evidence.fields.items()):
        for a, b in combinations_with_replacement(range(len(registers)), 2):
            between = pair == register_pairs(np.array(a), np.array(b))
            counts = np.bincount(links.level[index, between], minlength=len(field.levels))
            counts[MISSING] = 0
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
