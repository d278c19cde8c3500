"""Where registration fails: what each register covers, and its completeness by age, place and month."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from undercount.audit.report.disclosure import Disclosure, Shown
from undercount.audit.vocabulary import stratum_label, term

Row = dict[str, Any]

ORDER = ("age_group", "place", "month", "sex")
MOST_ROWS = 36


@dataclass(frozen=True)
class BreakdownFigures:
    estimate: dict[str, Any]
    disclosure: Disclosure

    def timelines(self) -> list[Row]:
        coverage = self.estimate.get("coverage")
        if not coverage or len(coverage["times"]) < 2:
            return []
        rows = []
        for name, register in coverage["registers"].items():
            counts = self.disclosure.parts(register["counts"])
            steps = zip(coverage["times"], counts, register["states"], strict=True)
            rows.append(
                {
                    "name": name,
                    "most": max(counts, key=lambda count: count.size),
                    "steps": [{"time": time, "count": count, "state": state} for time, count, state in steps],
                    "also": list(
                        dict.fromkeys(
                            gap["variable"] for gap in register["gaps"] if gap["variable"] != "month"
                        )
                    ),
                }
            )
        return rows

    def charts(self) -> Iterator[Row]:
        """Of many places the least complete are shown, and of many months the last."""
        for variable in ORDER:
            groups = (self.estimate.get("breakdown") or {}).get(variable, [])
            seen = self.disclosure.parts(round(group["seen"]) for group in groups)
            rows = [
                self._row(variable, group, shown)
                for group, shown in zip(groups, seen, strict=True)
                if group["seen"] >= self.disclosure.hide_below
            ]
            if variable == "place":
                rows.sort(key=lambda row: row["together"]["estimate"])
            rows = rows[-MOST_ROWS:] if variable == "month" else rows[:MOST_ROWS]
            if len(rows) > 1:
                yield {"variable": variable, "rows": rows, "left_out": len(groups) - len(rows)}

    def _row(self, variable: str, group: Row, seen: Shown) -> Row:
        hides, (low, high) = self.disclosure.hides, group["interval"]
        # A completeness times the total is a count, and so is what it leaves of the people seen.
        shares = [
            None if hides(round(size)) or hides(round(group["seen"] - size)) else share
            for share, size in zip(group["completeness"].values(), group["list_sizes"], strict=True)
        ]
        return {
            "label": stratum_label({variable: group["value"]}, self.disclosure.language),
            "seen": seen,
            "registers": shares,
            "together": {
                "estimate": group["seen"] / group["total"],
                "interval": [group["seen"] / high, group["seen"] / low],
            },
        }

    def covariates(self) -> list[Row]:
        """The total with none of them, with each alone, and with all."""
        headline, language = self.estimate["headline"], self.disclosure.language
        found = headline.get("covariates")
        if not found or not found["used"]:
            return []
        cases = [
            (language.say("Without them"), found["without"]),
            *(
                (language.say("{field} alone", field=term(name, language)), case)
                for name, case in found["alone"].items()
            ),
        ]
        rows = [
            {"label": label, "estimate": case["total"], "interval": case["interval"]} for label, case in cases
        ]
        everything = {"estimate": headline["total"], "interval": headline["interval"], "strong": True}
        return [*rows, {"label": language.say("Headline"), **everything}]

    def weightiest(self) -> Row | None:
        """The covariate that alone moves the total most, if it does so by a tenth of the interval."""
        headline = self.estimate["headline"]
        moves = {
            name: case["total"] - headline["covariates"]["without"]["total"]
            for name, case in headline["covariates"]["alone"].items()
        }
        name = max(moves, key=lambda name: abs(moves[name]))
        notable = abs(moves[name]) > (headline["interval"][1] - headline["interval"][0]) / 10
        return {"name": name, "change": moves[name]} if notable else None
