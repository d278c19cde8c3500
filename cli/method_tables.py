"""Every method's results in the terminal, as `estimate` prints them above its summary."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from undercount.cli.estimate_view import MOST_STRATA, print_strata, print_summary
from undercount.cli.terminal import console, figure, heading, plain, print_table, say, span

MOST_MODELS = 10
PAIR_NOTES = {
    "nested": "one is inside the other",
    "no_overlap": "no overlap",
    "empty_list": "a list is empty",
}


def print_estimate(title: str, result: dict[str, Any]) -> None:
    """The summary comes last, where it stays on the screen."""
    console().rule(plain(title), align="left")
    _print_pairs(result)
    if loglinear := result.get("loglinear"):
        shown = loglinear["models"][:MOST_MODELS]
        caption = "Log-linear models"
        if loglinear["n_models"] > len(shown):
            caption += f": {len(shown)} of the {loglinear['n_models']:,} fitted"
        _print_models(caption + (", strata summed" if result["strata"] else ""), shown)
    if result.get("heterogeneity"):
        _print_models("Heterogeneity models (not to be ranked)", result["heterogeneity"]["models"])
    if others := list(_other_methods(result)):
        print_table("Other methods", ["Method", "Total", "95% interval"], others)
    if result["hide_one_list"]:
        rows = [
            [row["list"], f"{row['known']:,}", figure(row["total"]), span(row["interval"])]
            for row in result["hide_one_list"]
        ]
        headers = ["Hidden list", "True size", "Estimate", "95% interval"]
        print_table("Each list's size, as the others would estimate it", headers, rows)
    if result["sensitivity"]:
        rows = [
            [str(Fraction(row["xi"]).limit_denominator(10)), figure(row["total"]), span(row["interval"])]
            for row in result["sensitivity"]["headline"]
        ]
        caption = "If the interaction of all lists, which no data can test, were not 1"
        print_table(caption, ["xi", "Total", "95% interval"], rows)
    if len(result["headline"]["strata"] or ()) > MOST_STRATA:
        print_strata(result)
    heading("Result")
    print_summary(result)
    say()


def _print_pairs(result: dict[str, Any]) -> None:
    pairs = [(" and ".join(pair["lists"]), pair) for pair in (result.get("two_list") or {}).get("pairs", ())]
    pairs += [
        (f"{'+'.join(pair['pooled'])} and {pair['against']}", pair)
        for pair in (result.get("pooled") or {}).get("pairs", ())
    ]
    rows = [
        [name, "-", "-", "-", PAIR_NOTES[pair["note"]]]
        if pair["note"] in PAIR_NOTES
        else [
            name,
            *(figure(pair[key], ",.1f") for key in ("petersen", "chapman", "se")),
            span(pair["interval"]),
        ]
        for name, pair in pairs
    ]
    if rows:
        headers = ["Lists", "Petersen", "Chapman", "SE", "95% interval"]
        print_table("Two lists at a time, taken as independent (+ pools lists)", headers, rows)
    rows = [
        [
            " and ".join(pair["lists"]),
            f"{pair['overlap']:,}",
            figure(pair["odds_ratio"], ".2f"),
            span(pair["interval"], ".2f"),
            pair["dependent"] or "not shown",
        ]
        for pair in result["dependence"]["pairs"]
        if pair["odds_ratio"]
    ]
    if rows:
        headers = ["Lists", "On both", "Odds ratio", "95% interval", "Dependence"]
        print_table("Dependence, among people on another list", headers, rows)


def _print_models(caption: str, models: list[dict[str, Any]]) -> None:
    rows = [
        [
            row["model"],
            figure(row["total"], ",.1f"),
            figure(row["se"], ",.1f"),
            "not estimable" if row["total"] is None else span(row["log_interval"]),
            f"{row['deviance']:.1f}",
            str(row["df"]),
            f"{row['aic']:.1f}",
            f"{row['bic']:.1f}",
        ]
        for row in models
    ]
    print_table(caption, ["Model", "Total", "SE", "95% interval", "G2", "df", "AIC", "BIC"], rows)


def _other_methods(result: dict[str, Any]) -> Iterator[list[str]]:
    def row(name: str, found: dict[str, Any]) -> list[str]:
        return [name, figure(found["total"], ",.1f"), span(found["interval"])]

    if average := result.get("model_average"):
        yield row(f"Average over log-linear models (led by {average['models'][0]['model']})", average)
    if coverage := result.get("sample_coverage"):
        for key, meaning in {"N0": "independent", "N": "dependent", "N1": "low coverage"}.items():
            advice = f": use at C = {coverage['C']:.2f}" if key == coverage["recommended"] else ""
            yield row(f"Sample coverage {key} ({meaning}{advice})", coverage[key])
    if stepwise := result.get("stepwise"):
        failed = (
            f", {stepwise['failed_replicates']} replicates failed" if stepwise["failed_replicates"] else ""
        )
        yield row(f"Stepwise ({stepwise['model']}{failed})", stepwise)
    if graphs := result.get("graph_average"):
        yield row("Average over graphs", graphs)
        weight = graphs["complete_graph_probability"]
        yield row(f"  without the complete graph (weight {weight:.0%})", graphs["without_complete_graph"])
    if latent := result.get("latent_class"):
        mixing = f"R-hat {figure(latent['rhat_log_unseen'], '.2f')}, "
        mixing += f"effective size {figure(latent['effective_size'])}"
        yield row(f"Latent classes ({mixing}{'' if latent['chains_agree'] else ': unsettled'})", latent)
