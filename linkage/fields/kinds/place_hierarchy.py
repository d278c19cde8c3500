"""A place given in parts, such as province, district and village. A near miss counts by what it shares.

Parts are matched by name and not by position, since one register may give the district alone.
"""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import OSA
from rapidfuzz.process import cpdist

from undercount.linkage.fields.comparison import (
    COARSE,
    FINE,
    MISSING,
    NOT_COMPARED,
    Comparison,
    Level,
    Outcome,
    Outcomes,
    Rows,
    frequency_table,
    people_by_value,
)
from undercount.linkage.fields.screen_words import Screened, pack_codes
from undercount.linkage.fields.source import Source
from undercount.linkage.fields.values import sorted_codes, term_frequencies
from undercount.linkage.fields.vocabulary import build_vocabulary
from undercount.linkage.priors import Sharer
from undercount.schemas.records import PLACE_PART_SEPARATOR

_COARSER = "coarser"  # the group of levels for two places with different numbers of parts
_COMMON = 0.03  # places with fewer parts are counted as such only where this share of records has one
_LEAST_MISSPELT = 4  # letters; shorter names that are a letter apart are other places, or codes


@dataclass(frozen=True, kw_only=True)
class PlaceHierarchy(Comparison):
    """Terms index the whole places, and after them the parts."""

    kind: ClassVar = "place_hierarchy"
    can_identify: ClassVar = False
    order: ClassVar = 60
    levels: ClassVar = (
        NOT_COMPARED,
        Level("same", "same", 0.7, alike=True, scale=1),
        Level("one_letter", "one letter apart", 0.05, alike=True),
        Level("one_part", "the same but for one part", 0.15, alike=True),
        Level("region", "in the same region", 0.07, alike=True),
        Level("different", "different", 0.03, contradicts=True),
        Level("within", "one lies within the other", 0.87, alike=True, group=_COARSER),
        Level("region", "in the same region", 0.1, alike=True, group=_COARSER),
        Level("different", "different", 0.03, contradicts=True, group=_COARSER),
    )

    parts: NDArray[np.int32]  # (place, part), the rarest part first; -1 past its last
    part_names: NDArray[np.object_]

    @classmethod
    def read(cls, source: Source) -> list[Self]:
        if not source.has("place_parts"):
            return []
        places, key = sorted_codes(source.records["place"])
        written, code = sorted_codes(source.records["place_parts"])
        of_place = np.full(len(places) + 1, -1)
        np.maximum.at(of_place, key, code)
        split = [
            _split(written[at] if at >= 0 else place) for place, at in zip(places, of_place, strict=False)
        ]
        parts, names = _numbered_parts(split, np.bincount(key[key >= 0]))
        depth = (parts >= 0).sum(axis=1)[key]
        rank = np.select([key < 0, depth == parts.shape[1]], [MISSING, FINE], COARSE).astype(np.int8)
        return [cls(name="place", rank=rank, key=key, parts=parts, part_names=names).measured(source)]

    def compare(self, left: Rows, right: Rows) -> Outcome:
        a, b = self.key[left], self.key[right]
        known, mine, theirs = (a >= 0) & (b >= 0), self.parts[a], self.parts[b]
        depths = np.sort([(mine >= 0).sum(axis=1), (theirs >= 0).sum(axis=1)], axis=0)
        shared = (mine[:, :, None] == theirs[:, None, :]).any(axis=2) & (mine >= 0)
        unshared = depths[0] - shared.sum(axis=1)
        rarest = len(self.parts) + mine[np.arange(len(a)), shared.argmax(axis=1)]

        even, outcomes = known & (depths[0] == depths[1]), Outcomes(self, len(a))
        outcomes.add("same", even & (unshared == 0), np.minimum(a, b))
        one_part = even & (unshared == 1)
        outcomes.add("one_letter", self._misspelt(mine[:, 0], theirs[:, 0], one_part), np.minimum(a, b))
        outcomes.add("one_part", one_part & shared.any(axis=1), rarest)
        outcomes.add("region", even & shared.any(axis=1), rarest)
        outcomes.add("different", even)
        outcomes.add(f"{_COARSER}/within", known & (unshared <= 0), rarest)
        outcomes.add(f"{_COARSER}/region", known & shared.any(axis=1), rarest)
        outcomes.add(f"{_COARSER}/different", known)
        return outcomes.result()

    def _misspelt(self, a: np.ndarray, b: np.ndarray, asked: np.ndarray) -> np.ndarray:
        misspelt, rows = np.zeros(len(a), bool), np.flatnonzero(asked)
        if len(rows):
            spelt = np.array([len(name) >= _LEAST_MISSPELT and name.isalpha() for name in self.part_names])
            names = self.part_names[a[rows]].tolist(), self.part_names[b[rows]].tolist()
            misspelt[rows] = spelt[a[rows]] & (cpdist(*names, scorer=OSA.distance, score_cutoff=1) == 1)
        return misspelt

    def frequencies(self, person: Rows) -> NDArray[np.float32]:
        people = people_by_value(self.key, person, len(self.parts))
        together, apart, _ = term_frequencies(people)
        holding = np.maximum(_holding(self.parts, people, len(self.part_names)), 1) / (people.sum() + 1)
        return frequency_table(np.append(together, holding), np.append(apart, holding))

    def blocking_keys(self) -> dict[str, np.ndarray]:
        finest = self._part(0)
        return {self.name: finest, f"{self.name}, nearby": np.where(self.rank == FINE, self._part(1), finest)}

    def screened(self) -> Screened:
        """By the finest part that nearly all records give."""
        depth = (self.parts >= 0).sum(axis=1)[self.key]
        least = int(np.quantile(depth[self.key >= 0], _COMMON, method="lower"))
        return pack_codes(self._part(np.maximum(depth - least, 0)))

    @property
    def shared_by(self) -> Sharer:
        return Sharer.PLACE

    def sharing_keys(self) -> list[np.ndarray]:
        if np.mean(self.rank == COARSE) <= _COMMON:
            return [self.key]
        return [self._part(position) for position in range(self.parts.shape[1])]

    def _part(self, position: np.ndarray | int) -> np.ndarray:
        return np.where(
            self.key >= 0, self.parts[self.key, np.minimum(position, self.parts.shape[1] - 1)], -1
        )


