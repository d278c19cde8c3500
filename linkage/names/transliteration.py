"""How well a Latin spelling fits a name in another script: an edit distance whose costs are a culture's."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from anyascii import anyascii
from numpy.typing import NDArray

from undercount.linkage.compiled import kernel
from undercount.linkage.names.culture import Transliteration, cultures, every_culture, union
from undercount.linkage.names.phrases import Flags, Phrases, letters_of, runs
from undercount.linkage.names.words import words_of

# Costs are in wrong letters. They were set on invented lists and on the Gaza list in English.
IRREGULAR = 0.5  # a step that costs this much is a misspelling, and not one of the ways to spell a name
_BY_RARITY = (0.0, 0.2, 0.4)  # of a spelling, by the bars before it: one is about a short vowel's worth
_WRONG_LETTER = 1.2  # a little more than leaving one out or adding one
_DOUBLED = 0.03  # scripts do not agree on which letters are written twice
_SECOND_VOWEL = 0.3  # two vowels together are mostly a long one
_SHORT_VOWELS = {"a": 0.05, "e": 0.2, "i": 0.2, "o": 0.2, "u": 0.2, "h": 0.3}  # for a script with no table
_ALSO_SPELT = {  # what else is written for the library's spelling of a letter
    "y": "i u j", "i": "y ee", "u": "ou oo", "v": "w b f", "w": "v", "b": "v p", "p": "f ph", "f": "ph",
    "k": "c q ch", "q": "k", "kh": "h ch x k", "ch": "h kh", "h": "ch kh", "c": "ch", "s": "sh", "ts": "tz c",
    "t": "th", "th": "t", "j": "dj g", "e": "ye",
}  # fmt: skip
_NEVER = 99.0  # the cost of a spelling that a letter does not have
_LONGEST_SPELLING = 4  # "shch"
_LONGEST_NAME = 64  # letters that are compared, which bounds the kernel's table
_INSIDE, _START, _END = range(3)
_OTHER, _SPACE = 0, 1  # letter codes


@dataclass(frozen=True)
class Spelt:
    """Texts as letter codes, end to end."""

    letters: NDArray[np.int32]
    starts: NDArray[np.int64]
    lengths: NDArray[np.int64]


class Speller:
    """For one script. Where no culture has a table for a letter, the library's spelling of it is taken."""

    def __init__(self, script: str, words: Iterable[str]) -> None:
        own = [culture for culture in cultures().values() if script in culture.scripts]
        table = union(own).transliteration if own else Transliteration()
        spellings, unwritten, self.articles = table.spellings, table.unwritten, table.articles
        alphabet = sorted(set("".join(words)).union(*self.articles))
        self._alphabet = np.array(list(map(ord, alphabet)), np.uint32)
        code = {letter: index for index, letter in enumerate(alphabet, start=_SPACE + 1)}
        size = len(code) + _SPACE + 1

        self._unwritten = np.ones((size, size), np.float32)  # by the letter before and the letter
        np.fill_diagonal(self._unwritten, _BY_RARITY[1])
        entries = []
        for letter in alphabet:
            plain = "".join(filter(str.isalpha, anyascii(letter).lower()))[:_LONGEST_SPELLING]
            if not plain and letter not in spellings:
                self._unwritten[:, code[letter]] = 0
            fallback = f"{plain} | {_ALSO_SPELT.get(plain, '')}"
            for group, cost in zip(spellings.get(letter, fallback).split("|"), _BY_RARITY, strict=False):
                entries += [(code[letter], spelling, cost) for spelling in group.split()]
        for letters, cost in sorted(unwritten.items(), key=lambda entry: len(entry[0])):
            if all(letter in code for letter in letters):
                cell = (code[letters[0]] if letters[1:] else slice(None), code[letters[-1]])
                self._unwritten[cell] = np.minimum(self._unwritten[cell], cost)
        self._unwritten[:, _SPACE] = 0

        # Runs of Latin letters are numbered, from 1; 0 is any run that spells nothing.
        keys = sorted({_key(spelling.strip("^$")) for _, spelling, _ in entries})
        self._run_number = np.zeros(27**_LONGEST_SPELLING, np.int16)
        self._run_number[keys] = np.arange(1, len(keys) + 1)
        self._written = np.full((3, size, len(keys) + 1), _NEVER, np.float32)
        for letter_code, spelling, cost in entries:
            places = (
                [_START] if spelling[0] == "^" else [_END] if spelling[-1] == "$" else [_INSIDE, _START, _END]
            )
            at = (places, letter_code, self._run_number[_key(spelling.strip("^$"))])
            self._written[at] = np.minimum(self._written[at], cost)
        added = table.added or _SHORT_VOWELS
        self._added = np.array([1.0, *(added.get(chr(ord("a") + at), 1.0) for at in range(26))], np.float32)
        self._edge_vowel = table.edge_vowel

    def own(self, names: Phrases) -> Spelt:
        """Names in this script, with their spaces."""
        distinct = np.unique(names.word)
        spaced = [word + " " for word in names.lexicon.texts(distinct)]
        points, lengths = letters_of(spaced)
        found = np.minimum(np.searchsorted(self._alphabet, points), len(self._alphabet) - 1)
        codes = np.where(self._alphabet[found] == points, found + _SPACE + 1, _OTHER)
        spelt = _laid_out(names, distinct, np.where(points == ord(" "), _SPACE, codes), lengths)
        return Spelt(spelt.letters, spelt.starts, np.maximum(spelt.lengths - 1, 0))

    def latin(self, names: Phrases) -> Spelt:
        """Latin names, without their spaces."""
        points, lengths = letters_of(names.lexicon.texts(distinct := np.unique(names.word)))
        codes = np.where((points >= ord("a")) & (points <= ord("z")), points - ord("a") + 1, _OTHER)
        return _laid_out(names, distinct, codes, lengths)

    def costs(self, latin: Spelt, own: Spelt, a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, Flags]:
        """Of spelling each `b` as its `a`, and whether that takes no misspelling."""
        tables = (self._written, self._run_number, self._unwritten, self._added, self._edge_vowel)
        spans = np.stack([latin.starts[a], latin.lengths[a], own.starts[b], own.lengths[b]], axis=1)
        return _costs(latin.letters, own.letters, spans, *tables)


