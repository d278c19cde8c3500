"""The parts of a person's name. They share one vocabulary, so that a part in the wrong place is found."""

from dataclasses import dataclass, field, replace
from typing import ClassVar, Self, cast

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from rapidfuzz.distance import OSA
from rapidfuzz.process import cpdist

from undercount.linkage.fields import screen_words
from undercount.linkage.fields.comparison import MISSING, NO_TERM, Joint, Level
from undercount.linkage.fields.kinds.birth import Birth
from undercount.linkage.fields.source import Source
from undercount.linkage.fields.texts import TEXT_LEVELS, TextComparison
from undercount.linkage.fields.vocabulary import build_vocabulary
from undercount.linkage.names.parts import PARTS
from undercount.linkage.names.sounds import has_vowel_signs
from undercount.linkage.names.words import words_of
from undercount.linkage.priors import Sharer
from undercount.schemas.arrays import distinct

_SHARED_BY = {
    "given_name": Sharer.NOBODY,
    "father_name": Sharer.SIBLINGS,
    "grandfather_name": Sharer.SIBLINGS,
    "family_name": Sharer.HOUSEHOLD,
    "mother_name": Sharer.SIBLINGS,
    "spouse_name": Sharer.NOBODY,
}
# Sisters are often given names that differ in one vowel sign, and one person's records seldom have both that
# and ages some years apart. An assumption, which an id that agrees outweighs.
_OTHER_VOWELS, _YEARS_APART = 1e-4, 2
_COMMON = 0.03  # the halves of double surnames are counted only where this share of records has one


@dataclass(frozen=True, kw_only=True)
class Name(TextComparison):
    kind: ClassVar = "name"
    order: ClassVar = 10
    for_extras: ClassVar = True
    levels: ClassVar = (
        *TEXT_LEVELS,
        Level("alias", "the same by an alias or another reading", 0.004, alike=True),
        Level("other_vowels", "other vowels, and another age", 1, group="vowels", scale=1 / _OTHER_VOWELS),
    )

    others: NDArray[np.int32] = field(
        default_factory=lambda: np.empty(0, np.int32)
    )  # per record, if any has one

    @classmethod
    def read(cls, source: Source) -> list[Self]:
        codes = source.names.codes
        given = [own for part, own in codes.items() if part != "family_name"]
        roles = [np.concatenate([*given, source.names.kinship.relative]), codes["family_name"]]
        vocabulary = build_vocabulary(source.names.names, roles, source.word_lists)
        ordered = {part: own[source.order] for part, own in codes.items()}
        return [
            cls.from_codes(part, vocabulary, own, source)._with_others(source)
            for part, own in ordered.items()
            if (own >= 0).sum() > 1
        ]

    def _with_others(self, source: Source) -> Self:
        others = source.names.others.get(self.name)
        if others is None or (others < 0).all():
            return self
        # Either of two different people may have a second name, which agrees by chance as any name does.
        scale = self.scale.copy()
        scale[ALIAS] = 2 * np.count_nonzero(others >= 0) / np.count_nonzero(self.rank)
        return replace(self, others=others[source.order], scale=scale)

    @classmethod
    def from_column(cls, name: str, column: pa.ChunkedArray, source: Source) -> Self:
        """A further name, such as the informant's: compared by sound too, and in any order of its words."""
        texts, codes = distinct(column)
        units = [tuple(words_of(text)) for text in texts]
        values = {"".join(words): words for words in sorted(units) if words}
        number = {text: index for index, text in enumerate(values)}
        codes = np.array([number.get("".join(words), -1) for words in units], np.int32)[codes]
        vocabulary = build_vocabulary(list(values.values()), [codes], source.word_lists)
        return cls.from_codes(name, vocabulary, codes, source)

    @classmethod
    def parse(cls, text: str) -> str | None:
        return text if words_of(text) else None

    @classmethod
    def revise(cls, pairs: Joint) -> None:
        names = {part: cast(Name, pairs.fields[part]) for part in PARTS if part in pairs.fields}
        if "given_name" in names and "family_name" in names:
            given, family = names["given_name"], names["family_name"]
            _mend_divisions([given, family], pairs)
            _mend_divisions(list(names.values()), pairs)
            _mend_swaps(given, family, pairs)
        if len(names) == len(PARTS):
            _mend_chains(names, pairs)
            _mend_shifts(names, pairs)
        for part in names.values():
            _try_other_names(part, pairs)
        if "given_name" in names and "birth_date" in pairs.fields:
            _tell_vowels_apart(names["given_name"], cast(Birth, pairs.fields["birth_date"]), pairs)

    def screened(self) -> screen_words.Screened:
        crossed = self.name in ("given_name", "family_name")
        return replace(
            super().screened(), scoring=screen_words.CROSSED_TEXT if crossed else screen_words.TEXT
        )

    @property
    def shared_by(self) -> Sharer:
        return _SHARED_BY.get(self.name, Sharer.HOUSEHOLD)

    def identifies(self) -> NDArray[np.bool_]:
        return self.rank != MISSING

    def sharing_keys(self) -> list[np.ndarray]:
        if self.name == "family_name":
            first, _, last = self.vocabulary.sound_code[self.vocabulary.units[self.codes]].T
            double = (self.codes >= 0) & (first != last) & (first != self.key) & (last != self.key)
            if double.mean() > _COMMON:
                return [self.key, np.where(double, first, -1), np.where(double, last, -1)]
        return [self.key]


