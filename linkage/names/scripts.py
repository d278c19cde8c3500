"""Brings a study's names into one script, and keeps the doubt where a spelling can be read in two ways."""

from dataclasses import dataclass

import numpy as np

from undercount.linkage.names.cells import Cells
from undercount.linkage.names.lookup import Readings, read_whole, read_words
from undercount.linkage.names.phrases import Flags, Phrases
from undercount.linkage.names.sounds import GUESSED
from undercount.linkage.names.transliteration import Speller, romanised
from undercount.linkage.names.words import SYLLABIC, WordLists, script_of

LATIN = "LATIN"
# Assumptions.
_LEAST_SHARE = 0.05  # of a study's words: a rarer script is put into Latin letters, and not the other way
_UNSEEN_USES = 0.5  # of a name that is in common use, though the study lacks it in this script
_WHOLE_NAME_WORTH = 0.5  # in wrong letters: a name that the study holds whole is some 250 times likelier
_FEWEST_NAMES = 10  # in a script, for a warning that they find no fellows,
_LEAST_FOUND = 0.3  # which is given if a smaller share of their words does


@dataclass(frozen=True)
class Unmatched:
    """Names in a script that cannot be compared with the study's other names."""

    register: int
    script: str
    share: float  # of the register's names


def in_one_script(cells: Cells, pairs: np.ndarray, lists: WordLists) -> tuple[Cells, list[Unmatched]]:
    """`pairs` are the cells of given and family name that records have together."""
    phrases, lexicon = cells.phrases, cells.phrases.lexicon
    scripts, script = np.unique([*map(script_of, lexicon.words), LATIN], return_inverse=True)
    script = script[:-1]
    uses = phrases.uses(cells.records)
    shares: np.ndarray = np.bincount(script, uses * (lexicon.measures()[1] > 1), len(scripts))
    shares += np.bincount(script, uses, len(scripts)) * np.isin(scripts, SYLLABIC)
    if np.count_nonzero(shares) < 2:
        return cells, []
    shares = shares / shares.sum()
    latin = scripts.tolist().index(LATIN)
    # A syllable has too many homophones for a Latin spelling to be read as one.
    main = int(np.argmax(shares * ~np.isin(scripts, (LATIN, *SYLLABIC))))
    if scripts[main] in (LATIN, *SYLLABIC) or shares[main] < _LEAST_SHARE:
        main = latin
        if shares.max() > 1 - _LEAST_SHARE and shares.argmax() != latin:
            return cells, []
    origin = np.full(len(cells), -1)
    origin[phrases.lengths > 0] = script[phrases.word[phrases.starts[phrases.lengths > 0]]]

    for other in np.flatnonzero(shares):
        if other not in (main, latin):
            among = (script == latin) & (uses > 0)
            phrases = _to_latin(phrases, str(scripts[other]), (script == other) & (uses > 0), among, uses)
    if main != latin:
        phrases = _from_latin(cells.having(phrases), pairs, str(scripts[main]), lists)
    cells = cells.having(phrases)
    return cells, _unmatched(cells, origin, scripts.tolist())


def _to_latin(phrases: Phrases, script: str, own: Flags, latin: Flags, uses: np.ndarray) -> Phrases:
    """Each word becomes the commonest Latin word that spells it, or else is transliterated."""
    lexicon = phrases.lexicon
    words, candidates = np.flatnonzero(own), np.flatnonzero(latin)
    new = np.arange(len(lexicon), dtype=np.int32)
    new[words] = lexicon.add(map(romanised, lexicon.texts(words)))
    if script not in SYLLABIC and len(candidates):
        candidates = np.array(sorted(candidates.tolist(), key=lambda word: (uses[word], lexicon.words[word])))
        read = read_words(Speller(script, lexicon.texts(words)), lexicon, candidates, words, uses[words])
        new[read.best[read.regular]] = candidates[read.regular]
    return phrases.with_words(new[phrases.word])


