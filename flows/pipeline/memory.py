"""How a run shares out its memory, and the least that it can do with."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from undercount.schemas.errors import InputError
from undercount.schemas.heap import use_one_heap
from undercount.schemas.spill import Spill

# In bytes. Measured by `benchmarks.memory`, with a margin.
_PROGRAM = 520_000_000  # the libraries, the compiled code, and the parts that two threads work on
_PER_RECORD, _PER_RECORD_UNSPILLED = 400, 2200  # at the stage that needs most
_PER_BYTE_READ = 5  # of the largest register, which is read whole
_PER_THREAD = 100_000_000  # beyond two
_ROOMY = 2.0  # times the least, from which stages may run side by side
_MOST_AT_ONCE = 4  # registers being read
_UNLESS_TOLD = 3_000_000_000  # what a run aims to stay within, if it can
_OUR_START = 300_000_000  # what the process held beyond this before the run is its caller's
_ROUNDED_TO = 50_000_000


def least_memory(records: int, largest_register: int = 0) -> int:
    """`largest_register` is its bytes of text."""
    needed = _PROGRAM + max(_PER_RECORD * records, _PER_BYTE_READ * largest_register)
    return math.ceil(needed / _ROUNDED_TO) * _ROUNDED_TO


@dataclass
class Memory:
    asked: int | None
    spill: Spill
    least: int = _PROGRAM

    @classmethod
    def within(cls, asked: int | None, folder: Path) -> "Memory":
        if asked:
            use_one_heap()
        callers = max(psutil.Process().memory_info().rss - _OUR_START, 0)
        return cls(asked, Spill(asked or _UNLESS_TOLD, folder, callers))

    @property
    def limit(self) -> int:
        return self.asked or max(_UNLESS_TOLD, self.least)

    @property
    def roomy(self) -> bool:
        return self.limit >= _ROOMY * self.least

    def registers_at_once(self, largest: int) -> int:
        """`largest` is the bytes of text of one; 0 where that is not known."""
        room = (
            (self.limit - (self.least if self.roomy else _PROGRAM)) // (_PER_BYTE_READ * largest)
            if largest
            else 0
        )
        return min(max(room, 2 if self.roomy else 1), _MOST_AT_ONCE)

    @property
    def most_threads(self) -> int | None:
        return self.asked and 2 + (self.asked - self.least) // _PER_THREAD

    def overrun(self, stages: list[dict[str, Any]]) -> Iterator[str]:
        """The need of a wide table, a workbook or very doubtful records is not foreseen."""
        worst = max(stages, key=lambda stage: stage["peak_memory"])
        if self.asked and (peak := worst["peak_memory"] - self.spill.beside) > self.asked:
            yield (
                f"The stage `{worst['stage']}` took {peak / 1e6:,.0f} MB, which is past the memory limit. "
                "Give a higher --memory-limit."
            )

    def plan_for(self, records: int, largest_register: int) -> None:
        """Refuses a limit that cannot be kept."""
        self.least = least_memory(records, largest_register)
        self.spill.limit = self.limit
        self.spill.needed = not 0 < _PER_RECORD_UNSPILLED * records < self.limit - _PROGRAM
        if self.limit < self.least:
            raise InputError(
                f"A run on about {records:,} records cannot be kept within {self.limit / 1e6:,.0f} MB",
                f"Give --memory-limit {self.least // 10**6}MB or more, or leave it out.",
            )
