"""report.html: from an estimate, and from what a run knows besides."""

import re
from importlib import metadata
from pathlib import Path
from typing import Any

from markupsafe import Markup

from undercount.audit.language import Language
from undercount.audit.report.breakdown import BreakdownFigures
from undercount.audit.report.disclosure import Disclosure
from undercount.audit.report.doubts import FATAL, Doubts
from undercount.audit.report.estimates import EstimateFigures
from undercount.audit.report.facts import RunFacts
from undercount.audit.report.quality import QualityFigures
from undercount.audit.report.registers import RunFigures
from undercount.audit.shell import templates, write_page
from undercount.schemas.overlap import OverlapTable
from undercount.schemas.wording import Message


def write_report(
    path: Path,
    estimate: dict[str, Any],
    table: OverlapTable,
    *,
    title: str,
    language: str = "en",
    hide_below: int = 0,
    run: RunFacts | None = None,
) -> None:
    disclosure = Disclosure(hide_below, Language(language))
    doubts, warnings = Doubts(estimate, run, disclosure).arranged()
    page = templates(language).get_template("report/templates/report.html")
    text = page.render(
        title=title,
        estimate=estimate,
        headline=estimate["headline"],
        figures=EstimateFigures(estimate, table, disclosure),
        disclosure=disclosure,
        breakdown=BreakdownFigures(estimate, disclosure),
        doubts=doubts,
        unsound=any(doubt.code in FATAL for doubt in doubts),
        maybe_copies=any(doubt.code == "near_copy" for doubt in doubts),
        warnings=[disclosure.message(warning) for warning in warnings],
        headings=_headings,
        run=run,
        registers=run and RunFigures(run, estimate, disclosure),
        quality=run and QualityFigures(run.quality, run.agreement, disclosure),
        quality_warnings=_quality_warnings(run, estimate, disclosure) if run else [],
        version=(run and run.version) or metadata.version("undercount"),
        cross_checks=Markup(run.cross_checks if run else ""),
    )
    write_page(Path(path), text)


def _headings(sections: Markup) -> list[tuple[str, Markup]]:
    found = re.findall(r'<section id="([\w-]+)">\s*<h2>(.*?)</h2>', sections)
    return [(anchor, Markup(heading)) for anchor, heading in found]


def _explained(warning: str, name: str, quality: dict[str, Any], estimate: dict[str, Any]) -> bool:
    """Whether it is about thin months in which the register is already said to be late or not at work."""
    coverage = estimate.get("coverage")
    if not coverage or not isinstance(warning, Message) or warning.code != "thin_months":
        return False
    states = dict(zip(coverage["times"], coverage["registers"][name]["states"], strict=True))
    thin = (month["month"] for month in quality["by_month"] if month["flag"] == "gap")
    return all(states.get(month) in ("late", "absent") for month in thin)


def _quality_warnings(run: RunFacts, estimate: dict[str, Any], disclosure: Disclosure) -> list[Markup]:
    named = Markup("<bdi>{}</bdi>: {}").format
    return [
        *(
            named(name, disclosure.message(w))
            for name, facts in run.quality.items()
            for w in facts["warnings"]
            if not _explained(w, name, facts, estimate)
        ),
        *(disclosure.message(warning) for warning in (run.agreement or {}).get("warnings", ())),
    ]
