"""Reads each field of a register from the columns that the study names."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from undercount.linkage.registers.blanks import says_each_once
from undercount.linkage.registers.extras import as_extra_date, read_extra
from undercount.linkage.registers.files import Stack, as_headers
from undercount.linkage.registers.places import Places, read_places
from undercount.linkage.registers.record_ids import read_record_ids
from undercount.linkage.registers.values.ages import read_ages, unit_of_header, without_heaps
from undercount.linkage.registers.values.causes import read_causes
from undercount.linkage.registers.values.date_calendar import by_script
from undercount.linkage.registers.values.date_order import UnsettledDates
from undercount.linkage.registers.values.dates import DateContext, read_dates
from undercount.linkage.registers.values.garbled import GARBLED, garbled_rows
from undercount.linkage.registers.values.ids import read_ids
from undercount.linkage.registers.values.reading import Reading, replaced, without_unknowns
from undercount.linkage.registers.values.sexes import read_sexes
from undercount.linkage.registers.vocabulary import word_list
from undercount.schemas.arrays import distinct, matches, null_where, text_scalar, to_arrow, to_numpy
from undercount.schemas.calendars import day_number, period_calendar, period_days
from undercount.schemas.errors import InputError
from undercount.schemas.records import EXTRA_PREFIX, PERSONAL_NAMES
from undercount.schemas.study import Study
from undercount.schemas.text import fold
from undercount.schemas.wording import Message

LETTERS_LOST = "the letters have turned into question marks"
_ORDERS_SAID = {  # in a header
    "dmy": re.compile(r"(?i)\b(dd?|day|jj)[-/.](mm?|month)[-/.]"),
    "mdy": re.compile(r"(?i)\b(mm?|month)[-/.](dd?|day)[-/.]"),
}
# Three parts that no time of day has: between slashes or hyphens, or with a year of four digits.
_WHOLE_DATE = r"\pN[-/][\pN\pL]+[-/]\pN|\pN{4}[. ]+\pN+[. ]+\pN|[\pN\pL][., ]+[\pN\pL]+[., ]+\pN{4}|^\pN{8}$"
_TIME = r"^\pN\pN?(:\pN|\.\pN\pN(\.\pN\pN)?$)|^\pN{6}$"
_SAYS_TIME = re.compile(fold(r"time|hour|hhmm|hora|heure|uhrzeit|время|saat|ساعت|الساعة|وقت|الوقت"))
_IN_WORDS = (*PERSONAL_NAMES, "place", "cause")
_DATES_IN_TURN = ("death_date", "burial_date", "birth_date")  # a birth takes its century from the death


class FieldError(InputError):
    """A field cannot be read from its column."""

    field: str
    guess: tuple[str, str] | None = None  # a setting, and the value of it that would most likely settle this


def joined(columns: list[pa.Array], separator: str) -> pa.Array:
    """The cells that are there, with `separator` between them."""
    result = columns[0]
    for column in columns[1:]:
        result = pc.coalesce(
            pc.binary_join_element_wise(result, column, text_scalar(separator)), result, column
        )
    return result


def _mostly(column: pa.Array, pattern: str) -> bool:
    return 2 * matches(column, pattern).sum() > len(column) - column.null_count


def _holds_times(column: pa.Array, header: str) -> bool:
    """2015 may be a year or a quarter past eight; the column's other numbers tell, or else its header."""
    if _mostly(column, _TIME):
        return True
    if not _mostly(column, r"^\pN{1,4}$"):
        return False
    texts, codes = distinct(column)
    numbers = np.array([int(text) if text and text.isdecimal() and len(text) < 5 else -1 for text in texts])[
        codes
    ]
    # No year of any calendar, and not one that has lost its century.
    only_times = (numbers >= 100) & (numbers < 1200) | (numbers >= 2100) & (numbers <= 2400)
    return bool(
        only_times.sum() > 0.1 * (numbers >= 0).sum()
        or any(map(_SAYS_TIME.fullmatch, re.findall(r"[^\W_]+", fold(header))))
    )


