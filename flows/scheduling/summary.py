"""What the Prefect server is told of a run: counts and warnings, and no personal data."""

import re

from undercount.flows.pipeline.job import Outcome


def summary_markdown(outcome: Outcome) -> str:
    details = outcome.run.details
    headline = details["headline"]
    lines = [f"# {_plain(details['settings']['name'])}", "", _plain(outcome.sentence), ""]
    lines.append(f"- People seen: {details['n_observed']:,}")
    if headline["total"] is None:
        lines.append(f"- No estimate: {_plain(headline['reason'])}")
    else:
        low, high = headline["interval"]
        lines.append(f"- Estimated total: {headline['total']:,.0f} (95% interval {low:,.0f} to {high:,.0f})")
        lines.append(f"- Unregistered: {headline['unregistered']:,.0f}")
    lines += ["", "| Register | Records | Completeness |", "|---|---:|---:|"]
    for name, register in details["registers"].items():
        share = details["completeness"][name]["estimate"]
        lines.append(
            f"| {_plain(name)} | {register['records']:,} | {'' if share is None else f'{share:.1%}'} |"
        )
    if warnings := dict.fromkeys([*outcome.warnings, *headline["warnings"]]):
        lines += ["", "## Warnings", "", *(f"- {_plain(warning)}" for warning in warnings)]
    lines += [
        "",
        f"## Stages of run {outcome.run.id}",
        "",
        "| Stage | Seconds | Peak memory (MB) |",
        "|---|---:|---:|",
    ]
    for stage in details["stages"]:
        lines.append(f"| {stage['stage']} | {stage['seconds']:.1f} | {stage['peak_memory'] / 1e6:,.0f} |")
    return "\n".join(lines) + "\n"


def _plain(text: str) -> str:
    """Names from the study stay text in Markdown."""
    return re.sub(r"([\\`*_\[\]<>|#&])", r"\\\1", " ".join(text.split()))
