"""The warnings that could change a decision, ranked by how far each could move the total."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from undercount.audit.report.facts import RunFacts
from undercount.schemas.wording import Message

if TYPE_CHECKING:  # the terminal ranks warnings too, and need not load the languages
    from undercount.audit.report.disclosure import Disclosure

MOST_LEADING = 3
NEGLIGIBLE = 0.01  # of the total
# The run's own checks say that the total is wrong, but not by how much.
FATAL = ("failed_linkage", "at_the_floor", "poor_fit", "guesswork")
LEAST_SEEN = 0.05  # of the total; below it, a few chance agreements may be all the overlap
UNMEASURED = (
    *FATAL,
    "alarm",
    "near_copy",
    "seen_too_high",
    "floor_strata",
    "isolated_list",
    "coverage_suspected",
    "no_model_fits",
    "not_converged",
)
IF_DOUBLED = Message("The range is for half to twice as many missed there.")


@dataclass(frozen=True)
class Doubt:
    code: str
    sentences: tuple[str, ...]
    totals: tuple[float, ...] = ()  # to which it could take the total; none where nothing measures that


@dataclass(frozen=True)
class Doubts:
    estimate: dict[str, Any]
    run: RunFacts | None
    disclosure: "Disclosure | None" = None

    def arranged(self) -> tuple[list[Doubt], list[str]]:
        """The few that lead the report, gravest first and one of a kind; and every other warning."""
        coded = self._coded()
        if self.estimate["headline"]["total"] is None:
            return [], list(coded)
        kinds: dict[str, Doubt] = {}
        for doubt in sorted(self._doubts(coded), key=self._gravity, reverse=True):
            if doubt.code == "assumption" or self._gravity(doubt)[1] >= NEGLIGIBLE:
                kinds.setdefault(doubt.code, doubt)
        leading = list(kinds.values())[:MOST_LEADING]
        told = {sentence for doubt in leading for sentence in doubt.sentences}
        return leading, [warning for warning in coded if warning not in told]

    def _hides(self, count: int) -> bool:
        return self.disclosure is not None and self.disclosure.hides(count)

    def _gravity(self, doubt: Doubt) -> tuple[bool, float]:
        total = self.estimate["headline"]["total"]
        return doubt.code in FATAL, max((abs(other / total - 1) for other in doubt.totals), default=math.inf)

    def _coded(self) -> dict[str, tuple[str, dict[str, Any]]]:
        """Each warning once, with its code and its values."""
        headline = self.estimate["headline"]
        details = {detail["message"]: detail for detail in headline["warning_details"]}
        coded = {}
        for warning in (*headline["warnings"], *(self.run.warnings if self.run else ())):
            if detail := details.get(warning):
                coded[warning] = detail["code"], detail["parameters"]
            elif self.run and warning in self.run.alarms:
                coded[warning] = "alarm", {}
            else:
                coded[warning] = (warning.code, warning.values) if isinstance(warning, Message) else ("", {})
        return coded

    def _doubts(self, coded: dict[str, tuple[str, dict[str, Any]]]) -> Iterator[Doubt]:
        by_code = {code: warning for warning, (code, _) in coded.items()}
        yield from (Doubt(code, (warning,)) for warning, (code, _) in coded.items() if code in UNMEASURED)
        if guesswork := self._guesswork(by_code):
            yield Doubt("guesswork", guesswork)
            coded = {warning: about for warning, about in coded.items() if warning not in guesswork}
            del by_code["mostly_unseen"]
        yield from self._assumption(by_code.get("two_lists") or by_code.get("mostly_unseen"))
        yield from self._links(by_code.get("linkage_dominates"))
        yield from self._thin_records(by_code.get("thin_records"))
        for warning, (code, values) in coded.items():
            if unseen := self._unseen_at_stake(code, values):
                total = self.estimate["headline"]["total"]
                yield Doubt(code, (warning, IF_DOUBLED), (total - unseen / 2, total + unseen))
            elif totals := self._other_totals(code, values):
                yield Doubt(code, (warning,), tuple(totals))

    def _guesswork(self, by_code: dict[str, str]) -> tuple[str, ...]:
        """The warnings of a total that is nearly all extrapolation, or mostly so from a handful of links."""
        found = tuple(by_code[code] for code in ("mostly_unseen", "thin_overlap") if code in by_code)
        seen = self.estimate["n_observed"] / self.estimate["headline"]["total"]
        return found if "mostly_unseen" in by_code and (len(found) == 2 or seen < LEAST_SEEN) else ()

    def _assumption(self, warning: str | None) -> Iterator[Doubt]:
        if totals := [case["total"] for case in (self.estimate.get("sensitivity") or {}).get("headline", ())]:
            usual = Message(
                "No data can show whether some deaths are hidden from every register at once. If so, the "
                "true total is higher."
            )
            sized = Message("The range is for half to twice as many unregistered deaths.")
            yield Doubt("assumption", (warning or usual, sized), (min(totals), max(totals)))

    def _links(self, warning: str | None) -> Iterator[Doubt]:
        """The interval that the linkage would give if nothing else were in doubt."""
        headline, linkage = self.estimate["headline"], self.estimate.get("linkage")
        if not linkage or not linkage["variance_share"]:
            return
        total, part = headline["total"], math.sqrt(linkage["variance_share"])
        sentences = [
            warning or Message("Some records may be wrongly linked, or wrongly left apart."),
            Message("The interval allows for this."),
        ]
        if (missed := linkage.get("missed_links_measured")) and not missed["measured_by"]:
            sentences[1] = Message("Missed links could not be measured, and would make the total too high.")
        totals = tuple(total * (limit / total) ** part for limit in headline["interval"])
        yield Doubt("links", tuple(sentences), totals)

    def _thin_records(self, warning: str | None) -> Iterator[Doubt]:
        thin = self.estimate.get("thin_records")
        if thin and thin["total"] and not self._hides(thin["people"]):
            usual = Message(
                "People whose records hold too little to link on are left out: {count:,}.",
                count=thin["people"],
            )
            yield Doubt("thin_records", (warning or usual,), (thin["total"],))

    def _unseen_at_stake(self, code: str, values: dict[str, Any]) -> float:
        """The unregistered deaths that rest on an assumption about what a register covers."""
        headline = self.estimate["headline"]
        if code == "coverage_by_none":
            return values["share"] * headline["total"]
        if code == "borrowed_strata" and "share_of_unseen" in values:
            return values["share_of_unseen"] * headline["unregistered"]
        if code == "borrowed_strata":
            borrowed = [row for row in headline["strata"] or () if row["basis"] == "borrowed"]
            if not self._hides(sum(row["n_observed"] for row in borrowed)):
                return sum(row["total"] - row["n_observed"] for row in borrowed)
        if code == "coverage_late_reports":
            coverage = self.estimate["coverage"]
            states = dict(
                zip(coverage["times"], coverage["registers"][values["name"]]["states"], strict=True)
            )
            # A tail of a few days is not the state of its month.
            late = {time for time, state in states.items() if state == "late"} or set(list(states)[-1:])
            months = (self.estimate.get("breakdown") or {}).get("month", ())
            return sum(month["total"] - month["seen"] for month in months if month["value"] in late)
        return 0

    def _other_totals(self, code: str, values: dict[str, Any]) -> Sequence[float]:
        headline, seen = self.estimate["headline"], self.estimate["n_observed"]
        total = headline["total"]
        match code:
            case "methods_disagree":
                return values["low"], values["high"]
            case "thin_overlap":
                return headline["interval"]
            case "hidden_list_missed":
                tests = [test for test in self.estimate["hide_one_list"] if test["covered"] is False]
                shown = [test for test in tests if not self._hides(test["known"])]
                return [max(total * test["known"] / test["total"], seen) for test in shown]
            case "tiny_chances":
                return max(total * (1 - values["share"]), seen), total * (1 + values["share"])
            case "false_links":
                return (total / max(1 - values["share"], NEGLIGIBLE),)
            case "missed_candidates":
                return (total * values["recall"],)
            case "maybe_out_of_scope" if not self._hides(values["count"]):
                return (total * (1 - values["count"] / seen),)
        return ()
