"""A naming culture is one file in `cultures/`. Several cultures together are one culture too."""

import tomllib
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict

# A list may be written as one text: of words with spaces between, or of phrases with commas between.
_AT_SPACES = BeforeValidator(lambda value: value.split() if isinstance(value, str) else value)
_AT_COMMAS = BeforeValidator(lambda value: value.split(",") if isinstance(value, str) else value)
WordList = Annotated[tuple[str, ...], _AT_SPACES]
PhraseList = Annotated[tuple[str, ...], _AT_COMMAS]
Order = Literal["given_first", "family_first", "chain"]
Relation = Literal["infant", "child", "spouse", "sibling", "parent", "other"]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Transliteration(_Table):
    """How a script is written in Latin letters. A cost of 1 is one wrong letter."""

    # By letter: its usual spellings, then after each bar rarer ones. ^ and $ mean a word's start and end.
    spellings: dict[str, str] = {}
    unwritten: dict[str, float] = {}  # the cost of leaving out a letter, or the second of two
    added: dict[str, float] = {}  # the cost of a Latin letter that stands for none, such as a short vowel
    edge_vowel: float = 0.6  # its least cost at a word's start or end, where most scripts write any vowel
    articles: WordList = ()  # beginnings of words, which Latin spellings drop and add at will
    whole_words: dict[str, str] = {}  # whose usual spelling is not what their letters give


class Culture(_Table):
    """Words are folded before use, so letter case and letter forms do not matter."""

    scripts: WordList  # as Unicode names them
    order: Annotated[tuple[Order, ...], _AT_SPACES]

    # What a register of this culture is recognised by.
    given_names: WordList = ()
    family_names: WordList = ()
    family_endings: WordList = ()
    signs: WordList = ()  # other words that its names have

    # These apply only in its own registers, since elsewhere the words are names.
    own_titles: WordList = ()
    joined_titles: WordList = ()  # also written as one word with the given name
    trailing_titles: WordList = ()
    prefixes: PhraseList = ()  # joined to the next word; the forms in one entry are read as the first
    suffixes: WordList = ()  # joined to the word before
    abbreviations: PhraseList = ()  # each entry: a name, then its short forms
    patronymic_endings: WordList = ()  # turn a father's given name into a middle name
    married_particles: WordList = ()  # stand before a husband's surname

    # These apply in every register.
    titles: WordList = ()
    particles: WordList = ()  # between names, where clerks write them or leave them out
    placeholders: PhraseList = ()  # stand where a name is not known
    descriptions: WordList = ()  # go with a placeholder, as "man" does
    alias_words: PhraseList = ()
    relations: dict[Relation, WordList] = {}
    of_before_name: WordList = ()  # wife OF John; where a language has none, the name follows at once
    of_after_name: WordList = ()  # John'S wife
    twin_words: WordList = ()
    ordinals: dict[int, WordList] = {}
    generations: dict[int, WordList] = {}  # 1 for the elder of a name, 2 for his son
    distinct_names: WordList = ()  # in common use, so that two of them a letter apart are no misspelling
    nicknames: PhraseList = ()  # each entry: the forms of one name
    diminutive_endings: WordList = ()  # take the place of a name's last vowel, or follow it
    sex_endings: WordList = ()  # a man's and a woman's name may differ only in these last letters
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
