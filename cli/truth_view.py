"""What `demo` and `evaluate` print: a run beside what is known to be true."""

from pathlib import Path
from typing import Any

from undercount.cli.terminal import print_table, say
from undercount.schemas.percentages import percent_range


def print_beside_truth(estimate: dict[str, Any], truth: dict[str, Any], out_dir: Path) -> None:
    headline, deaths = estimate["headline"], truth["deaths"]
    headers, rows = ["The estimate beside the truth", "Estimate", "95% interval", "Truth"], []
    rows.append(["People seen", f"{estimate['n_observed']:,}", "", f"{deaths - truth['unregistered']:,}"])
    if headline["total"] is None:
        rows.append(["All deaths", "none", "", f"{deaths:,}"])
        print_table("", headers, rows)
        return
    low, high = headline["interval"]
    rows.append(["On no register", f"{headline['unregistered']:,.0f}", "", f"{truth['unregistered']:,}"])
    rows.append(["All deaths", f"{headline['total']:,.0f}", f"{low:,.0f} to {high:,.0f}", f"{deaths:,}"])
    for position, name in enumerate(truth["registers"]):
        found = estimate["completeness"][name]
        listed = sum(count for pattern, count in truth["overlap"].items() if pattern[position] == "1")
        interval = percent_range(found["interval"])
        rows.append(
            [f"Completeness of {name}", f"{found['estimate']:.1%}", interval, f"{listed / deaths:.1%}"]
        )
    print_table("", headers, rows)
    say()
    verdict = "holds" if low <= deaths <= high else "misses"
    error = headline["total"] / deaths - 1
    say(f"The interval {verdict} the true total; the estimate is off by {error:+.1%}.")
    say(f'To look at the links: undercount review "{out_dir}"')


def print_scores(scores: dict[str, Any]) -> None:
    linkers = {"This run": scores} | ({"Fellegi-Sunter": scores["baseline"]} if "baseline" in scores else {})
    if "labelled_pairs" in scores:
        title = f"Over {scores['labelled_pairs']:,} labelled pairs"
    else:
        title = f"Over all pairs of {scores['labelled_records']:,} labelled records"
    headers, rows = [title, *linkers], []
    for label, key, form in (
        ("Precision", "precision", ".4f"),
        ("Recall", "recall", ".4f"),
        ("F1", "f1", ".4f"),
        ("True links", "true_links", ","),
        ("False links", "false_links", ","),
        ("Missed links", "missed_links", ","),
        ("Total moved by linkage", "total_moved", "+.2%"),
    ):
        rows.append(
            [
                label,
                *("-" if linker[key] is None else format(linker[key], form) for linker in linkers.values()),
            ]
        )
    print_table("", headers, rows)
    headers, rows = ["Probability given", "Pairs", "Mean", "Share true"], []
    for band in scores["calibration"]:
        figures = f"{band['pairs']:,}", f"{band['mean_probability']:.3f}", f"{band['share_true']:.3f}"
        rows.append([f"{band['from']:g} to {band['to']:g}", *figures])
    if scores["calibration"]:
        print_table("", headers, rows)
    if "labelled_pairs" in scores:
        say("These figures hold for the whole run only if the pairs were a fair sample of it.")
