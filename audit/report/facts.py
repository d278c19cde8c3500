"""What a run adds to the report of a bare table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class RunFacts:
    """None of it is personal data."""

    run_id: str
    made_at: str  # ISO, UTC
    seed: int
    version: str = ""
    period: tuple[str, str] | None = None  # as typed in the study
    statuses: Mapping[str, Mapping[str, int]] = field(default_factory=dict)  # register: status: records
    accounts: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    quality: Mapping[str, Any] = field(default_factory=dict)
    agreement: Any = None
    model: Mapping[str, Any] | None = None
    decisions: Mapping[str, Any] | None = None
    blind_audit: Mapping[str, Any] | None = None
    history: Sequence[Mapping[str, Any]] = ()  # run_id, made_at, n_observed, total, interval; oldest first
    warnings: Sequence[str] = ()
    alarms: Sequence[str] = ()  # the guards', which are among the warnings
    cross_checks: str = ""  # their section, as HTML
