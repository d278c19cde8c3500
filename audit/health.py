"""Whether an output folder needs a look, for monitors."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from undercount.audit.verification import verify
from undercount.schemas.errors import InputError
from undercount.store import layout
from undercount.store.last_night import Night, last_night
from undercount.store.layout import StoredRun


@dataclass(frozen=True)
class Problem:
    code: str  # none, old, held, unsent, damaged or warned
    message: str


@dataclass(frozen=True)
class Health:
    problems: tuple[Problem, ...]
    run: str | None = None  # the newest published
    confirmed: str | None = None  # when a run last made it, or found that it still stands
    age_hours: float | None = None


def check_health(out_dir: Path, max_hours: float, strict: bool, now: datetime) -> Health:
    if not (out_dir / layout.MARKER).exists():
        layout.check_format(out_dir)
    try:
        runs = layout.list_runs(out_dir)
        problems = [Problem("damaged", fault) for fault in verify(out_dir, only_latest=True).faults]
    except InputError as error:
        return Health((Problem("damaged", str(error)),))
    published = [run for run in runs if run.published]
    if not published:
        return Health((*problems, Problem("none", "No run has been published.")))

    latest, night = published[-1], last_night(out_dir)
    if night is None or night.newest != runs[-1].id:
        night = _night_of(runs[-1])
    confirmed = latest.details["finished"] if night.status == "held" else night.finished
    hours = (now - datetime.fromisoformat(confirmed)).total_seconds() / 3600
    if night.status == "held":
        problems.append(Problem("held", f"The last run was held. {' '.join(night.alarms)}"))
    elif hours > max_hours:
        problems.append(Problem("old", f"No run has ended well for {hours:,.1f} hours."))
    if night.status == "unsent":
        problems.append(Problem("unsent", f"Run {latest.id} could not be published to the study's database."))
    if strict and night.status != "held":
        problems += [Problem("warned", alarm) for alarm in night.alarms]
    return Health(tuple(problems), latest.id, confirmed, round(hours, 2))


def _night_of(run: StoredRun) -> Night:
    alarms = [alarm["message"] for alarm in run.details["guards"]]
    return Night(run.details["finished"], run.details["status"], run.id, alarms)
