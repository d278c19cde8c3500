"""What can be wrong with a study whose every value has the right form."""

from collections.abc import Iterator
from difflib import get_close_matches
from pathlib import Path

from undercount.schemas.calendars import period_days
from undercount.schemas.errors import InputError
from undercount.schemas.id_schemes import IRAN, countries, scheme_module
from undercount.schemas.languages import languages
from undercount.schemas.study import Period, Stratum, Study

MAX_REGISTERS = 20

Keys = tuple[str | int, ...]
_STRATUM_FIELDS = {
    "sex": ("sex",),
    "place": ("place",),
    "age_group": ("age", "birth_date"),
    "year": ("death_date", "burial_date"),
    "month": ("death_date", "burial_date"),
    "cause_group": ("cause",),
}


def suggest(word: str, choices: list[str], label: str) -> str:
    """A remedy: the nearest choice if one is near, and all of them."""
    near = get_close_matches(word.lower(), choices, 1)
    return (f"Did you mean `{near[0]}`? " if near else "") + f"{label}: {', '.join(choices)}."


def _period_faults(period: Period | None, keys: Keys) -> Iterator[tuple[Keys, str, str]]:
    if period:
        try:
            period_days(period)
        except InputError as error:
            yield keys, error.cause, error.remedy


def contradictions(study: Study) -> Iterator[tuple[Keys, str, str]]:
    """For each: the keys that lead to it, its cause and its remedy."""
    yield from _period_faults(study.period, ("period",))
    if study.national_id not in (None, IRAN) and not scheme_module(study.national_id or ""):
        remedy = suggest(study.national_id or "", sorted([IRAN, *countries()]), "Choose from")
        cause = f"`{study.national_id}` is no known scheme of ids"
        yield ("national_id",), cause, f"{remedy} Or name a module of python-stdnum, such as br.cpf."
    if len(study.registers) > MAX_REGISTERS:
        yield (
            ("registers",),
            f"there are over {MAX_REGISTERS} registers",
            "Put files of one source in one folder.",
        )
    taken = {"count", *study.strata}  # the other columns of overlap.csv
    for name, register in study.registers.items():
        keys = ("registers", name)
        if not name.strip() or ":" in name or not name.replace("\u200c", "").isprintable():
            yield keys, "a register's name cannot be empty or hold a colon or a line break", "Rename it."
        if name.casefold() in taken:
            yield (
                keys,
                f"the name `{name}` is taken by another column of the overlap table",
                "Rename the register.",
            )
        taken.add(name.casefold())
        if register.query and (register.table or isinstance(register.path, Path)):
            remedy = "Give a database's address as the `path`, and either `table` or `query`."
            yield (*keys, "query"), "a `query` cannot be used here", remedy
        if not (set(register.columns) - {"record_id"} or register.extra):
            yield (*keys, "columns"), "no column describes the person", "Name one, such as `full_name: Name`."
        for key in [key for key, headers in register.extra.items() if not headers]:
            yield (*keys, "extra", key), "no header is given", "Give one, or a list such as [lat, lon]."
        for field, headers in register.columns.items():
            if not headers or (field.endswith("_date") and not isinstance(headers, str) and len(headers) > 3):
                remedy = "Give one header, or a list such as [year, month, day] or [first, middle]."
                yield (*keys, "columns", field), "these headers make no value", remedy
        yield from _period_faults(
            register.covers.period if register.covers else None, (*keys, "covers", "period")
        )
    extras = sorted({key for register in study.registers.values() for key in register.extra})
    for key in study.kinds:
        if key not in extras:
            remedy = suggest(key, extras, "Choose from") if extras else "Add it to a register's `extra`."
            yield ("kinds", key), f"no register has an extra column `{key}`", remedy
    fields = {field for register in study.registers.values() for field in register.columns}
    stratum: Stratum
    for stratum in study.strata:
        if study.strata.count(stratum) > 1:
            yield ("strata",), f"`{stratum}` is given twice", "Keep one."
        if not fields.intersection(needed := _STRATUM_FIELDS[stratum]):
            remedy = f"Add `{needed[0]}` to a register's columns, or take `{stratum}` out of the strata."
            yield ("strata",), f"no register has a column that gives `{stratum}`", remedy
    if study.exclude_ages and study.exclude_ages.start > study.exclude_ages.end:
        yield ("exclude_ages",), "the ages end before they begin", "Swap `from` and `to`."
    if (language := study.report.language) not in languages():
        remedy = f"{suggest(language, languages(), 'Choose from')} docs/translating.md says how to add one."
        yield ("report", "language"), f"there is no translation into `{language}`", remedy
