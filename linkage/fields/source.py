"""What the kinds of field are read from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.fields.dating import Dates, read_dates
from undercount.linkage.names.parts import NameParts
from undercount.linkage.names.words import WordLists
from undercount.schemas.reordered import Reordered
from undercount.schemas.study import Study


@dataclass(frozen=True)
class Source:
    study: Study
    records: Reordered  # those that are linked, in the linker's order, without their names
    names: NameParts  # of every record that is not excluded, in the files' order
    order: np.ndarray  # where each of `records` is in `names`
    word_lists: WordLists
    shuffled: NDArray[np.int32]  # `records` in the order of their hashes, to take samples from

    def has(self, column: str) -> bool:
        return self.records.count(column) > 1

    @cached_property
    def deaths(self) -> tuple[Dates, NDArray[np.bool_]]:
        """The dates of death, and for which records that of the burial stands in."""
        return read_dates(self.records, "death_date", "burial_date")
