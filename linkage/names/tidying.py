"""Makes units of a cell's words: titles and particles go, and what clerks write joined or apart is joined."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from rapidfuzz.distance import OSA
from rapidfuzz.process import cdist

from undercount.linkage.names.cells import FAMILY, FULL, Cells
from undercount.linkage.names.choosing import Customs, held_by_register
from undercount.linkage.names.phrases import Flags
from undercount.linkage.names.words import COMMA, MARKS, SYLLABIC, WordLists, folded, read_as_first, script_of

_ASSIMILATED_ARTICLE = re.compile("[aeu](sh|th|[dnrstz])")  # as in ash-Shami and an-Najjar
_SHORTEST_NAME = 3  # letters; a shorter word is near too many others to be recognised by its spelling


def in_reading_order(cells: Cells, lists: WordLists) -> Cells:
    """Turns "Family, Given" round, divides Chinese and Korean names, and drops marks and numbers."""
    phrases, lexicon = cells.phrases, cells.phrases.lexicon
    comma = lexicon.among([COMMA])[phrases.word]
    cut = comma & cells.words_in(FULL) & (phrases.before > 0) & (phrases.after > 0)
    turned = phrases.count(cut) > 0
    if cut.any():
        phrases = phrases.reordered(-np.cumsum(cut.astype(int)))
    cells = cells.having(phrases.without(lexicon.where(lambda w: w in MARKS or w.isdigit())[phrases.word]))

    is_syllabic = lexicon.where(lambda word: script_of(word) in SYLLABIC)
    phrases = cells.phrases
    syllabic = (phrases.count(is_syllabic[phrases.word]) == phrases.lengths) & (phrases.lengths > 0)
    if syllabic.any():
        surnames = lists.known_names.union(lexicon.texts(phrases.word[cells.words_in(FAMILY)]))

        def divided(name: str) -> list[str]:
            # Four characters are two and two, in Japanese as in Chinese.
            size = 2 if len(name) > 3 or name[:2] in surnames else 1
            return [part for part in (name[:size], name[size:]) if part]

        full = syllabic & (cells.field == FULL) & ~turned & ~cells.lacks_given
        phrases = phrases.rewritten((full & (phrases.lengths == 1))[phrases.owner], divided)
        phrases = phrases.reordered(full[phrases.owner] & (phrases.before == 0))
        inner = (phrases.after > 0) | (cells.field != FULL)[phrases.owner]
        phrases = phrases.joined(syllabic[phrases.owner] & inner)
    return replace(cells, phrases=phrases, given_first=turned | syllabic)


def tidied(cells: Cells, customs: Sequence[Customs], lists: WordLists) -> Cells:
    tidier = _Tidier(cells, customs, lists)
    tidier.spell_out("abbreviations")
    tidier.drop_titles()
    tidier.join_prefixes()
    tidier.drop_trailing_titles()
    tidier.join_suffixes()
    return tidier.cells


def without_particles(cells: Cells, customs: Sequence[Customs], lists: WordLists) -> tuple[Cells, np.ndarray]:
    """Also gives, per cell, a further cell without its husband's surname; -1 where it has none."""
    tidier = _Tidier(cells, customs, lists)
    phrases = cells.phrases
    particle = phrases.lexicon.among(lists.particles)[phrases.word] & ~tidier.names_in_use()
    particle &= (phrases.after > 0) & ((phrases.before > 0) | cells.words_in(FAMILY))
    # In a full name, two words before it may be given names, as in Ana María de Jesús.
    own_words = np.where(cells.words_in(FAMILY), 1, 2)
    married = (
        tidier.listed("married_particles") & cells.words_in(FAMILY, FULL) & (phrases.before >= own_words)
    )
    at = np.flatnonzero(married)
    rows, first = np.unique(phrases.owner[at], return_index=True)
    maiden = np.full(len(cells), -1, np.int32)
    maiden[rows] = len(cells) + np.arange(len(rows))
    ends = np.zeros(len(cells), np.int64)
    ends[rows] = phrases.before[at[first]]
    shortened = phrases.without(particle | (phrases.before >= ends[phrases.owner])).take(rows)
    return cells.having(phrases.without(particle)).with_offshoots(rows, shortened), maiden


