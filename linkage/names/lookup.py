"""Finds, for names typed in Latin letters, the names that a study holds for them in another script."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import OSA
from rapidfuzz.process import cdist

from undercount.linkage.names.phrases import Flags, Lexicon, Phrases, best_of, letters_of, powers, runs, sums
from undercount.linkage.names.sounds import consonants
from undercount.linkage.names.transliteration import Speller
from undercount.linkage.pair_keys import ends

# Costs are in wrong letters, and were set on invented lists and on the Gaza list in English.
COST_IN_NATS = 11.0  # so that a name ten times commoner makes up for a rarer spelling
_ARTICLE = 0.25  # left out or added
_MOST_COST, _MORE_BY_LETTER = 0.9, 0.09  # enough for one misspelling in a long name
_RIVAL_WITHIN = 0.45  # a second reading is kept down to about a 150th of the first's likelihood
_TRIED = (300, 100, 80)  # the commonest names at each distance between consonants, which bounds the work
_TRIED_WHOLE = 12  # likewise, of whole names
_CHUNK = 500  # words at a time, which bounds the table of distances
# Consonants that some spelling confuses, for a key under which a whole name is looked up.
_ROUGHLY = str.maketrans("czjdtqx", "ssssskk", "hl")


@dataclass(frozen=True)
class Readings:
    """Per Latin word: words of the lexicon, or -1."""

    best: NDArray[np.int32]
    rival: NDArray[np.int32]
    cost: np.ndarray
    regular: Flags  # the best is one of the ways to spell it, and no mere neighbour


def read_words(
    speller: Speller, lexicon: Lexicon, latin: np.ndarray, own: np.ndarray, uses: np.ndarray
) -> Readings:
    """`own` are the words in the speller's script, and `uses` says how common each is."""
    names = lexicon.texts(own)
    forms = [(name, at, 0.0) for at, name in enumerate(names)]
    for article in speller.articles:
        for at, name in enumerate(names):
            bare = name.removeprefix(article)
            if len(bare) > len(article):
                forms.append((bare if bare != name else article + name, at, _ARTICLE))
    forms.sort(key=lambda form: (-uses[form[1]], form[0], form[2]))
    texts, name_of, extra = zip(*forms, strict=True)
    words, handicap = own[list(name_of)], np.array(extra) - np.log(uses[list(name_of)]) / COST_IN_NATS
    scratch = Lexicon()
    typed = lexicon.texts(latin)
    spelt = speller.latin(Phrases.of(scratch, [(word,) for word in typed]))
    written = speller.own(Phrases.of(scratch, [(text,) for text in texts]))
    typed_keys, keys = consonants(typed), Lexicon()
    key_of = keys.add(consonants(texts))
    by_key, key_sizes = np.argsort(key_of, kind="stable"), np.bincount(key_of)
    key_starts = np.cumsum(key_sizes) - key_sizes

    found = []
    for first in range(0, len(latin), _CHUNK):
        distances = cdist(typed_keys[first : first + _CHUNK], keys.words, scorer=OSA.distance, dtype=np.uint8)
        rows = np.arange(len(distances))
        for steps, most in enumerate(_TRIED):
            a, key = np.divmod(np.flatnonzero(distances[rows] == steps), len(keys))
            pair, forms_at = runs(key_starts[key], np.minimum(key_sizes[key], most))
            a, b = ends(np.sort(a[pair] << 32 | by_key[forms_at]))
            commonest = np.arange(len(a)) - np.searchsorted(a, a) < most
            a, b = rows[a[commonest]] + first, b[commonest]
            cost, regular = speller.costs(spelt, written, a, b)
            near = regular | (cost <= _MOST_COST + _MORE_BY_LETTER * spelt.lengths[a])
            found.append((a[near], b[near], cost[near], regular[near]))
            if steps:  # names two consonants away are tried only for a word with no regular reading
                rows = np.setdiff1d(rows, np.concatenate([a[good] for a, _, _, good in found[-2:]]) - first)
    a, b, cost, regular = (np.concatenate(arrays) for arrays in zip(*found, strict=True))
    # A regular spelling of a rare name goes before a misspelling of a common one, unless far-fetched.
    merit = -(cost + handicap[b] + np.where(regular, 0, _RIVAL_WITHIN))
    best, rival = np.full((2, len(latin)), -1, np.int32)
    best_cost, best_merit, is_regular = (
        np.full(len(latin), np.inf),
        np.zeros(len(latin)),
        np.zeros(len(latin), bool),
    )
    top = best_of(a, merit, -b)
    best[a[top]], best_cost[a[top]], best_merit[a[top]] = words[b[top]], cost[top], merit[top]
    is_regular[a[top]] = regular[top]
    rest = np.flatnonzero(regular & (words[b] != best[a]) & (merit > best_merit[a] - _RIVAL_WITHIN))
    second = rest[best_of(a[rest], merit[rest], -b[rest])]
    rival[a[second]] = words[b[second]]
    return Readings(best, rival, best_cost, is_regular)


def read_whole(
    speller: Speller, latin: Phrases, own: Phrases, uses: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Per Latin phrase, the one of `own` that it is a regular spelling of, wherever either has its spaces,
    or -1; and the cost."""
    found, costs = np.full(len(latin), -1), np.full(len(latin), np.inf)
    if not len(latin) or not len(own):
        return found, costs
    hashes = own.hashes()
    order = np.lexsort([own.lengths, hashes, -uses, keys := _rough_keys(own)])
    wanted = _rough_keys(latin)
    first, last = (np.searchsorted(keys[order], wanted, side) for side in ("left", "right"))
    a, at = runs(first, np.minimum(last - first, _TRIED_WHOLE))
    b = order[at]
    cost, regular = speller.costs(speller.latin(latin), speller.own(own), a, b)
    a, b, cost = a[regular], b[regular], cost[regular]
    top = best_of(a, np.log(uses[b]) / COST_IN_NATS - cost)
    found[a[top]], costs[a[top]] = b[top], cost[top]
    return found, costs


def _rough_keys(names: Phrases) -> NDArray[np.uint64]:
    words, at = np.unique(names.word, return_inverse=True)
    letters, lengths = letters_of([key.translate(_ROUGHLY) for key in consonants(names.lexicon.texts(words))])
    word, positions = runs((np.cumsum(lengths) - lengths)[at], lengths[at])
    letters, owner = letters[positions], names.owner[word]
    new = (np.diff(letters, prepend=0) != 0) | (np.diff(owner, prepend=-1) != 0)
    sizes = np.bincount(owner[new], minlength=len(names))
    return sums(letters[new] * powers(runs(np.zeros_like(sizes), sizes)[1]), sizes)
