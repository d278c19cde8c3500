"""Tries each guess by loading the register, so that the study that is written runs."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from undercount.linkage.registers.drafting.further import kind_of
from undercount.linkage.registers.drafting.given import Given, Settings, open_given
from undercount.linkage.registers.drafting.mapping import Mapping
from undercount.linkage.registers.drafting.parts import join_parts, mark_ethiopian
from undercount.linkage.registers.fields import FieldError
from undercount.linkage.registers.loading import LoadedRegister, load_stack
from undercount.linkage.registers.traits import death_days
from undercount.schemas.addresses import Address
from undercount.schemas.errors import InputError
from undercount.schemas.passwords import HIDDEN
from undercount.schemas.records import DATE_FIELDS, EXTRA_PREFIX
from undercount.schemas.study import Study
from undercount.schemas.study_checks import MAX_REGISTERS

_RESERVED_NAMES = ("count", "sex", "place", "age_group", "year", "month", "cause_group")


@dataclass
class Draft:
    """One register of a new study."""

    name: str
    path: str
    mapping: Mapping
    settings: Settings
    doubts: dict[str, str]  # by setting or field: what the user must check
    left_out: dict[str, list[str]] = field(default_factory=dict)  # fields whose columns cannot be read


def draft_registers(
    locations: Sequence[Path | Address], study_file: Path
) -> tuple[list[tuple[Draft, LoadedRegister]], str | None]:
    """Each register as drafted and as it then loads, and the scheme of their national ids."""
    places = [place.resolve() if isinstance(place, Path) else place for place in locations]
    for position, place in enumerate(places):
        if place in places[:position]:
            raise InputError("the file is given twice", "Give each register once.", str(locations[position]))
    registers = [given for place in locations for given in open_given(place)]
    mark_ethiopian(registers, _days_of)
    registers = join_parts(registers, _days_of)
    if len(registers) > MAX_REGISTERS:
        raise InputError(
            f"there are over {MAX_REGISTERS} registers",
            "Put the files of one register in a folder, and give the folder.",
        )
    drafts: list[Draft] = []
    passwords = list(dict.fromkeys(_passwords(given) for given in registers if _passwords(given)))
    for given in registers:
        name = _name(given.name, [draft.name for draft in drafts])
        path = _written_path(given, study_file, passwords)
        drafts.append(Draft(name, path, given.mapping, given.settings, given.doubts))
    schemes = [draft.mapping.id_scheme for draft in drafts if "national_id" in draft.mapping.columns]
    votes = Counter(filter(None, schemes))
    scheme = next((scheme for scheme, count in votes.most_common(1) if 2 * count >= len(schemes)), None)
    _use_place_parts([draft.mapping for draft in drafts if "place" in draft.mapping.columns])
    _compare_provinces([draft.mapping for draft in drafts])
    _keep_shared_extras(drafts)
    loaded = [_load(draft, given, scheme) for draft, given in zip(drafts, registers, strict=True)]
    _note_what_is_lacking(drafts)
    return list(zip(drafts, loaded, strict=True)), scheme


def _days_of(given: Given) -> np.ndarray:
    dates = {field: headers for field, headers in given.mapping.columns.items() if field in DATE_FIELDS[1:]}
    draft = Draft("part", "", Mapping(dates), dict(given.settings), {})
    try:
        days = death_days(_load(draft, given, None).records)[0]
    except InputError:
        return np.empty(0)
    return days[~np.isnan(days)]


def _passwords(given: Given) -> tuple[str, ...]:
    return tuple(given.location.typed_passwords) if isinstance(given.location, Address) else ()


def _written_path(given: Given, study_file: Path, passwords: list[tuple[str, ...]]) -> str:
    """A password that was typed gives way to the name of a variable."""
    if isinstance(given.location, Path):
        return _relative(given.location, study_file)
    path = str(given.location)
    if not _passwords(given):
        return path
    # PostgreSQL's driver looks for this one by itself, as it does for ~/.pgpass.
    if (
        len(passwords) == 1
        and path.startswith("postgres")
        and path.count(HIDDEN) == 1
        and f":{HIDDEN}@" in path
    ):
        path, names = path.replace(f":{HIDDEN}@", "@"), ["PGPASSWORD"]
    else:
        before = sum(map(len, passwords[: passwords.index(_passwords(given))]))
        names = [f"REGISTER_PASSWORD_{before + number + 1}" for number in range(len(_passwords(given)))]
        for name in names:
            path = path.replace(HIDDEN, f"${{{name}}}", 1)
    said = f"The password is not written here. Set {' and '.join(names)} in the environment before a run."
    given.doubts["path"] = f"{given.doubts.get('path', '')} {said}".strip()
    return path


def _name(wish: str, taken: list[str]) -> str:
    wish = re.sub(r"[:\x00-\x1f]", "_", wish).strip() or "register"
    used = {*_RESERVED_NAMES, *(name.casefold() for name in taken)}
    return next(
        name
        for name in (wish, *(f"{wish}_{n}" for n in range(2, len(used) + 3)))
        if name.casefold() not in used
    )


def _relative(path: Path, study_file: Path) -> str:
    try:
        return Path(
            os.path.relpath(path.parent.resolve() / path.name, study_file.parent.resolve())
        ).as_posix()
    except ValueError:  # on another drive
        return path.absolute().as_posix()


def _compare_provinces(mappings: list[Mapping]) -> None:
    """A register that has only the province would contradict every town of the others."""
    finer = [mapping for mapping in mappings if "province" in mapping.extra]
    coarse = [mapping for mapping in mappings if mapping.place_is_province]
    for mapping in coarse if finer else ():
        mapping.extra["province"] = mapping.columns.pop("place")


def _note_what_is_lacking(drafts: list[Draft]) -> None:
    """What other registers have is more likely to be under an unknown header than to be absent."""
    for what, fields in (("given name", ("given_name", "full_name")), ("date of death", DATE_FIELDS[1:])):
        lacking = [draft for draft in drafts if not set(fields) & set(draft.mapping.columns)]
        for draft in lacking if len(lacking) < len(drafts) else ():
            said = f"No {what} was recognised. If a column that is not used holds it, map it."
            draft.doubts["columns"] = f"{draft.doubts.get('columns', '')} {said}".strip()


def _use_place_parts(mappings: list[Mapping]) -> None:
    """Only where all have as many: the estimate takes each register's places for the same units."""
    if len({len(mapping.place_parts) for mapping in mappings}) == 1 and len(mappings[0].place_parts) > 1:
        for mapping in mappings:
            mapping.columns["place"] = mapping.place_parts
            mapping.extra = {
                key: own for key, own in mapping.extra.items() if own[0] not in mapping.place_parts
            }


