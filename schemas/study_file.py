"""Reads a study file, and says exactly where and why one is wrong."""

from collections.abc import Iterable, Iterator, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any, get_args

import yaml
from pydantic import BaseModel, ValidationError

from undercount.schemas.calendars import period_days
from undercount.schemas.encodings import to_utf8
from undercount.schemas.errors import InputError
from undercount.schemas.id_schemes import IRAN, countries, scheme_module
from undercount.schemas.languages import languages
from undercount.schemas.study import FieldName, Period, Stratum, Study

MAX_BYTES = 1_000_000
MAX_NESTING = 20
MAX_VALUES = 100_000  # with aliases written out
MAX_REGISTERS = 20

_CHOICES = ("calendar", "national_id", "strata", "date_order", "age_unit", "place_of", "language")
_SYNONYMS = {
    **dict.fromkeys(("shamsi", "شمسی"), "jalali"),
    "میلادی": "gregorian",
    "قمری": "hijri",
    "ethiopic": "ethiopian",
    **dict.fromkeys(("bikram sambat", "bikram-sambat", "bikram", "nepali"), "bikram_sambat"),
    **dict.fromkeys(("buddhist era", "buddhist-era", "buddhist_era", "thai"), "buddhist"),
}

Keys = tuple[str | int, ...]
_STRATUM_FIELDS = {
    "sex": ("sex",),
    "place": ("place",),
    "age_group": ("age", "birth_date"),
    "year": ("death_date", "burial_date"),
    "month": ("death_date", "burial_date"),
    "cause_group": ("cause",),
}


def read_study(path: Path | str) -> Study:
    """The study in a YAML file, checked, with every path made absolute."""
    path = Path(path)
    document = _Document(path)
    if not isinstance(document.settings, dict):
        raise InputError(
            "this is not a study file", "`undercount init FILE... --out STUDY` writes one.", path
        )
    return study_from_settings(
        {"name": path.stem} | document.settings, path.absolute().parent, path, document.lines
    )


def study_from_settings(
    settings: Mapping[str, Any],
    folder: Path,
    file: Path | None = None,
    lines: Mapping[Keys, int] | None = None,
) -> Study:
    """The study that a mapping with the study file's keys describes. Its paths are relative to `folder`."""
    try:
        study = Study.model_validate(settings)
    except ValidationError as error:
        # A misspelt key also leaves the right one missing: name the misspelling.
        ranked = sorted(
            error.errors(), key=lambda fault: (fault["type"] != "extra_forbidden", -len(fault["loc"]))
        )
        misspelt = {fault["loc"][:-1] for fault in ranked if fault["type"] == "extra_forbidden"}
        explained: dict[Keys, tuple[Keys, str, str]] = {}
        for fault in ranked:
            if fault["type"] != "missing" or fault["loc"][:-1] not in misspelt:
                found = _explain(fault, settings)
                explained.setdefault(found[0], found)  # a value that fits no member of a union fails each
        faults: Iterable[tuple[Keys, str, str]] = explained.values()
    else:
        faults = _contradictions(study)
    errors = []
    for keys, cause, remedy in faults:
        line = next((lines[keys[:n]] for n in range(len(keys), 0, -1) if lines and keys[:n] in lines), None)
        place = ".".join(key for key in keys if isinstance(key, str))
        errors.append(InputError(cause, remedy, file, f"line {line} ({place})" if line else place))
    if errors:
        errors[0].others = tuple(errors[1:])
        raise errors[0]
    return _anchored(study, folder.absolute())


