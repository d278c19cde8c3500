"""The short summary of an estimate that `estimate`, `run` and `demo` all end with."""

from collections.abc import Iterable, Sequence
from typing import Any

from rich.table import Table

from undercount.audit.report.doubts import FATAL, Doubt, Doubts
from undercount.audit.report.facts import RunFacts
from undercount.cli.coverage_view import print_timelines
from undercount.cli.terminal import console, figure, plain, print_table, say, span

MOST_STRATA = 12


def print_summary(result: dict[str, Any], run_warnings: Sequence[str] = ()) -> None:
    headline = result["headline"]
    doubts, _ = Doubts(result, RunFacts("", "", 0, warnings=run_warnings)).arranged()
    if any(doubt.code in FATAL for doubt in doubts):
        say("Do not quote this total: it failed a check. The first warning below says why.", "bold red")
    lines = Table.grid(padding=(0, 2))
    lines.add_column(no_wrap=True)
    for name, text in _answer(result):
        lines.add_row(name, plain(text, "bold" if name == "Estimated total" else ""))
    console().print(lines)

    rows = [
        [f"{number} {name}", f"{size:,}", figure(share["estimate"], ".1%"), span(share["interval"], ".1%")]
        for number, ((name, share), size) in enumerate(
            zip(result["completeness"].items(), result["list_sizes"], strict=True), 1
        )
    ]
    print_table("", ["List", "People", "Completeness", "95% interval"], rows)
    if headline["strata"] and len(headline["strata"]) <= MOST_STRATA:
        print_strata(result)
    registers = result["coverage"]["registers"].values() if "coverage" in result else ()
    if any(state != "covered" for register in registers for state in register["states"]):
        print_timelines(result["coverage"])
    if warnings := _gravest_first([*headline["warnings"], *run_warnings], doubts):
        say()
    for warning in warnings:
        say(f"Warning: {warning}", "yellow")


def _gravest_first(warnings: list[str], doubts: list[Doubt]) -> list[str]:
    """As on the report's first page, the leading ones say where they could take the total."""
    leading = {}
    for doubt in doubts:
        ends = (min(doubt.totals), max(doubt.totals)) if doubt.totals else ()
        reach = " to ".join(dict.fromkeys(map(figure, ends)))
        for warning in (sentence for sentence in doubt.sentences if sentence in warnings):
            said = not reach or warning.endswith(f" {reach}.")
            leading[warning] = warning if said else f"{warning} The total could be {reach}."
    return [*leading.values(), *(warning for warning in warnings if warning not in leading)]


def print_strata(result: dict[str, Any]) -> None:
    rows = [
        [
            " / ".join(row["stratum"].values()) + ("" if row["basis"] == "own" else f" ({row['basis']})"),
            figure(row["n_observed"] + row["imputed"]),
            figure(row["total"]),
            span(row["interval"]),
            figure(
                1 - row["unregistered"] / row["total"] if row["interval"] and row["total"] else None, ".1%"
            ),
        ]
        for row in result["headline"]["strata"]
    ]
    print_table(
        "",
        [
            " / ".join(result["headline"]["strata"][0]["stratum"]),
            "Seen",
            "Total",
            "95% interval",
            "Share seen",
        ],
        rows,
    )


def _answer(result: dict[str, Any]) -> Iterable[tuple[str, str]]:
    headline = result["headline"]
    ages = result.get("excluded_ages")
    yield (
        "People seen",
        f"{result['n_observed']:,}" + (f" (ages {ages['from']} to {ages['to']} left out)" if ages else ""),
    )
    if headline["total"] is None:
        yield "No estimate", headline["reason"]
    else:
        shares = {name: share["estimate"] for name, share in headline["undercount"].items()}
        yield "Estimated total", f"{figure(headline['total'])} (95% interval {span(headline['interval'])})"
        yield (
            "Unregistered",
            f"{figure(headline['unregistered'])} ({span(headline['unregistered_interval'])})",
        )
        yield (
            "Undercount",
            f"{shares['share_of_all_deaths']:.1%} of the total, "
            f"or {shares['share_of_registered']:.1%} of those seen",
        )
        yield "Method", _method(result)
        if (covariates := headline.get("covariates")) and covariates["used"]:
            names = ", ".join(name.removesuffix("_group") for name in covariates["used"])
            yield "Allowing for", f"{names} (without them, {figure(covariates['without']['total'])})"
        sources = {"sampling": "sampling", "model": "choice of model", "linkage": "linkage"}
        parts = [
            f"{share:.0%} {sources[name]}" for name, share in headline["variance_share"].items() if share > 0
        ]
        yield "Uncertainty", ", ".join(parts)
    if rates := result.get("rates"):
        corrected = (
            f", {rates['corrected_per_1000']:.2f} corrected ({span(rates['interval'], '.2f')})"
            if rates["interval"]
            else ""
        )
        yield "Deaths per 1,000", f"{rates['registered_per_1000']:.2f} registered{corrected}"


def _method(result: dict[str, Any]) -> str:
    headline = result["headline"]
    heaviest = headline["models"][0]
    method = {
        "two_list": "two lists, taken as independent",
        "pinned_model": f"log-linear model {heaviest['model']}, as named",
        "partial_pooling": "every pair of lists taken as dependent",
        "model_average": f"average over log-linear models, led by {heaviest['model']}",
    }[headline["method"]]
    if any(detail["code"] == "copied_lists" for detail in headline["warning_details"]):
        method = f"copies pooled, then {method}"
    return method + (f"; {result['linkage']['draws']} linkage draws" if "linkage" in result else "")
