"""Finds, for a name typed in Latin letters, the name in Arabic script that the study holds for it."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import OSA
from rapidfuzz.process import cdist

from undercount.linkage.compiled import kernel
from undercount.linkage.names.culture import every_culture
from undercount.linkage.names.sounds import skeletons

_TABLE = every_culture().transliteration
_SPELLINGS, _UNWRITTEN, _SHORT_VOWELS = _TABLE.spellings, _TABLE.unwritten, _TABLE.added
# Costs are in wrong letters. They were set on invented lists in two scripts.
_RARER_SPELLING = 0.2  # about what a short vowel costs
_ARTICLE_LEFT_OUT = 0.25
_MOST_COST = 0.9  # plus a little for each letter: enough for one error in a long name
_COST_IN_NATS = 11.0  # so that a name ten times commoner makes up for a rarer spelling
_NEAR_CANDIDATES = 80  # the commonest names tried at each distance between consonants, which bounds the work
_LETTERS = {letter: code for code, letter in enumerate(_SPELLINGS, start=1)}
_ALEF, _LAM = _LETTERS["ا"], _LETTERS["ل"]
_LATIN = {chr(ord("a") + index): index + 1 for index in range(26)}


def to_arabic_script(latin: list[str], arabic_counts: Mapping[str, int]) -> dict[str, str]:
    """The likeliest Arabic-script name for each Latin one; a name with no good match is left out."""
    names = sorted(arabic_counts, key=lambda name: (-arabic_counts[name], name))
    # Each name is also tried without its article, which Latin spellings drop at will.
    forms = [(name, name, 0.0) for name in names]
    forms += [
        (name[2:], name, _ARTICLE_LEFT_OUT) for name in names if name.startswith("ال") and len(name) > 4
    ]
    forms += [("ال" + name, name, _ARTICLE_LEFT_OUT) for name in names if not name.startswith("ال")]
    forms.sort(key=lambda form: -arabic_counts[form[1]])
    consonants = skeletons([name for _, name, _ in forms])
    handicap = np.array([extra - np.log(arabic_counts[name]) / _COST_IN_NATS for _, name, extra in forms])
    letters, lengths = _encode([form for form, _, _ in forms], _LETTERS)
    costs = _costs()
    found = {}
    for first in range(0, len(latin), 500):
        chunk = latin[first : first + 500]
        distances = cdist(skeletons(chunk), consonants, scorer=OSA.distance, dtype=np.uint8)
        for name, spelt, length, distance in zip(chunk, *_encode(chunk, _LATIN), distances, strict=True):
            near = [np.flatnonzero(distance == steps)[: _NEAR_CANDIDATES * (4 - steps)] for steps in range(3)]
            candidates = np.concatenate(near)
            cost = _spelling_costs(spelt[:length], letters, lengths, candidates, *costs)
            good = cost <= _MOST_COST + 0.09 * length
            if good.any():
                found[name] = forms[candidates[good][np.argmin(cost[good] + handicap[candidates[good]])]][1]
    return found


def _encode(names: list[str], alphabet: Mapping[str, int]) -> tuple[NDArray[np.uint8], NDArray[np.int64]]:
    longest = 40
    codes = np.zeros((len(names), longest), np.uint8)
    for row, name in zip(codes, names, strict=True):
        row[: len(name)] = [alphabet.get(letter, 0) for letter in name[:longest]]
    return codes, np.array([min(len(name), longest) for name in names])


def _costs() -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]:
    """Of writing a letter as one or two Latin ones, of leaving it out, and of adding a Latin letter."""
    written = np.full((len(_LETTERS) + 1, 27, 27), 9.0)
    written[:, :, 0] = 1.2
    unwritten = np.full(len(_LETTERS) + 1, 1.0)
    for letter, spellings in _SPELLINGS.items():
        unwritten[_LETTERS[letter]] = _UNWRITTEN.get(letter, 1.0)
        for group, cost in zip(spellings.split("|"), (0.0, _RARER_SPELLING), strict=False):
            for spelling in group.split():
                written[_LETTERS[letter], _LATIN[spelling[0]], _LATIN.get(spelling[1:], 0)] = cost
    return written, unwritten, np.array([1.0, *(_SHORT_VOWELS.get(letter, 1.0) for letter in _LATIN)])


@kernel(allocates=True)
def _spelling_costs(
    latin: np.ndarray,
    letters: np.ndarray,
    lengths: np.ndarray,
    candidates: np.ndarray,
    written: np.ndarray,
    unwritten: np.ndarray,
    added: np.ndarray,
) -> np.ndarray:
    """An edit distance across scripts, in which short vowels and doubled letters cost little."""
    costs = np.empty(len(candidates))
    table = np.empty((letters.shape[1] + 1, len(latin) + 1))
    for position in range(len(candidates)):
        name = letters[candidates[position]]
        size = lengths[candidates[position]]
        for i in range(size + 1):
            for j in range(len(latin) + 1):
                best = 0.0 if i == 0 and j == 0 else 99.0
                if j > 0:
                    step = added[latin[j - 1]]
                    if i == 0:
                        step = max(step, 0.6)  # a first vowel is always written
                    elif j > 1 and step == 1.0 and latin[j - 1] == latin[j - 2]:
                        step = 0.03
                    elif j == len(latin):
                        step = max(step, 0.6)  # and so is a last one
                    elif j > 1 and added[latin[j - 2]] < 0.2:
                        step = max(step, 0.3)  # two vowels together are a long one
                    best = min(best, table[i, j - 1] + step)
                if i > 0:
                    letter = name[i - 1]
                    # The article's L goes unspoken before many letters, as in Salaheddin.
                    article = i > 1 and letter == _LAM and name[i - 2] == _ALEF
                    best = min(best, table[i - 1, j] + (0.5 if article else unwritten[letter]))
                    if j > 0:
                        best = min(best, table[i - 1, j - 1] + written[letter, latin[j - 1], 0])
                    if j > 1 and latin[j - 1] > 0:
                        best = min(best, table[i - 1, j - 2] + written[letter, latin[j - 2], latin[j - 1]])
                table[i, j] = best
        costs[position] = table[size, len(latin)]
    return costs
