"""Packs every record into words, for a rough score that spares the full comparison most candidates."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.engines.engine import Engine
from undercount.linkage.fields.comparison import MISSING
from undercount.linkage.fields.evidence import Evidence
from undercount.linkage.fields.screen_words import CROSSED_TEXT, TEXT


@dataclass(frozen=True)
class Screen:
    words: NDArray[np.int64]  # (record, field)
    scorings: NDArray[np.int64]  # per field; two that are CROSSED_TEXT come first
    information: NDArray[np.float32]  # per record: nats that it would give against its exact copy


def build_screen(evidence: Evidence, engine: Engine) -> Screen:
    screened = engine.each(lambda field: engine.spill.within(field.screened()), evidence.fields.values())
    fields = [
        (field, packed) for field, packed in zip(evidence.fields.values(), screened, strict=True) if packed
    ]
    crossed = sum(packed.scoring == CROSSED_TEXT for _, packed in fields) == 2
    if crossed:
        fields.sort(key=lambda entry: entry[1].scoring != CROSSED_TEXT)
    words, scorings = np.zeros((len(evidence), len(fields)), np.int64), np.zeros(len(fields), np.int64)
    information = np.zeros(len(evidence), np.float32)
    for index, (field, packed) in enumerate(fields):
        known = field.rank != MISSING
        if field.follows:
            known &= evidence.fields[field.follows].rank == MISSING
        scorings[index] = TEXT if packed.scoring == CROSSED_TEXT and not crossed else packed.scoring
        words[:, index] = packed.words(known)
        information += np.where(known, packed.worth, 0)
    return engine.spill.within(Screen(words, scorings, information))
