"""Each register's quality, and their agreement, arranged as the rows of the report's tables."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from markupsafe import Markup

from undercount.audit.report.disclosure import Disclosure
from undercount.audit.vocabulary import TERMS, term

Facts = Mapping[str, Any]

MOST_MONTHS = 120
LEAST_YEAR_SHARE = 0.05  # a year with fewer of the records is the fringe of the period


@dataclass(frozen=True)
class Entry:
    value: str
    detail: str = ""


@dataclass(frozen=True)
class Line:
    label: Markup
    entries: Sequence[Entry | None] = ()  # none for a heading


@dataclass(frozen=True)
class QualityFigures:
    quality: Mapping[str, Facts]
    agreement: Facts | None
    disclosure: Disclosure

    def checks(self) -> list[Line]:
        say, registers = self.disclosure.language.say, list(self.quality.values())
        return _filled(
            Line(say("Missing")),
            *self._by_field("missing", registers),
            Line(say("Could not be read")),
            *self._by_field("unreadable", registers),
            Line(say("Other checks")),
            *self._yearly_checks(registers),
            self._shares(say("Ids that occur more than once"), registers, "repeated_ids"),
            self._shares(say("Dates out of order"), registers, "dates_out_of_order"),
            Line(say("Age heaping (Whipple’s index; 100 is none)"), [self._heaping(r) for r in registers]),
        )

    def by_year(self) -> Iterator[tuple[str, list[int], list[Line]]]:
        for name, register in self.quality.items():
            years = [y for y in register["by_year"] if y["records"] >= LEAST_YEAR_SHARE * register["records"]]
            if len(years) > 1:
                yield name, [year["year"] for year in years], _filled(*self._yearly_checks(years))

    def sex_ratios(self) -> list[Line]:
        by_age = [{group["age_group"]: group for group in r["by_age"]} for r in self.quality.values()]
        ages = dict.fromkeys(age for groups in by_age for age in groups)
        label = Markup('<bdi dir="ltr">{}</bdi>').format
        digits = self.disclosure.language.digits
        return _filled(*(Line(label(digits(age)), [self._ratio(g.get(age)) for g in by_age]) for age in ages))

    def months(self) -> Iterator[tuple[str, list[dict[str, Any]]]]:
        for name, register in self.quality.items():
            months = register["by_month"][-MOST_MONTHS:]
            counts = self.disclosure.parts(round(month["count"]) for month in months)
            if len(months) > 2 and any(count.size for count in counts):
                yield name, [month | {"count": count} for month, count in zip(months, counts, strict=True)]

    def pairs(self) -> list[Facts]:
        pairs = self.agreement["pairs"] if self.agreement else ()
        return [pair for pair in pairs if pair["people"] and not self.disclosure.hides(pair["people"])]

    def agreements(self) -> list[Line]:
        say = self.disclosure.language.say
        sex, age, cause = ([pair[field] or {} for pair in self.pairs()] for field in ("sex", "age", "cause"))
        return _filled(
            self._shares(say("Same sex"), sex, "agree"),
            self._shares(say("Same age"), age, "same"),
            self._shares(say("Age within a year"), age, "within_1"),
            self._shares(say("Age within five years"), age, "within_5"),
            self._shares(say("Same cause"), cause, "same_cause"),
            self._shares(say("Another cause in the same group"), cause, "same_group"),
            self._shares(say("A cause in another group"), cause, "different_group"),
            self._shares(say("Causes not comparable"), cause, "not_comparable"),
            self._kappas(say("Kappa for sex"), sex),
            self._kappas(say("Kappa for age group"), age),
            self._kappas(say("Kappa for group of causes"), cause),
        )

    def _by_field(self, check: str, columns: Sequence[Facts]) -> Iterator[Line]:
        shares = [column[check] for column in columns]
        fields = {field for column in shares for field, share in column.items() if share["count"]}
        for field in [*(field for field in TERMS if field in fields), *sorted(fields - TERMS.keys())]:
            yield self._shares(term(field, self.disclosure.language), shares, field)

    def _yearly_checks(self, columns: Sequence[Facts]) -> list[Line]:
        say = self.disclosure.language.say
        return [
            self._shares(say("Ids that fail their check digit"), columns, "bad_ids"),
            self._shares(say("Stillbirths among records at age 0"), columns, "stillbirths"),
            self._shares(say("Infants with no age in days or months"), columns, "infants_without_detail"),
            self._shares(say("Ill-defined causes"), columns, "ill_defined"),
            self._shares(say("A mode of dying given as the cause"), columns, "mode_of_dying"),
            Line(say("Men for each woman"), [self._ratio(column["sex_ratio"]) for column in columns]),
        ]

    def _shares(self, label: Markup, columns: Sequence[Facts], key: str) -> Line:
        return Line(label, [self._share(column.get(key)) for column in columns])

    def _share(self, share: Facts | None) -> Entry | None:
        language, hides = self.disclosure.language, self.disclosure.hides
        if not share or not share["of"] or hides(share["of"]):
            return None
        if hides(share["count"]):
            return Entry(self.disclosure.count(share["count"]), language.say("of {of:,}", of=share["of"]))
        if hides(share["of"] - share["count"]):
            return Entry(language.say("nearly all"), language.say("of {of:,}", of=share["of"]))
        counts = language.say("{count:,} of {of:,}", count=share["count"], of=share["of"])
        interval = language.span(share["interval"], 1, percent=True)
        return Entry(language.percent(share["share"]), Markup("{}<br>{}").format(counts, interval))

    def _ratio(self, ratio: Facts | None) -> Entry | None:
        if (
            not ratio
            or ratio["ratio"] is None
            or any(self.disclosure.hides(ratio[s]) for s in ("men", "women"))
        ):
            return None
        language = self.disclosure.language
        return Entry(language.number(ratio["ratio"], 2), language.span(ratio["interval"], 2))

    def _heaping(self, register: Facts) -> Entry | None:
        heaping, language = register["age_heaping"], self.disclosure.language
        if (
            not heaping
            or heaping["whipple"] is None
            or self.disclosure.hides(heaping["ending_in_0_or_5"]["of"])
        ):
            return None
        return Entry(language.number(heaping["whipple"]), language.message(heaping["grade"] or ""))

    def _kappas(self, label: Markup, columns: Sequence[Facts]) -> Line:
        number = self.disclosure.language.number
        return Line(
            label, [None if c.get("kappa") is None else Entry(number(c["kappa"], 2)) for c in columns]
        )


def _filled(*lines: Line) -> list[Line]:
    """Without the lines that are empty, and the headings that are then left over nothing."""
    kept = [line for line in lines if not line.entries or any(line.entries)]
    return [
        line
        for line, after in zip(kept, [*kept[1:], None], strict=False)
        if line.entries or (after and after.entries)
    ]
