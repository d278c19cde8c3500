"""What `demo` and `evaluate` print: a run beside what is known to be true."""

from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table


def print_beside_truth(estimate: dict[str, Any], truth: dict[str, Any], out_dir: Path) -> None:
    console, headline, deaths = Console(highlight=False, markup=False), estimate["headline"], truth["deaths"]
    table = _table("The estimate beside the truth", "Estimate", "95% interval", "Truth")
    table.add_row("People seen", f"{estimate['n_observed']:,}", "", f"{deaths - truth['unregistered']:,}")
    if headline["total"] is None:
        table.add_row("All deaths", "none", "", f"{deaths:,}")
        console.print(table)
        return
    low, high = headline["interval"]
    table.add_row("On no register", f"{headline['unregistered']:,.0f}", "", f"{truth['unregistered']:,}")
    table.add_row("All deaths", f"{headline['total']:,.0f}", f"{low:,.0f} to {high:,.0f}", f"{deaths:,}")
    for position, name in enumerate(truth["registers"]):
        found = estimate["completeness"][name]
        listed = sum(count for pattern, count in truth["overlap"].items() if pattern[position] == "1")
        interval = "{:.1%} to {:.1%}".format(*found["interval"])
        table.add_row(
            f"Completeness of {name}", f"{found['estimate']:.1%}", interval, f"{listed / deaths:.1%}"
        )
    console.print(table)
    verdict = "holds" if low <= deaths <= high else "misses"
    error = headline["total"] / deaths - 1
    console.print(f"The interval {verdict} the true total; the estimate is off by {error:+.1%}.")
    console.print(f'To look at the links: undercount review "{out_dir}"', soft_wrap=True)


def print_scores(scores: dict[str, Any]) -> None:
    console = Console(highlight=False, markup=False)
    linkers = {"This run": scores} | ({"Fellegi-Sunter": scores["baseline"]} if "baseline" in scores else {})
    if "labelled_pairs" in scores:
        title = f"Over {scores['labelled_pairs']:,} labelled pairs"
    else:
        title = f"Over all pairs of {scores['labelled_records']:,} labelled records"
    table = _table(title, *linkers)
    for label, key, form in (
        ("Precision", "precision", ".4f"),
        ("Recall", "recall", ".4f"),
        ("F1", "f1", ".4f"),
        ("True links", "true_links", ","),
        ("False links", "false_links", ","),
        ("Missed links", "missed_links", ","),
        ("Total moved by linkage", "total_moved", "+.2%"),
    ):
        table.add_row(
            label, *("-" if linker[key] is None else format(linker[key], form) for linker in linkers.values())
        )
    console.print(table)
    table = _table("Probability given", "Pairs", "Mean", "Share true")
    for band in scores["calibration"]:
        figures = f"{band['pairs']:,}", f"{band['mean_probability']:.3f}", f"{band['share_true']:.3f}"
        table.add_row(f"{band['from']:g} to {band['to']:g}", *figures)
    if scores["calibration"]:
        console.print(table)
    if "labelled_pairs" in scores:
        console.print("These figures hold for the whole run only if the pairs were a fair sample of it.")


def _table(title: str, *headers: str) -> Table:
    table = Table(title, box=box.SIMPLE_HEAD)
    for header in headers:
        table.add_column(header, justify="right")
    return table
