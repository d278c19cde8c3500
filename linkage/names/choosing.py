"""Chooses each register's naming cultures from the names in it."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from undercount.linkage.names.cells import Cells
from undercount.linkage.names.culture import Culture, cultures, union
from undercount.linkage.names.phrases import Flags
from undercount.linkage.names.words import folded, script_of
from undercount.schemas.errors import InputError
from undercount.schemas.study import Study

# Assumptions. A culture is chosen if the names that it alone knows are this share of a register's words,
_LEAST_SHARE = 0.01
_LEAST_BESIDE_FIRST = 0.15  # and this much of what the strongest culture of its script has.


@dataclass(frozen=True)
class Customs:
    """How one register's names are read."""

    names: tuple[str, ...]  # of its cultures, the strongest first
    recognised: bool  # if not, they are all those of its scripts

    @cached_property
    def culture(self) -> Culture:
        return union(cultures()[name] for name in self.names)

    @cached_property
    def names_in_use(self) -> frozenset[str]:
        """Words that are names here, though another culture would take them for titles or particles."""
        names: set[str] = set()
        taken: set[str] = set()
        for name in self.names:
            culture = cultures()[name]
            names |= folded((*culture.given_names, *culture.family_names, *culture.distinct_names)) - taken
            if self.recognised:
                taken |= folded(
                    (*culture.own_titles, *culture.particles, *culture.prefixes, *culture.suffixes)
                )
        return frozenset(names)


def choose_customs(cells: Cells, study: Study) -> list[Customs]:
    phrases, lexicon = cells.phrases, cells.phrases.lexicon
    known = np.array([lexicon.among(_signs_of(culture)) for culture in cultures().values()]).reshape(
        len(cultures()), -1
    )
    unknown = np.flatnonzero(~known.any(axis=0))
    words = lexicon.texts(unknown)
    for row, culture in zip(known, cultures().values(), strict=True):
        if endings := tuple(folded(culture.family_endings)):
            row[unknown] = [word.endswith(endings) for word in words]
    telling = known & (known.sum(axis=0) == 1)
    scripts = np.array(list(map(script_of, lexicon.words)))
    found = []
    for index, (name, register) in enumerate(study.registers.items()):
        if register.culture:
            found.append(_as_stated(register.culture, name))
            continue
        uses = phrases.uses(cells.records * (cells.register == index)) * (lexicon.measures()[1] > 1)
        shares = {str(script): uses[scripts == script].sum() / max(uses.sum(), 1) for script in set(scripts)}
        found.append(_from_evidence(telling, uses, scripts, shares))
    return found


def held_by_register(
    cells: Cells, customs: Sequence[Customs], words: Callable[[Customs], Iterable[str]]
) -> Flags:
    """Per word, whether it is on a list of its own register's."""
    phrases = cells.phrases
    table = np.array([phrases.lexicon.among(words(one)) for one in customs])
    return table[cells.register[phrases.owner], phrases.word]


def _from_evidence(
    telling: Flags, uses: np.ndarray, scripts: np.ndarray, shares: dict[str, float]
) -> Customs:
    strength: Counter[str] = Counter()
    fallback = []
    for script in sorted(script for script, share in shares.items() if share >= _LEAST_SHARE):
        scores = telling @ (uses * (scripts == script))
        least = max(_LEAST_SHARE * shares[script] * uses.sum(), _LEAST_BESIDE_FIRST * scores.max())
        chosen = {name: int(score) for name, score in zip(cultures(), scores, strict=True) if score >= least}
        strength.update(chosen)
        if not chosen:
            fallback += [name for name, culture in cultures().items() if script in culture.scripts]
    names = tuple(dict.fromkeys([*(name for name, _ in strength.most_common()), *fallback]))
    return Customs(names or tuple(cultures()), recognised=bool(strength))


def _as_stated(names: tuple[str, ...], register: str) -> Customs:
    for name in names:
        if name not in cultures():
            raise InputError(
                f"there is no naming culture called {name!r}",
                f"Give one or more of {', '.join(cultures())}; or leave `culture` out to have it chosen.",
                place=f"registers.{register}.culture",
            )
    return Customs(names, recognised=True)


def _signs_of(culture: Culture) -> frozenset[str]:
    return folded((*culture.given_names, *culture.family_names, *culture.signs))
