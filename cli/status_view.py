"""What `status` and `erase` print."""

from pathlib import Path
from typing import TYPE_CHECKING

from undercount.cli.terminal import say

if TYPE_CHECKING:
    from undercount.audit.health import Health
    from undercount.flows.pipeline.erasing import Erased

MOST_LISTED = 20


def print_health(health: "Health") -> None:
    """The first line says it all, since some monitors show no other."""
    if not health.problems:
        say(f"OK: run {health.run} was made or confirmed {health.age_hours:,.1f} hours ago.")
    for problem in health.problems[:MOST_LISTED]:
        say(f"{problem.code.upper()}: {problem.message}", "red")


def print_erased(erased: "Erased", out_dir: Path) -> None:
    say()
    if erased.outcome.status == "held":
        say(erased.outcome.sentence, "bold red")
        say("Nothing was erased. Add --accept if all is as it should be.")
        return
    run = erased.outcome.run
    records = sum(run.details["statuses"].values())
    say(
        f"Only run {run.id} is kept whole. It has the {records:,} records that the registers have now.",
        "bold",
    )
    numbers = ", ".join(map(str, erased.entries[:MOST_LISTED])) + "..." * (len(erased.entries) > MOST_LISTED)
    if erased.entries and erased.entries_erased:
        say(f"Erased from the decision log, and no longer in force: entries {numbers}.")
    elif erased.entries:
        say(f"The decision log still names records that are gone, in entries {numbers}.", "yellow")
        say("To erase those too, for good, add --decisions --by NAME.")
    if erased.left:
        say("These are not as undercount left them, or cannot be removed. Look at them yourself:", "yellow")
    for path in erased.left[:MOST_LISTED]:
        say(str(path), indent=2)
    if len(erased.left) > MOST_LISTED:
        say(f"and {len(erased.left) - MOST_LISTED:,} more", indent=2)
    say(f"Backups and copies of {out_dir} are yours to erase.")
