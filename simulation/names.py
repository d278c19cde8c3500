"""Pools of Persian names, a few very common and most rare, each with its spelling in Latin letters."""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from itertools import product

import numpy as np
from numpy.typing import NDArray

HALF_SPACE = "\u200c"
Name = tuple[str, str]  # Persian, Latin
Texts = NDArray[np.object_]


@dataclass(frozen=True)
class Pool:
    persian: Texts
    latin: Texts
    share: NDArray[np.float64]

    def draw(self, rng: np.random.Generator, size: int) -> NDArray[np.int64]:
        return rng.choice(len(self.share), size, p=self.share)

    def spelt(self, latin: bool) -> Texts:
        return self.latin if latin else self.persian


def read_words(name: str) -> list[list[str]]:
    text = (files("undercount.simulation") / "words" / f"{name}.tsv").read_text(encoding="utf-8")
    return [line.split("\t") for line in text.splitlines() if not line.startswith("#")]


def zipf(size: int, offset: float) -> NDArray[np.float64]:
    """Shares that fall as one over the rank; a larger offset flattens the head."""
    weights = 1 / (np.arange(size) + offset)
    return weights / weights.sum()


@cache
def given_names(male: bool) -> Pool:
    listed = _names("male" if male else "female")
    simple = [name for name in listed if " " not in name[0]]
    firsts, seconds = (simple, simple[:5]) if male else (simple, [("بیگم", "Beygom"), ("خاتون", "Khatoun")])
    compounds = [(f"{a[0]} {b[0]}", f"{a[1]} {b[1]}") for a, b in product(firsts[:110], seconds) if a != b]
    return _pool((listed, 0.95, 2.5), (compounds, 0.025, 30), (_invented(("", ""))[::3], 0.025, 200))


@cache
def family_names() -> Pool:
    fathers = [name for name in _names("male") if " " not in name[0]]
    derived = [
        (f"{father[0]}{HALF_SPACE}{ending[0]}", father[1] + ending[1])
        for _, father, ending in sorted(
            ((rank + 4) * (order + 1), father, ending)
            for (rank, father), (order, ending) in product(
                enumerate(fathers), enumerate(_names("family_endings"))
            )
        )
    ]
    rare = [
        name
        for ending in (("ی", "i"), ("یان", "ian"), ("آبادی", "abadi"), ("لو", "lou"), ("انی", "ani"))
        for name in _invented(ending)
    ]
    return _pool((_names("family"), 0.6, 8), (derived, 0.25, 30), (rare, 0.15, 500))


@cache
def origins() -> Pool:
    return _pool((_names("origins"), 0.8, 4), (_invented(("ی", "i"))[:600], 0.2, 50))


@cache
def nicknames(latin: bool) -> dict[str, str]:
    spelling = dict(_names("male") + _names("female"))
    return {
        spelling[name] if latin else name: in_latin if latin else in_persian
        for name, in_persian, in_latin in read_words("nicknames")
    }


def _names(name: str) -> list[Name]:
    return [(persian, latin) for persian, latin in read_words(name)]


def _invented(ending: Name) -> list[Name]:
    pieces = _names("syllables")
    names = [
        (a[0] + b[0] + ending[0], (a[1] + b[1] + ending[1]).capitalize())
        for a, b in product(pieces, pieces)
        if a != b
    ]
    return [names[index] for index in np.random.default_rng(0).permutation(len(names))]


def _pool(*parts: tuple[list[Name], float, float]) -> Pool:
    """Each part is names in order of frequency, their share of people, and their Zipf offset."""
    names = np.array([name for listed, _, _ in parts for name in listed], object)
    share = np.concatenate([total * zipf(len(listed), offset) for listed, total, offset in parts])
    return Pool(names[:, 0], names[:, 1], share / share.sum())
