"""The distinct name cells of a study, which are read once however many records hold them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from undercount.linkage.names.phrases import Flags, Lexicon, Phrases
from undercount.linkage.names.words import tokens_of
from undercount.schemas.arrays import distinct, to_numpy, whole
from undercount.schemas.records import PERSONAL_NAMES
from undercount.schemas.reordered import Columns

GIVEN, FAMILY, FULL, FATHER, MOTHER, SPOUSE = (
    PERSONAL_NAMES.index(f"{field}_name")
    for field in ("given", "family", "full", "father", "mother", "spouse")
)
INFANT_YEARS = 2  # below it, a child may be listed by its mother's name or by a number

_MOST_WORDS = 24  # no name is longer, and the work of dividing a cell grows with the square of its words
_DAYS_IN_YEAR = 365.2425


@dataclass(frozen=True)
class Circumstances:
    """What else the records say, by which a name is told from a description. NaN where unknown."""

    register: NDArray[np.int8]
    age: np.ndarray
    born: np.ndarray
    died: np.ndarray
    female: np.ndarray
    place: np.ndarray

    @classmethod
    def of(cls, records: Columns) -> "Circumstances":
        def numbers(column: str) -> np.ndarray:
            return to_numpy(records[column], np.nan).astype(np.float32)

        def coded(column: str) -> tuple[list[str], np.ndarray]:
            texts, codes = distinct(cells := records[column])
            return texts, np.where(to_numpy(cells.is_valid()), codes, np.nan).astype(np.float32)

        born, died, age = numbers("birth_date_from"), numbers("death_date_from"), numbers("age")
        died = np.where(np.isnan(died), numbers("burial_date_from"), died)
        age = np.where(np.isnan(age), (died - born) / _DAYS_IN_YEAR, age)
        sexes, sex = coded("sex")
        female = np.where(np.isnan(sex), np.nan, sex == [*sexes, "female"].index("female"))
        return cls(to_numpy(records["register"]), age, born, died, female, coded("place")[1])

    @property
    def infant(self) -> Flags:
        return self.age < INFANT_YEARS

    @cached_property
    def years_old(self) -> np.ndarray:
        """The age, or without one what differs as ages do."""
        return -self.born / _DAYS_IN_YEAR if np.isnan(self.age).all() else self.age


@dataclass(frozen=True)
class Cells:
    phrases: Phrases
    field: NDArray[np.int8]  # a position in PERSONAL_NAMES
    register: NDArray[np.int8]
    infant: Flags  # the cell is an infant's
    records: NDArray[np.int64]  # how many hold it
    lacks_given: Flags  # a placeholder stands where the given name would
    given_first: Flags  # its order is known, from a comma or from its script

    def __len__(self) -> int:
        return len(self.phrases)

    def having(self, phrases: Phrases) -> "Cells":
        return replace(self, phrases=phrases)

    def words_in(self, *fields: int) -> Flags:
        """Per word."""
        return np.isin(self.field, fields)[self.phrases.owner]

    def with_offshoots(self, sources: np.ndarray, phrases: Phrases) -> "Cells":
        """Further cells, each cut out of one that is there."""
        rows = np.append(np.arange(len(self)), sources)
        arrays = {name: value[rows] for name, value in vars(self).items() if name != "phrases"}
        for flag in ("lacks_given", "given_first"):
            arrays[flag][len(self) :] = False
        return Cells(self.phrases.followed_by(phrases), **arrays)


def read_cells(records: Columns, circumstances: Circumstances) -> tuple[Cells, NDArray[np.int32]]:
    """The cells, and (field, record) which one each record has. An empty cell is one too."""
    registers = int(circumstances.register.max(initial=0)) + 1
    group = circumstances.register.astype(np.int64) * 2 + circumstances.infant
    cell_of = np.empty((len(PERSONAL_NAMES), len(records)), np.int32)
    groups: list[np.ndarray] = []
    texts, fields = [], []
    for index, field in enumerate(PERSONAL_NAMES):
        encoded = pc.dictionary_encode(whole(records[field]), null_encoding="encode")
        key = to_numpy(encoded.indices) * np.int64(2 * registers) + group
        used = np.zeros(len(encoded.dictionary) * 2 * registers, bool)
        used[key] = True
        cell_of[index] = (np.cumsum(used, dtype=np.int32) + (sum(map(len, groups)) - 1))[key]
        text, own_group = np.divmod(np.flatnonzero(used), 2 * registers)
        groups.append(own_group)
        fields.append(np.full(len(text), index, np.int8))
        texts.append((encoded.dictionary, text))
    lexicon = Lexicon()
    offsets = np.cumsum([0, *(len(dictionary) for dictionary, _ in texts)])
    phrases = _tokenised(pa.concat_arrays([dictionary for dictionary, _ in texts]), lexicon).take(
        np.concatenate([text + offset for (_, text), offset in zip(texts, offsets, strict=False)])
    )
    register, infant = np.divmod(np.concatenate(groups), 2)
    counts = np.sum([np.bincount(cell, minlength=len(phrases)) for cell in cell_of], axis=0)
    flags = np.zeros((2, len(phrases)), bool)
    return Cells(
        phrases, np.concatenate(fields), register.astype(np.int8), infant > 0, counts, *flags
    ), cell_of


def _tokenised(texts: pa.Array, lexicon: Lexicon) -> Phrases:
    split = pc.utf8_split_whitespace(texts)
    chunks, codes = distinct(split.values)
    owner = np.repeat(np.arange(len(texts)), np.diff(to_numpy(split.offsets)))
    phrases = Phrases.of(lexicon, list(map(tokens_of, chunks))).take(codes).regrouped(owner, len(texts))
    return phrases.without(phrases.before >= _MOST_WORDS)
