"""Each record's whole name, as the two cells that hold it. Its words are copied only for those asked for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.names.phrases import Flags, Phrases, powers


@dataclass(frozen=True)
class WholeNames:
    cells: Phrases
    first: np.ndarray  # a cell, or -1
    second: np.ndarray

    @cached_property
    def lengths(self) -> NDArray[np.int8]:
        return self._summed(self.cells.lengths.astype(np.int8))

    def take(self, rows: np.ndarray | slice) -> Phrases:
        return self.cells.take(self.first[rows]).beside(self.cells.take(self.second[rows]))

    def holding(self, words: Flags) -> Flags:
        """Which have any of these words of the lexicon."""
        return self._summed(self.cells.count(words[self.cells.word]) > 0)

    def uses(self, chosen: Flags | slice = slice(None)) -> NDArray[np.float64]:
        """Per word of the lexicon, how often the chosen names hold it."""
        size = len(self.cells) + 1
        held = sum(np.bincount(cell[chosen] + 1, minlength=size) for cell in (self.first, self.second))
        return self.cells.uses(np.asarray(held)[1:])

    def hashes(self) -> NDArray[np.uint64]:
        """As `Phrases.hashes`."""
        hashes = np.append(self.cells.hashes(), np.uint64(0))
        return (
            hashes[self.first] + hashes[self.second] * powers(np.append(self.cells.letters(), 0))[self.first]
        )

    def _summed(self, of_cell: np.ndarray) -> np.ndarray:
        of_cell = np.append(of_cell, np.zeros(1, of_cell.dtype))
        return of_cell[self.first] + of_cell[self.second]
