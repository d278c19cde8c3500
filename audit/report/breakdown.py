"""Where registration fails: what each register covers, and its completeness by age, place and month."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from markupsafe import Markup

from undercount.audit.report.disclosure import Disclosure, Shown
from undercount.audit.vocabulary import stratum_label, term

Row = dict[str, Any]

ORDER = ("age_group", "place", "month", "sex")
MOST_ROWS = 36
# On the first page
MOST_GROUPS, MOST_OF_A_KIND, MOST_REGISTERS = 4, 2, 5
FEWEST_SEEN = 20
STANDS_OUT = 1.25  # times the overall share that is unregistered


@dataclass(frozen=True)
class BreakdownFigures:
    estimate: dict[str, Any]
    disclosure: Disclosure

    def worst_groups(self) -> list[Row] | None:
        """Those whose deaths are most often in no register. None where there are no groups to compare."""
        kinds = [rows for rows in self._groups() if len(rows) > 1]
        if not kinds:
            return None
        overall = self.estimate["headline"]["undercount"]["share_of_all_deaths"]["estimate"]
        ranked = [sorted(rows, key=_missed, reverse=True) for rows in kinds]
        worst = [
            row for rows in ranked for row in rows[:MOST_OF_A_KIND] if _missed(row) > STANDS_OUT * overall
        ]
        return sorted(worst, key=_missed, reverse=True)[:MOST_GROUPS]

    def _groups(self) -> Iterator[list[Row]]:
        """By one variable at a time in a run, and by the strata of a bare table."""
        least = max(FEWEST_SEEN, self.disclosure.hide_below)
        kinds = [
            [({variable: group["value"]}, group["seen"], group) for group in groups]
            for variable, groups in (self.estimate.get("breakdown") or {}).items()
        ]
        strata = [row for row in self.estimate["headline"].get("strata") or () if row["basis"] == "own"]
        for groups in kinds or [[(row["stratum"], row["n_observed"], row) for row in strata]]:
            yield [
                {
                    "label": self._named(values),
                    "missed": _lacking(seen, group),
                }
                for values, seen, group in groups
                if seen >= least
            ]

    def _named(self, group: dict[str, str]) -> Markup:
        language = self.disclosure.language
        if group == {"age_group": "0"}:
            return language.say("Infants under one year")
        variables = Markup(language.dot).join(term(name, language) for name in group)
        return Markup("{}: {}").format(variables, stratum_label(group, language))

    def largest_registers(self) -> list[Row]:
        coverage = (self.estimate.get("coverage") or {}).get("registers", {})
        sizes = zip(self.estimate["lists"], self.estimate["list_sizes"], strict=True)
        shown = [(name, size) for name, size in sizes if not self.disclosure.hides(size)]
        return [
            {
                "label": Markup("<bdi>{}</bdi>").format(name),
                "missed": _lacking(size, self.estimate["headline"]),
                "gaps": list(
                    dict.fromkeys(gap["variable"] for gap in coverage.get(name, {}).get("gaps", ()))
                ),
                "late": coverage.get(name, {}).get("late_from"),
            }
            for name, size in sorted(shown, key=lambda register: -register[1])[:MOST_REGISTERS]
        ]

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


def _lacking(held: float, deaths: Row) -> Row:
    total, *limits = (max(1 - held / count, 0) for count in (deaths["total"], *deaths["interval"]))
    return {"estimate": total, "interval": limits}


def _missed(row: Row) -> float:
    return row["missed"]["estimate"]