def _levels(*ids: str) -> NDArray[np.bool_]:
    """A table that says of each level whether it is one of these."""
    return np.isin(np.arange(len(Name.levels)), [Name.number(level) for level in ids])


SAME, ONE_LETTER, DISPLACED, ALIAS = map(Name.number, ("same", "one_letter", "displaced", "alias"))
_ALIKE = Name.flags("alike")
_UNLIKE = ~_ALIKE & ~_levels("none/missing")
_NOT_SAME = ~_levels("none/missing", "same")
_BEYOND_ONE_LETTER = _NOT_SAME & ~_levels("same_sound", "one_letter")
_ONE_NAME = _levels("same", "same_sound", "part", "end")
_RECOGNISED = _ALIKE & ~_levels("displaced", "initial")  # enough to say that a name is in another's place


def _mend_divisions(parts: list[Name], pairs: Joint) -> None:
    """Names spelt alike from end to end are the same, wherever they were divided."""
    rows = np.flatnonzero(np.any([_BEYOND_ONE_LETTER[pairs.level[part.name]] for part in parts], axis=0))
    words = parts[0].vocabulary
    ends = np.stack([pairs.left[rows], pairs.right[rows]])
    codes = np.stack([part.codes[ends] for part in parts])
    lengths = np.append(words.length, np.int32(0))[codes]
    longer = lengths[:, 0] - lengths[:, 1]
    moved = (np.abs(longer.sum(axis=0)) <= 1) & (longer.max(axis=0) > 0) & (longer.min(axis=0) < 0)
    rows, codes = rows[moved], codes.compress(moved, axis=2)
    mine, theirs = np.bitwise_or.reduce(np.where(codes >= 0, words.outlines.letters[codes], np.uint64(0)))
    alike = np.bitwise_count(mine ^ theirs) <= 2  # as one wrong letter leaves them
    rows, codes = rows[alike], codes.compress(alike, axis=2)
    if not len(rows):
        return
    spelt = np.where(codes >= 0, words.sounds[codes], "").sum(axis=0)
    distance = cpdist(spelt[0].tolist(), spelt[1].tolist(), scorer=OSA.distance, score_cutoff=1)
    misspelt = distance == 1
    for part, (a, b) in zip(parts[::-1], codes[::-1], strict=True):
        mend = (distance <= 1) & _NOT_SAME[pairs.level[part.name][rows]]
        pairs.level[part.name][rows[mend]] = np.where(misspelt[mend], ONE_LETTER, SAME)
        pairs.term[part.name][rows[mend]] = part.commoner(a[mend], b[mend]) + len(words)
        misspelt &= ~mend


def _mend_chains(names: dict[str, Name], pairs: Joint) -> None:
    """With one link of a chain left out, the grandfather stands in the father's or the family's place."""
    given, father, grandfather, family = (names[part] for part in PARTS)
    level, term = pairs.level, pairs.term
    _mend_swaps(father, grandfather, pairs)
    rows = np.flatnonzero(_UNLIKE[level[family.name]] & (level[grandfather.name] == MISSING))
    a, b = pairs.left[rows], pairs.right[rows]
    short, long = np.where(grandfather.codes[a] < 0, (a, b), (b, a))
    moved = _RECOGNISED[grandfather.compare_codes(family.codes[short], grandfather.codes[long])[0]]
    level[family.name][rows[moved]] = DISPLACED
    term[family.name][rows[moved]] = grandfather.codes[long[moved]] + 2 * len(family.vocabulary)
    # Cousins are often both named after their grandfather, and that is one coincidence, not two.
    named_after = [given.key[rows] == grandfather.key[rows] for rows in (pairs.left, pairs.right)]
    term[grandfather.name][named_after[0] & named_after[1]] = NO_TERM