def _split(text: str) -> list[str]:
    """A code means something only under the parts before it. A name that repeats counts once."""
    parts = [
        part.replace(" ", "") for part in text.replace(",", PLACE_PART_SEPARATOR).split(PLACE_PART_SEPARATOR)
    ]
    named = ["/".join(parts[: at + 1]) if part.isdigit() else part for at, part in enumerate(parts) if part]
    return list(dict.fromkeys(named)) or [text]


def _numbered_parts(places: list[list[str]], records: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each place's parts by number, a rare misspelling as the common name that it is of; and the names."""
    names = sorted({part for place in places for part in place})
    number = {name: index for index, name in enumerate(names)}
    width = max(map(len, places))
    parts = np.array([[*map(number.get, place), *[-1] * (width - len(place))] for place in places], np.int32)
    uses = np.repeat(np.arange(len(names)), _holding(parts, records, len(names)).astype(int))
    parent = build_vocabulary([(name,) for name in names], [uses], None).parent
    spelt = np.array([len(name) >= _LEAST_MISSPELT and name.isalpha() for name in names])
    parts = np.where((parts >= 0) & spelt[parts], parent[parts], parts)
    holding = np.append(_holding(parts, records, len(names)), np.inf)
    order = np.lexsort((parts, holding[parts]))
    return np.take_along_axis(parts, order, axis=1), np.array(names, object)


def _holding(parts: np.ndarray, counts: np.ndarray, size: int) -> np.ndarray:
    """By part, the sum of the counts of the places that it is in."""
    return np.bincount(parts[parts >= 0], np.broadcast_to(counts[:, None], parts.shape)[parts >= 0], size)
