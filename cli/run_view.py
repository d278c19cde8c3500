"""What the terminal shows during a run and after it."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from undercount.cli.estimate_view import print_summary
from undercount.cli.terminal import console, plain, say
from undercount.flows.pipeline.job import Outcome, Result, Runner
from undercount.schemas import kernels
from undercount.store.layout import LATEST, RUNS

DOING = {
    "look": "Looking for changes",
    "load": "Reading the registers",
    "link": "Linking records into people",
    "count": "Counting overlaps",
    "estimate": "Estimating",
    "guard": "Checking against earlier runs",
    "report": "Writing the report",
    "store": "Storing tables and exports",
    "publish": "Publishing",
    "send": "Publishing to the database",
    "stand_still": "Checking against earlier runs",
}


class Progress(Runner):
    def __init__(self) -> None:
        self._console = console(stderr=True)

    def run(self, stage: str, work: Callable[[], Result]) -> Result:
        started = time.perf_counter()
        with (
            self._console.status(DOING[stage]) if self._console.is_terminal else nullcontext(),
            _telling_of_compilation(self.tell) if stage == "link" else nullcontext(),
        ):
            result = work()
        self._console.print(f"{DOING[stage]:<32}{time.perf_counter() - started:6.1f} s", style="dim")
        return result

    def tell(self, news: str) -> None:
        self._console.print(plain(news), soft_wrap=True)


@contextmanager
def _telling_of_compilation(tell: Callable[[str], None]) -> Iterator[None]:
    """Without a word, the first run after an install looks hung."""
    from numba.core import event

    class Notice(event.Listener):
        told = False

        def on_start(self, _: event.Event) -> None:
            if not self.told:
                self.told = True
                later = "" if kernels.uncached else " Later runs skip this."
                tell(f"Compiling the linker, which can take half a minute.{later}")

        def on_end(self, _: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Notice()):
        yield


def print_outcome(outcome: Outcome, out_dir: Path) -> None:
    details = outcome.run.details
    say()
    say(_records_line(details))
    print_summary(outcome.run.estimate, _own_warnings(outcome))
    folder = out_dir / LATEST if outcome.run.published else out_dir / RUNS / outcome.run.id
    say()
    say(outcome.sentence, style="bold red" if outcome.status == "held" else "bold")
    if outcome.status == "held":
        say("Put the cause right and run again, or add --accept if all is as it should be.")
    say(f"The report: {folder / 'report.html'}")


def _records_line(details: dict[str, Any]) -> str:
    statuses = details["statuses"]
    aside = [f"{count:,} {status.replace('_', ' ')}" for status, count in statuses.items() if count]
    return f"{sum(statuses.values()):,} records: {', '.join(aside) or 'none counted'}."


def _own_warnings(outcome: Outcome) -> list[str]:
    told = {*outcome.run.details["headline"]["warnings"], *outcome.held_for}
    return [warning for warning in outcome.warnings if warning not in told]


def print_warnings(outcome: Outcome) -> None:
    for warning in (*outcome.run.details["headline"]["warnings"], *_own_warnings(outcome)):
        say(f"Warning: {warning}", "yellow", stderr=True)
    say(outcome.sentence, stderr=True)


def outcome_as_json(outcome: Outcome) -> dict[str, Any]:
    return {
        "status": outcome.status,
        "run": outcome.run.id,
        "folder": str(outcome.run.folder),
        "warnings": list(outcome.warnings),
        "held_for": list(outcome.held_for),
        "alarms": list(outcome.alarms),
        **{
            key: outcome.run.details[key]
            for key in ("n_observed", "headline", "completeness", "statuses", "stages")
        },
    }
