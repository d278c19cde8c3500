"""Keeps a pair for the auditor who has it open, so that two are not asked the same at once."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from time import monotonic
from typing import Protocol, TypeVar

from undercount.audit.reviewers import name_key

HOLD_SECONDS = 15 * 60


class Asked(Protocol):
    @property
    def pair(self) -> frozenset[str]: ...


Question = TypeVar("Question", bound=Asked)


@dataclass(frozen=True)
class _Hold:
    reviewer: str
    pair: frozenset[str]
    skip: int
    until: float


class Holds:
    """One pair for each reviewer. Pairs that share a record are rivals, so they are held together."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._held: dict[str, _Hold] = {}

    def take(self, reviewer: str, waiting: Sequence[Question], skip: int = 0) -> tuple[list[Question], int]:
        """Those that nobody else has, and the position among them of the one that is now this reviewer's."""
        with self._lock:
            taken = {name for hold in self._others(reviewer) for name in hold.pair}
            free = [question for question in waiting if taken.isdisjoint(question.pair)]
            own = self._held.pop(name_key(reviewer), None)
            if not free:
                return [], 0
            position = min(max(skip, 0), len(free) - 1)
            if own and own.skip == skip:  # the same page again shows the same pair, whatever others did since
                position = next((n for n, question in enumerate(free) if question.pair == own.pair), position)
            self._held[name_key(reviewer)] = _Hold(
                reviewer, free[position].pair, skip, monotonic() + HOLD_SECONDS
            )
            return free, position

    def release(self, reviewer: str) -> None:
        with self._lock:
            self._held.pop(name_key(reviewer), None)

    def holder(self, pair: frozenset[str], other_than: str) -> str | None:
        with self._lock:
            return next((hold.reviewer for hold in self._others(other_than) if hold.pair == pair), None)

    def _others(self, reviewer: str) -> list[_Hold]:
        self._held = {who: hold for who, hold in self._held.items() if hold.until > monotonic()}
        return [hold for who, hold in self._held.items() if who != name_key(reviewer)]