def _from_latin(cells: Cells, pairs: np.ndarray, script: str, lists: WordLists) -> Phrases:
    phrases, lexicon = cells.phrases, cells.phrases.lexicon
    # Without the names in common use, Hamid would be read as the nearest name that happens to be there.
    known = lexicon.add(sorted(name for name in lists.known_names if script_of(name) == script))
    is_own = lexicon.where(lambda word: script_of(word) == script)
    is_latin = lexicon.where(str.isascii)
    uses = phrases.uses(cells.records)
    latin = np.flatnonzero(is_latin & (uses > 0) & (lexicon.measures()[1] > 1))
    if not len(latin):
        return phrases
    uses[known] = np.maximum(uses[known], _UNSEEN_USES)
    own = np.flatnonzero(is_own & (uses > 0))
    speller = Speller(script, lexicon.texts(own))
    read = _for_lexicon(read_words(speller, lexicon, latin, own, uses[own]), latin, len(lexicon))

    def all_of(flags: Flags) -> Flags:
        return (phrases.count(flags[phrases.word]) == phrases.lengths) & (phrases.lengths > 0)

    # Whole names first: they show which reading is meant, and where the other script has its spaces.
    own_cells, latin_cells = all_of(is_own), np.flatnonzero(all_of(is_latin))
    together = pairs[:, own_cells[pairs].all(axis=0)]
    wholes = phrases.take(np.flatnonzero(own_cells))
    wholes = wholes.followed_by(phrases.take(together[0]).beside(phrases.take(together[1])))
    weights = np.append(np.maximum(cells.records[own_cells], 1), np.ones(together.shape[1]))
    wholes, weights = _distinct(wholes, weights)
    typed = phrases.take(latin_cells)
    by_word = np.bincount(typed.owner, np.where(read.regular, read.cost, np.inf)[typed.word], len(typed))
    open_to_doubt = (typed.lengths > 1) | np.isinf(by_word)
    latin_cells, by_word = latin_cells[open_to_doubt], by_word[open_to_doubt]
    found, cost = read_whole(speller, phrases.take(latin_cells), wholes, weights)
    taken = (found >= 0) & (cost <= by_word + _WHOLE_NAME_WORTH)
    adopted = _with_rivals(wholes.take(found[taken]), phrases.take(latin_cells[taken]), read)
    phrases = phrases.replaced(latin_cells[taken], adopted)

    # Then words that the other script writes as two, or two that it writes as one.
    unread = is_latin & ~read.regular & (lexicon.measures()[1] > 1)
    single = Phrases(lexicon, np.ones(len(own), np.int64), own.astype(np.int32), own.astype(np.int32))
    start = is_latin[phrases.word] & phrases.next_is(is_latin[phrases.word])
    start &= unread[phrases.word] | phrases.next_is(unread[phrases.word])
    found, _ = read_whole(speller, phrases.with_next(start), single, uses[own])
    start[start] = found >= 0
    word = phrases.word.copy()
    word[start] = own[found[found >= 0]]
    second = phrases.previous_is(start & ~phrases.previous_is(start))
    start &= ~phrases.previous_is(start)
    phrases = phrases.with_words(np.where(start, word, phrases.word)).without(second)

    neighbours = wholes.with_next(wholes.after > 0)
    neighbours, counts = _distinct(neighbours, weights[wholes.owner[wholes.after > 0]])
    at = np.flatnonzero(unread[phrases.word])
    found, _ = read_whole(speller, phrases.spans(at, np.ones(len(at), np.int64)), neighbours, counts)
    phrases = phrases.spliced(at[found >= 0], neighbours.take(found[found >= 0]))
    return _word_by_word(phrases, read)


def _for_lexicon(read: Readings, words: np.ndarray, size: int) -> Readings:
    def spread(values: np.ndarray, none: float) -> np.ndarray:
        every = np.full(size, none, values.dtype)
        every[words] = values
        return every

    return Readings(
        spread(read.best, -1), spread(read.rival, -1), spread(read.cost, np.inf), spread(read.regular, 0)
    )


def _distinct(names: Phrases, weights: np.ndarray) -> tuple[Phrases, np.ndarray]:
    """Each name once, in the spacing with the fewest words."""
    hashes = names.hashes()
    order = np.lexsort([names.spacings(), names.lengths, hashes])
    _, first, inverse = np.unique(hashes[order], return_index=True, return_inverse=True)
    return names.take(order[first]), np.bincount(inverse, weights[order])


def _with_rivals(adopted: Phrases, typed: Phrases, read: Readings) -> Phrases:
    """Where the words answer one to one, each keeps the reading that it would have had by itself."""
    alike = adopted.lengths == typed.lengths
    at, words = alike[adopted.owner], typed.word[alike[typed.owner]]
    rival = adopted.word.copy()
    other = np.where(read.best[words] == rival[at], read.rival[words], read.best[words])
    rival[at] = np.where(read.regular[words] & (other >= 0), other, rival[at])
    return adopted.with_words(adopted.word, rival)


def _word_by_word(phrases: Phrases, read: Readings) -> Phrases:
    """A word that only comes near a name is marked, and so compares as a misspelling of it."""
    lexicon = phrases.lexicon
    new = np.where(read.best >= 0, read.best, np.arange(len(read.best)))
    guessed = np.flatnonzero((read.best >= 0) & ~read.regular)
    spellings = zip(lexicon.texts(read.best[guessed]), lexicon.texts(guessed), strict=True)
    new[guessed] = lexicon.add(map(GUESSED.join, spellings))
    word = new[phrases.word]
    rival = np.where(read.rival[phrases.word] >= 0, read.rival[phrases.word], word)
    return phrases.with_words(word, np.where(word == phrases.word, phrases.rival, rival))


def _unmatched(cells: Cells, origin: np.ndarray, scripts: list[str]) -> list[Unmatched]:
    phrases = cells.phrases
    uses = np.array([phrases.uses(cells.records * (origin == script)) for script in range(len(scripts))])
    names = np.bincount(origin[origin >= 0], cells.records[origin >= 0], len(scripts))
    main, found = int(names.argmax()), []
    for script in np.flatnonzero(names >= _FEWEST_NAMES):
        shared = (uses[script] > 0) & (uses[main] > 0)
        if max(uses[one, shared].sum() / uses[one].sum() for one in (script, main)) >= _LEAST_FOUND:
            continue
        for register in np.unique(cells.register[origin == script]).tolist():
            own = cells.records * (cells.register == register)
            found.append(
                Unmatched(register, scripts[script], own[origin == script].sum() / own[origin >= 0].sum())
            )
    return found