class _Tidier:
    def __init__(self, cells: Cells, customs: Sequence[Customs], lists: WordLists) -> None:
        self.cells, self.customs, self.lists = cells, customs, lists

    def names_in_use(self) -> Flags:
        return held_by_register(
            self.cells, self.customs, lambda one: one.names_in_use | self.lists.added_names
        )

    def listed(self, key: str) -> Flags:
        """Per word, whether its register's cultures have it on that list."""
        added = self.lists.added_names
        return held_by_register(
            self.cells, self.customs, lambda one: folded(getattr(one.culture, key)) - one.names_in_use - added
        )

    def spell_out(self, key: str, where: Flags | bool = True) -> None:
        forms = read_as_first(entry for one in self.customs for entry in getattr(one.culture, key))
        phrases = self.cells.phrases
        short = phrases.lexicon.among(form for form, first in forms.items() if form != first)[phrases.word]
        self.cells = self.cells.having(
            phrases.rewritten(short & self.listed(key) & where, lambda word: [forms[word]])
        )

    def drop_titles(self) -> None:
        cells, phrases, lexicon = self.cells, self.cells.phrases, self.cells.phrases.lexicon
        titled = ~cells.words_in(FAMILY)
        lexicon.add(sorted(self.lists.titles))  # some are met only in two halves
        everywhere = lexicon.among(self.lists.titles - self.lists.added_names)
        title = everywhere[phrases.word]
        # One that is also a name goes only if a whole name is left without it.
        title |= self.listed("own_titles") & (phrases.after >= np.where(cells.words_in(FULL), 2, 1))
        first_half = phrases.join_is_among(titled & (phrases.before == 0) & (phrases.after > 1), everywhere)
        # Before a suffix it is part of a surname, as in Haji Zadeh.
        title &= ~phrases.next_is(self.listed("suffixes") & ~title & ~self.listed("own_titles"))
        title = (title | first_half | phrases.previous_is(first_half)) & titled & (phrases.after > 0)
        others = np.cumsum(~title)
        leading = title & (others == (others - ~title)[phrases.starts[phrases.owner]])
        self.cells = cells.having(phrases.without(leading))
        self._drop_joined_titles()

    def _drop_joined_titles(self) -> None:
        phrases, lexicon = self.cells.phrases, self.cells.phrases.lexicon
        first = (phrases.before == 0) & ~self.cells.words_in(FAMILY)
        titles = tuple(sorted({t for one in self.customs for t in folded(one.culture.joined_titles)}))
        given = set(lexicon.texts(np.unique(phrases.word[first]))) if titles else set()
        bare = {
            word: word[len(title) :]
            for word in given
            if word.startswith(titles)
            for title in titles
            if word.startswith(title) and len(word) >= len(title) + _SHORTEST_NAME
            if word[len(title) :] in given or word[len(title) :] in self.lists.known_names
        }
        chosen = lexicon.among(bare)[phrases.word] & first
        self.cells = self.cells.having(phrases.rewritten(chosen, lambda word: [bare[word]]))

    def drop_trailing_titles(self) -> None:
        phrases = self.cells.phrases
        trailing = self.listed("trailing_titles") & (phrases.before > 0) & ~self.cells.words_in(FAMILY)
        surname = self.cells.words_in(FULL) & (phrases.lengths == 2)[phrases.owner]
        self.cells = self.cells.having(phrases.without(trailing & ~surname))

    def join_prefixes(self) -> None:
        phrases, lexicon = self.cells.phrases, self.cells.phrases.lexicon
        with_article = np.array(["al" in folded(one.culture.prefixes) for one in self.customs])
        article = lexicon.where(_ASSIMILATED_ARTICLE.fullmatch)[phrases.word] & (phrases.after > 0)
        article &= with_article[self.cells.register[phrases.owner]]
        article[article] = [name.startswith(word[1:]) for word, name in phrases.with_next(article).units()]
        self.cells = self.cells.having(phrases.rewritten(article, lambda _: ["al"]))
        self.spell_out("prefixes", phrases.after > 0)
        phrases = self.cells.phrases
        self.cells = self.cells.having(phrases.joined(phrases.previous_is(self.listed("prefixes"))))

    def join_suffixes(self) -> None:
        """A word a letter away from a suffix is one, unless it is also seen to start a name."""
        phrases, lexicon = self.cells.phrases, self.cells.phrases.lexicon
        later = np.zeros(len(lexicon), bool)
        later[phrases.word] = True
        later[phrases.word[phrases.before == 0]] = False
        words = lexicon.texts(np.flatnonzero(later))

        def misspelt(customs: Customs) -> list[str]:
            suffixes = [word for word in folded(customs.culture.suffixes) if len(word) >= _SHORTEST_NAME]
            distance = cdist(suffixes, words, scorer=OSA.distance, score_cutoff=1, dtype=np.uint8)
            return [words[at] for at in np.flatnonzero((distance == 1).any(axis=0))]

        near = held_by_register(self.cells, self.customs, misspelt)
        near &= phrases.before >= np.where(self.cells.words_in(FULL), 2, 1)
        suffix = self.listed("suffixes") | near
        # A surname may be made of two such words, as Mehr Zadeh is, and is not joined to the given name.
        all_one = (phrases.count(~suffix) <= 1) & (phrases.lengths > 2) & (self.cells.field == FULL)
        suffix &= ~(all_one[phrases.owner] & (phrases.before == 1))
        self.cells = self.cells.having(phrases.joined(suffix))
