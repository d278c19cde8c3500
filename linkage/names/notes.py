"""What was made of each register's names, for `check` and for a run's warnings."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from undercount.linkage.names.phrases import Flags
from undercount.linkage.names.reading import Reading
from undercount.linkage.names.scripts import Unmatched
from undercount.schemas.arrays import to_arrow
from undercount.schemas.wording import Message

_MOST_LISTED = 12  # placeholders that `check` shows


@dataclass(frozen=True)
class NameNotes:
    register: np.ndarray  # per record, as the flags are
    cultures: list[tuple[str, ...]]  # by register; empty where none was recognised
    nameless: Flags
    learned_placeholder: Flags
    named_after_relative: Flags
    unmatched: list[Unmatched]

    def warnings(self, registers: list[str]) -> list[str]:
        """They quote no cell, so they may be logged and published."""
        learned = np.bincount(self.register[self.learned_placeholder], minlength=len(registers))
        return [
            *(
                Message(
                    "{register}: {count} records have a phrase in place of a name, repeated for different "
                    "people. They are linked as records with no name; `undercount check` lists the phrases.",
                    register=register,
                    count=int(count),
                )
                for register, count in zip(registers, learned, strict=True)
                if count
            ),
            *(
                Message(
                    "{register}: {share:.0%} of its names are in a script ({script}) that cannot be compared "
                    "with the study's other names. Links are missed, so the total is too high. Give the "
                    "names in one script.",
                    register=registers[entry.register],
                    share=float(entry.share),
                    script=entry.script.capitalize().replace("Cjk", "Chinese characters"),
                )
                for entry in self.unmatched
            ),
        ]

    def account(self, register: int, records: pa.Table) -> dict[str, Any]:
        """It quotes cells, and is for the user's own terminal."""
        own = self.register == register
        placeholders = []
        for learned in (True, False):
            rows = np.flatnonzero(own & self.nameless & (self.learned_placeholder == learned))
            cells = (
                records.select(["given_name", "family_name", "full_name"]).take(to_arrow(rows)).to_pydict()
            )
            texts = Counter(" ".join(filter(None, name)) for name in zip(*cells.values(), strict=True))
            placeholders += [
                {"text": text, "records": count, "learned": learned}
                for text, count in sorted(texts.items(), key=lambda entry: (-entry[1], entry[0]))[
                    :_MOST_LISTED
                ]
                if text
            ]
        return {
            "cultures": list(self.cultures[register]),
            "placeholders": placeholders,
            "named_after_a_relative": int(np.count_nonzero(own & self.named_after_relative)),
        }


def notes_on(reading: Reading, nameless: Flags, named_after_relative: Flags) -> NameNotes:
    return NameNotes(
        reading.circumstances.register,
        [one.names if one.recognised else () for one in reading.customs],
        nameless,
        reading.learned_placeholder,
        named_after_relative,
        reading.unmatched,
    )
