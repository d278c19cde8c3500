"""Two lists of one war's dead: a chain of names, sex, age and birth date, with no id or date of death."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import permutations
from random import Random

from benchmarks.standins.lexicon import Row, Zipf, read_forms
from undercount.simulation.spelling import mistype

MALE, FEMALE, FAMILY = (read_forms(f"arabic_{kind}") for kind in ("male", "female", "family"))
TRANSLATED = read_forms("arabic_translated")
MEN, WOMEN = Zipf(list(MALE), 1.3), Zipf(list(FEMALE), 10)
WAR_BEGAN = date(2015, 1, 10)
ON_BOTH = 0.6  # of each list
CONSONANTS = dict(
    zip("بجحخدرزسشصطعغفقكلمنه", "b j h kh d r z s sh s t ' gh f q k l m n h".split(), strict=True)  # noqa: SIM905
)


@dataclass(frozen=True)
class Victim:
    chain: tuple[str, ...]  # their own name, then their father's and his forefathers'
    family: str
    male: bool
    born: date
    died: date
    married_into: str | None = None


def invent_lists(chance: Random, size: int, english: bool) -> dict[str, list[Row]]:
    spellings = FAMILY | _rare_families(chance) | MALE | FEMALE
    clans = Zipf([name for name in spellings if name not in MALE and name not in FEMALE], 12)
    elders: dict[str, list[tuple[str, ...]]] = {}
    first: list[Row] = []
    second: list[Row] = []
    write_second = _english(spellings) if english else _arabic
    number = 0
    while min(len(first), len(second)) < size:
        # A household tends to reach a list together, but not always.
        usual = _lists(chance)
        for victim in _strike(chance, clans, elders):
            number += 1
            lists = usual if chance.random() < 0.7 else _lists(chance)
            for on, rows, write in zip(lists, (first, second), (_arabic, write_second), strict=True):
                for _ in range(on * (1 + (chance.random() < 0.002))):
                    if len(rows) < size:
                        rows.append(_record(chance, victim, write) | {"entity_id": str(number)})
    return {"hospitals": first, "survey": second}


def _lists(chance: Random) -> tuple[bool, bool]:
    return chance.choices([(True, True), (True, False), (False, True)], [ON_BOTH, 1 - ON_BOTH, 1 - ON_BOTH])[
        0
    ]


def _rare_families(chance: Random) -> dict[str, list[str]]:
    """Invented roots in the usual patterns of a surname."""
    patterns = [
        ("{}{}ا{}", "{}a{}a{}", "{}e{}a{}"),
        ("{}{}و{}", "{}a{}ou{}", "{}a{}u{}"),
        ("{}{}ي{}", "{}u{}ai{}", "{}o{}ei{}"),
        ("{}ا{}{}", "{}a{}e{}", "{}a{}i{}"),
        ("{}{}{}ان", "{}a{}{}an", "{}e{}{}an"),
        ("{}{}ا{}ة", "{}a{}a{}a", "{}a{}a{}eh"),
        ("{}{}{}اوي", "{}a{}{}awi", "{}e{}{}awy"),
    ]
    families = {}
    for root in chance.sample(list(permutations(CONSONANTS, 3)), 900):
        arabic, *english = chance.choice(patterns)
        name = chance.choice(("", "", "ال", "أبو ")) + arabic.format(*root)
        families[name] = [
            form.format(*map(CONSONANTS.get, root)).lstrip("'").capitalize() for form in english
        ]
    return families


def _strike(chance: Random, clans: Zipf, elders: dict[str, list[tuple[str, ...]]]) -> list[Victim]:
    """One man, part of a household, or several brothers' households under one roof."""
    family = clans.draw(chance)
    known = elders.setdefault(family, [])
    # The branches of a clan share forefathers, and name their sons after them.
    forefathers = chance.choice(known) if known and chance.random() < 0.6 else _forefathers(chance)
    grandfather = (forefathers[1] if chance.random() < 0.25 else MEN.draw(chance), *forefathers)
    known.append(forefathers)
    died = WAR_BEGAN + timedelta(int(chance.expovariate(1 / 110)))
    households, killed = chance.choices([(1, 0.0), (1, 0.5), (2, 0.7), (5, 0.85)], [62, 27, 8, 3])[0]
    victims: list[Victim] = []
    brothers: tuple[str, ...] = ()
    for _ in range(households):
        brothers += (MEN.draw(chance, but=brothers),)
        father, *rest = _household(chance, (brothers[-1], *grandfather), family, clans, died)
        victims += [father] if not killed else [one for one in (father, *rest) if chance.random() < killed]
    if households > 1 and chance.random() < 0.5:
        victims.append(Victim(grandfather, family, True, _born(chance, died, chance.uniform(60, 88)), died))
    return victims


def _forefathers(chance: Random) -> tuple[str, ...]:
    return tuple(MEN.draw(chance) for _ in range(3))


