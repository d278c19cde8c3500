"""Precision and recall from the answers to a blind audit."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from undercount.audit.blind.sample import Sample, Stratum, read_samples
from undercount.audit.decisions.log import Log

SIMULATIONS = 20_000
JEFFREYS = 0.5


def latest_measurement(out_dir: Path, log: Log) -> dict[str, Any] | None:
    """The newest finished audit. One that is half done stays out, so nobody can stop at a pleasing figure."""
    for sample in reversed(read_samples(out_dir)):
        if len(sample.answers(log)) == len(sample.questions):
            return measure(sample, log)
    return None


def measure(sample: Sample, log: Log) -> dict[str, Any]:
    """The result of a finished audit, for JSON and with no personal data."""
    answers = sample.answers(log)
    tallies: list[Counter[str]] = [Counter() for _ in sample.strata]
    for question in sample.questions:
        tallies[question.stratum][answers[question.pair].verdict] += 1
    return {
        "sample": sample.name,
        "run": sample.run,
        "seed": sample.seed,
        "pairs": len(sample.questions),
        "unsure": sum(tally["unsure"] for tally in tallies),
        "reviewers": len({entry.by for entry in answers.values()}),
        "strata": [
            asdict(stratum) | {verdict: tally[verdict] for verdict in ("same", "different", "unsure")}
            for stratum, tally in zip(sample.strata, tallies, strict=True)
        ],
        **accuracy(sample.strata, tallies, sample.seed),
    }


def accuracy(strata: Sequence[Stratum], tallies: Sequence[Counter[str]], seed: int) -> dict[str, Any]:
    """Each stratum is weighted by its size. An unsure answer counts against us at one limit, and for us at
    the other; the estimate itself takes unsure pairs to be like the rest of their stratum.
    """
    pairs = np.array([stratum.pairs for stratum in strata])
    linked = np.array([stratum.linked for stratum in strata])
    same, different, unsure = (np.array([t[v] for t in tallies]) for v in ("same", "different", "unsure"))
    asked = same + different + unsure
    random = np.random.default_rng(seed)

    def rates(matches: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        found, missed = matches[..., linked].sum(-1), matches[..., ~linked].sum(-1)
        return found / max(pairs[linked].sum(), 1), found / np.maximum(found + missed, 1e-9)

    def limits(matches: NDArray[Any], quantile: float) -> NDArray[Any]:
        share = random.beta(matches + JEFFREYS, asked - matches + JEFFREYS, (SIMULATIONS, len(strata)))
        return np.quantile(rates(matches + random.binomial(pairs - asked, share)), quantile, axis=1)

    judged = same + different
    points = rates(pairs * np.where(judged > 0, same / np.maximum(judged, 1), 0.5))
    lows, highs = limits(same + unsure * ~linked, 0.025), limits(same + unsure * linked, 0.975)
    precision, recall = (
        {"estimate": float(point), "interval": [float(min(low, point)), float(max(high, point))]}
        for point, low, high in zip(points, lows, highs, strict=True)
    )
    return {
        "precision": precision if judged[linked].any() else None,
        "recall": recall if judged[linked].any() and (~linked).any() else None,
    }
