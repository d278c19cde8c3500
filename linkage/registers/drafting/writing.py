"""A draft study as commented YAML."""

import json
import re
import textwrap
from collections.abc import Iterator
from typing import get_args

from undercount.linkage.registers.drafting.draft import Draft, kinds_of
from undercount.linkage.registers.drafting.period import ProposedPeriod, calendars_of
from undercount.linkage.registers.loading import LoadedRegister
from undercount.schemas.records import DATE_FIELDS, EXTRA_PREFIX
from undercount.schemas.study import FieldName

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


def study_text(
    name: str,
    registers: list[tuple[Draft, LoadedRegister]],
    scheme: str | None,
    period: ProposedPeriod | None,
) -> str:
    by_sex = all(
        "sex" in draft.mapping.columns
        and loaded.account["fields"]["sex"]["read"] > 0.8 * loaded.account["records"]
        for draft, loaded in registers
    )
    lines = [
        "# Written by `undercount init`. `undercount check` shows how each register is read.",
        f"name: {_text(name)}",
        "",
        *_period(period, len(registers) > 1),
        "",
        *(["# The ids pass this country's check.", f"national_id: {scheme}", ""] if scheme else []),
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
        *_kinds(kinds_of([draft.mapping for draft, _ in registers])),
        "# Their order numbers the lists from 1. Paths start from this file's folder.",
        "registers:",
    ]
    for draft, loaded in registers:
        lines += [*_register(draft, loaded), ""]
    return "\n".join(lines)


def _kinds(kinds: dict[str, str]) -> list[str]:
    entries = ", ".join(f"{key}: {kind}" for key, kind in kinds.items())
    return ["# The extra columns that are not plain text.", f"kinds: {{{entries}}}", ""] if kinds else []


def _headers(headers: list[str]) -> str:
    return _text(headers[0]) if len(headers) == 1 else _list(headers)


def _period(period: ProposedPeriod | None, needed: bool) -> list[str]:
    if not period:
        return [
            "# Without a period every record counts. Set it to the time that all the registers cover.",
            "# period: {from: 2024-01-01, to: 2024-12-31, calendar: gregorian}",
        ]
    line = f"period: {{from: {period.start}, to: {period.end}, calendar: {period.calendar}}}"
    if not needed:
        return ["# Without a period every record counts. The register covers this one.", f"# {line}"]
    if period.unfair_to:
        return [*_comment(f"CHECK: {period_remark(period)}", 0), f"# {line}"]
    return [*_comment(f"CHECK: {period_remark(period)} Both ends count.", 0), line]


def period_remark(period: ProposedPeriod) -> str:
    if period.unfair_to:
        return (
            f"No period is set, because most records of {', '.join(period.unfair_to)} have no date of death. "
            f"They would all count, while {period.outside:,} records of the others would not."
        )
    outside = f"; {period.outside:,} records lie outside it" if period.outside else ""
    growing = " They are still growing, so move its end when the year is out." if period.still_growing else ""
    wider = " To count them too, widen it or remove it: a run allows for what each register covers."
    return f"The period is the months that all the registers cover{outside}.{wider * bool(outside)}{growing}"


def _register(draft: Draft, loaded: LoadedRegister) -> Iterator[str]:
    mapping, fields = draft.mapping, loaded.account["fields"]
    settings = dict(draft.settings)
    if len(calendars := set(calendars_of(loaded, DATE_FIELDS))) == 1:
        settings.setdefault("calendar", calendars.pop())
    if mapping.place_of and "place" in mapping.columns:
        settings["place_of"] = mapping.place_of
    if fields["record_id"]["understood"].get("per_file"):
        settings["ids_per_file"] = "true"
    yield f"  {_text(draft.name)}:   # {loaded.account['records']:,} records"
    for warning in loaded.account["warnings"]:
        yield from _comment(f"CHECK: {warning}", 4)
    yield from _comment(f"CHECK: {draft.doubts['path']}", 4) if "path" in draft.doubts else ()
    yield f"    path: {_text(draft.path)}"
    for setting, value in settings.items():
        yield from _comment(f"CHECK: {draft.doubts[setting]}", 4) if setting in draft.doubts else ()
        written = (
            _list(value) if isinstance(value, list) else value if setting == "ids_per_file" else _text(value)
        )
        yield f"    {setting}: {written}"
    if mapping.sex_codes and "sex" in mapping.columns:
        yield f"    sex_codes: {{male: {mapping.sex_codes['male']}, female: {mapping.sex_codes['female']}}}"
    yield "    # duplicates: false   # if it is known to list nobody twice"
    yield from _comment(f"CHECK: {draft.doubts['columns']}", 4) if "columns" in draft.doubts else ()
    yield "    columns:   # field: header"
    if "record_id" not in mapping.columns:
        yield "      # No column tells the records apart, so each gets an id made from its values."
    for field in get_args(FieldName):
        if headers := mapping.columns.get(field) or draft.left_out.get(field):
            line = f"{field}: {_headers(headers)}"
            if field in draft.left_out:
                yield from _comment(f"CHECK: {draft.doubts[field]}", 6)
                yield f"      # {line}"
            else:
                yield f"      {line}" + (
                    "   # CHECK: guessed from the values" if field in mapping.by_look else ""
                )
    if mapping.extra:
        yield "    extra:   # further columns to compare, under a name that the registers share"
        yield from (f"      {key}: {_headers(headers)}" for key, headers in mapping.extra.items())
    for field in [field for field in draft.left_out if field.startswith(EXTRA_PREFIX)]:
        yield from _comment(f"CHECK: {', '.join(draft.left_out[field])}. {draft.doubts[field]}", 4)
    if mapping.exclude:
        yield "    exclude:   # stillbirths are not deaths, and would inflate the estimate"
        yield from (f"      {_text(header)}: {_list(values)}" for header, values in mapping.exclude.items())
    if unused := unused_headers(loaded, list(mapping.exclude)):
        yield from _comment(f"Not used: {', '.join(unused)}", 4)


def unused_headers(loaded: LoadedRegister, excluding: list[str]) -> list[str]:
    used = {header for cells in loaded.account["fields"].values() for header in cells["headers"]}
    return [header for header in loaded.original.column_names if header not in {*used, *excluding}]
