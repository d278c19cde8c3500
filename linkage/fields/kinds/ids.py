"""Numbers that are issued to one person each: the national id, and extra columns such as a passport's."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from rapidfuzz.distance import OSA
from rapidfuzz.process import cdist, cpdist

from undercount.linkage.fields import screen_words
from undercount.linkage.fields.comparison import (
    NO_TERM,
    NOT_COMPARED,
    Comparison,
    Joint,
    Level,
    Outcome,
    Outcomes,
    Rows,
    frequency_table,
    people_by_value,
)
from undercount.linkage.fields.kinds.birth import Birth
from undercount.linkage.fields.source import Source
from undercount.linkage.fields.values import known_codes, rank_of, term_frequencies
from undercount.linkage.priors import Sharer
from undercount.schemas.arrays import distinct, to_numpy

_BORROWED_SCALE = 10  # the id shows that they are kin, which explains all else that they share
_FILLER_LENGTH = 5  # from which one character repeated, as in 99999, is no id
_NEWNESS = 0.02  # ids are not expected to repeat
_RARE_NATS = 4  # what the screen adds for an id that few records hold
_FEW, _MANY = 100, 20_000  # ids set against each other, to see how often two people's nearly agree
_NEAR_PRIOR = (0.1, 1e4)  # as if so many had been seen among so many pairs
_LEAST_SCALES = (0.05, 0.5)  # of "different" and "both valid", which count against a link in any study


@dataclass(frozen=True, kw_only=True)
class Id(Comparison):
    kind: ClassVar = "id"
    order: ClassVar = 50
    for_extras: ClassVar = True
    levels: ClassVar = (
        NOT_COMPARED,
        Level("same", "same", 0.94, alike=True),
        Level("one_digit", "one digit apart", 0.045, alike=True, capped=False),
        Level("two_digits", "two digits apart", 0.005, alike=True, capped=False),
        Level("different", "different", 0.005, contradicts=True),
        Level("both_valid", "different, and both valid", 0.003, contradicts=True),
        Level("same", "a child with an adult's id", 1, group="borrowed"),
    )

    texts: NDArray[np.object_]
    valid: NDArray[np.bool_]  # per record: passes the study's checksum

    @classmethod
    def read(cls, source: Source) -> list[Self]:
        if not source.has("national_id"):
            return []
        records = source.records
        return [cls._of("national_id", to_numpy(records["national_id_valid"]), source)]

    @classmethod
    def parse(cls, text: str) -> str | None:
        """Offices write one number with and without its spaces, hyphens and leading zeros."""
        plain = "".join(filter(str.isalnum, text)).lstrip("0")
        return plain if len(set(plain)) > 1 or 0 < len(plain) < _FILLER_LENGTH else None

    @classmethod
    def from_column(cls, name: str, column: pa.ChunkedArray, source: Source) -> Self:
        return cls._of(name, np.zeros(len(column), bool), source)

    @classmethod
    def _of(cls, name: str, valid: np.ndarray, source: Source) -> Self:
        texts, codes = distinct(source.records[name])
        key = known_codes(texts, codes)
        sample = key[source.shuffled]
        one, two = _near_by_chance(
            [texts[code] for code in dict.fromkeys(sample[sample >= 0][:_MANY].tolist())]
        )
        both_valid = valid[key >= 0].mean() ** 2
        different = np.maximum([1 - both_valid, both_valid], _LEAST_SCALES)
        scale = np.array([1, 1, one, max(one, two), *different, _BORROWED_SCALE])
        return cls(
            name=name, rank=rank_of(key), key=key, scale=scale, texts=np.array(texts, object), valid=valid
        )

    def compare(self, left: Rows, right: Rows) -> Outcome:
        a, b = self.key[left], self.key[right]
        known = (a >= 0) & (b >= 0)
        rows = np.flatnonzero(known & (a != b))
        distance = np.zeros(len(a), np.int32)
        if len(rows):
            distance[rows] = cpdist(
                self.texts[a[rows]].tolist(), self.texts[b[rows]].tolist(), scorer=OSA.distance
            )
        outcomes = Outcomes(self, len(a))
        outcomes.add("same", known & (a == b), a)
        outcomes.add("both_valid", known & self.valid[left] & self.valid[right] & (distance > 1))
        outcomes.add("one_digit", distance == 1)
        outcomes.add("two_digits", distance == 2)
        outcomes.add("different", known)
        return outcomes.result()

    def frequencies(self, person: Rows) -> NDArray[np.float32]:
        together, apart, _ = term_frequencies(people_by_value(self.key, person, len(self.texts)), _NEWNESS)
        return frequency_table(together, apart)

    @classmethod
    def revise(cls, pairs: Joint) -> None:
        """A child is often entered under a parent's id."""
        if "birth_date" not in pairs.fields:
            return
        child_and_adult = np.array([level.id == "child_and_adult" for level in Birth.levels])
        kin = child_and_adult[pairs.level["birth_date"]] & ~pairs.alike("given_name")
        for name in [name for name, field in pairs.fields.items() if field.kind == cls.kind]:
            borrowed = kin & (pairs.level[name] == cls.number("same"))
            pairs.level[name][borrowed], pairs.term[name][borrowed] = cls.number("borrowed/same"), NO_TERM

    def screened(self) -> screen_words.Screened:
        letters = screen_words.letter_pairs(self.texts)[self.key]
        return screen_words.pack_codes(
            self.key, letters, self.valid, scoring=screen_words.ID, rare_nats=_RARE_NATS
        )

    @property
    def shared_by(self) -> Sharer:
        return Sharer.DEPENDANTS

    def identifies(self) -> NDArray[np.bool_]:
        return self.key >= 0


def _near_by_chance(ids: list[str]) -> tuple[float, float]:
    """How often two people's ids are one digit apart, and two. Ids issued in sequence lie close together."""
    distance = cdist(ids[:_FEW], ids, scorer=OSA.distance, score_cutoff=2, dtype=np.uint8)
    seen, among = _NEAR_PRIOR
    one, two = ((np.count_nonzero(distance == steps) + seen) / (distance.size + among) for steps in (1, 2))
    return one, two
