"""Mends where a name has its spaces: stray letters, a word broken in two, a compound joined or apart."""

import numpy as np

from undercount.linkage.names.cells import FULL, Cells
from undercount.linkage.names.phrases import Flags, Phrases, best_of
from undercount.linkage.names.words import WordLists

CHAIN_WORDS = 4  # given name, father, grandfather and family
_LONGEST_FRAGMENT = 3  # letters


def without_fragments(cells: Cells, chained: Flags, lists: WordLists) -> Cells:
    """Text copied out of a PDF sheds letters. One is put back where that makes a known word, or else goes.

    `chained` says by register whether it writes chains. Elsewhere a lone letter is an initial.
    """
    phrases, lexicon = cells.phrases, cells.phrases.lexicon
    in_chain = (chained[cells.register] & (cells.field == FULL))[phrases.owner]
    if not in_chain.any():
        return cells
    letters = lexicon.measures()[1]
    short = (letters <= _LONGEST_FRAGMENT) & ~lexicon.among(lists.known_names)
    one_letter = short.copy()
    one_letter[short] = [len(set(word)) == 1 for word in lexicon.texts(np.flatnonzero(short))]
    # A true short name is also met in chains of the usual length, as a fragment hardly is.
    everywhere, usual = (phrases.uses(cells.records * kept) for kept in (1, phrases.lengths <= CHAIN_WORDS))
    surplus = (short & (usual <= everywhere / 4))[phrases.word] & (phrases.lengths > CHAIN_WORDS)[
        phrases.owner
    ]
    fragment = in_chain & (one_letter[phrases.word] | surplus)
    fragment &= (phrases.count(~fragment) > 1)[phrases.owner]

    def makes_commoner_word(first: Flags, whole: np.ndarray) -> Flags:
        """The two spell a word that is commoner than the one which is no fragment."""
        first = phrases.join_is_among(first, everywhere > 0)
        joined = phrases.with_next(first)
        joined = joined.joined(joined.before > 0)
        first[first] = everywhere[joined.word] >= everywhere[whole[first]]
        return first

    back = phrases.previous_is(makes_commoner_word(phrases.next_is(fragment), phrases.word))
    forth = makes_commoner_word(fragment & ~back, np.roll(phrases.word, -1))
    dropped = (
        fragment
        & ~back
        & ~forth
        & ~phrases.previous_is(forth)
        & ((phrases.after > 0) | one_letter[phrases.word])
    )
    return cells.having(phrases.without(dropped).joined((back | phrases.previous_is(forth))[~dropped]))


def spaced_alike(names: Phrases, chosen: Flags) -> np.ndarray:
    """Per phrase, the one whose spaces it should have: of the chosen that differ only in those, the one
    whose words are best known."""
    source = np.arange(len(names))
    rows = np.flatnonzero(chosen & (names.lengths > 0))
    _, group, sizes = np.unique(names.take(rows).hashes(), return_inverse=True, return_counts=True)
    rows, group = rows[sizes[group] > 1], group[sizes[group] > 1]
    if not len(rows):
        return source
    rivals = names.take(rows)
    seen = np.minimum.reduceat(names.uses(np.ones(len(names)))[rivals.word], rivals.starts)
    # A part that stands in no other name comes from a stray space.
    merit = np.where(rivals.lengths > 1, seen, sizes[group] - 0.5)
    best = np.zeros(len(sizes), np.int64)
    top = best_of(group, merit, -rivals.lengths, rivals.spacings().view(np.int64))
    best[group[top]] = rows[top]
    source[rows] = best[group]
    return source
