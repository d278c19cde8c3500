"""The ways in which one name comes to be written differently."""

import re
from random import Random

from undercount.simulation.names import HALF_SPACE

# Letters that sound alike, differ only in their dots, or lie side by side on the keyboard.
PERSIAN_MIXUPS = (
    "سصث",
    "زذضظ",
    "تط",
    "قغ",
    "حه",
    "عا",
    "بپتنی",
    "جچحخ",
    "رزدذ",
    "سش",
    "فق",
    "کگ",
    "منت",
    "الب",
    "ورد",
)
LATIN_MIXUPS = ("aeo", "iey", "ou", "mn", "sz", "dt", "bvp", "kgq", "rte", "fgd", "hjg", "lk", "cs")
ROMANISATIONS = (
    ("ou", ("oo", "u", "o")),
    ("ey", ("ei", "ay", "ai")),
    ("gh", ("q", "g")),
    ("aei", ("aee", "ai", "aie", "ayi")),
    ("eh$", ("e", "a", "ah")),
    (r"(\w)\1", (r"\1",)),
    ("(?<=[^ae])i(?=[a-z])", ("ee", "y")),
    ("(?<=[^aeiou])o(?=[^u])", ("u",)),
    ("zh", ("j",)),
    ("v", ("w",)),
    ("i$", ("y", "ee")),
)
ARABIC_KEYBOARD = str.maketrans("یک", "يك")


def mistype(text: str, chance: Random) -> str:
    """One letter wrong, lost, doubled, added or out of turn."""
    if len(text) < 3:
        return text
    at, kind = chance.randrange(len(text)), chance.random()
    if kind < 0.55:
        letter = text[at].lower()
        mixups = [mixup for mixup in (*PERSIAN_MIXUPS, *LATIN_MIXUPS) if letter in mixup]
        wrong = chance.choice(chance.choice(mixups).replace(letter, "") if mixups else text[1:])
        return text[:at] + (wrong.upper() if text[at].isupper() else wrong) + text[at + 1 :]
    if kind < 0.75:
        return text[:at] + text[at + 1 :]
    if kind < 0.87:
        return text[: at + 1] + chance.choice((text[at], chance.choice(text[1:]))) + text[at + 1 :]
    at = min(at, len(text) - 2)
    return text[:at] + text[at + 1] + text[at] + text[at + 2 :]


def respace(text: str, chance: Random) -> str:
    """A compound joined, or parted by a space or a half-space."""
    return re.sub(f"[ {HALF_SPACE}]", chance.choice(("", "", " ", HALF_SPACE)), text)


def rejoin_latin(text: str, chance: Random) -> str:
    first, _, second = text.partition(" ")
    if second.startswith("Ol") or chance.random() < 0.5:
        return first + second.lower()
    return text


def halve(text: str, chance: Random) -> str:
    """One half of a compound given name. `Servant of` and `of God` never stand alone."""
    halves = [half for half in text.split() if not re.fullmatch("عبد|ام|بی|ال.*|Abd|Omm|Bi|Ol.*", half)]
    return chance.choice(halves) if halves else text


def drop_ending(text: str, chance: Random) -> str:
    """Hasanzadeh as Hasan or Hasani."""
    stem = re.sub(f"{HALF_SPACE}.*|(?<=...)(zadeh|pour|nezhad|nia|far)$", "", text)
    return text if stem == text else stem + chance.choice(("", "i" if text.isascii() else "ی"))


def romanise_otherwise(text: str, chance: Random) -> str:
    fitting = [rule for rule in ROMANISATIONS if re.search(rule[0], text)]
    if not fitting:
        return text
    pattern, others = chance.choice(fitting)
    return re.sub(pattern, chance.choice(others), text)


def mistype_digits(digits: str, chance: Random) -> str:
    """One digit wrong, or two out of turn."""
    at = chance.randrange(len(digits) - 1)
    if chance.random() < 0.25:
        return digits[:at] + digits[at + 1] + digits[at] + digits[at + 2 :]
    at += chance.randrange(2)
    return digits[:at] + chance.choice("0123456789".replace(digits[at], "")) + digits[at + 1 :]
