"""The quality of one register, before linking. Records that the study excludes count only as stillbirths."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow.compute as pc

from undercount.linkage.registers import traits
from undercount.linkage.registers.loading import LoadedRegister
from undercount.linkage.registers.months import by_month
from undercount.linkage.registers.shares import sex_ratio, share, share_of
from undercount.linkage.registers.values.causes import parse_cause, standard_groups
from undercount.schemas.arrays import distinct, to_arrow, to_numpy
from undercount.schemas.calendars import calendar_parts, day_number, period_calendar, period_days
from undercount.schemas.records import DATE_FIELDS
from undercount.schemas.study import Calendar, Study
from undercount.schemas.wording import Message

AGE_BANDS = (0, 1, 5, 15, 25, 35, 45, 55, 65, 75, 85)  # the usual groups of tables of mortality
# Deaths are few at Whipple's usual ages and climb steeply through them, so the range is 23-82.
HEAPING_AGES = (23, 82)
# The United Nations' scale for Whipple's index.
_HEAPING_GRADES = ((105, "very accurate"), (110, "fairly accurate"), (125, "approximate"), (175, "rough"))
_MOST_YEARS = 60  # the fullest, that are checked one by one
# Shares from which a run warns. A fifth of true ages end in 0 or 5, so a quarter is Whipple's "rough".
_MANY_FAULTS, _MANY_ILL_DEFINED, _MANY_ROUND_AGES = 0.05, 0.1, 0.25
_USUAL_SEX_RATIOS = (0.8, 1.6)  # men for each woman among the dead, in peace
_MOST_KINDS = 200  # a column with more values than this is no list of kinds of death


def register_quality(loaded: LoadedRegister, study: Study) -> dict[str, Any]:
    """Counts with their denominators and intervals; None for a check whose field the register lacks."""
    register = _Register(loaded, study)
    everyone = np.ones(loaded.records.num_rows, bool)
    fields = loaded.account["fields"]
    quality: dict[str, Any] = {
        **register.checks(everyone),
        "excluded": loaded.account["excluded"],
        "unreadable": {
            field: share(cells["unreadable"], cells["unreadable"] + cells["read"])
            for field, cells in fields.items()
            if field != "record_id"
        },
        "repeated_ids": register.repeated_ids(),
        "stillbirths_counted": int((register.stillborn & register.kept).sum()),
        "by_age": register.by_age(),
        "age_heaping": register.age_heaping(),
        "dates_out_of_order": register.dates_out_of_order(),
        "calendar": register.calendar,
        "by_month": register.by_month(),
        "by_year": register.by_year(),
    }
    return quality | {"warnings": list(_warnings(quality))}


class _Register:
    def __init__(self, loaded: LoadedRegister, study: Study) -> None:
        self.records = records = loaded.records
        self.fields = fields = loaded.account["fields"]
        self.kept = ~to_numpy(records["excluded"])
        self.sex, self.age = traits.sexes(records), traits.ages(records)
        self.first, self.last = traits.death_days(records)
        self.present = {
            field: to_numpy(records[f"{field}_from" if field in DATE_FIELDS else field].is_valid())
            for field in fields
            if field != "record_id"
        }
        self.bad_id = ~to_numpy(records["national_id_valid"], True)
        self.has_scheme = study.national_id is not None and "national_id" in fields
        causes, codes = distinct(records["cause"])
        kinds = [standard_groups().group_of(cause) for cause in causes]
        self.arrest = np.array([kind == "arrest" for kind in kinds], bool)[codes]
        self.ill_defined = np.array([kind in ("arrest", "ill-defined") for kind in kinds], bool)[codes]
        self.groups, self.group = distinct(records["cause_group"])
        self.stillborn = np.array([kind == "stillbirth" for kind in kinds], bool)[codes] | _marked_stillborn(
            loaded, self.age
        )
        self.stillborn &= ~(self.age >= 1)  # a mother who died of one
        covers = study.registers[loaded.name].covers
        spans = [period_days(period) for period in (study.period, covers and covers.period) if period]
        start, end = (
            (day_number(pick(days)) for pick, days in zip((max, min), zip(*spans, strict=True), strict=True))
            if spans
            else (0, -1)
        )
        self.period = (start, end) if start <= end else None
        own = (
            fields[field]["understood"]["calendar"]
            for field in ("death_date", "burial_date")
            if field in fields
        )
        self.calendar: Calendar = period_calendar(study.period) if study.period else next(own, "gregorian")

    def checks(self, rows: np.ndarray) -> dict[str, Any]:
        """The checks that are made both overall and by year."""
        kept = rows & self.kept
        has_age = not np.isnan(self.age).all()
        with_cause = kept & self.present["cause"] if "cause" in self.fields else None
        groups = zip(
            self.groups, np.bincount(self.group[kept], minlength=len(self.groups)).tolist(), strict=True
        )
        return {
            "records": int(rows.sum()),
            "missing": {field: share_of(~present, kept) for field, present in self.present.items()},
            "bad_ids": share_of(self.bad_id, kept & self.present["national_id"]) if self.has_scheme else None,
            "sex_ratio": self._sex_ratio(kept) if "sex" in self.fields else None,
            "stillbirths": share_of(self.stillborn, rows & ((self.age < 1) | self.stillborn))
            if has_age or self.stillborn.any()
            else None,
            "infants_without_detail": share_of(self.age == 0, kept & (self.age < 1)) if has_age else None,
            "ill_defined": None if with_cause is None else share_of(self.ill_defined, with_cause),
            "mode_of_dying": None if with_cause is None else share_of(self.arrest, with_cause),
            "cause_groups": None
            if with_cause is None
            else {name: count for name, count in sorted(groups) if name and count},
        }

    def _sex_ratio(self, rows: np.ndarray) -> dict[str, Any]:
        return sex_ratio((rows & (self.sex == traits.MALE)).sum(), (rows & (self.sex == traits.FEMALE)).sum())

    def by_year(self) -> list[dict[str, Any]]:
        dated = ~np.isnan(self.first)
        year = np.where(
            dated, calendar_parts(np.nan_to_num((self.first + self.last) // 2), self.calendar)[0], 0
        )
        years, counts = np.unique(year[dated], return_counts=True)
        fullest = np.sort(years[np.argsort(-counts, kind="stable")[:_MOST_YEARS]])
        return [{"year": one, **self.checks(year == one)} for one in fullest.tolist()]

    def by_month(self) -> list[dict[str, Any]]:
        return by_month(self.first[self.kept], self.last[self.kept], self.calendar, self.period)

    def by_age(self) -> list[dict[str, Any]]:
        if np.isnan(self.age).all():
            return []
        groups = []
        for low, high in pairwise((*AGE_BANDS, np.inf)):
            rows = self.kept & (self.age >= low) & (self.age < high)
            label = f"{low}+" if high == np.inf else str(low) if high == low + 1 else f"{low}-{high - 1}"
            missing = share_of(self.sex == traits.UNKNOWN, rows)
            groups.append(
                {
                    "age_group": label,
                    "records": int(rows.sum()),
                    **self._sex_ratio(rows),
                    "sex_missing": missing,
                }
            )
        return groups

    def age_heaping(self) -> dict[str, Any] | None:
        low, high = HEAPING_AGES
        years = self.age[self.kept & (self.age >= low) & (self.age < high + 1)].astype(np.int64)
        if not len(years):
            return None
        digits = np.bincount(years % 10, minlength=10)
        rounded = share(digits[0] + digits[5], len(years))
        whipple = 500 * rounded["share"]
        grade = next((grade for limit, grade in _HEAPING_GRADES if whipple < limit), "very rough")
        return {
            "ages": [low, high],
            "whipple": whipple,
            "grade": grade,
            "ending_in_0_or_5": rounded,
            "last_digits": digits.tolist(),
        }

    def repeated_ids(self) -> dict[str, Any] | None:
        if "national_id" not in self.fields:
            return None
        codes = to_numpy(pc.dictionary_encode(self.records["national_id"].combine_chunks()).indices, -1)
        codes = codes[self.kept & (codes >= 0)]
        return share((np.bincount(codes)[codes] > 1).sum(), len(codes))

    def dates_out_of_order(self) -> dict[str, Any] | None:
        """Born after dying, or buried before it."""
        fields = [field for field in DATE_FIELDS if field in self.fields]
        if len(fields) < 2:
            return None
        wrong, compared = np.zeros((2, len(self.kept)), bool)
        for earlier, later in pairwise(fields):
            gap = to_numpy(self.records[f"{later}_to"], np.nan) - to_numpy(
                self.records[f"{earlier}_from"], np.nan
            )
            wrong |= gap < 0
            compared |= ~np.isnan(gap)
        return share_of(wrong, compared & self.kept)


def is_stillbirth(text: str) -> bool:
    return standard_groups().group_of(parse_cause(text)) == "stillbirth"


def _marked_stillborn(loaded: LoadedRegister, age: np.ndarray) -> np.ndarray:
    """Rows that say so in the age, the sex, or a column that the study does not read."""
    stillborn = np.zeros(len(age), bool)
    rows = np.flatnonzero(~(age >= 1))
    mapped = {h: field for field, cells in loaded.account["fields"].items() for h in cells["headers"]}
    for header in loaded.original.column_names:
        if mapped.get(header) in (None, "age", "sex"):
            cells = loaded.original[header].take(to_arrow(rows))
            if len(pc.unique(cells[:5000])) <= _MOST_KINDS:
                texts, codes = distinct(cells)
                stillborn[rows] |= np.array([is_stillbirth(text) for text in texts], bool)[codes]
    return stillborn


def _low(share: dict[str, Any] | None) -> float:
    return share["interval"][0] if share and share["interval"] else 0.0


def _warnings(quality: dict[str, Any]) -> Iterator[str]:
    """Only what chance does not explain: each test is on the near end of the interval."""
    if quality["stillbirths_counted"]:
        yield Message(
            "{count} [count: stillbirth is counted as a death|stillbirths are counted as deaths], which "
            "inflates the estimate. Set them aside with `exclude`.",
            count=quality["stillbirths_counted"],
        )
    if _low(quality["bad_ids"]) > _MANY_FAULTS:
        yield Message("{share:.0%} of the ids fail their check digit.", share=quality["bad_ids"]["share"])
    if _low(quality["dates_out_of_order"]) > _MANY_FAULTS:
        yield Message(
            "In {share:.0%} of the records birth, death and burial are out of order. "
            "Check the columns and their calendars.",
            share=quality["dates_out_of_order"]["share"],
        )
    ratio, (lowest, highest) = quality["sex_ratio"], _USUAL_SEX_RATIOS
    if ratio and ratio["interval"] and (ratio["interval"][0] > highest or ratio["interval"][1] < lowest):
        yield Message(
            "There are {ratio:.2f} men for each woman. One sex may be missed more often.",
            ratio=ratio["ratio"],
        )
    heaping = quality["age_heaping"]
    if heaping and _low(heaping["ending_in_0_or_5"]) > _MANY_ROUND_AGES:
        yield Message(
            "Ages heap on 0 and 5 (Whipple's index {whipple:.0f}; 100 is none).", whipple=heaping["whipple"]
        )
    if _low(quality["ill_defined"]) > _MANY_ILL_DEFINED:
        yield Message(
            "{share:.0%} of the causes are ill-defined or only a mode of dying.",
            share=quality["ill_defined"]["share"],
        )
    gaps, spikes = (
        [row["month"] for row in quality["by_month"] if row["flag"] == flag] for flag in ("gap", "spike")
    )
    if gaps:
        yield Message(
            "Far fewer records than usual in {months}. Is a file missing?", months=_listed(gaps)
        ).coded("thin_months")
    if spikes:
        yield Message(
            "Far more records than usual in {months}: a real event, a default date, or a file given twice?",
            months=_listed(spikes),
        )


def _listed(months: list[str]) -> str:
    return ", ".join(months[:12]) + (", ..." if len(months) > 12 else "")
