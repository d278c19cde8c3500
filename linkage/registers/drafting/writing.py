"""A draft study as commented YAML."""

import json
import re
import textwrap
from collections.abc import Iterator
from typing import get_args

import numpy as np

from undercount.linkage.registers import traits
from undercount.linkage.registers.drafting.draft import Draft
from undercount.linkage.registers.loading import LoadedRegister
from undercount.schemas.calendars import day_date, format_day
from undercount.schemas.records import DATE_FIELDS
from undercount.schemas.study import Calendar, FieldName

_BARE = re.compile(r"[^\W\d][\w./\u200c-]*( [\w./\u200c-]+)*|\.\./[\w./-]+")
_YAML_WORDS = ("null", "true", "false", "yes", "no", "on", "off")


def _text(value: str) -> str:
    if _BARE.fullmatch(value) and value.lower() not in _YAML_WORDS:
        return value
    quoted = json.dumps(value, ensure_ascii=False)
    return "".join(letter if letter.isprintable() else f"\\U{ord(letter):08x}" for letter in quoted)


def _list(values: list[str]) -> str:
    return f"[{', '.join(map(_text, values))}]"


def _comment(text: str, indent: int) -> list[str]:
    printable = "".join(letter if letter.isprintable() or letter == "\u200c" else " " for letter in text)
    return [f"{' ' * indent}# {line}" for line in textwrap.wrap(printable, 104 - indent)]


def study_text(name: str, registers: list[tuple[Draft, LoadedRegister]], scheme: str | None) -> str:
    by_sex = all(
        "sex" in draft.mapping.columns
        and loaded.account["fields"]["sex"]["read"] > 0.8 * loaded.account["records"]
        for draft, loaded in registers
    )
    lines = [
        "# Written by `undercount init`. `undercount check` shows how each register is read.",
        f"name: {_text(name)}",
        "",
        "# Without a period every record counts. Set it to the time that all the registers cover; "
        "both ends count.",
        f"# period: {_period(registers)}",
        "",
        *(["# The ids pass Iran's check digit.", f"national_id: {scheme}", ""] if scheme else []),
        "# Groups that are estimated apart and then summed: sex, place, age_group, year, month, cause_group.",
        "strata: [sex]" if by_sex else "# strata: [sex]",
        "",
        "# If the registers spell or code places differently, a table of places gives them one name.",
        "# places: places.csv",
        "",
        "# A run whose register has shrunk or lost a column, as after a broken export, is not published.",
        "# `undercount run --accept` publishes it all the same.",
        "guards: {hold: [shrank, lost_column]}",
        "",
        "# Their order numbers the lists from 1. Paths start from this file's folder.",
        "registers:",
    ]
    for draft, loaded in registers:
        lines += [*_register(draft, loaded), ""]
    return "\n".join(lines)


def _period(registers: list[tuple[Draft, LoadedRegister]]) -> str:
    """The stretch that every register reaches into, leaving out stray dates."""
    spans, calendars = [], []
    for _, loaded in registers:
        days = traits.death_days(loaded.records)[0]
        if not np.isnan(days).all():
            spans.append(np.nanquantile(days, [0.005, 0.995]))
            calendars += _calendars(loaded, DATE_FIELDS[1:])
    first, last = (max(span[0] for span in spans), min(span[1] for span in spans)) if spans else (1, 0)
    if first > last:
        return "{from: 2024-01-01, to: 2024-12-31, calendar: gregorian}"
    start, end = (format_day(day_date(day), calendars[0]) for day in (first, last))
    return f"{{from: {start}, to: {end}, calendar: {calendars[0]}}}   # the dates that the files share"


def _calendars(loaded: LoadedRegister, fields: tuple[str, ...]) -> list[Calendar]:
    cells = loaded.account["fields"]
    return [
        cells[field]["understood"]["calendar"] for field in fields if field in cells and cells[field]["read"]
    ]


def _register(draft: Draft, loaded: LoadedRegister) -> Iterator[str]:
    mapping, fields = draft.mapping, loaded.account["fields"]
    settings = dict(draft.settings)
    if len(calendars := set(_calendars(loaded, DATE_FIELDS))) == 1:
        settings.setdefault("calendar", calendars.pop())
    if mapping.place_of and "place" in mapping.columns:
        settings["place_of"] = mapping.place_of
    if fields["record_id"]["understood"].get("per_file"):
        settings["ids_per_file"] = "true"
    yield f"  {_text(draft.name)}:   # {loaded.account['records']:,} records"
    yield f"    path: {_text(draft.path)}"
    for setting, value in settings.items():
        yield from _comment(f"CHECK: {draft.doubts[setting]}", 4) if setting in draft.doubts else ()
        yield f"    {setting}: {value if setting == 'ids_per_file' else _text(value)}"
    yield "    # duplicates: false   # if it is known to list nobody twice"
    yield "    columns:   # field: header"
    if "record_id" not in mapping.columns:
        yield "      # No column tells the records apart, so each gets an id made from its values."
    for field in get_args(FieldName):
        if headers := mapping.columns.get(field) or draft.left_out.get(field):
            line = f"{field}: {_text(headers[0]) if len(headers) == 1 else _list(headers)}"
            if field in draft.left_out:
                yield from _comment(f"CHECK: {draft.doubts[field]}", 6)
                yield f"      # {line}"
            else:
                yield f"      {line}" + (
                    "   # CHECK: guessed from the values" if field in mapping.by_look else ""
                )
    if mapping.extra:
        yield "    extra:   # further columns to compare, under a name that the registers share"
        yield from (f"      {key}: {_text(header)}" for key, header in mapping.extra.items())
    if mapping.exclude:
        yield "    exclude:   # stillbirths are not deaths, and would inflate the estimate"
        yield from (f"      {_text(header)}: {_list(values)}" for header, values in mapping.exclude.items())
    if unused := unused_headers(loaded, list(mapping.exclude)):
        yield from _comment(f"Not used: {', '.join(unused)}", 4)


def unused_headers(loaded: LoadedRegister, excluding: list[str]) -> list[str]:
    used = {header for cells in loaded.account["fields"].values() for header in cells["headers"]}
    return [header for header in loaded.original.column_names if header not in {*used, *excluding}]