def kinds_of(mappings: Sequence[Mapping]) -> dict[str, str]:
    return {key: kind for mapping in mappings for key in mapping.extra if (kind := kind_of(key))}


def _keep_shared_extras(drafts: list[Draft]) -> None:
    """A column that one register alone has says nothing about links to the others."""
    keys = [key for draft in drafts for key in draft.mapping.extra]
    for draft in drafts:
        draft.mapping.extra = {
            key: header
            for key, header in draft.mapping.extra.items()
            if keys.count(key) >= min(2, len(drafts))
        }


def _load(draft: Draft, given: Given, scheme: str | None) -> LoadedRegister:
    """Where dates leave doubt, take the likelier reading and say so. Leave out a column that still fails."""
    mapping, stack = draft.mapping, given.stack
    while set(mapping.columns) - {"record_id"}:
        register = {
            "path": given.location,
            "columns": mapping.columns,
            "extra": mapping.extra,
            "exclude": mapping.exclude,
            "sex_codes": mapping.sex_codes or {},
        }
        study = Study.model_validate(
            {
                "name": "",
                "national_id": scheme,
                "kinds": kinds_of([mapping]),
                "registers": {draft.name: register | draft.settings},
            }
        )
        try:
            return load_stack(study, draft.name, stack)
        except FieldError as error:
            doubt = f"{error.cause[0].upper()}{error.cause[1:]}."
            if error.guess and error.guess[0] not in draft.settings:
                setting, draft.settings[error.guess[0]] = error.guess
                draft.doubts[setting] = f"{doubt} This is a guess."
            else:
                extra = mapping.extra.pop(error.field.removeprefix(EXTRA_PREFIX), None)
                draft.left_out[error.field] = extra or mapping.columns.pop(error.field)
                draft.doubts[error.field] = f"Left out: {error.cause}. {error.remedy}"
    raise InputError(
        "no column is recognised as a name, id, date or other trait of a person",
        "Check that the file has a header row, or head its columns with the fields' names (full_name, sex, "
        "death_date, ...).",
        stack.sheets[0].source if isinstance(given.location, Path) else f"{given.location}#{given.name}",
        example=", ".join(header[:40] for header in stack.table.column_names[:60]),
    )
