"""One list of the dead made from testimonies, in which a few people were reported more than once."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import product
from random import Random

from benchmarks.standins.lexicon import Row, Zipf, read_forms
from undercount.simulation.spelling import mistype

MALE, FEMALE = read_forms("spanish_male"), read_forms("spanish_female")
GIVEN = {True: Zipf(list(MALE), 2), False: Zipf(list(FEMALE), 1.2)}
SURNAMES = Zipf(list(read_forms("spanish_family")), 5)
SAINTS = (
    "San Jose",
    "San Antonio",
    "Santa Rosa",
    "San Luis",
    "Santa Cruz",
    "San Isidro",
    "El Carmen",
    "San Rafael",
    "Santa Elena",
    "San Pedro",
    "Dolores",
    "San Juan",
    "El Rosario",
    "Concepcion",
    "San Simon",
)
SITES = (
    "del Monte",
    "Las Lajas",
    "El Llano",
    "Los Pinos",
    "de la Vega",
    "El Alto",
    "Las Pilas",
    "del Rio",
    "La Loma",
    "El Paso",
)
TOWNS = [f"{saint} {site}".upper() for site, saint in product(SITES, SAINTS)]  # neighbours stand together
WAR_BEGAN = date(1980, 1, 1)
SOUND_ALIKE = (
    ("Z", "S"),
    ("S(?=[AOU]|$)", "Z"),
    ("V", "B"),
    ("B", "V"),
    ("C(?=[EI])", "S"),
    ("LL", "Y"),
    (r"\bH", ""),
    ("J(?=[EI])", "G"),
    ("G(?=[EI])", "J"),
    ("Y", "I"),
    ("RR", "R"),
)


@dataclass(frozen=True)
class Victim:
    given: tuple[str, ...]
    surnames: tuple[str, str]
    male: bool
    died: date
    town: int


def invent_list(chance: Random, size: int) -> dict[str, list[Row]]:
    towns = Zipf(chance.sample(TOWNS, len(TOWNS)), 4)
    local = [[SURNAMES.draw(chance) for _ in range(8)] for _ in TOWNS]
    rows: list[Row] = []
    number = 0
    while len(rows) < size:
        town = TOWNS.index(towns.draw(chance))
        died = WAR_BEGAN + timedelta(int(chance.expovariate(1 / 900)) % 4200)
        households = chance.choices([1, 2, 6, 40], [90, 7, 2.7, 0.3])[0]
        for _ in range(households):
            # One witness names a whole household, and remembers all their deaths equally well.
            victims = list(_household(chance, local[town], died, town, massacre=households > 2))
            witnesses = chance.choices([1, 2, 3], [91, 8, 1])[0]
            for witness in range(witnesses):
                when_and_where = _recalled(chance, died, town)
                for position, victim in enumerate(victims):
                    if witness == 0 or chance.random() < 0.7:
                        rows.append(
                            _names(chance, victim) | when_and_where | {"entity_id": str(number + position)}
                        )
            number += len(victims)
    return {"testimonies": rows[:size]}


def _household(chance: Random, local: list[str], died: date, town: int, massacre: bool) -> Iterator[Victim]:
    his, his_mothers, hers, her_mothers = (
        chance.choice(local) if chance.random() < 0.45 else SURNAMES.draw(chance) for _ in range(4)
    )
    size = chance.choices([1, 2, 3, 5, 8], [30, 22, 22, 18, 8] if massacre else [80, 12, 5, 2.5, 0.5])[0]
    members = [
        (True, (his, his_mothers)),
        (False, (hers, f"de {his}" if chance.random() < 0.3 else her_mothers)),
    ]
    members += [(chance.random() < (0.5 if massacre else 0.85), (his, hers)) for _ in range(max(size, 4))]
    taken: tuple[str, ...] = ()
    for male, surnames in chance.sample(members, size):
        taken += (GIVEN[male].draw(chance, but=taken),)
        # Brothers may all be José, and sisters all María, before the name that they go by.
        first = ("José" if male else "María") if chance.random() < 0.4 else GIVEN[male].draw(chance)
        given = (first, taken[-1]) if chance.random() < 0.55 and first != taken[-1] else (taken[-1],)
        yield Victim(given, surnames, male, died, town)


def _names(chance: Random, victim: Victim) -> Row:
    given, surnames = victim.given, victim.surnames
    given = chance.choices([given, given[-1:], given[:1], given[::-1]], [70, 22, 6, 2])[0]
    nicknames = (MALE if victim.male else FEMALE).get(given[-1])
    if nicknames and chance.random() < 0.05:
        given = (chance.choice(nicknames),)
    known = chance.choices([surnames, surnames[:1], surnames[1:], surnames[::-1]], [56, 38, 4, 2])[0]
    return {
        "given_name": " ".join(_typed(chance, word) for word in given),
        "family_name": " ".join(_typed(chance, word) for word in known),
    }


def _typed(chance: Random, word: str) -> str:
    word = unicodedata.normalize("NFD", word).replace("\u0301", "").upper()
    word = unicodedata.normalize("NFC", word)
    fitting = [rule for rule in SOUND_ALIKE if re.search(rule[0], word)]
    if fitting and chance.random() < 0.07:
        word = re.sub(*chance.choice(fitting), word, count=1)
    return mistype(word, chance).upper() if chance.random() < 0.025 else word


def _recalled(chance: Random, died: date, town: int) -> Row:
    """Years later, a witness is often out by some days, and at times by a month or a year."""
    died += timedelta(
        chance.choices(
            [0, chance.randint(-3, 3), chance.randint(-45, 45), chance.choice((-365, 365))], [68, 17, 10, 5]
        )[0]
    )
    parts = [str(died.year), str(died.month), str(died.day)]
    known = chance.choices([3, 2, 1, 0], [68, 20, 11, 1])[0]
    town = chance.choices([town, town + chance.choice((-1, 1)), chance.randrange(len(TOWNS))], [90, 8, 2])[0]
    year, month, day = parts[:known] + [""] * (3 - known)
    place = "" if chance.random() < 0.04 else TOWNS[town % len(TOWNS)]
    return {"year": year, "month": month, "day": day, "place": place}
