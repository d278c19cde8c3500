"""Forms of a name that survive a change of spelling or of script."""

import re
import unicodedata
from collections.abc import Callable, Sequence

from anyascii import anyascii

from undercount.linkage.names.culture import every_culture
from undercount.schemas.text import VOWEL_SIGNS

# "امین~amina" is a Latin spelling that comes near a name in another script, but is not a way to spell it.
GUESSED = "~"
_GUESS = re.compile(f"{GUESSED}[a-z0-9]*")

_REPEATS = re.compile(r"(.)(?=\1)")  # all but the last of a run of one letter
_ARTICLE = re.compile("ال(?:(?<=^ال)|(?<=^ابوال)|(?<=^عبدال))(?=...)", re.MULTILINE)
_VOWEL_SIGN = re.compile(f"[{VOWEL_SIGNS}ะาเแโใไະາເແໂໃໄ]")  # some of Thai's and Lao's count as letters
_FINAL_H = re.compile("h(?<=.h)$", re.MULTILINE)
_SOUNDS = every_culture().sounds
_HOMOPHONES = str.maketrans({letter: like for letter, like in _SOUNDS.items() if not letter.isascii()})
_SYLLABLES = re.compile("[\u3400-\u9fff]+")
_LATIN_SOUND = re.compile("|".join(sorted(filter(str.isascii, _SOUNDS), key=len, reverse=True)))

_ARABIC_CONSONANTS = str.maketrans(
    "بپتطثجچحهةخدذضظرزژسصشغقکكگفلمن", "bbttsjchhhxdzzzrzjsscqqkkqflmn", "اآأإعءئؤویيى"
)
_LATIN_CONSONANTS = {
    "kh": "x", "gh": "q", "sh": "c", "ch": "c", "zh": "j", "th": "t", "dh": "z", "ph": "f", "ck": "k",
    "c": "k", "g": "q", "p": "b", "x": "ks",
}  # fmt: skip
_LATIN_CONSONANT = re.compile("|".join(_LATIN_CONSONANTS) + "|[aeiouwvy]")
_LATIN_ARTICLE = re.compile("(?:^|(?<=^abu))[ae]l(?=[^aeiou\n]..|.....)|(?<=^abd)[aeou]l(?!l)", re.MULTILINE)


def is_arabic_script(name: str) -> bool:
    return "\u0600" <= name < "\u0700"


def has_vowel_signs(name: str) -> bool:
    return bool(_VOWEL_SIGN.search(name))


def sounds(names: Sequence[str]) -> list[str]:
    """The names with letters that sound alike made one."""

    def other(text: str) -> str:
        text = _REPEATS.sub("", _LATIN_SOUND.sub(lambda match: _SOUNDS[match[0]], text))
        # A typist picks a Chinese character by its sound, and two that sound unlike are unlike.
        text = _SYLLABLES.sub(lambda match: anyascii(match[0]).lower(), text)
        return text if text.isascii() else unicodedata.normalize("NFD", text).translate(_HOMOPHONES)

    marked = _GUESS.sub(GUESSED, "\n".join(names)).split("\n") if names else []
    return _by_script(marked, lambda text: _ARTICLE.sub("", text).translate(_HOMOPHONES), other)


def consonants(names: Sequence[str]) -> list[str]:
    """Skeletons in Latin letters, whatever the script."""
    return skeletons(
        [n if n.isascii() or is_arabic_script(n) else anyascii(n).lower().replace("'", "") for n in names]
    )


def without_doubt(name: str) -> str:
    return _GUESS.sub("", name)


def skeletons(names: Sequence[str]) -> list[str]:
    """The names' consonants, which Arabic and Latin spellings share."""

    def tidied(text: str) -> str:
        return _FINAL_H.sub("", _REPEATS.sub("", text))

    def latin(text: str) -> str:
        bare = _LATIN_ARTICLE.sub("", without_doubt(text))
        bare = bare if bare.isascii() else _VOWEL_SIGN.sub("", bare)
        return tidied(_LATIN_CONSONANT.sub(lambda match: _LATIN_CONSONANTS.get(match[0], ""), bare))

    def arabic(text: str) -> str:
        return tidied(_ARTICLE.sub("", without_doubt(text)).translate(_ARABIC_CONSONANTS))

    return _by_script(names, arabic, latin)


def _by_script(names: Sequence[str], arabic: Callable[[str], str], latin: Callable[[str], str]) -> list[str]:
    """Rewrites all the names of a script as one text, a line each, which is much quicker than one by one."""
    scripts = list(map(is_arabic_script, names))
    lines = [
        iter(
            rewrite("\n".join(name for name, own in zip(names, scripts, strict=True) if own == script)).split(
                "\n"
            )
        )
        for script, rewrite in ((False, latin), (True, arabic))
    ]
    return [next(lines[script]) for script in scripts]
