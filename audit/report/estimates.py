"""The estimate, arranged as the rows of the report's charts and tables."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from markupsafe import Markup

from undercount.audit.axes import Axis, axis_over
from undercount.audit.report.disclosure import Disclosure, Shown
from undercount.audit.vocabulary import stratum_label
from undercount.estimation.capture.patterns import SYMBOLS
from undercount.schemas.overlap import OverlapTable

Row = dict[str, Any]

MOST_PATTERNS = 18
MOST_MODELS = 8
MOST_PAIRS = 6
MOST_STRATA = 300


@dataclass(frozen=True)
class EstimateFigures:
    estimate: dict[str, Any]
    table: OverlapTable
    disclosure: Disclosure

    def overlaps(self) -> Row:
        """The largest patterns. Hidden counts are ranked as ties, so their order says nothing either."""
        counts = self.table.counts.sum(axis=0)
        patterns = np.flatnonzero(counts).tolist()
        lists = range(len(self.table.lists))
        shown = self.disclosure.parts(counts[patterns].tolist())
        ranked = sorted(zip(patterns, shown, strict=True), key=lambda column: (-column[1].size, column[0]))
        sizes = [sum(int(counts[pattern]) for pattern in patterns if pattern >> i & 1) for i in lists]
        return {
            "columns": [
                {"on": [i for i in lists if pattern >> i & 1], "count": count}
                for pattern, count in ranked[:MOST_PATTERNS]
            ],
            "left_out": max(0, len(patterns) - MOST_PATTERNS),
            "sizes": [self.disclosure.parts([size])[0] for size in sizes],
        }

    def completeness(self) -> list[Row]:
        sizes = dict(zip(self.estimate["lists"], self.estimate["list_sizes"], strict=True))
        return [
            {"label": _name(name), **share}
            for name, share in self.estimate["completeness"].items()
            if not self.disclosure.hides(sizes[name])
        ]

    def strata(self) -> Row:
        strata = self.estimate["headline"].get("strata") or []
        seen = self.disclosure.parts(round(stratum["n_observed"]) for stratum in strata)
        rows = [self._stratum(stratum, shown) for stratum, shown in zip(strata, seen, strict=True)]
        least = sorted(row["seen"].size for row in rows)[-MOST_STRATA] if len(rows) > MOST_STRATA else 0
        kept = [row for row in rows if row["seen"].size >= least][:MOST_STRATA]
        return {"rows": kept, "left_out": len(rows) - len(kept)}

    def _stratum(self, stratum: Row, seen: Shown) -> Row:
        hides = self.disclosure.hides
        too_few = hides(stratum["n_observed"])
        # A completeness times the total is a count, and so is what it leaves of the people seen.
        shares = [
            None
            if too_few or hides(size) or hides(stratum["n_observed"] - size)
            else stratum["completeness"][name]
            for name, size in zip(self.estimate["modelled_lists"], stratum["list_sizes"], strict=True)
        ]
        bare = too_few or stratum["basis"] == "floor"
        return {
            "label": stratum_label(stratum["stratum"], self.disclosure.language),
            "seen": seen,
            "total": None if bare else stratum["total"],
            "interval": None if bare else stratum["interval"],
            "basis": stratum["basis"],
            "completeness": shares,
        }

    def methods(self) -> list[Row]:
        say, headline = self.disclosure.language.say, self.estimate["headline"]
        rows = [] if headline["total"] is None else [_row(say("Headline"), headline) | {"strong": True}]
        for heading, members in (
            (say("Log-linear models"), self._log_linear()),
            (say("Two lists at a time"), self._two_lists()),
            (say("All lists but one, pooled"), self._pooled()),
            (say("People differ in their chance of being listed"), self._heterogeneity()),
            (say("Other methods"), self._others()),
        ):
            if group := list(members):
                rows += [{"label": heading, "heading": True}, *group]
        return rows

    def methods_axis(self, rows: list[Row]) -> Axis:
        """One wild method runs off the scale, so that it does not squeeze the others into a corner."""
        totals = [row["estimate"] for row in rows if row.get("estimate") is not None]
        limits = [limit for row in rows for limit in row.get("interval") or () if limit is not None]
        seen, headline = self.estimate["n_observed"], self.estimate["headline"]["interval"] or [0, 0]
        usual = max(float(np.median(totals or [seen])), seen)
        ceiling = max(seen + 3 * (usual - seen), headline[1] or 0, 1.1 * seen)
        return axis_over([seen, *(min(value, ceiling) for value in totals + limits)], least_step=1)

    def models(self) -> list[Row]:
        """The log-linear models that fit best, and any that was asked for by name."""
        fits = self.estimate.get("loglinear") or {}
        ranked = sorted(fits.get("models", ()), key=lambda fit: (fit["total"] is None, fit.get("aic") or 0))
        named = [fit for fit in ranked[MOST_MODELS:] if fit["model"] == fits.get("named")]
        return ranked[:MOST_MODELS] + named

    def dependence(self) -> list[Row]:
        say = self.disclosure.language.say
        return [
            {
                "label": say("{a} and {b}", a=_name(pair["names"][0]), b=_name(pair["names"][1])),
                "estimate": pair["odds_ratio"],
                "interval": pair["interval"],
                "strong": bool(pair["dependent"]),
            }
            for pair in (self.estimate.get("dependence") or {}).get("pairs", ())
            if pair["odds_ratio"] is not None
        ]

    def sensitivity(self) -> list[Row]:
        say = self.disclosure.language.say
        return [
            _row(
                say("As assumed") if case["xi"] == 1 else _unseen_times(1 / case["xi"], self.disclosure), case
            )
            | {"strong": case["xi"] == 1, "note": say("ξ = {xi:.2g}", xi=case["xi"])}
            for case in (self.estimate.get("sensitivity") or {}).get("headline") or ()
        ]

    def _log_linear(self) -> Iterator[Row]:
        for fit in self.models():
            yield _row(self.model_name(fit["model"]), fit)

    def _two_lists(self) -> Iterator[Row]:
        pairs = (self.estimate.get("two_list") or {}).get("pairs", [])
        for pair in sorted(pairs, key=_relative_error)[:MOST_PAIRS] if len(pairs) > MOST_PAIRS else pairs:
            yield _row(self._names(pair["lists"]), pair, "chapman")

    def _pooled(self) -> Iterator[Row]:
        for pair in (self.estimate.get("pooled") or {}).get("pairs", ()):
            yield _row(self._names(pair["pooled"]), pair, "chapman")

    def _heterogeneity(self) -> Iterator[Row]:
        for fit in (self.estimate.get("heterogeneity") or {}).get("models", ()):
            yield _row(_name(fit["model"].replace("_", " ")), fit)

    def _others(self) -> Iterator[Row]:
        say = self.disclosure.language.say
        if coverage := self.estimate.get("sample_coverage"):
            for key, label in (("N", say("Sample coverage")), ("N1", say("Sample coverage, one step"))):
                yield _row(label, coverage.get(key) or {})
        for key, label in (
            ("model_average", say("Average over log-linear models")),
            ("stepwise", say("Stepwise selection")),
            ("graph_average", say("Average over graphs")),
            ("latent_class", say("Latent classes")),
        ):
            if result := self.estimate.get(key):
                yield _row(label, result)

    def _names(self, numbers: str) -> Markup:
        return self.disclosure.language.listed(self._named(numbers, self.estimate["modelled_lists"]))

    def model_name(self, model: str, lists: list[str] | None = None) -> Markup:
        """`12,3` as `civil × health, cemetery`."""
        terms = (self._named(term, lists or self.estimate["modelled_lists"]) for term in model.split(","))
        comma = Markup("، " if self.disclosure.language.direction == "rtl" else ", ")
        return comma.join(Markup("&nbsp;× ").join(names) for names in terms)

    @staticmethod
    def _named(numbers: str, lists: list[str]) -> list[Markup]:
        return [_name(lists[SYMBOLS.index(symbol)]) for symbol in numbers]


def _unseen_times(factor: float, disclosure: Disclosure) -> Markup:
    if factor > 1:
        return disclosure.language.say("{share:.0%} more are missed", share=factor - 1)
    return disclosure.language.say("{share:.0%} fewer are missed", share=1 - factor)


def _relative_error(pair: Row) -> float:
    return pair["se"] / pair["chapman"] if pair.get("se") and pair.get("chapman") else float("inf")


def _name(name: str) -> Markup:
    return Markup("<bdi>{}</bdi>").format(name)


def _row(label: Markup, result: Row, total: str = "total") -> Row:
    interval = result.get("interval") or result.get("log_interval")
    known = interval if interval and interval[0] is not None else None
    return {"label": label, "estimate": result.get(total), "interval": known}
