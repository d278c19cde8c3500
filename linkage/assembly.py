"""Turns the draws, in the linker's own numbering, into a Linkage over the rows of the records table."""

from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from undercount.linkage.engines.engine import Engine, Held
from undercount.linkage.fields.comparison import Rows
from undercount.linkage.fields.evidence import Numbering
from undercount.linkage.partitions.publishing import Drawn, every_part, published
from undercount.schemas.arrays import to_arrow
from undercount.schemas.links import PAIR_SCHEMA, Linkage


def assemble(
    bundles: list[Held[list[Drawn]]],
    count: int,
    numbering: Numbering,
    thin: np.ndarray,
    information: np.ndarray,
    model: dict[str, Any],
    engine: Engine,
) -> Linkage:
    """An excluded record stands alone, and an exact copy goes wherever its original does."""
    drawn, rows, position = every_part(bundles), numbering.rows, numbering.position
    included = np.flatnonzero(position >= 0).astype(np.int32)
    copies = included[rows[position[included]] != included]
    person, probability = np.arange(len(position), dtype=np.int32), np.ones(len(position), np.float32)
    person[included] = rows[published(bundles, len(rows)).person[position[included]]]
    probability[rows[_joined(drawn, "records")]] = _joined(drawn, "probability")
    is_thin = np.zeros(len(position), bool)
    is_thin[included] = thin[position[included]]
    return Linkage(
        person,
        probability,
        is_thin,
        *_draws(drawn, count, numbering, copies, engine),
        pairs=_pairs_table(drawn, numbering, person, copies, information),
        model=model,
    )


def _joined(drawn: list[Drawn], name: str) -> np.ndarray:
    return np.concatenate([getattr(part, name) for part in drawn] or [np.empty(0, np.int32)])


def _draws(
    drawn: list[Drawn], count: int, numbering: Numbering, copies: Rows, engine: Engine
) -> tuple[Rows, np.ndarray]:
    """The unsettled rows, and their person in each draw."""
    rows, unsettled = numbering.rows, _joined(drawn, "unsettled")
    column = np.full(len(rows), -1)
    column[unsettled] = np.arange(len(unsettled))
    followed = column[numbering.position[copies]]
    [draws] = engine.spill.joined(
        chain([(np.empty((count, 0), np.int32),)], ((rows[part.draws],) for part in drawn))
    )
    if (followed >= 0).any():
        [draws] = engine.spill.joined([(draws,), (draws[:, followed[followed >= 0]],)])
    return np.append(rows[unsettled], copies[followed >= 0]), draws


def _pairs_table(
    drawn: list[Drawn], numbering: Numbering, person: Rows, copies: Rows, information: np.ndarray
) -> pa.Table:
    rows, originals = numbering.rows, numbering.position[copies]
    one = np.append(rows[_joined(drawn, "left")], rows[originals])
    left, right = np.sort([one, np.append(rows[_joined(drawn, "right")], copies)], axis=0)
    weight = np.append(_joined(drawn, "weight"), information[originals] / np.log(10)).astype(np.float32)
    probability = np.append(_joined(drawn, "pair_probability"), np.ones(len(copies))).astype(np.float32)
    columns = (left, right, weight, probability, person[left] == person[right])
    return pa.Table.from_arrays([to_arrow(column) for column in columns], schema=PAIR_SCHEMA)
