"""Addresses of databases and object stores, which never show their passwords."""

import os
import re
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import quote, unquote, unquote_plus

from pydantic import PlainSerializer, PlainValidator
from pydantic_core import core_schema

from undercount.schemas.errors import InputError
from undercount.schemas.passwords import HIDDEN, REFERENCE, hide_passwords, password_spans

_SCHEME = re.compile(r"([A-Za-z][\w.:-]+)(\+\w+)?://")
DIALECTS = ("postgresql", "postgres", "mysql", "mariadb", "mssql", "oracle", "sqlite")


def is_address(text: str) -> bool:
    return bool(_SCHEME.match(text) or REFERENCE.fullmatch(text))


class Address:
    """As text, in JSON and in comparisons, a password that was typed into it is `***`.

    `${NAME}` stands for an environment variable and `${prefect:NAME}` for a Prefect secret, in any part
    or for the whole.
    """

    def __init__(self, typed: str) -> None:
        self._typed = typed.strip()
        self._looked_up: dict[str, str] = {}

    def __str__(self) -> str:
        return hide_passwords(self._typed)

    def __repr__(self) -> str:
        return f"Address({str(self)!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Address) and str(self) == str(other)

    def __hash__(self) -> int:
        return hash(str(self))

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: Any) -> core_schema.CoreSchema:
        def validate(value: object) -> Address:
            if isinstance(value, str) and is_address(value.strip()):
                return cls(value)
            if not isinstance(value, cls):
                raise ValueError("write an address, such as postgresql://user@host/database")
            return value

        return core_schema.no_info_plain_validator_function(
            validate, serialization=core_schema.plain_serializer_function_ser_schema(str, when_used="json")
        )

    @property
    def typed_passwords(self) -> list[str]:
        return [self._typed[start:end] for start, end in password_spans(self._typed)]

    @property
    def is_database(self) -> bool:
        """Any other SQLAlchemy dialect is known by naming its driver, as in `db2+ibm_db://`."""
        scheme = _SCHEME.match(self._typed) or _SCHEME.match(self.revealed())
        return bool(scheme and (scheme[2] or scheme[1].lower() in DIALECTS))

    def without_part(self) -> tuple["Address", str | None]:
        """`ADDRESS#NAME` as the address, and the name of a table or a sheet at it."""
        mark = self._typed.rfind("#")
        if mark < 0 or any(mark < end for _, end in password_spans(self._typed)):
            return self, None
        return Address(self._typed[:mark]), self._typed[mark + 1 :] or None

    def revealed(self) -> str:
        """For a driver, and for nothing else."""
        if whole := REFERENCE.fullmatch(self._typed):
            if not _SCHEME.match(value := self._look_up(whole[1]).strip()):
                raise InputError("it does not stand for an address", "Set it to a whole address.", str(self))
            return _escaped(value)
        text = _escaped(self._typed)
        secret = password_spans(text, references=True)

        def fill(reference: re.Match[str]) -> str:
            value = self._look_up(reference[1])
            in_secret = any(start <= reference.start() < end for start, end in secret)
            return quote(value, safe="") if in_secret else value

        return REFERENCE.sub(fill, text)

    def scrubbed(self, text: str) -> str:
        """A driver's message, without the passwords that it may quote."""
        revealed = self.revealed()
        found = [revealed[start:end] for start, end in password_spans(revealed)]
        forms = {form(secret) for secret in found for form in (str, unquote, unquote_plus)}
        for form in sorted(forms, key=len, reverse=True):
            text = text.replace(form, HIDDEN)
        return hide_passwords(text)

    def _look_up(self, name: str) -> str:
        if name not in self._looked_up:
            if name.startswith("prefect:"):
                self._looked_up[name] = _prefect_secret(name.removeprefix("prefect:"), str(self))
            elif name in os.environ:
                self._looked_up[name] = os.environ[name]
            else:
                remedy = "Set it where undercount runs; for a scheduled run, that is the Prefect worker."
                raise InputError(f"the environment variable {name} is not set", remedy, str(self))
        return self._looked_up[name]


def _escaped(address: str) -> str:
    """People type passwords as they are, and an @ or a / in one would send the rest to be a host's name."""
    for start, end in reversed(password_spans(address)):
        if address[start - 1] == ":" and not REFERENCE.search(address[start:end]):
            address = address[:start] + quote(address[start:end], safe="%") + address[end:]
    return address


def _prefect_secret(name: str, address: str) -> str:
    os.environ.setdefault("DO_NOT_TRACK", "1")
    os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
    from prefect.blocks.system import Secret

    try:
        block: Any = Secret.load(name, _sync=True)  # type: ignore[call-arg]
        return str(block.get())
    except Exception as error:  # the client's own errors, and those of HTTP
        cause = "Prefect has no secret" if isinstance(error, ValueError) else "Prefect does not answer for"
    raise InputError(
        f"{cause} `{name}`",
        "Check PREFECT_API_URL, and that the server has a Secret block of that name.",
        address,
    )


def path_or_address(value: object) -> Path | Address:
    if isinstance(value, str):
        return Address(value) if is_address(value.strip()) else Path(value)
    if not isinstance(value, Path | Address):
        raise ValueError("write one path; a folder or a pattern such as 'deaths-*.csv' takes several files")
    return value


Location = Annotated[Path | Address, PlainValidator(path_or_address), PlainSerializer(str, when_used="json")]
