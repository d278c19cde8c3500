"""The chance of each pattern among the people seen, and its slopes.

A death has a pattern by a log-linear model. Each list then keeps its record with some chance: 0 where it
is not at work, 1 where it is, and in between while its reports are coming in. The likelihood is that of the
pattern which is left, given that it is not empty (Huggins 1989; Alho 1990).

A channel is one of a profile's linear predictors: each list's log odds, each interaction, and, where lists
are late, each list's log odds of having reported.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy.special import expit

from undercount.estimation.capture.models import Model
from undercount.estimation.capture.patterns import Floats
from undercount.estimation.people.cells import Profiles

CHUNK_ENTRIES = 1_500_000  # profiles x patterns x channels


@dataclass(frozen=True)
class Chances:
    """Of some profiles, which all have one regime."""

    rows: slice
    seen: Floats  # (profile, pattern): given that the person is seen; 0 for the empty pattern
    scores: Floats  # (profile, pattern, channel): the slope of the log of that
    odds: Floats  # (profile,) of going unseen

    @property
    def odds_slope(self) -> Floats:
        """(profile, channel): of the log of the odds."""
        return self.scores[:, 0]


def chances(profiles: Profiles, terms: Model, channels: Floats) -> Iterator[Chances]:
    """`channels` is (profile, channel)."""
    n_lists, n_patterns = profiles.covered.shape[1], profiles.counts.shape[1]
    masks = np.array([*(1 << np.arange(n_lists)), *terms])
    holds = (np.arange(n_patterns)[:, None] & masks == masks).astype(float)  # (pattern, term)
    size = max(1, CHUNK_ENTRIES // (n_patterns * channels.shape[1]))
    starts = np.searchsorted(profiles.regime, np.arange(len(profiles.step) + 1))
    for regime, step in enumerate(profiles.step):
        log_odds_in = channels[starts[regime], len(masks) :]
        late = (profiles.reported[step] < 1) | profiles.lapsing[step]
        kept = profiles.covered[regime] * (
            np.where(late, expit(log_odds_in), 1.0) if len(log_odds_in) else 1.0
        )
        keeping = _keeping(kept)
        slopes = [keeping * column[:, None] for column in holds.T]
        slopes += [_keeping(kept, slope_in=position) for position in range(len(log_odds_in))]
        all_slopes = np.stack(slopes, axis=2).reshape(n_patterns, -1)
        for first in range(starts[regime], starts[regime + 1], size):
            rows = slice(first, min(first + size, starts[regime + 1]))
            whole = np.exp(np.clip(channels[rows, : len(masks)] @ holds.T, -100, 100))
            left = whole @ keeping
            seen = left[:, 1:].sum(axis=1)
            scores = (whole @ all_slopes).reshape(len(whole), n_patterns, -1)
            of_seen = (np.arange(n_patterns) > 0).astype(float) @ scores / seen[:, None]
            scores /= np.maximum(left, 1e-300)[..., None]
            scores -= of_seen[:, None]
            left /= seen[:, None]
            odds = left[:, 0].copy()
            left[:, 0] = 0
            yield Chances(rows, left, scores, odds)


def _keeping(kept: Floats, slope_in: int | None = None) -> Floats:
    """(whole pattern, pattern left): its chance, or the slope of that in one list's log odds of keeping."""
    by_list = [
        np.array([[0, 0], [-1, 1]]) * share * (1 - share)
        if position == slope_in
        else np.array([[1, 0], [1 - share, share]])
        for position, share in enumerate(kept.tolist())
    ]
    return reduce(np.kron, reversed(by_list))