def _mend_shifts(names: dict[str, Name], pairs: Joint) -> None:
    """One word too many moves each later name of a chain on by a place: it is charged once."""
    given, father, grandfather, family = (names[part] for part in PARTS)
    level, term = pairs.level, pairs.term
    # With the word in front, the chain is also that of a child of the other, whom only the birth tells apart.
    in_front = _UNLIKE[level[given.name]] & _UNLIKE[level[father.name]] & pairs.alike("birth_date")
    inside = _ALIKE[level[given.name]] & _UNLIKE[level[grandfather.name]]
    rows = np.flatnonzero((in_front | inside) & _ALIKE[level[family.name]])
    units = family.vocabulary.units
    for long, short in ((pairs.left[rows], pairs.right[rows]), (pairs.right[rows], pairs.left[rows])):
        last = family.codes[long]
        pushed_out = np.where(units[last, 0] != units[last, 2], units[last, 0], -1)
        moved = ((given, father.codes[long]), (father, grandfather.codes[long]), (grandfather, pushed_out))
        found = [part.compare_codes(codes, part.codes[short]) for part, codes in moved]
        agree = [_RECOGNISED[levels] for levels, _ in found]
        from_front = in_front[rows] & agree[0] & agree[1]
        from_father = from_front | inside[rows] & agree[1] & agree[2]
        for part, (levels, terms), mend in zip(
            (given, father, grandfather),
            found,
            (from_front, from_father, (from_father | inside[rows]) & agree[2]),
            strict=True,
        ):
            level[part.name][rows[mend]], term[part.name][rows[mend]] = levels[mend], terms[mend]
        level[given.name][rows[from_front]] = DISPLACED
        level[grandfather.name][rows[from_front & (pushed_out < 0)]] = MISSING


def _tell_vowels_apart(given: Name, birth: Birth, pairs: Joint) -> None:
    words, level = given.vocabulary, pairs.level[given.name]
    rows = np.flatnonzero(_NOT_SAME[level] & (level != Name.number("same_sound")))
    a, b = given.codes[pairs.left[rows]], given.codes[pairs.right[rows]]
    rows = rows[(words.skeleton_code[a] == words.skeleton_code[b]) & ~words.arabic[a]]
    left, right = pairs.left[rows], pairs.right[rows]
    apart = np.abs(birth.implied[left] - birth.implied[right]) > _YEARS_APART
    spelt = words.sounds[given.codes[left[apart]]] + words.sounds[given.codes[right[apart]]]
    rows = rows[apart][np.array(list(map(has_vowel_signs, spelt)), bool)]
    if "vowels/other_vowels" not in given.unfitted:
        level[rows], pairs.term[given.name][rows] = Name.number("vowels/other_vowels"), NO_TERM


def _try_other_names(part: Name, pairs: Joint) -> None:
    if not len(part.others):
        return
    level, term = pairs.level[part.name], pairs.term[part.name]
    rows = np.flatnonzero(_UNLIKE[level] & ((part.others[pairs.left] >= 0) | (part.others[pairs.right] >= 0)))
    left, right = pairs.left[rows], pairs.right[rows]
    for a, b in ((part.others, part.others), (part.others, part.codes), (part.codes, part.others)):
        levels, terms = part.compare_codes(a[left], b[right])
        # A second name is not counted among the values, so it is taken to be as common as its words.
        terms = np.where(levels == SAME, terms + 2 * len(part.vocabulary), terms)
        found = _ONE_NAME[levels]
        level[rows[found]], term[rows[found]] = ALIAS, terms[found]


def _mend_swaps(first: Name, second: Name, pairs: Joint) -> None:
    """Two names in each other's place: the error is charged once, and both names count."""
    straight = np.stack([pairs.level[first.name], pairs.level[second.name]])
    rows = np.flatnonzero(~_ALIKE[straight].any(axis=0) & (straight != MISSING).any(axis=0))
    left, right = pairs.left[rows], pairs.right[rows]
    crossed = np.stack(
        [first.compare_codes(first.codes[a], second.codes[b])[0] for a, b in ((left, right), (right, left))]
    )
    swapped = _RECOGNISED[crossed].any(axis=0)
    rows, left, right, crossed = rows[swapped], left[swapped], right[swapped], crossed[:, swapped]
    charged = np.zeros(len(rows), bool)
    for part, own in zip((first, second), straight[:, rows], strict=True):
        a, b = part.codes[left], part.codes[right]
        mend = (own != MISSING) & (~charged | _ALIKE[crossed].all(axis=0))
        pairs.level[part.name][rows[mend]] = np.where(charged[mend], SAME, DISPLACED)
        pairs.term[part.name][rows[mend]] = part.commoner(a, b)[mend] + len(part.vocabulary)
        charged |= mend