def romanised(word: str) -> str:
    whole = every_culture().transliteration.whole_words
    return whole.get(word) or "".join(words_of(anyascii(word))) or word


def _key(spelling: str) -> int:
    return sum((ord(letter) - ord("a") + 1) * 27**at for at, letter in enumerate(reversed(spelling)))


def _laid_out(names: Phrases, words: np.ndarray, codes: np.ndarray, lengths: np.ndarray) -> Spelt:
    at = np.searchsorted(words, names.word)
    sizes = np.bincount(names.owner, lengths[at], len(names)).astype(np.int64)
    letters = codes[runs((np.cumsum(lengths) - lengths)[at], lengths[at])[1]].astype(np.int32)
    return Spelt(letters, np.cumsum(sizes) - sizes, sizes)


@kernel(allocates=True)
def _costs(
    latin_letters: np.ndarray,
    own_letters: np.ndarray,
    spans: np.ndarray,
    written: np.ndarray,
    run_number: np.ndarray,
    unwritten: np.ndarray,
    added: np.ndarray,
    edge_vowel: float,
) -> tuple[np.ndarray, np.ndarray]:
    costs, regular = np.empty(len(spans)), np.empty(len(spans), np.bool_)
    table = np.empty((_LONGEST_NAME + 1, _LONGEST_NAME + 1))
    misspelt = np.empty((_LONGEST_NAME + 1, _LONGEST_NAME + 1), np.bool_)
    ending_at = np.zeros((_LONGEST_NAME + 1, _LONGEST_SPELLING + 1), np.int64)  # by end and length
    for pair in range(len(spans)):
        latin, width = latin_letters[spans[pair, 0] :], min(spans[pair, 1], _LONGEST_NAME)
        name, height = own_letters[spans[pair, 2] :], min(spans[pair, 3], _LONGEST_NAME)
        for j in range(1, width + 1):
            key, unit = 0, 1
            for size in range(1, min(j, _LONGEST_SPELLING) + 1):
                key, unit = key + latin[j - size] * unit, unit * 27
                ending_at[j, size] = run_number[key]
        for i in range(height + 1):
            letter, previous = name[i - 1] if i else _SPACE, name[i - 2] if i > 1 else _SPACE
            ends = i == height or name[i] == _SPACE
            place = _END if ends else _START if previous == _SPACE else _INSIDE
            for j in range(width + 1):
                best, wrong = 0.0 if i == 0 and j == 0 else _NEVER, False
                if j:
                    step = added[latin[j - 1]]
                    if j > 1 and step == 1.0 and latin[j - 1] == latin[j - 2]:
                        step = _DOUBLED
                    elif ends or letter == _SPACE:
                        step = max(step, edge_vowel)
                    elif j > 1 and added[latin[j - 2]] < _SECOND_VOWEL:
                        step = max(step, _SECOND_VOWEL)
                    best, wrong = table[i, j - 1] + step, misspelt[i, j - 1] or step >= IRREGULAR
                if i:
                    for size in range(min(j, _LONGEST_SPELLING) + 1):
                        step = (
                            written[place, letter, ending_at[j, size]]
                            if size
                            else unwritten[previous, letter]
                        )
                        if size == 1:
                            step = min(step, _WRONG_LETTER)
                        if table[i - 1, j - size] + step < best:
                            best = table[i - 1, j - size] + step
                            wrong = misspelt[i - 1, j - size] or step >= IRREGULAR
                table[i, j], misspelt[i, j] = best, wrong
        costs[pair], regular[pair] = table[height, width], not misspelt[height, width]
    return costs, regular
