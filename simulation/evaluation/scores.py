"""Precision, recall, calibration, and how far the errors of linking move the total."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import recordlinkage
from numpy.typing import NDArray

from undercount.schemas.overlap import pattern_name
from undercount.simulation.evaluation.labels import LabelledPairs, Truth
from undercount.simulation.evaluation.pairs import pair_count, pairs_within

BANDS = (0.0, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 1.0)


def pairwise_scores(person: NDArray, labels: Truth | LabelledPairs) -> dict[str, Any]:
    """Over pairs of labelled records. A ratio with nothing under it is None."""
    if isinstance(labels, Truth):
        labelled = labels.entity >= 0
        true, linked = pairs_within(labels.entity), pair_count(person[labelled])
    else:
        true, linked = labels.same.index[labels.same], int(_together(person, labels.same.index).sum())
    # A poor linker may chain thousands into one person, so its false pairs are counted and never listed.
    found = true[_together(person, true)]
    right = len(found)
    return {
        "precision": right / linked if linked else None,
        "recall": recordlinkage.recall(true, found) if len(true) else None,
        "f1": 2 * right / (linked + len(true)) if linked + len(true) else None,
        "true_links": right,
        "false_links": linked - right,
        "missed_links": recordlinkage.false_negatives(true, found),
    }


def calibration(probability: pd.Series, labels: Truth | LabelledPairs) -> list[dict[str, Any]]:
    """Of the labelled pairs given each band of probability, the share that is true.

    `probability` is by (left, right), the lower row first, for the links and near misses that a run kept.
    """
    if isinstance(labels, Truth):
        labelled = labels.entity[probability.index.get_level_values(0)] >= 0
        probability = probability[labelled & (labels.entity[probability.index.get_level_values(1)] >= 0)]
        true = _together(labels.entity, probability.index)
    else:
        probability = probability[probability.index.isin(labels.same.index)]
        true = labels.same.reindex(probability.index).to_numpy(bool)
    given = probability.to_numpy(float).round(6)
    band = np.searchsorted(BANDS[1:-1], given, side="right")
    return [
        {
            "from": low,
            "to": high,
            "pairs": int(inside.sum()),
            "mean_probability": float(given[inside].mean()),
            "share_true": float(true[inside].mean()),
        }
        for position, (low, high) in enumerate(pairwise(BANDS))
        if (inside := band == position).any()
    ]


def overlap_of(person: NDArray, register: NDArray, n_lists: int) -> dict[str, int]:
    """People by capture pattern. A negative label is nobody's."""
    patterns = np.zeros(person.max(initial=0) + 1, np.int64)
    np.bitwise_or.at(patterns, person[person >= 0], 1 << register[person >= 0].astype(np.int64))
    counts = np.bincount(patterns).tolist()
    return {
        pattern_name(pattern, n_lists): count for pattern, count in enumerate(counts) if pattern and count
    }


def total_moved(overlap: Mapping[str, float], true_overlap: Mapping[str, float]) -> float | None:
    """The ratio, less one, of Petersen's estimates from a linked table and from the true one."""
    linked, true = _petersen(overlap), _petersen(true_overlap)
    return linked / true - 1 if linked and true else None


def _petersen(overlap: Mapping[str, float]) -> float | None:
    """The first two lists pooled against the rest pooled; of two lists, one against the other."""
    first = second = both = 0.0
    for pattern, count in overlap.items():
        cut = 2 if len(pattern) > 2 else 1
        on_first, on_second = "1" in pattern[:cut], "1" in pattern[cut:]
        first += count * on_first
        second += count * on_second
        both += count * (on_first and on_second)
    return first * second / both if both else None


def _together(person: NDArray, pairs: pd.MultiIndex) -> NDArray[np.bool_]:
    return person[pairs.get_level_values(0)] == person[pairs.get_level_values(1)]
