"""What `init` prints."""

import shlex
from pathlib import Path

from undercount.cli.terminal import say
from undercount.linkage.registers.drafting.draft import Draft
from undercount.linkage.registers.drafting.period import ProposedPeriod
from undercount.linkage.registers.drafting.writing import period_remark
from undercount.linkage.registers.loading import LoadedRegister


def print_draft(
    registers: list[tuple[Draft, LoadedRegister]], period: ProposedPeriod | None, out: Path
) -> None:
    for draft, loaded in registers:
        say(f"{draft.name}: {loaded.account['records']:,} records", "bold")
        for field, cells in loaded.account["fields"].items():
            if cells["headers"]:
                say(f"{field}: {', '.join(cells['headers'])}", indent=2)
        if loaded.account["excluded"]:
            say(f"{loaded.account['excluded']:,} stillbirths are set aside", indent=2)
        guessed = [
            f"{field} is guessed from the values of `{'`, `'.join(draft.mapping.columns[field])}`."
            for field in sorted(draft.mapping.by_look - set(draft.left_out))
        ]
        for doubt in [
            *(f"{key}: {doubt}" for key, doubt in draft.doubts.items()),
            *guessed,
            *loaded.account["warnings"],
        ]:
            say(f"check: {doubt}", "yellow", 2)
    if len(registers) == 1:
        say("One register gives no estimate of the deaths that it missed: that takes two or more.", "yellow")
    if period and period.unfair_to:
        say(f"check: {period_remark(period)}", "yellow")
        say(f"Wrote {out}. Every record counts until you set its `period`.")
    elif period and len(registers) > 1:
        say(f"period: {period.start} to {period.end}. {period_remark(period)}")
        say(f"Wrote {out}.")
    else:
        if len(registers) > 1:
            say("The registers' dates show no period that they all cover.", "yellow")
        say(f"Wrote {out}. Every record counts until you set its `period`.")
    say(f"Read it, and see how the registers are understood: undercount check {shlex.quote(str(out))}")
    say(f"Next: undercount run {shlex.quote(str(out))} --out results")
