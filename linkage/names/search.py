"""Keys by which a name is found whatever its script."""

from collections.abc import Iterable
from functools import cache

from undercount.linkage.names.culture import every_culture
from undercount.linkage.names.sounds import consonants
from undercount.linkage.names.words import folded, read_as_first, words_of


@cache
def titles() -> frozenset[str]:
    return folded((*every_culture().titles, *every_culture().own_titles))


def search_keys(texts: Iterable[str | None]) -> list[str]:
    """For each text, the consonant skeletons of its words, joined by spaces."""
    texts = list(texts)
    units = {text: _units(text or "") for text in set(texts)}
    words = list({unit for name in units.values() for unit in name})
    skeleton = dict(zip(words, consonants(words), strict=True))
    keys = {text: " ".join(filter(None, map(skeleton.get, name))) for text, name in units.items()}
    return [keys[text] for text in texts]


@cache
def _prefixes() -> dict[str, str]:
    return read_as_first(every_culture().prefixes)


def _units(text: str) -> list[str]:
    words = words_of(text)
    while words[1:] and words[0] in titles():
        del words[0]
    units: list[str] = []
    for word in reversed(words):
        if units and word in _prefixes():
            units[-1] = _prefixes()[word] + units[-1]
        else:
            units.append(word)
    return units[::-1]