def _household(
    chance: Random, chain: tuple[str, ...], family: str, clans: Zipf, died: date
) -> Iterator[Victim]:
    age = chance.triangular(17, 62, 28)
    yield Victim(chain, family, True, _born(chance, died, age), died)
    cousin = chance.random() < 0.35
    hers = (WOMEN.draw(chance), MEN.draw(chance), *(chain[2:] if cousin else _forefathers(chance)))
    born = _born(chance, died, max(18, age - chance.uniform(0, 8)))
    yield Victim(hers, family if cousin else clans.draw(chance), False, born, died, family)
    taken: tuple[str, ...] = ()
    born = _born(chance, died, age - chance.uniform(21, 27))
    while born < died and len(taken) < 8:
        male = chance.random() < 0.51
        after_grandfather = male and chain[1] not in taken and chance.random() < 0.45
        taken += (chain[1] if after_grandfather else (MEN if male else WOMEN).draw(chance, but=taken),)
        yield Victim((taken[-1], *chain), family, male, born, died)
        if chance.random() > 0.025:  # or else a twin follows
            born += timedelta(chance.randint(380, 1400))


def _born(chance: Random, died: date, age: float) -> date:
    born = died - timedelta(int(age * 365.25))
    return born.replace(month=1, day=1) if age > 55 and chance.random() < 0.3 else born


def _record(chance: Random, victim: Victim, write: Callable[[str, Random], str]) -> Row:
    own, father, grandfather, forefather = victim.chain[:4]
    family = victim.married_into if victim.married_into and chance.random() < 0.06 else victim.family
    if chance.random() < 0.015:
        grandfather = MEN.draw(chance)
    middles = [
        (father, grandfather),
        (father,),
        (father, grandfather, forefather),
        (grandfather,),
        (grandfather, father),
    ]
    parts = (own, *chance.choices(middles, [86, 9, 3.5, 1, 0.5])[0], family)
    born = victim.born
    age = (victim.died - born).days * 4 // 1461 + chance.choices([0, 1, -1, 2, -3], [76, 17, 4, 2, 1])[0]
    luck = chance.random()
    if luck < 0.02 and born.day <= 12:
        born = born.replace(month=born.day, day=born.month)
    elif 0.02 <= luck < 0.035:
        born = born.replace(month=1, day=1)
    elif 0.035 <= luck < 0.05:
        born = born.replace(day=chance.randint(1, 28))
    elif 0.05 <= luck < 0.06:
        born = born.replace(year=born.year - chance.choice((1, 1, 2, 10)), day=min(born.day, 28))
    return {
        "full_name": " ".join(write(part, chance) for part in parts),
        "sex": "m" if victim.male ^ (chance.random() < 0.008) else "f",
        "age": "" if chance.random() < 0.02 else str(max(age, 0)),
        "birth_date": "" if chance.random() < 0.08 else born.isoformat(),
    }


def _arabic(name: str, chance: Random) -> str:
    habits = [
        ("[أإآ]", "ا", 0.6),
        ("ة", "ه", 0.4),
        ("ى", "ي", 0.3),
        ("ي$", "ى", 0.1),
        (" ", "", 0.45),
        ("^ال", "", 0.03),
        ("ء$", "", 0.03),
        ("ئ", "ي", 0.1),
    ]
    for pattern, other, rate in habits:
        if chance.random() < rate:
            name = re.sub(pattern, other, name)
    return mistype(name, chance) if chance.random() < 0.015 else name


def _english(spellings: dict[str, list[str]]) -> Callable[[str, Random], str]:
    def write(name: str, chance: Random) -> str:
        if name in TRANSLATED and chance.random() < 0.04:
            return TRANSLATED[name][0]
        forms = spellings[name]
        word = forms[0] if chance.random() < 0.3 else chance.choice(forms)
        for pattern, other, rate in [
            ("'", "", 0.6),
            ("q", "k", 0.1),
            ("q", "g", 0.04),
            (r"(\w)\1", r"\1", 0.05),
            ("ou", "oo", 0.1),
        ]:
            if chance.random() < rate:
                word = re.sub(pattern, other, word)
        if name.startswith("أبو "):
            word = chance.choices(["Abu ", "Abo ", "Abou ", "Abu-", "Abu"], [70, 12, 5, 5, 8])[0] + word
        elif name.startswith("ال"):
            sun = re.match("Sh|[DNRSTZ]", word)
            assimilated = f"A{sun[0].lower()}-" if sun else "Al-"
            word = (
                chance.choices(["Al-", "Al ", "El-", "El", "Al", assimilated, ""], [45, 15, 8, 6, 14, 5, 7])[
                    0
                ]
                + word
            )
        word = " ".join(piece if "-" in piece else piece.capitalize() for piece in word.split())
        return mistype(word, chance) if chance.random() < 0.02 else word

    return write
