"""How the last run ended. One that finds nothing changed leaves no other trace, and monitors need one."""

import contextlib
import json
from dataclasses import asdict, dataclass
from pathlib import Path

from undercount.schemas.errors import InputError
from undercount.schemas.files import replace_text
from undercount.schemas.formats import Format
from undercount.store.layout import read_json

FORMAT: Format[None] = Format(current=1, steps={})
FILE = ".last-night.json"


@dataclass(frozen=True)
class Night:
    finished: str
    status: str  # published, unchanged, held, or unsent if the study's database did not get it
    newest: str  # the last run of the history by then
    alarms: list[str]  # what the guards said, unless it was accepted


def note_night(out_dir: Path, night: Night) -> None:
    """If it cannot be written the results only look older than they are, and a monitor says so."""
    with contextlib.suppress(OSError):
        replace_text(out_dir / FILE, json.dumps({"format": FORMAT.current, **asdict(night)}) + "\n")


def last_night(out_dir: Path) -> Night | None:
    try:
        stored = read_json(out_dir / FILE)
        FORMAT.steps_from(stored.pop("format", None), out_dir / FILE)
        return Night(**stored)
    except (InputError, TypeError):
        return None
