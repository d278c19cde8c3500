"""The cross-checks' section of a run's report, in English or Persian. For speed, no matplotlib."""

import math
from dataclasses import dataclass
from typing import Any

from undercount.audit.axes import axis_over
from undercount.audit.language import Language
from undercount.audit.report.disclosure import Disclosure
from undercount.audit.shell import templates
from undercount.schemas.wording import Message

METHODS = {
    "brass": Message("Brass"),
    "preston-coale": Message("Preston-Coale"),
    "ggb": Message("GGB"),
    "seg": Message("SEG"),
    "seg-delta": Message("SEG-delta"),
    "ggb-seg": Message("GGB-SEG"),
}
SEXES = {"both": Message("Both sexes"), "male": Message("Men"), "female": Message("Women")}
METHOD_DOUBTS = {
    "no_answer": Message("no answer for this table"),
    "too_high": Message("above 110%, where the method should not be used"),
    "too_low": Message("below 60%, where the method should not be used"),
    "sensitive": Message("the answer moves much with the ages and the fit"),
    "few_deaths": Message("too few deaths for a steady answer"),
    "curved": Message("the points are not on a line"),
    "not_stable": Message("the population is not stable, as the method assumes"),
    "unequal_censuses": Message("the censuses differ in coverage, or there was migration"),
    "tilted": Message("completeness is not the same at all ages"),
    "scattered": Message("completeness swings from age to age"),
}
TABLE_DOUBTS = {
    "infants_merged": Message("Ages 0 and 1-4 are one group, so life expectancy at birth is a little rough."),
    "rate_too_high": Message("An age group has more deaths than its population can plausibly give."),
    "open_group_implausible": Message(
        "The oldest group has implausibly few deaths, so life expectancy is too high."
    ),
}
MOST_PLACES = 30
SUMMARY_AGES = (15, 45, 65)


def render_section(result: dict[str, Any], language: str = "en", hide_below: int = 0) -> str:
    """`result` is what `undercount.demography.cross_checks.cross_check` gave."""
    words = Language(language)
    view = _View(result, words, Disclosure(hide_below=hide_below, language=words))
    template = templates(language).get_template("demography/pages/templates/section.html")
    return template.render(result=result, view=view, methods=METHODS, sexes=SEXES)


@dataclass(frozen=True)
class _View:
    result: dict[str, Any]
    words: Language
    disclosure: Disclosure

    def hides(self, count: float) -> bool:
        return self.disclosure.hides(count)

    def comparisons(self, sex: str) -> list[dict[str, Any]]:
        """A share of a known total gives its count away, so rows with a hidden count are left out."""
        rows = self.result["completeness"]
        small = {row["register"] for row in rows if self.hides(row["deaths"])}
        return [
            row
            for row in rows
            if row["sex"] == sex
            and not (self.hides(row["deaths"]) if sex == "both" else row["register"] in small)
        ]

    def route_chart(self) -> tuple[list[dict[str, Any]], Any]:
        rows: list[dict[str, Any]] = []
        for row in self.comparisons("both"):
            rows.append({"label": row["register"] or self.words.say("Any register"), "heading": True})
            rows.append(
                {"label": self.words.say("Capture-recapture"), "strong": True, **row["capture_recapture"]}
            )
            rows.append(
                {
                    "label": self.words.say("Age structure"),
                    "estimate": row["median_of_methods"],
                    "interval": row["range_of_methods"],
                }
            )
        return rows, axis_over(min(limit, 2.0) for row in rows for limit in row.get("interval") or ())

    def doubts(self) -> list[Message]:
        methods = self.result["completeness"][0]["methods"]
        sentences = []
        for name, doubt in METHOD_DOUBTS.items():
            if doubted := [METHODS[method] for method, answer in methods.items() if name in answer["doubts"]]:
                sentences.append(
                    Message("{methods}: {doubt}.", methods=self.words.listed(doubted), doubt=doubt)
                )
        found = {name for table in self.result["life_tables"].values() for name in table["doubts"]}
        return sentences + [doubt for name, doubt in TABLE_DOUBTS.items() if name in found]

    @property
    def shown_sexes(self) -> list[str]:
        """Each sex where they are known. Both together as well would give a hidden cell by subtraction."""
        return [sex for sex in self.result["rates"] if sex != "both"] or ["both"]

    def has_hidden(self, sex: str) -> bool:
        return any(self.hides(row["registered"]) for row in self.result["rates"][sex])

    def rates(self, sex: str) -> list[dict[str, Any]]:
        """With `hidden` set on small cells, and on as many more as keep the total from giving them away."""
        *rows, total = self.result["rates"][sex]
        hidden = [self.hides(row["registered"]) for row in rows]
        for at in sorted(range(len(rows)), key=lambda at: rows[at]["registered"]):
            covered = sum(row["registered"] for row, hide in zip(rows, hidden, strict=True) if hide)
            hidden[at] |= self.hides(covered) and rows[at]["registered"] > 0
        hidden.append(self.hides(total["registered"]))
        return [row | {"hidden": hide} for row, hide in zip([*rows, total], hidden, strict=True)]

    def rate_chart(self, sex: str) -> dict[str, Any]:
        """Points on a log scale that the sexes share, in per cent of the plot's width and height."""
        rates = [
            rate
            for shown in self.shown_sexes
            for row in self.rates(shown)[:-1]
            for rate in (row["registered_per_1000"], row["corrected_per_1000"])
            if rate and not row["hidden"]
        ] or [1.0]
        low, high = math.floor(math.log10(min(rates))), math.floor(math.log10(max(rates))) + 1
        rows = self.rates(sex)[:-1]

        def across(position: int) -> float:
            return round(100 * (position + 0.5) / len(rows), 1)

        def up(power: float) -> float:
            return round(100 * (power - low) / (high - low), 1)

        return {
            "levels": [(up(power), f"{10.0**power:g}") for power in range(low, high + 1)],
            "ages": [
                (across(at), row["ages"]) for at, row in enumerate(rows) if (len(rows) - 1 - at) % 4 == 0
            ],
            "lines": {
                kind: [
                    (across(at), up(math.log10(row[f"{kind}_per_1000"])))
                    for at, row in enumerate(rows)
                    if row[f"{kind}_per_1000"] and not row["hidden"]
                ]
                for kind in ("registered", "corrected")
            },
        }

    def life_tables(self) -> dict[str, dict[str, Any]]:
        return {
            sex: t for sex, t in self.result["life_tables"].items() if not self.hides(sum(t["registered"]))
        }

    def life_table_rows(self, sex: str) -> list[int]:
        """Every row; or, where those would give back a hidden count, a few ages far apart."""
        ages = self.result["life_tables"][sex]["age"]
        return [
            at for at, age in enumerate(ages) if not (self.has_hidden(sex) and at and age not in SUMMARY_AGES)
        ]

    def places(self) -> list[dict[str, Any]]:
        return [place for place in self.result["places"] if not self.hides(place["registered"])]

    def place_chart(self) -> tuple[list[dict[str, Any]], Any]:
        rows = [
            {
                "label": self.words.format_field(place["place"], ""),
                "estimate": place["completeness"],
                "interval": place["interval"],
            }
            for place in self.places()[:MOST_PLACES]
        ]
        return rows, axis_over(limit for row in rows for limit in row["interval"] or ())