class _Document:
    """YAML with every value left as text, since YAML would make a boolean of `no` and a number of `007`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.lines: dict[Keys, int] = {}
        self.values = 0
        text = self._text()
        try:
            depth = 0
            for event in yaml.parse(text, yaml.SafeLoader):
                depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(
                    event, yaml.CollectionEndEvent
                )
                self._check_size(depth)
            root = yaml.compose(text, yaml.SafeLoader)
        except yaml.YAMLError as error:
            problem = getattr(error, "problem", None) or "it holds characters that are not text"
            mark = getattr(error, "problem_mark", None)
            raise InputError(
                f"this is not valid YAML: {problem}",
                "Indent with spaces, and put single quotes round text that holds any of : # * [ ] { } \\.",
                path,
                f"line {mark.line + 1}" if mark else None,
            ) from None
        self.settings = self._plain(root, ()) if root else None

    def _text(self) -> str:
        try:
            with self.path.open("rb") as file:
                data = file.read(MAX_BYTES + 1)
        except OSError as error:
            raise InputError(
                f"the study file cannot be opened ({error.strerror})",
                "Give the path of a study file; `undercount init FILE... --out STUDY` writes one.",
                self.path,
            ) from None
        if len(data) > MAX_BYTES:
            raise InputError(
                f"the file is larger than the limit of {MAX_BYTES:,} bytes for a study file",
                "Give the study file, not a register.",
                self.path,
            )
        try:
            text, _ = to_utf8(data, self.path)
        except InputError:
            raise InputError(
                "this is not a study file, or not in UTF-8",
                "Give the study file, not a register; `undercount init FILE... --out STUDY` writes one.",
                self.path,
            ) from None
        return text.decode().replace("\u00a0", " ")

    def _check_size(self, depth: int) -> None:
        if depth > MAX_NESTING or self.values > MAX_VALUES:
            raise InputError(
                f"the study is past the limit of {MAX_NESTING} levels of nesting or {MAX_VALUES:,} values",
                "Write it out plainly, without aliases that hold one another.",
                self.path,
            )

    def _plain(self, node: yaml.Node, keys: Keys) -> Any:
        self.values += 1
        self._check_size(len(keys))
        if isinstance(node, yaml.ScalarNode):
            if node.tag.endswith(":null"):
                return None
            key = next((key for key in reversed(keys) if isinstance(key, str)), None)
            if key in _CHOICES and "extra" not in keys and "exclude" not in keys and "columns" not in keys:
                return _SYNONYMS.get(node.value.lower(), node.value.lower())
            return node.value
        if isinstance(node, yaml.SequenceNode):
            items = [self._plain(item, (*keys, index)) for index, item in enumerate(node.value)]
            return ["" if item is None else item for item in items]
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key_node, value_node in node.value:
            key, line = key_node.value, key_node.start_mark.line + 1
            if not isinstance(key, str):
                raise InputError("a key is not plain text", "Put it in quotes.", self.path, f"line {line}")
            if key in own:
                raise InputError(
                    f"`{key}` is given twice", "Keep one, or rename one.", self.path, f"line {line}"
                )
            self.lines[(*keys, key)] = line
            value = self._plain(value_node, (*keys, key))
            parents = value if isinstance(value, list) else [value]
            if key == "<<" and all(isinstance(parent, dict) for parent in parents):
                for parent in parents:
                    merged = parent | merged
            else:
                own[key] = value
        known = (*_known_keys(keys), *get_args(FieldName))  # a known key left empty is a key left out
        return {key: value for key, value in (merged | own).items() if value is not None or key not in known}


def _sections(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections(argument)


def _known_keys(keys: Keys) -> list[str]:
    section: type[BaseModel] = Study
    for previous, key in zip((None, *keys), keys, strict=False):
        if previous != "registers" and (field := section.model_fields.get(str(key))):
            section = next(_sections(field.annotation), section)
    return [field.alias or name for name, field in section.model_fields.items()]


def suggest(word: str, choices: list[str], label: str) -> str:
    """A remedy: the nearest choice if one is near, and all of them."""
    near = get_close_matches(word.lower(), choices, 1)
    return (f"Did you mean `{near[0]}`? " if near else "") + f"{label}: {', '.join(choices)}."


def _explain(fault: Mapping[str, Any], settings: Any) -> tuple[Keys, str, str]:
    location, kind = fault["loc"], fault["type"]
    keys: Keys = ()
    for key in location:  # pydantic adds the names of union members, which are not in the file
        if isinstance(settings, Mapping) and key in settings:
            keys, settings = (*keys, key), settings[key]
    if kind == "extra_forbidden":
        remedy = suggest(str(location[-1]), _known_keys(keys[:-1]), "The keys here are")
        return keys, f"`{location[-1]}` is not a known key", remedy
    if kind == "missing":
        return (
            keys,
            f"`{location[-1]}` is missing",
            f"Add it. The keys here are: {', '.join(_known_keys(keys))}.",
        )
    if kind == "literal_error" and location[-1] == "[key]" and "columns" in keys:
        remedy = suggest(str(location[-2]), list(get_args(FieldName)), "The fields are")
        return keys, f"`{location[-2]}` is not a field", f"{remedy} Other columns go under `extra`."
    if kind == "literal_error":
        choices = [choice.strip("' ") for choice in fault["ctx"]["expected"].replace(" or ", ",").split(",")]
        return (
            keys,
            f"`{fault['input']}` is not allowed here",
            suggest(str(fault["input"]), choices, "Choose from"),
        )
    remedies = {
        "model_type": "Write `key: value` lines under it, indented.",
        "dict_type": "Write `key: value` lines under it, indented.",
        "tuple_type": "Write a list, as [a, b].",
        "string_type": "Write one piece of text, in quotes if it holds brackets or a colon.",
        "path_type": "Write one path; a folder or a pattern such as 'deaths-*.csv' takes several files.",
        "bool_parsing": "Write true or false.",
        "too_short": "Give at least one entry.",
    }
    message = fault["msg"].removeprefix("Value error, ").replace("Input should", "It should")
    return keys, "this value cannot be used", remedies.get(kind, f"{message.rstrip('.')}.")


def _period_faults(period: Period | None, keys: Keys) -> Iterator[tuple[Keys, str, str]]:
    if period:
        try:
            period_days(period)
        except InputError as error:
            yield keys, error.cause, error.remedy


def _contradictions(study: Study) -> Iterator[tuple[Keys, str, str]]:
    """What is wrong with a study whose every value has the right form."""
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


def _anchored(value: Any, folder: Path) -> Any:
    if isinstance(value, Path):
        # A study written on Windows runs elsewhere too.
        path = Path(str(value).replace("\\", "/"))
        return folder / (path.expanduser() if path.parts[:1] == ("~",) else path)
    if isinstance(value, BaseModel):
        return value.model_copy(
            update={name: _anchored(getattr(value, name), folder) for name in value.model_fields_set}
        )
    if isinstance(value, dict):
        return {key: _anchored(item, folder) for key, item in value.items()}
    return tuple(_anchored(item, folder) for item in value) if isinstance(value, tuple) else value
