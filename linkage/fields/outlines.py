"""A few bits for each text, which show at a glance that most pairs of texts have nothing in common."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from undercount.linkage.fields.hashing import Hashes, mixed
from undercount.linkage.names.phrases import letters_of
from undercount.linkage.pair_keys import ends


@dataclass(frozen=True)
class Outlines:
    """Every array has an entry per value. Sets are hashed into 64 bits, so two may only seem to meet."""

    letters: Hashes
    length: NDArray[np.int32]
    kin: Hashes  # its skeleton and its words, with what they are misspellings or short forms of
    word_letters: Hashes  # of all its words, as they are rightly spelt
    lone: NDArray[np.bool_]  # it is one word
    arabic: NDArray[np.bool_]

    @classmethod
    def of(
        cls,
        sounds: np.ndarray,
        skeleton: np.ndarray,
        arabic: np.ndarray,
        parent: np.ndarray,
        units: np.ndarray,
        nickname_pairs: np.ndarray,
    ) -> "Outlines":
        """From the arrays of a `Vocabulary`."""
        points, lengths = letters_of(sounds.tolist())
        letters, own = np.zeros(len(sounds), np.uint64), np.arange(len(sounds))
        np.bitwise_or.at(letters, np.repeat(own, lengths), np.uint64(1) << points % 64)
        forms, (one, other) = _bit(own), ends(nickname_pairs)
        np.bitwise_or.at(forms, one, _bit(other))
        kin = forms | forms[parent] | np.bitwise_or.reduce(forms[units.T]) | _bit(~skeleton)
        lone = units[:, 0] == units[:, 2]
        of_words = np.where(lone, letters[units[:, 0]], np.bitwise_or.reduce(letters[units.T]))
        return cls(letters, lengths.astype(np.int32), kin, of_words, lone, arabic)

    def fewest_edits(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """No more than their edit distance."""
        mine, theirs = self.letters[a], self.letters[b]
        return np.maximum(np.maximum(_lacking(mine, theirs), _lacking(theirs, mine)), self._longer_by(a, b))

    def may_be_alike(self, a: np.ndarray, b: np.ndarray, established: np.ndarray) -> NDArray[np.bool_]:
        """False only for pairs that no test of `TextComparison` would find alike, even loosely."""
        mine, theirs = self.letters[a], self.letters[b]
        only_mine, only_theirs = _lacking(mine, theirs), _lacking(theirs, mine)
        edits = np.maximum(np.maximum(only_mine, only_theirs), self._longer_by(a, b))
        allowed = np.where(established, 1, np.maximum(np.maximum(self.length[a], self.length[b]) >> 1, 2))
        alike = (edits <= allowed) | (only_mine == 0) | (only_theirs == 0)
        alike |= (self.kin[a] & self.kin[b] != 0) | (self.arabic[a] != self.arabic[b])
        rows = np.flatnonzero((lone := self.lone[a]) != self.lone[b])
        word, phrase = np.where(lone[rows], (a[rows], b[rows]), (b[rows], a[rows]))
        alike[rows] |= _lacking(self.word_letters[word], self.word_letters[phrase]) <= 1
        return alike

    def _longer_by(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.abs(self.length[a] - self.length[b])


def _lacking(these: Hashes, among: Hashes) -> np.ndarray:
    return np.bitwise_count(these & ~among)


def _bit(numbers: np.ndarray) -> Hashes:
    return np.uint64(1) << (mixed([numbers]) >> np.uint64(58))
