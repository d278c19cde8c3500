"""Reads a typed name into units: words, with those joined that clerks write either way."""

import re
from collections.abc import Container, Iterable

from undercount.linkage.names.culture import every_culture
from undercount.schemas.study import Words
from undercount.schemas.text import fold

Units = tuple[str, ...]
UNKNOWN = ""  # stands first where a placeholder takes the place of the given name

_SILENT_MARKS = re.compile("['`’‘ʿʾء]")
_WORD = re.compile(r"\w+")
_ASSIMILATED_ARTICLE = re.compile("[ae](sh|th|[dnrstz])")  # as in ash-Shami and an-Najjar


def words_of(text: str) -> list[str]:
    return [word for word in _WORD.findall(_SILENT_MARKS.sub("", fold(text))) if not word.isdigit()]


def _folded(texts: Iterable[str]) -> frozenset[str]:
    return frozenset(word for text in texts for word in words_of(text))


def _read_as_first(entries: Iterable[str]) -> dict[str, str]:
    return {form: forms[0] for forms in map(words_of, entries) for form in forms}


class WordLists:
    def __init__(self, added: Words) -> None:
        self.culture = culture = every_culture()
        self.titles = _folded([*culture.titles, *added.titles])
        self.trailing_titles = _folded(culture.trailing_titles)
        self.placeholders = _folded([*culture.placeholders, *(p for p in added.placeholders if " " not in p)])
        self.phrases = {tuple(words_of(p)) for p in (*culture.placeholder_phrases, *added.placeholders)}
        self.connectors = _folded(culture.connectors)
        self.prefixes = _read_as_first(culture.prefixes)
        self.abbreviations = _read_as_first(culture.abbreviations)
        self.suffixes = _folded(culture.suffixes)
        self.distinct_names = _folded(culture.distinct_names)
        self.nicknames = [
            *(words_of(entry) for entry in culture.nicknames),
            *(["".join(words_of(form)) for form in entry] for entry in added.nicknames),
        ]
        self._special = self.titles.union(
            self.trailing_titles, self.placeholders, self.connectors, self.prefixes, self.suffixes
        )
        self._words: dict[str, list[str]] = {}

    def units(self, text: str, *, titled: bool) -> Units:
        """`titled` is for cells that start with a given name, where a title or "newborn" can stand."""
        words: list[str] = []
        for chunk in text.split():
            words += self._words.get(chunk) or self._split(chunk)
        if tuple(words) in self.phrases:
            return ()
        if titled and tuple(words[:2]) in self.phrases:
            words[:2] = ["unnamed"]
        plain = self._special.isdisjoint(words) and (len(words) < 3 or min(map(len, words[1:-1])) > 3)
        if plain and "".join(words[:2]) not in self.titles:
            return tuple(words)
        if titled:
            words = self._without_titles(words)
        units = join_suffixes(self._join_prefixes(words), self.suffixes)
        units = [unit for unit in units if unit not in self.connectors] or units
        if titled:
            units[1:] = [unit for unit in units[1:] if unit not in self.trailing_titles]
        named = [unit for unit in units if unit not in self.placeholders]
        if named and titled and units[0] in self.placeholders:
            return (UNKNOWN, *named)
        return tuple(named)

    def _without_titles(self, words: list[str]) -> list[str]:
        while len(words) > 1:
            if len(words) > 2 and words[0] + words[1] in self.titles:
                words = words[2:]
            # Before a suffix it is no title but part of a surname, as in Haji Zadeh.
            elif words[0] in self.titles and (words[1] not in self.suffixes or words[1] in self.titles):
                words = words[1:]
            else:
                break
        return words

    def _split(self, chunk: str) -> list[str]:
        words = self._words.get(chunk)
        if words is None:
            words = self._words[chunk] = [self.abbreviations.get(word, word) for word in words_of(chunk)]
        return words

    def _join_prefixes(self, words: list[str]) -> list[str]:
        units: list[str] = []
        for word in reversed(words):
            article = _ASSIMILATED_ARTICLE.fullmatch(word)
            if units and article and units[-1].startswith(article[1]):
                word = "al"
            if units and word in self.prefixes:
                units[-1] = self.prefixes[word] + units[-1]
            else:
                units.append(word)
        return units[::-1]


def join_suffixes(words: Iterable[str], suffixes: Container[str]) -> list[str]:
    units: list[str] = []
    for word in words:
        if units and word in suffixes:
            units[-1] += word
        else:
            units.append(word)
    return units
