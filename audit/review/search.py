"""Finds people by a name in either script, a national id, a record or an entity id."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from rapidfuzz import fuzz

from undercount.audit.casebook import Casebook, Record
from undercount.linkage.names.search import search_keys
from undercount.linkage.names.words import WordLists, words_of
from undercount.schemas.arrays import distinct, text_bytes, texts_to_arrow, to_arrow, to_numpy
from undercount.schemas.sorting import sorted_distinct
from undercount.schemas.text import fold, squeeze

MOST_WORDS = 8
MOST_PEOPLE = 40
SHORTLIST = 400
OWN_NAMES = ("given_name", "family_name", "full_name")
RELATIVES = ("father_name", "mother_name", "spouse_name")
_OWN, _KIN = slice(len(OWN_NAMES)), slice(len(OWN_NAMES), None)
# How well a word of the search is found in a name: as it is spelt or by its consonants, whole or in part.
SPELT, SPELT_IN_PART, SOUNDED, SOUNDED_IN_PART = 8, 6, 4, 2
NOTHING_ELSE = 4  # added where the name is no longer than the search

_LATIN = str.maketrans("ابپتثجچحخدذرزژسشصضطظعغفقکگلمنوهی", "abptsjchkdzrzjsssztzagfgkglmnohi")
_VOWELS = str.maketrans("yq", "ig", "aeouvw")


@dataclass(frozen=True)
class Results:
    people: dict[str, list[Record]]  # by entity id, best first
    more: bool


@dataclass(frozen=True)
class _Form:
    """Each distinct name in one form, with a space around every word, and with none."""

    spaced: pa.Array
    joined: pa.Array

    @classmethod
    def of(cls, names: pa.ListArray, words: list[str], codes: NDArray[np.int32]) -> "_Form":
        parts = texts_to_arrow([f" {word} " for word in words]).take(to_arrow(codes))
        spaced = pc.binary_join(pa.ListArray.from_arrays(names.offsets, parts), "")
        return cls(spaced, pc.replace_substring(spaced, " ", ""))

    def score(self, word: str, whole: int, part: int, shortest_part: int) -> NDArray[np.int8]:
        scores = np.zeros(len(self.spaced), np.int8)
        if word:
            found = _holding(self.joined, word)
            is_whole = to_numpy(pc.match_substring(self.spaced.take(to_arrow(found)), f" {word} "))
            scores[found] = np.where(is_whole, whole, part if len(word) >= shortest_part else 0)
        return scores


def _holding(texts: pa.Array, word: str) -> np.ndarray:
    """Which texts hold the word. Searching their bytes end to end is quicker than one by one."""
    wanted, (letters, bounds) = word.encode(errors="replace"), text_bytes(texts)
    reach = len(wanted) - 1
    starts = np.flatnonzero(letters[reach:] == wanted[-1])
    for offset, byte in enumerate(wanted[:-1]):
        starts = starts[letters[starts + offset] == byte]
    text = np.searchsorted(bounds, starts, "right") - 1
    return sorted_distinct(text[(text >= 0) & (starts + reach < bounds[text + 1])])


class NameIndex:
    """Held in memory, since it is personal data. Only distinct words are handled one at a time."""

    def __init__(self, casebook: Casebook) -> None:
        self._titles = WordLists(casebook.run.study.words).titles
        fields = ", ".join(f"coalesce({field}, '')" for field in (*OWN_NAMES, *RELATIVES))
        with casebook.cursor() as cursor:
            table = cursor.sql(f"SELECT {fields} FROM records ORDER BY record").to_arrow_table()
        encoded = pa.concat_arrays([column.combine_chunks() for column in table.columns]).dictionary_encode()
        self._codes = to_numpy(encoded.indices).reshape(table.num_columns, -1)  # (field, record)

        names = pc.utf8_split_whitespace(encoded.dictionary)
        typed, codes = distinct(names.values)
        words = [" ".join(words_of(word)) for word in typed]
        keys = search_keys(None if word in self._titles else word for word in words)
        self._spelt, self._sounded = _Form.of(names, words, codes), _Form.of(names, keys, codes)
        self._consonants = to_numpy(pc.utf8_length(self._sounded.joined))[self._codes[_OWN]].sum(axis=0)

    def find(self, text: str) -> list[int]:
        """Records, best first. Every word must be found in the person's name or, for less, a relative's."""
        typed = words_of(text)[:MOST_WORDS]
        words = [word for word in typed if word not in self._titles] or typed
        keys = search_keys(words)
        total, fits = np.zeros(self._codes.shape[1], np.int16), np.ones(self._codes.shape[1], bool)
        for word, key in zip(words, keys, strict=True):
            scores = np.maximum(
                self._spelt.score(word, SPELT, SPELT_IN_PART, shortest_part=3),
                self._sounded.score(key, SOUNDED, SOUNDED_IN_PART, shortest_part=2),
            )[self._codes]
            best = np.maximum(scores[_OWN].max(axis=0), scores[_KIN].max(axis=0) // 3)
            total += best
            if len(key) > 1:  # a word of one consonant is too easily spelt another way to insist on
                fits &= best > 0
        rows = np.flatnonzero(fits & (total > 0))
        score = total[rows] + NOTHING_ELSE * (self._consonants[rows] == len("".join(keys)))
        shortlist = np.argsort(-score, kind="stable")[:SHORTLIST]
        wanted = _roughly_latin(" ".join(words))
        ranks = {
            int(rows[n]): 2 * score[n] + fuzz.ratio(wanted, self._latin_name(rows[n])) for n in shortlist
        }
        return sorted(ranks, key=lambda row: -ranks[row])

    def _latin_name(self, row: int) -> str:
        return _roughly_latin("".join(self._spelt.spaced[code].as_py() for code in self._codes[_OWN, row]))


def _roughly_latin(words: str) -> str:
    """Consonants find a name across scripts; the vowels that both write then tell Hasan from Hossein."""
    return re.sub(r"(.)\1+", r"\1", words.strip().translate(_LATIN).replace("ee", "i").translate(_VOWELS))


def find_by_id(casebook: Casebook, text: str) -> list[int]:
    if ":" in text and (named := casebook.find([text])):
        return [record.number for record in named.values()]
    latin = fold(text)
    rows = casebook.query(
        "SELECT record FROM entities WHERE record_id IN ($1, $2, $3) OR entity_id = $3",
        [text, latin, latin.upper()],
    )
    if number := re.search(r"\d", latin) and squeeze(text).upper().lstrip("0"):
        rows += casebook.query("SELECT record FROM records WHERE ltrim(national_id, '0') = ?", [number])
    return sorted(record for (record,) in rows)[:SHORTLIST]


def gather(casebook: Casebook, numbers: list[int]) -> Results:
    person = casebook.entity_ids(numbers)
    found = list(dict.fromkeys(person[number] for number in numbers))
    people = casebook.people(found[:MOST_PEOPLE])
    return Results(
        {entity_id: people[entity_id] for entity_id in found[:MOST_PEOPLE]}, len(found) > MOST_PEOPLE
    )
