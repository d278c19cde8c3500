"""Forms of a name that survive a change of spelling or of script."""

import re
from collections.abc import Callable, Sequence

from undercount.linkage.names.culture import every_culture

_REPEATS = re.compile(r"(.)\1+")
_ARTICLE = re.compile("(?:^|(?<=^ابو)|(?<=^عبد))ال(?=...)", re.MULTILINE)
_FINAL_H = re.compile("(?<=.)h$", re.MULTILINE)
_SOUNDS = every_culture().sounds
_HOMOPHONES = str.maketrans({letter: like for letter, like in _SOUNDS.items() if not letter.isascii()})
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


def sounds(names: Sequence[str]) -> list[str]:
    """The names with letters that sound alike made one."""

    def latin(text: str) -> str:
        return _REPEATS.sub(r"\1", _LATIN_SOUND.sub(lambda match: _SOUNDS[match[0]], text))

    return _by_script(names, lambda text: _ARTICLE.sub("", text).translate(_HOMOPHONES), latin)


def skeletons(names: Sequence[str]) -> list[str]:
    """The names' consonants, which Arabic and Latin spellings share."""

    def tidied(text: str) -> str:
        return _FINAL_H.sub("", _REPEATS.sub(lambda match: match[1], text))

    def latin(text: str) -> str:
        bare = _LATIN_ARTICLE.sub("", text)
        return tidied(_LATIN_CONSONANT.sub(lambda match: _LATIN_CONSONANTS.get(match[0], ""), bare))

    return _by_script(names, lambda text: tidied(_ARTICLE.sub("", text).translate(_ARABIC_CONSONANTS)), latin)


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
