"""Many short sequences of words, held in flat arrays so that a rule applies to all of them at once."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from undercount.schemas.sorting import numbered, stable_order

Units = tuple[str, ...]
Flags = NDArray[np.bool_]

_HASH_BASE = 0x9E3779B97F4A7C15  # any large odd number


def runs(starts: np.ndarray, lengths: np.ndarray) -> tuple[NDArray[np.int32], NDArray[np.int64]]:
    """The ranges laid end to end: for each element, which range it is of and its own value."""
    owner = np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)
    return owner, np.arange(len(owner)) + (starts - np.cumsum(lengths) + lengths)[owner]


def powers(exponents: np.ndarray) -> NDArray[np.uint64]:
    """What the hash of a text is multiplied by when so many letters come before it."""
    table = np.full(exponents.max(initial=0) + 1, _HASH_BASE, np.uint64)
    table[0] = 1
    return np.cumprod(table)[exponents]


def sums(values: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Of consecutive runs of whole numbers."""
    total = np.concatenate([np.zeros(1, values.dtype), np.cumsum(values, dtype=values.dtype)])
    ends = np.cumsum(lengths)
    return total[ends] - total[ends - lengths]


def best_of(group: np.ndarray, *merits: np.ndarray) -> NDArray[np.int64]:
    """The position of each group's best member. Later merits break ties, and then the earlier position."""
    if not len(group):
        return np.empty(0, np.int64)
    order = stable_order(group)
    for merit in (*merits, -np.arange(len(group))):
        starts = np.flatnonzero(np.append(True, np.diff(group[order]) != 0))
        best = np.maximum.reduceat(merit[order], starts)
        order = order[merit[order] == np.repeat(best, np.diff(starts, append=len(order)))]
    return order


def letters_of(texts: Sequence[str]) -> tuple[NDArray[np.uint32], NDArray[np.int64]]:
    """The code points of all the texts, end to end, and each text's length."""
    letters = np.frombuffer("".join(texts).encode("utf-32-le", "replace"), np.uint32)
    return letters, np.fromiter(map(len, texts), np.int64, len(texts))


class Lexicon:
    """Numbers the distinct words."""

    def __init__(self) -> None:
        self.words: list[str] = []
        self._numbers: dict[str, int] = {}
        self._hashes, self._lengths = np.empty(0, np.uint64), np.empty(0, np.int64)

    def __len__(self) -> int:
        return len(self.words)

    def __contains__(self, word: str) -> bool:
        return word in self._numbers

    def add(self, words: Iterable[str]) -> NDArray[np.int32]:
        words = list(words)
        for word in words:
            if word not in self._numbers:
                self._numbers[word] = len(self.words)
                self.words.append(word)
        return np.fromiter(map(self._numbers.__getitem__, words), np.int32, len(words))

    def texts(self, numbers: np.ndarray) -> list[str]:
        return list(map(self.words.__getitem__, numbers.tolist()))

    def among(self, words: Iterable[str]) -> Flags:
        flags = np.zeros(len(self), bool)
        flags[[self._numbers[word] for word in words if word in self._numbers]] = True
        return flags

    def where(self, test: Callable[[str], object]) -> Flags:
        return np.fromiter(map(bool, map(test, self.words)), bool, len(self))

    def measures(self) -> tuple[NDArray[np.uint64], NDArray[np.int64]]:
        """Each word's hash and length."""
        if len(self._lengths) == len(self):
            return self._hashes, self._lengths
        letters, lengths = letters_of(self.words[len(self._lengths) :])
        hashes = sums(letters * powers(runs(np.zeros_like(lengths), lengths)[1]), lengths)
        self._hashes, self._lengths = np.append(self._hashes, hashes), np.append(self._lengths, lengths)
        return self._hashes, self._lengths


