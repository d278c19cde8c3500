"""A part of the deaths that a register cannot hold, and how to say so."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.people.timeline import Timeline
from undercount.schemas.wording import Message

Variable = Literal["age", "cause_group", "sex", "place", "month"]
OLDEST = 100  # this age stands for all above it
MOST_NAMED = 5


@dataclass(frozen=True)
class Gap:
    """Days are counted from the first of the timeline, and ages are completed years."""

    register: int
    variable: Variable
    declared: bool
    span: tuple[int, int] | None = None  # of days or ages; both ends count
    values: tuple[str, ...] = ()  # places, causes or sexes
    held: tuple[str, ...] = ()  # those that it does cover

    def spans(self, values: NDArray[np.number]) -> NDArray[np.bool_]:
        assert self.span
        return (values >= self.span[0]) & (values < self.span[1] + 1)

    def described(self, timeline: Timeline | None) -> dict[str, Any]:
        found: dict[str, Any] = {"variable": self.variable, "declared": self.declared}
        if self.span is None:
            return found | {"values": list(self.values)}
        ends = map(timeline.written, self.span) if timeline and self.variable == "month" else self.span
        return found | dict(zip(("from", "to"), ends, strict=True))

    def told(self, name: str, timeline: Timeline | None) -> tuple[str, Message]:
        """A code and a sentence."""
        if self.span is None:
            code = f"coverage_{self.variable.removesuffix('_group')}"
            return code, (_about_causes if code == "coverage_cause" else _about_values)(name, self)
        if self.variable == "age":
            return "coverage_age", _about_ages(name, *self.span)
        assert timeline
        return _about_days(name, *self.span, timeline)


@dataclass(frozen=True)
class LateTail:
    """The last days of a register, whose records are still coming in."""

    register: int
    starts: tuple[int, ...]  # the first day of each step, in order; the last step runs to `end`
    end: int
    shares: tuple[float, ...]  # of its usual daily records, in each step

    def told(self, name: str, timeline: Timeline, *, confirmed: bool) -> tuple[str, Message]:
        if confirmed:
            sentence = Message(
                "{name} seems to report late: from {day} on it holds ever less of the deaths, and at the "
                "end {share:.0%} of its usual records. The estimate allows for that, but is rough for those "
                "days.",
                name=name,
                day=timeline.written(self.starts[0]),
                share=self.shares[-1],
            )
        else:
            sentence = Message(
                "{name} thins out from {day} on, to {share:.0%} of its usual records. If the links show that "
                "it reports late, a run allows for that.",
                name=name,
                day=timeline.written(self.starts[0]),
                share=self.shares[-1],
            )
        return "coverage_late_reports", sentence


def _some_of(values: tuple[str, ...]) -> str:
    return ", ".join(values[:MOST_NAMED]) + (", …" if len(values) > MOST_NAMED else "")


def _about_values(name: str, gap: Gap) -> Message:
    if 0 < len(gap.held) < len(gap.values):
        return Message(
            "{name} holds next to nobody outside {values}, and is taken to cover nothing else.",
            name=name,
            values=_some_of(gap.held),
        )
    return Message(
        "{name} holds next to nobody in {values}, and is taken not to cover them.",
        name=name,
        values=_some_of(gap.values),
    )


def _about_causes(name: str, gap: Gap) -> Message:
    if 0 < len(gap.held) <= len(gap.values):
        return Message(
            "{name} holds next to no cause but {values}, and is taken not to cover the others.",
            name=name,
            values=_some_of(gap.held),
        )
    return Message(
        "{name} holds next to nobody with these causes, and is taken not to cover them: {values}.",
        name=name,
        values=_some_of(gap.values),
    )


def _about_ages(name: str, youngest: int, oldest: int) -> Message:
    if oldest >= OLDEST:
        return Message(
            "{name} holds next to nobody aged {age} or more, and is taken not to cover those ages.",
            name=name,
            age=youngest,
        )
    if youngest == 0:
        return Message(
            "{name} holds next to nobody under the age of {age}, and is taken not to cover those ages.",
            name=name,
            age=oldest + 1,
        )
    return Message(
        "{name} holds next to nobody aged {youngest} to {oldest}, and is taken not to cover those ages.",
        name=name,
        youngest=youngest,
        oldest=oldest,
    )


def _about_days(name: str, first: int, last: int, timeline: Timeline) -> tuple[str, Message]:
    if first == 0:
        return "coverage_late_start", Message(
            "{name} starts late: it holds next to nobody who died before {day}, and is taken not to cover "
            "that time.",
            name=name,
            day=timeline.written(last + 1),
        )
    if last == len(timeline) - 1:
        return "coverage_early_end", Message(
            "{name} ends early, or has yet to report: it holds next to nobody who died after {day}, and is "
            "taken not to cover that time.",
            name=name,
            day=timeline.written(first - 1),
        )
    return "coverage_gap", Message(
        "{name} has a gap: it holds next to nobody who died from {start} to {end}, and is taken not to cover "
        "that time.",
        name=name,
        start=timeline.written(first),
        end=timeline.written(last),
    )
