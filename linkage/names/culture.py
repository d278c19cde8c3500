"""A naming culture is one file in `cultures/`. Several cultures together are one culture too."""

import tomllib
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict

# A list of single words may be written as one text.
WordList = Annotated[tuple[str, ...], BeforeValidator(lambda v: v.split() if isinstance(v, str) else v)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Transliteration(_Table):
    """How the culture's script is written in Latin letters. A cost of 1 is one wrong letter."""

    spellings: dict[str, str] = {}  # by letter: its usual spellings, then rarer ones after a bar
    unwritten: dict[str, float] = {}  # the cost of leaving a letter out
    added: dict[str, float] = {}  # the cost of a Latin letter that stands for none, such as a short vowel


class Culture(_Table):
    """Words are folded before use, so letter case and letter forms do not matter."""

    order: Annotated[tuple[Literal["given_first", "chain"], ...], BeforeValidator(lambda v: _listed(v))]
    chain_beginnings: WordList = ()  # of names in Latin letters, which show that three words are a chain
    titles: WordList = ()  # dropped from the front of a name
    trailing_titles: WordList = ()  # dropped from the end of a given name
    placeholders: WordList = ()  # stand where a name is not known, and never agree with anything
    placeholder_phrases: tuple[str, ...] = ()  # whole cells that are placeholders, though their words are not
    connectors: WordList = ()  # particles between names, which clerks write or leave out
    prefixes: tuple[str, ...] = ()  # joined to the next word; the forms in one entry are read as the first
    suffixes: WordList = ()  # joined to the word before
    abbreviations: tuple[str, ...] = ()  # each entry: a name, then its short forms
    distinct_names: WordList = ()  # in common use, so that two of them a letter apart are no misspelling
    nicknames: tuple[str, ...] = ()  # each entry: the forms of one name
    sounds: dict[str, str] = {}  # letters, and those that they sound like
    transliteration: Transliteration = Transliteration()


@cache
def cultures() -> dict[str, Culture]:
    found = sorted(files(__package__).joinpath("cultures").iterdir(), key=lambda file: file.name)
    return {
        file.name.removesuffix(".toml"): Culture(**tomllib.loads(file.read_text(encoding="utf-8")))
        for file in found
        if file.name.endswith(".toml")
    }


@cache
def every_culture() -> Culture:
    return union(cultures().values())


def union(members: Iterable[Culture]) -> Culture:
    return Culture(**_merged([member.model_dump() for member in members]))


def _merged(values: list[Any]) -> Any:
    if isinstance(values[0], dict):
        keys = dict.fromkeys(key for table in values for key in table)
        return {key: _merged([table[key] for table in values if key in table]) for key in keys}
    return tuple(item for value in values for item in value) if isinstance(values[0], tuple) else values[0]


def _listed(value: Any) -> Any:
    return (value,) if isinstance(value, str) else value