@dataclass(frozen=True)
class Phrases:
    """Arrays "per word" run over the words of all phrases, end to end."""

    lexicon: Lexicon
    lengths: NDArray[np.int64]  # per phrase
    word: NDArray[np.int32]
    rival: NDArray[np.int32]  # per word: what else it may be, if it was read from another script; or itself

    @classmethod
    def of(cls, lexicon: Lexicon, phrases: Sequence[Sequence[str]]) -> "Phrases":
        word = lexicon.add(chain.from_iterable(phrases))
        return cls(lexicon, np.fromiter(map(len, phrases), np.int64, len(phrases)), word, word)

    def __len__(self) -> int:
        return len(self.lengths)

    @cached_property
    def starts(self) -> NDArray[np.int64]:
        return np.cumsum(self.lengths) - self.lengths

    @cached_property
    def owner(self) -> NDArray[np.int32]:
        """Per word, its phrase."""
        return np.repeat(np.arange(len(self), dtype=np.int32), self.lengths)

    @cached_property
    def before(self) -> NDArray[np.int32]:
        """Per word, how many stand before it in its phrase."""
        return np.arange(len(self.word), dtype=np.int32) - np.repeat(
            self.starts.astype(np.int32), self.lengths
        )

    @cached_property
    def after(self) -> NDArray[np.int32]:
        return np.repeat(self.lengths.astype(np.int32) - 1, self.lengths) - self.before

    def units(self) -> list[Units]:
        words, ends = tuple(self.lexicon.texts(self.word)), np.cumsum(self.lengths).tolist()
        return list(map(words.__getitem__, map(slice, self.starts.tolist(), ends)))

    def count(self, chosen: np.ndarray) -> NDArray[np.int64]:
        """Per phrase, how many of its words are chosen."""
        return np.bincount(self.owner[chosen], minlength=len(self))

    def uses(self, weight: np.ndarray, chosen: np.ndarray | slice = slice(None)) -> NDArray[np.float64]:
        """Per word of the lexicon, the weights of the phrases that hold it at a chosen place."""
        return np.bincount(self.word[chosen], weight[self.owner[chosen]], len(self.lexicon)).astype(float)

    def next_is(self, flags: np.ndarray) -> Flags:
        return np.roll(flags, -1) & (self.after > 0)

    def previous_is(self, flags: np.ndarray) -> Flags:
        return np.roll(flags, 1) & (self.before > 0)

    def letters(self) -> NDArray[np.int64]:
        return sums(self.lexicon.measures()[1][self.word], self.lengths)

    def hashes(self) -> NDArray[np.uint64]:
        """Of each phrase written without spaces; 0 for an empty one."""
        hashes, lengths = (measure[self.word] for measure in self.lexicon.measures())
        ahead = np.cumsum(lengths) - lengths
        return sums(hashes * powers(ahead - ahead[self.starts[self.owner]]), self.lengths)

    def spacings(self) -> NDArray[np.uint64]:
        """A hash of where each phrase has its spaces."""
        return sums(
            self.lexicon.measures()[1][self.word].astype(np.uint64) * powers(self.before + 1), self.lengths
        )

    def spans(self, starts: np.ndarray, lengths: np.ndarray) -> "Phrases":
        """New phrases, each from a position among the words."""
        at = np.repeat(starts - np.cumsum(lengths) + lengths, lengths)
        at += np.arange(len(at))
        return Phrases(self.lexicon, lengths.astype(np.int64), self.word[at], self.rival[at])

    def take(self, rows: np.ndarray) -> "Phrases":
        """-1 gives an empty phrase."""
        return self.spans(np.append(self.starts, 0)[rows], np.append(self.lengths, 0)[rows])

    def regrouped(self, owner: np.ndarray, size: int) -> "Phrases":
        """Runs of phrases as one. `owner` is in order, and gives each phrase's new number."""
        lengths = np.bincount(owner, self.lengths, size).astype(np.int64)
        return Phrases(self.lexicon, lengths, self.word, self.rival)

    def followed_by(self, *others: "Phrases") -> "Phrases":
        """More phrases."""
        arrays = (
            np.concatenate([getattr(one, name) for one in (self, *others)])
            for name in ("lengths", "word", "rival")
        )
        return Phrases(self.lexicon, *arrays)

    def beside(self, other: "Phrases") -> "Phrases":
        """Longer phrases: each goes on with its fellow in `other`."""
        lengths = self.lengths + other.lengths
        mine = np.repeat(
            np.tile([True, False], len(self)), np.stack([self.lengths, other.lengths], axis=1).ravel()
        )
        word, rival = np.empty((2, len(mine)), np.int32)
        word[mine], word[~mine], rival[mine], rival[~mine] = self.word, other.word, self.rival, other.rival
        return Phrases(self.lexicon, lengths, word, rival)

    def replaced(self, rows: np.ndarray, by: "Phrases") -> "Phrases":
        if not len(rows):
            return self
        source = np.arange(len(self))
        source[rows] = len(self) + np.arange(len(by))
        return self.followed_by(by).take(source)

    def with_words(self, word: np.ndarray, rival: np.ndarray | None = None) -> "Phrases":
        rival = np.where(word == self.word, self.rival, word) if rival is None else rival
        return Phrases(self.lexicon, self.lengths, word.astype(np.int32), rival.astype(np.int32))

    def rewritten(self, chosen: np.ndarray, rewrite: Callable[[str], Sequence[str]]) -> "Phrases":
        """Each chosen word gives way to any number of words."""
        if not chosen.any():
            return self
        distinct, inverse = np.unique(self.word[chosen], return_inverse=True)
        new = Phrases.of(self.lexicon, [rewrite(word) for word in self.lexicon.texts(distinct)])
        return self.spliced(np.flatnonzero(chosen), new.take(inverse))

    def spliced(self, at: np.ndarray, by: "Phrases") -> "Phrases":
        """The word at each position gives way to a phrase."""
        singly = Phrases(self.lexicon, np.ones(len(self.word), np.int64), self.word, self.rival)
        return singly.replaced(at, by).regrouped(self.owner, len(self))

    def without(self, dropped: np.ndarray) -> "Phrases":
        if not dropped.any():
            return self
        return Phrases(self.lexicon, self.count(~dropped), self.word[~dropped], self.rival[~dropped])

    def joined(self, to_previous: np.ndarray) -> "Phrases":
        """The chosen words become one with the word before."""
        to_previous = to_previous & (self.before > 0)
        if not to_previous.any():
            return self
        heads = np.flatnonzero(~to_previous)
        sizes = np.diff(heads, append=len(self.word))
        groups = self.spans(heads[sizes > 1], sizes[sizes > 1])
        first, inverse = numbered(groups.hashes())
        word = self.word.copy()
        word[heads[sizes > 1]] = self.lexicon.add(map("".join, groups.take(first).units()))[inverse]
        return self.with_words(word).without(to_previous)

    def reordered(self, key: np.ndarray) -> "Phrases":
        """Each phrase's words by their keys, and otherwise as they stand."""
        order = np.lexsort([key, self.owner])
        return Phrases(self.lexicon, self.lengths, self.word[order], self.rival[order])

    def with_next(self, chosen: np.ndarray) -> "Phrases":
        """Each chosen word and the one after it."""
        at = np.flatnonzero(chosen)
        return self.spans(at, np.full(len(at), 2))

    def join_is_among(self, chosen: np.ndarray, words: Flags) -> Flags:
        """Per word: it is chosen, and with the next it spells one of those words of the lexicon."""
        found = chosen & (self.after > 0)
        hashes = self.lexicon.measures()[0][: len(words)][words]
        found[found] = np.isin(self.with_next(found).hashes(), hashes)
        return found
