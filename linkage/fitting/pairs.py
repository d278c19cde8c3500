"""Compares pairs, and weighs each by itself."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from undercount.linkage.fields.evidence import Compared, Evidence
from undercount.linkage.model.model import ChanceAgreement, Model, log_weight, prepare_pairs
from undercount.linkage.pair_keys import PairKeys, ends
from undercount.schemas.sorting import among

# These decide only how the work is cut up, and change no result.
PAIRS_AT_ONCE, _PAIRS_IN_CACHE = 100_000, 25_000
# The least prior odds times the number of records: generous, so that a poor first fit loses no pair.
_LEAST_PRIOR_BETWEEN, _LEAST_PRIOR_WITHIN = 10, 0.1


def slices(count: int, most: int = PAIRS_AT_ONCE) -> Iterator[slice]:
    """Of about one size. There is at least one."""
    parts = count // most + 1
    return (slice(count * part // parts, count * (part + 1) // parts) for part in range(parts))


class Scales(NamedTuple):
    evidence: Evidence
    chance: ChanceAgreement
    model: Model

    def weights(self, compared: Compared) -> np.ndarray:
        return log_weight(self.model.ratios(prepare_pairs(self.evidence, compared, self.chance)))

    def rough_odds(self, compared: Compared) -> np.ndarray:
        """Log odds, with a generous prior."""
        register, parameters = self.evidence.register, self.model.parameters
        registers = np.arange(len(parameters.log_repeats))
        least = np.where(np.eye(len(registers)), _LEAST_PRIOR_WITHIN, _LEAST_PRIOR_BETWEEN)
        prior = parameters.prior_odds(registers[:, None], registers)
        prior = np.maximum(prior, np.log(least / max(len(register), 1))).astype(np.float32)
        odds = prior[register[compared.left], register[compared.right]]
        for rows in slices(len(compared), _PAIRS_IN_CACHE):
            odds[rows] += self.weights(compared.take(rows))
        return odds

    def likely_pairs(self, pairs: PairKeys, least: float, decided: PairKeys) -> tuple[Compared, np.ndarray]:
        """Compares the pairs, and keeps only those that are decided or whose rough odds pass `least`."""
        parts, their_odds = [], []
        for rows in slices(len(pairs)):
            compared = self.evidence.compare(*ends(pairs[rows]))
            odds = self.rough_odds(compared)
            kept = np.flatnonzero((odds > least) | among(pairs[rows], decided))
            parts.append(compared.take(kept))
            their_odds.append(odds[kept])
        return Compared.joined(parts), np.concatenate(their_odds)
