"""Keys by which a name is found whatever its script."""

from collections.abc import Iterable

from undercount.linkage.names.sounds import skeletons
from undercount.linkage.names.words import WordLists
from undercount.schemas.study import Words


def search_keys(texts: Iterable[str | None]) -> list[str]:
    """For each text, the consonant skeletons of its words, joined by spaces."""
    lists = WordLists(Words())
    texts = list(texts)
    units = {text: lists.units(text, titled=True) if text else () for text in set(texts)}
    words = list({unit for name in units.values() for unit in name})
    consonants = dict(zip(words, skeletons(words), strict=True))
    keys = {text: " ".join(filter(None, map(consonants.get, name))) for text, name in units.items()}
    return [keys[text] for text in texts]