class FieldReader:
    def __init__(self, study: Study, name: str, stack: Stack, places: Places | None = None) -> None:
        self.study, self.name, self.stack, self._places = study, name, stack, places
        self.register = study.registers[name]
        self.headers: dict[str, list[str]] = {
            field: [stack.header(header) for header in as_headers(headers)]
            for field, headers in self.register.columns.items()
        } | {
            EXTRA_PREFIX + key: list(map(stack.header, as_headers(headers)))
            for key, headers in self.register.extra.items()
        }
        self.readings: dict[str, Reading] = {}

    def typed(self, field: str, separator: str = " ") -> pa.Array:
        return joined([self.stack.column(header) for header in self.headers[field]], separator)

    def read_all(self) -> dict[str, Reading]:
        content = [
            header for field in sorted(self.headers) if field != "record_id" for header in self.headers[field]
        ]
        content += [self.stack.header(header) for header in sorted(self.register.exclude)]
        typed = self.typed("record_id", "/") if "record_id" in self.headers else None
        self.readings["record_id"] = read_record_ids(self.stack, typed, content, self.register.ids_per_file)
        fields = [field for field in self.headers if field != "record_id" and field not in _DATES_IN_TURN]
        fields += [field for field in _DATES_IN_TURN if field in self.headers]
        # Dates that leave doubt get a second turn, when the register's other dates have been read.
        for last_turn in (False, True):
            for field in [field for field in fields if field not in self.readings]:
                try:
                    self.readings[field] = self._read(field)
                except InputError as error:
                    if error.file:
                        raise
                    if last_turn or not isinstance(error, UnsettledDates):
                        located = self.error(field, error.cause, error.remedy)
                        located.guess = error.guess if isinstance(error, UnsettledDates) else None
                        raise located from None
        for field in _IN_WORDS:
            if field in self.readings:
                self._note_garbled(field)
        for field in _DATES_IN_TURN[:2]:
            if field in self.readings:
                self._note_blanks(field)
        return self.readings

    def error(self, field: str, cause: str, remedy: str, row: int | None = None) -> FieldError:
        cells = self.typed(field)
        row = int(to_numpy(cells.is_valid()).argmax()) if row is None else row
        file, where = self.stack.where(row)
        place = f"{where}, column `{' + '.join(self.headers[field])}` ({field} of {self.name})"
        error = FieldError(cause, remedy, file, place, example=(cells[row].as_py() or "")[:80])
        error.field = field
        return error

    def _note_garbled(self, field: str) -> None:
        reading = self.readings[field]
        if (rows := garbled_rows(self.typed(field))).any():
            reading.doubtful[GARBLED] = rows
            reading.notes.append(
                Message(
                    "{count} [count: value|values] of {field} [count: looks|look] garbled, as if once saved"
                    " in the wrong encoding, and will link badly. Check the register's `encoding`, or "
                    "export it again as UTF-8.",
                    count=int(rows.sum()),
                    field=field,
                )
            )

    def _note_blanks(self, field: str) -> None:
        reading, header = self.readings[field], self.headers[field][0]
        days = to_numpy(reading.columns[f"{field}_from"], np.nan)
        if len(days) and says_each_once(self.stack.column(header), days):
            reading.notes.append(
                Message(
                    "The blanks or ditto marks under `{header}` seem to mean the date above them. If so, set "
                    "`fill_down: {header}`.",
                    header=header,
                )
            )

    def _read(self, field: str) -> Reading:
        parts = [
            without_unknowns(self.stack.column(header), self.register.missing, field in PERSONAL_NAMES)
            for header in self.headers[field]
        ]
        if field in _DATES_IN_TURN:
            return read_dates(self._date_text(field, parts), field, self._date_context(field))
        if field == "age":
            return without_heaps(self._ages(parts), keep=self.register.age_unit == "years")
        column = joined(parts, " ")
        match field:
            case "sex":
                stated = {str(sex): codes for sex, codes in self.register.sex_codes.items()}
                return read_sexes(column, stated, self.headers[field][0])
            case "national_id":
                return read_ids(column, self.study.national_id)
            case "place":
                reading = (self._places or read_places(self.study)).read(column, self.name, parts)
                return replace(reading, understood={"of": self.register.place_of})
            case "cause":
                return read_causes(column, self.study.cause_groups, int(self.register.icd or 0))
        if field in PERSONAL_NAMES:
            # Saved in a code page that lacks its letters, a name turns into question marks.
            lost = matches(self.typed(field), r"^\?{2,} [? ]+$|^\?{4,}$", needs=b"?")
            remedy = "Export the file again from its source as UTF-8 (in Excel: CSV UTF-8)."
            return Reading({field: column}, {LETTERS_LOST: lost}, remedy=remedy)
        kind = self.study.kinds.get(field.removeprefix(EXTRA_PREFIX), "text")
        if kind == "date":
            return as_extra_date(
                read_dates(self._date_text(field, parts), field, self._date_context(field)), field
            )
        return read_extra(column, field, kind)

    def _date_text(self, field: str, parts: list[pa.Array]) -> pa.Array:
        if len(parts) == 1:
            return parts[0]
        if any(_mostly(part, _WHOLE_DATE) for part in parts):
            others = zip(parts[1:], self.headers[field][1:], strict=True)
            return pc.coalesce(parts[0], *(part for part, header in others if not _holds_times(part, header)))
        if matches(parts[-1], "[0-9]:[0-9]").any():  # a date and its time
            return parts[0]
        parts = [replaced(part, r"[.,]0+$", "") for part in parts]
        # The year comes first, but a list such as [day, month, year] is plain enough.
        year = max(parts[0], parts[-1], key=lambda part: matches(part, r"^\pN{4}$").sum())
        text = pc.binary_join_element_wise(
            *parts, text_scalar("/"), null_handling="replace", null_replacement="0"
        )
        return null_where(text, to_numpy(year.is_null()))

    def _date_context(self, field: str) -> DateContext:
        stated = self.register.date_order
        order = (
            {str(key): value for key, value in stated.items()}.get(field)
            if isinstance(stated, dict)
            else stated
        )
        others = [self.readings[other].understood for other in _DATES_IN_TURN if other in self.readings]
        if order is None and len(self.headers[field]) == 3:
            # Where the year is last, the first header may say what comes first.
            first = set(re.findall(r"[^\W_]+", fold(self.headers[field][0])))
            month, day = (first & {part[0], *word_list("headers")[part]} for part in ("month", "day"))
            order = "mdy" if month and not day else "dmy" if day and not month else "ymd"
        calendars = [register.calendar for register in self.study.registers.values()]
        calendars.append(period_calendar(self.study.period) if self.study.period else None)
        period = period_days(self.study.period) if self.study.period else None
        return DateContext(
            calendar=self.register.calendar,
            order=order,
            usual_calendar=next((other["calendar"] for other in others), None),
            usual_order=next(
                (other["order"] for other in others if other.get("order", "ymd") != "ymd"),
                next(
                    (order for order, form in _ORDERS_SAID.items() if form.search(self.headers[field][0])),
                    None,
                ),
            ),
            period=period and (day_number(period[0]), day_number(period[1])),
            latin_script=not re.search("[\u0600-\u06ff]", "".join(self.stack.table.column_names)),
            suggested_calendars=(*filter(None, calendars), *by_script(self.stack.table.column_names)),
            days_from_1960=all(sheet.facts["format"] in ("SAS", "Stata") for sheet in self.stack.sheets),
            month_language=self.register.month_language,
            timezone=self.register.timezone or self.study.timezone,
            death_days=self._numbers("death_date_to", "burial_date_to"),
            ages=self._numbers("age"),
        )

    def _numbers(self, *names: str) -> np.ndarray | None:
        read = {
            name: column for reading in self.readings.values() for name, column in reading.columns.items()
        }
        columns = [read[name] for name in names if name in read]
        return to_numpy(pc.coalesce(*columns), np.nan).astype(float) if columns else None

    def _ages(self, parts: list[pa.Array]) -> Reading:
        """Several columns are a number and its unit, or else years, months and days."""
        units = [unit_of_header(header) for header in self.headers["age"]]
        if len(parts) == 1 or matches(parts[-1], r"^\PN+$").sum() > matches(parts[-1], r"\pN").sum():
            return read_ages(joined(parts, " "), self.register.age_unit or units[0])
        if len(parts) > 3 or (len(parts) == 2 and units[1] is None):
            raise InputError(
                "the columns of the age do not say their units",
                "Give [years, months, days], or a number and a column with its unit in words.",
            )
        readings = [
            read_ages(replaced(part, r"^0+(\.0+)?$", "0 years"), unit or default)
            for part, unit, default in zip(parts, units, ("years", "months", "days"), strict=False)
        ]
        years = np.array([to_numpy(reading.columns["age"], np.nan) for reading in readings], np.float32)
        unreadable = {
            reason: np.any([r.unreadable[reason] for r in readings], axis=0)
            for reason in readings[0].unreadable
        }
        unknown = np.isnan(years).all(axis=0) | np.any(list(unreadable.values()), axis=0)
        unknown |= np.isnan(years[0]) & to_numpy(parts[0].is_valid())
        return replace(
            readings[0], columns={"age": to_arrow(np.nansum(years, axis=0), unknown)}, unreadable=unreadable
        )
