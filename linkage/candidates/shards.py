"""Pairs are kept in shards, each for a stretch of their lower records, so that no process needs them all."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from undercount.linkage.engines.engine import Engine, Held
from undercount.linkage.pair_keys import PairKeys
from undercount.schemas.sorting import sorted_distinct


@dataclass(frozen=True)
class Dealt:
    """What one shard gets of pairs that were found in several places."""

    pieces: list[Held[PairKeys]]

    def pairs(self) -> PairKeys:
        return sorted_distinct(np.concatenate([np.empty(0, np.int64), *(one.get() for one in self.pieces)]))


def shard_bounds(records: int, shards: int) -> list[int]:
    """The lowest key that each can hold, and the end."""
    return [records * shard // shards << 32 for shard in range(shards + 1)]


def deal(found: list[Held[PairKeys]], bounds: list[int], engine: Engine) -> list[Dealt]:
    """Each of `found` is sorted."""
    return [Dealt([engine.piece(_between, pairs, *ends) for pairs in found]) for ends in pairwise(bounds)]


def _between(found: Held[PairKeys], lowest: int, beyond: int) -> PairKeys:
    pairs = found.get()
    return pairs[pairs.searchsorted(lowest) : pairs.searchsorted(beyond)]
