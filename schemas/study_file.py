"""Reads a study file, and says exactly where and why one is wrong."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, get_args

import yaml
from pydantic import BaseModel, ValidationError

from undercount.schemas.encodings import to_utf8
from undercount.schemas.errors import InputError
from undercount.schemas.study import FieldName, Study
from undercount.schemas.study_checks import Keys, contradictions, suggest

MAX_BYTES = 1_000_000
MAX_NESTING = 20
MAX_VALUES = 100_000  # with aliases written out

_CHOICES = ("calendar", "national_id", "strata", "date_order", "age_unit", "place_of", "language")
_SYNONYMS = {
    **dict.fromkeys(("shamsi", "شمسی"), "jalali"),
    "میلادی": "gregorian",
    "قمری": "hijri",
    "ethiopic": "ethiopian",
    **dict.fromkeys(("bikram sambat", "bikram-sambat", "bikram", "nepali"), "bikram_sambat"),
    **dict.fromkeys(("buddhist era", "buddhist-era", "buddhist_era", "thai"), "buddhist"),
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
        faults = contradictions(study)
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
