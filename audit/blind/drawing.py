"""Draws the sample for a blind audit from a published run."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from undercount.audit.blind.sample import Question, Sample, Stratum
from undercount.audit.casebook import Casebook
from undercount.schemas.errors import InputError
from undercount.schemas.wording import Message

# (linked, low, high): mistakes are common where the model is in doubt, and numerous where it is sure.
BANDS = (
    (True, 0.99, 1.0),
    (True, 0.8, 0.99),
    (True, 0.0, 0.8),
    (False, 0.2, 1.0),
    (False, 0.01, 0.2),
    (False, 0.0, 0.01),
)
SIZES = range(20, 5001)
LEAST_DOUBT = 0.01  # the audit exists because the model may be surer than it should be

_BAND = "CASE {} END".format(
    " ".join(
        f"WHEN linked = {linked} AND probability >= {low} THEN {n}"
        for n, (linked, low, _) in enumerate(BANDS)
    )
)
# Every two records of one person are a link, whether or not they were ever compared.
_FRAME = f"""
    SELECT left_record, right_record, {_BAND} AS band, probability FROM (
        SELECT a.record AS left_record, b.record AS right_record, true AS linked,
            coalesce(probability, least(a.link_probability, b.link_probability), 1) AS probability
        FROM entities a JOIN entities b ON a.entity_id = b.entity_id AND a.record < b.record
        LEFT JOIN pairs
            ON least(left_record, right_record) = a.record AND greatest(left_record, right_record) = b.record
        UNION ALL
        SELECT left_record, right_record, false, probability FROM pairs WHERE NOT linked)
    ORDER BY left_record, right_record"""


Frame = Mapping[str, NDArray[Any]]


def sampling_frame(casebook: Casebook) -> Frame:
    """Every link and near miss, with its band."""
    with casebook.cursor() as cursor:
        return cursor.execute(_FRAME).fetchnumpy()


def draw_sample(casebook: Casebook, size: int, seed: int, frame: Frame | None = None) -> Sample:
    if size not in SIZES or seed < 0:
        raise InputError(
            Message("that size or seed cannot be used"),
            Message(
                "Ask for {least} to {most:,} pairs, with a seed of 0 or more.", least=SIZES[0], most=SIZES[-1]
            ),
        )
    frame = frame or sampling_frame(casebook)
    bands = [(band, rows) for n, band in enumerate(BANDS) if len(rows := np.flatnonzero(frame["band"] == n))]
    if not bands:
        raise InputError(
            Message("this run has no links and no near misses"), Message("There is nothing to audit in it.")
        )
    chances = np.array([frame["probability"][rows].mean() for _, rows in bands])
    asked = allocate(size, np.array([len(rows) for _, rows in bands]), chances)

    random = np.random.default_rng(seed)
    drawn = [
        (int(frame["left_record"][row]), int(frame["right_record"][row]), stratum)
        for stratum, ((_, rows), count) in enumerate(zip(bands, asked, strict=True))
        for row in random.choice(rows, count, replace=False)
    ]
    names = casebook.names({number for left, right, _ in drawn for number in (left, right)})
    questions = [
        Question(names[min(left, right)], names[max(left, right)], stratum) for left, right, stratum in drawn
    ]
    return Sample(
        run=casebook.run.id,
        seed=seed,
        drawn_at=datetime.now(UTC).isoformat(timespec="microseconds"),
        strata=tuple(Stratum(*band, len(rows)) for band, rows in bands),
        questions=tuple(questions[position] for position in random.permutation(len(questions))),
    )


def allocate(size: int, pairs: NDArray[np.int64], chances: NDArray[np.float64]) -> NDArray[np.int64]:
    """A twentieth of the sample for each stratum, and the rest where it narrows the intervals most."""
    doubt = np.clip(chances, LEAST_DOUBT, 1 - LEAST_DOUBT)
    variance = pairs.astype(float) ** 2 * doubt * (1 - doubt)
    asked = np.minimum(pairs, max(2, size // 20))
    for _ in range(min(size, pairs.sum()) - asked.sum()):
        asked[np.argmax(np.where(asked < pairs, variance / (asked * (asked + 1)), -1))] += 1
    return asked
