"""What an auditor says, before it is checked against a run and the log."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from undercount.audit.decisions.log import Verdict
from undercount.schemas.errors import InputError
from undercount.schemas.wording import Message

LONGEST_TEXT = 2000


@dataclass(frozen=True)
class Proposal:
    verdict: Verdict
    left: str
    right: str
    by: str
    why: str
    audit: str | None = None
    source: tuple[Path, str] | None = None  # the file and the row that it came from
    variance: float | None = None


def signature(by: str, why: str) -> dict[str, Any]:
    return {"by": _text(by, Message("the reviewer’s name")), "why": _text(why, Message("the reason"))}


def _text(text: str, what: Message) -> str:
    """On one line, since other programs split the log at any kind of line end."""
    text = " ".join(text.encode(errors="replace").decode().split())
    if not text:
        raise InputError(
            Message("{what} is empty", what=what), Message("Every decision says who made it and why.")
        )
    if len(text) > LONGEST_TEXT:
        raise InputError(
            Message("{what} is longer than {limit:,} characters", what=what, limit=LONGEST_TEXT),
            Message("Shorten it."),
        )
    return text
