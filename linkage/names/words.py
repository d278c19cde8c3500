"""Cuts typed text into folded words, and folds the cultures' lists of words alike."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from functools import cache

from undercount.linkage.names.culture import Relation, cultures, every_culture
from undercount.linkage.names.phrases import Units
from undercount.schemas.study import Words
from undercount.schemas.text import VOWEL_SIGNS, fold

COMMA, ASIDE, POSSESSIVE = ",", "|", "'s"  # ASIDE is any bracket or quote: right-to-left text flips them
MARKS = (COMMA, ASIDE, POSSESSIVE)
SYLLABIC = ("CJK", "HANGUL")  # a letter is a syllable, and a whole name is written without spaces

_LONGEST_WORD = 40  # letters; the rest of a longer one adds only work
_SHORTEST_STEM = 3  # of a diminutive: Rita and Tito are none
_SILENT_MARKS = re.compile("'(?!s\\b)|ء")
_ASIDES = re.compile(r"""[()\[\]{}"“”„«»]|(?:^|(?<= ))'(?=\w+'(?: |$))""")
# In order: s/o and its like; Chinese "of" and the relation after it; any word.
_TOKEN = re.compile(
    rf"[,|]|'s|\b[a-z]/o\b|之(?=[妻夫子女母父]$)|的|(?:(?!之[妻夫子女母父]$|的)[\w{VOWEL_SIGNS}])+"
)
# Kurdish has letters of its own for sounds that Persian writes alike, and starts a vowel with a hamza.
_KURDISH_LETTERS = str.maketrans("ڕڵۆێڤۇۊ", "رلویووو")
_KURDISH_VOWEL = re.compile(r"\bئ[اە]?")
_ARABIC_WORD = re.compile("(?!ئ)[\u0621-\u065f\u0671-\u06d3]+")
_ARABIC_LETTERS = {
    code: fold(chr(code)).translate(_KURDISH_LETTERS).replace("ء", "") for code in range(0x0621, 0x06D4)
}
_LATIN_LOOKALIKES = str.maketrans("aceiopxy", "асеіорху")
_CYRILLIC, _HANGUL = re.compile("[а-я]"), re.compile("[\u1100-\u11ff]")


def tokens_of(text: str) -> list[str]:
    """Words and numbers, and the marks that give a name its structure."""
    if text.isascii() and text.isalpha():
        return [text.lower()[:_LONGEST_WORD]]
    if _ARABIC_WORD.fullmatch(text):  # the commonest other case, which needs only its letters changed
        return [word] if (word := text.translate(_ARABIC_LETTERS)[:_LONGEST_WORD]) else []
    folded = fold(_KURDISH_VOWEL.sub("ا", text)).translate(_KURDISH_LETTERS)
    if _HANGUL.search(folded):
        folded = unicodedata.normalize("NFC", folded)
    if not folded.isalpha() or script_of(folded) == "CJK":
        tokens = _TOKEN.findall(_SILENT_MARKS.sub("", _ASIDES.sub(ASIDE, folded).replace("'s'", "s'")))
        if folded[:1] == "'" == folded[-1:] and ASIDE in tokens:
            tokens.append(ASIDE)
    else:
        tokens = [folded.replace("ء", "")]
    return [
        (token.translate(_LATIN_LOOKALIKES) if _CYRILLIC.search(token) else token)[:_LONGEST_WORD]
        for token in tokens
        if token
    ]


def words_of(text: str) -> list[str]:
    tokens = (token for chunk in text.split() for token in tokens_of(chunk))
    return [token for token in tokens if token not in MARKS and not token.isdigit()]


def script_of(word: str) -> str:
    return _script_of_letter(word[:1])


@cache
def _script_of_letter(letter: str) -> str:
    return "LATIN" if letter.isascii() else unicodedata.name(letter, "LATIN").split()[0]


@cache
def folded(texts: tuple[str, ...]) -> frozenset[str]:
    return frozenset(word for text in texts for word in words_of(text))


def read_as_first(entries: Iterable[str]) -> dict[str, str]:
    return {form: forms[0] for forms in map(words_of, entries) for form in forms}


def _phrases(texts: Iterable[str]) -> frozenset[Units]:
    return frozenset(tuple(words_of(text)) for text in texts) - {()}


def _numbered(table: Mapping[int, tuple[str, ...]]) -> dict[str, int]:
    return {word: number for number, words in table.items() for word in folded(words)}


class WordLists:
    """What applies in every register: the lists of all cultures, with the study's additions."""

    def __init__(self, added: Words) -> None:
        culture = every_culture()
        self.added_titles = folded(added.titles)
        self.titles = folded(culture.titles) | self.added_titles
        self.particles = folded(culture.particles)
        self.placeholders = _phrases((*culture.placeholders, *added.placeholders))
        self.descriptions = folded(culture.descriptions)
        self.alias_words = _phrases(culture.alias_words)
        self.twin_words = folded(culture.twin_words)
        self.ordinals = _numbered(culture.ordinals) | {str(number): number for number in range(1, 10)}
        self.generations = _numbered(culture.generations)
        self.distinct_names = folded(culture.distinct_names)
        self.added_names = folded(added.names)
        self.known_names = self.distinct_names.union(
            folded(culture.given_names), folded(culture.family_names), self.added_names
        )
        self.nicknames = [
            *(words_of(entry) for entry in culture.nicknames),
            *(["".join(words_of(form)) for form in entry] for entry in added.nicknames),
        ]
        self._diminutive_endings = tuple(sorted(folded(culture.diminutive_endings)))
        self.relations: dict[str, Relation] = {}
        self.bare_relations: set[str] = set()  # the relative's name follows with no "of"
        for one in cultures().values():
            for relation, texts in one.relations.items():
                words = folded(texts)
                self.relations |= dict.fromkeys(words, relation)
                bare = relation == "infant" or not (one.of_before_name or one.of_after_name)
                self.bare_relations |= {word for word in words if bare or "/" in word}
        self.of_before_name = folded(culture.of_before_name)
        self.of_after_name = folded(culture.of_after_name) | {POSSESSIVE}

    def forms_of_one_name(self, names: Collection[str]) -> list[list[str]]:
        """The nicknames, and each diminutive among `names` with the names that it may be made from."""
        endings, found = self._diminutive_endings, list(self.nicknames)
        for name in names:
            if name.endswith(endings):
                for ending in filter(name.endswith, endings):
                    stem, vowel = name.removesuffix(ending), ending[-2:] if ending[-1] == "s" else ending[-1]
                    if len(stem) >= _SHORTEST_STEM:
                        found += [[name, stem + end] for end in ("", "e", vowel, "i" + vowel)]
        return found

    def of_both_sexes(self, names: Collection[str]) -> set[str]:
        """Those of `names` that have a fellow of the other sex among them, and so are no misspellings."""
        endings = tuple(folded(every_culture().sex_endings))
        stems = Counter(name[:-1] for name in names if name.endswith(endings) and len(name) > _SHORTEST_STEM)
        return {stem + ending for stem, count in stems.items() if count > 1 for ending in endings}
