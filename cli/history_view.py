"""The history of runs, and the changes between two, for the terminal."""

from collections.abc import Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from undercount.cli.estimate_view import figure, span
from undercount.store.layout import StoredRun

AS_STORED = ("id", "status", "started", "finished", "seed", "n_observed", "headline", "statuses", "entities")
ALSO_AS_STORED = ("guards", "warnings", "stages", "inputs", "versions", "settings")


def _console() -> Console:
    return Console(markup=False, highlight=False, emoji=False)


def _table(*headers: str, left: int = 1) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for position, header in enumerate(headers):
        table.add_column(header, justify="left" if position < left else "right", overflow="fold")
    return table


def run_rows(runs: Sequence[StoredRun]) -> list[dict[str, Any]]:
    latest = [run for run in runs if run.published][-1:]
    return [
        {
            **{key: run.details[key] for key in AS_STORED},
            "latest": run.id in [newest.id for newest in latest],
            "pruned": run.pruned,
            "records": {name: register["records"] for name, register in run.details["registers"].items()},
            **{key: run.details[key] for key in ALSO_AS_STORED},
        }
        for run in runs
    ]


def print_runs(rows: Sequence[dict[str, Any]]) -> None:
    if not rows:
        _console().print("No run has finished here yet.")
        return
    table = _table("Run", "Finished (UTC)", "Status", "Records", "Seen", "Total", "95% interval", left=3)
    for row in rows:
        table.add_row(
            row["id"],
            row["finished"][:16].replace("T", " "),
            "latest"
            if row["latest"]
            else "pruned"
            if row["pruned"] and row["status"] != "held"
            else row["status"],
            figure(sum(row["records"].values())),
            figure(row["n_observed"]),
            figure(row["headline"]["total"]),
            span(row["headline"]["interval"]),
        )
    console = _console()
    console.print(table)
    for row in rows[-5:]:
        for alarm in row["guards"]:
            console.print(f"{row['id']}: {alarm['message']}", style="yellow")


def print_changes(changes: dict[str, Any]) -> None:
    console = _console()
    console.print(f"From run {changes['old']} to run {changes['new']}", style="bold")
    console.print(f"What went in differently: {', '.join(changes['causes']) or 'nothing'}.")
    _print_figures(console, changes)


def print_rerun(result: dict[str, Any]) -> None:
    console, changes = _console(), result["changes"]
    if result["same"]:
        console.print(f"Run {result['run']} came out the same: people, entity ids, overlaps and estimates.")
        return
    console.print(
        f"Run {result['run']} came out differently in {', '.join(result['differing'])}.", style="bold"
    )
    console.print(f"What went in differently: {', '.join(changes['causes']) or 'nothing'}.")
    _print_figures(console, changes)


def _print_figures(console: Console, changes: dict[str, Any]) -> None:
    console.print(_estimate_table(changes["estimate"]))
    if changes["records"] is None:
        console.print("One of the runs has been pruned, so their records and people cannot be compared.")
        return
    table = _table("Records", "Added", "Changed", "Gone", "Renumbered")
    for name, counts in changes["records"]["by_register"].items():
        table.add_row(name, *map(figure, counts.values()))
    console.print(table)
    people = changes["people"]
    console.print(
        f"People: {people['new']:,} new, {people['gone']:,} gone, {people['merged']:,} merged, "
        f"{people['split']:,} split, {people['changed_status']:,} with another status."
    )
    if people["ids_kept"] is not None:
        console.print(f"Of the records in both runs, {people['ids_kept']:.2%} have the same entity id.")
    for kind, listed in changes["listed"].items():
        if listed:
            whole = changes["people" if kind in ("merged", "split") else "records"][kind]
            console.print(f"\n{kind.capitalize()}", style="bold")
            for change in listed:
                console.print(f"  {_change_line(change)}")
            if whole > len(listed):
                console.print(f"  and {whole - len(listed):,} more (--list {whole} names them all)")


def _estimate_table(estimate: dict[str, Any]) -> Table:
    table = _table("", "Old", "New", "Change")

    def add(label: str, move: dict[str, Any], form: str = ",.0f") -> None:
        change = "" if move["change"] is None else format(move["change"], f"+z{form}")
        table.add_row(label, figure(move["old"], form), figure(move["new"], form), change)

    add("People seen", estimate["n_observed"])
    add("Estimated total", estimate["total"])
    table.add_row("  95% interval", *map(span, estimate["interval"].values()))
    add("Unregistered", estimate["unregistered"])
    for name, move in estimate["completeness"].items():
        add(f"Completeness of {name}", move, ".1%")
    return table


def _change_line(change: dict[str, Any]) -> str:
    name = change.get("record") or change["entity_id"]
    if "fields" in change:
        return f"{name} in {', '.join(change['fields'])}"
    if "was" in change:
        return f"{name} was {change['was']}"
    return next((f"{name} {key} {', '.join(change[key])}" for key in ("from", "into") if key in change), name)
