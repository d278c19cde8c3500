"""The history of runs, and the changes between two, for the terminal."""

from collections.abc import Iterator, Sequence
from typing import Any

from undercount.cli.terminal import console, figure, heading, print_table, say, span, table
from undercount.store.layout import StoredRun

AS_STORED = ("id", "status", "started", "finished", "seed", "n_observed", "headline", "statuses", "entities")
ALSO_AS_STORED = ("guards", "warnings", "stages", "inputs", "versions", "settings")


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
        say("No run has finished here yet.")
        return
    headers = ["Run", "Finished (UTC)", "Status", "Records", "Seen", "Total", "95% interval"]
    print_table("", headers, map(_run_cells, rows), words=3)
    for row in rows[-5:]:
        for alarm in row["guards"]:
            say(f"{row['id']}: {alarm['message']}", style="yellow")


def _run_cells(row: dict[str, Any]) -> list[str]:
    status = "pruned" if row["pruned"] and row["status"] != "held" else row["status"]
    return [
        row["id"],
        row["finished"][:16].replace("T", " "),
        "latest" if row["latest"] else status,
        figure(sum(row["records"].values())),
        figure(row["n_observed"]),
        figure(row["headline"]["total"]),
        span(row["headline"]["interval"]),
    ]


def print_changes(changes: dict[str, Any]) -> None:
    say(f"From run {changes['old']} to run {changes['new']}", style="bold")
    say(f"What went in differently: {', '.join(changes['causes']) or 'nothing'}.")
    _print_figures(changes)


def print_rerun(result: dict[str, Any]) -> None:
    changes = result["changes"]
    if result["same"]:
        say(f"Run {result['run']} came out the same: people, entity ids, overlaps and estimates.")
        return
    say(f"Run {result['run']} came out differently in {', '.join(result['differing'])}.", style="bold")
    say(f"What went in differently: {', '.join(changes['causes']) or 'nothing'}.")
    _print_figures(changes)


def _print_figures(changes: dict[str, Any]) -> None:
    print_table("", ["", "Old", "New", "Change"], _estimate_rows(changes["estimate"]))
    say()
    if changes["records"] is None:
        say("One of the runs has been pruned, so their records and people cannot be compared.")
        return
    rows = [
        [name, *map(figure, counts.values())] for name, counts in changes["records"]["by_register"].items()
    ]
    console().print(table(["Records", "Added", "Changed", "Gone", "Renumbered"], rows))
    say()
    people = changes["people"]
    say(
        f"People: {people['new']:,} new, {people['gone']:,} gone, {people['merged']:,} merged, "
        f"{people['split']:,} split, {people['changed_status']:,} with another status."
    )
    if people["ids_kept"] is not None:
        say(f"Of the records in both runs, {people['ids_kept']:.2%} have the same entity id.")
    for kind, listed in changes["listed"].items():
        if listed:
            whole = changes["people" if kind in ("merged", "split") else "records"][kind]
            heading(kind.capitalize())
            for change in listed:
                say(f"  {_change_line(change)}")
            if whole > len(listed):
                say(f"  and {whole - len(listed):,} more (--list {whole} names them all)")


def _estimate_rows(estimate: dict[str, Any]) -> Iterator[list[str]]:
    def row(label: str, move: dict[str, Any], form: str = ",.0f") -> list[str]:
        change = "" if move["change"] is None else format(move["change"], f"+z{form}")
        return [label, figure(move["old"], form), figure(move["new"], form), change]

    yield row("People seen", estimate["n_observed"])
    yield row("Estimated total", estimate["total"])
    yield ["  95% interval", *map(span, estimate["interval"].values())]
    yield row("Unregistered", estimate["unregistered"])
    for name, move in estimate["completeness"].items():
        yield row(f"Completeness of {name}", move, ".1%")


def _change_line(change: dict[str, Any]) -> str:
    name = change.get("record") or change["entity_id"]
    if "fields" in change:
        return f"{name} in {', '.join(change['fields'])}"
    if "was" in change:
        return f"{name} was {change['was']}"
    return next((f"{name} {key} {', '.join(change[key])}" for key in ("from", "into") if key in change), name)
