"""Records from a few values, and their names as read."""

from datetime import date, timedelta
from itertools import product
from random import Random

import pyarrow as pa

from undercount.linkage.link import link_records
from undercount.linkage.names.parts import name_parts
from undercount.schemas.records import RECORD_SCHEMA
from undercount.schemas.study import Study

GIVEN = [
    "Adam",
    "Boris",
    "Conrad",
    "Edgar",
    "Felix",
    "Gustav",
    "Hugo",
    "Ivor",
    "Karl",
    "Lucas",
    "Oscar",
    "Rolf",
]
WOMEN = [
    "Agnes",
    "Bella",
    "Clara",
    "Doris",
    "Flora",
    "Greta",
    "Hilda",
    "Irene",
    "Olga",
    "Paula",
    "Tessa",
    "Vera",
]
FAMILY = ["".join(halves) for halves in product(
    ["Ash", "Brock", "Cald", "Dun", "Elm", "Farn", "Gar", "Hol", "Ken", "Lang", "Pem", "Rad", "Stan", "Wex"],
    ["ford", "wood", "bury", "wick", "more"],
)]  # fmt: skip
NEW_YEAR = date(2023, 1, 1)


def study_of(records, culture=(), **words):
    count = max(record.get("register", 0) for record in records) + 1
    registers = {f"r{at}": {"path": "none.csv", "columns": {}, "culture": culture} for at in range(count)}
    return Study(name="names", registers=registers, words=words)


def table(records):
    """`day` is that of the death, from New Year, and `born` a date."""
    rows = []
    for number, record in enumerate(records):
        row = {"register": 0, "record_id": f"{number:05}", "row": number, "excluded": False} | record
        died = NEW_YEAR + timedelta(row["day"]) if "day" in row else None
        for field, day in (("death_date", died), ("birth_date", row.get("born"))):
            if day:
                values = {"from": day, "to": day, "year": day.year, "month": day.month, "day": day.day}
                row |= {f"{field}_{part}": value for part, value in values.items()}
        rows.append(row)
    return pa.Table.from_pylist(rows, RECORD_SCHEMA)


def read(*records, **settings):
    return name_parts(table(records), study_of(records, **settings))


def parts(*records, **settings):
    """Each record's name parts, without their spaces."""
    found = read(*records, **settings)
    return [
        {part: "".join(found.names[codes[at]]) for part, codes in found.codes.items() if codes[at] >= 0}
        for at in range(len(records))
    ]


def town(size=150, *, one_cell=False):
    """Invented people, most of them on both of two registers."""
    chance, records = Random(0), []
    for _ in range(size):
        sex = chance.choice(["male", "female"])
        given, family = chance.choice(GIVEN if sex == "male" else WOMEN), chance.choice(FAMILY)
        name = (
            {"full_name": f"{given} {family}"} if one_cell else {"given_name": given, "family_name": family}
        )
        facts = {"sex": sex, "age": chance.randrange(20, 95), "day": chance.randrange(365)}
        facts["place"] = chance.choice(["north", "south", "east", "west"])
        records += [
            name | facts | {"register": at} for at in chance.choice([[0], [1], [0, 1], [0, 1], [0, 1]])
        ]
    return records


def people(planted, background):
    """The person of each planted record."""
    records = [*planted, *background]
    return link_records(table(records), study_of(records)).person[: len(planted)].tolist()
