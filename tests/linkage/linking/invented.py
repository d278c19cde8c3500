"""Invented registers, written as rows of text and read as a user's files would be."""

import csv
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import get_args

import numpy as np
import pyarrow as pa

from benchmarks.standins.writing import write_standin
from tests.frames import load_frame
from undercount.linkage.link import link_records
from undercount.linkage.registers.loading import combine_records, load_register
from undercount.schemas.links import Constraint, Linkage
from undercount.schemas.records import DATE_FIELDS, NAME_FIELDS
from undercount.schemas.study import FieldName, Study
from undercount.schemas.study_file import read_study
from undercount.simulation.saving import save_world
from undercount.simulation.scenario import Scenario
from undercount.simulation.world import invent_world


def row(who, register, **fields):
    """`who` is the truth, and is not shown to the linker."""
    return {"who": who, "register": register, **fields}


def only(rows, *fields):
    return [{key: entry[key] for key in ("who", "register", *fields) if key in entry} for entry in rows]


def without(rows, *fields):
    return [{key: value for key, value in entry.items() if key not in fields} for entry in rows]


def valid_id(first_nine):
    remainder = sum(int(digit) * (10 - place) for place, digit in enumerate(first_nine)) % 11
    return f"{first_nine}{remainder if remainder < 2 else 11 - remainder}"


@dataclass(frozen=True)
class Linked:
    """Records are numbered as the rows were given, except within `records` and `linkage`."""

    who: list
    position: np.ndarray
    records: pa.Table
    study: Study
    linkage: Linkage

    @property
    def person(self):
        return self.linkage.person[self.position]

    @property
    def thin(self):
        return self.linkage.thin[self.position]

    @property
    def draws(self):
        whole = np.tile(self.linkage.person, (len(self.linkage.draws), 1))
        whole[:, self.linkage.unsettled] = self.linkage.draws
        return whole[:, self.position]

    def chance(self, a, b):
        draws = self.draws
        return float((draws[:, a] == draws[:, b]).mean())

    def errors(self, first=None):
        """False and missed links, of all rows or of those that touch the first few."""
        linked, true = pairs_of(self.person.tolist()), pairs_of(self.who)
        return {
            kind: [(a, b) for a, b in sorted(pairs) if first is None or a < first]
            for kind, pairs in (("false", linked - true), ("missed", true - linked))
        }

    def assert_right(self, first=None):
        wrong = [
            f"{kind}: rows {a} ({self.who[a]}) and {b} ({self.who[b]}), at {self.chance(a, b)}"
            for kind, pairs in self.errors(first).items()
            for a, b in pairs
        ]
        assert not wrong, f"{len(wrong)} wrong; " + "; ".join(wrong[:4])

    @property
    def f1(self):
        linked, true = pairs_of(self.person.tolist()), pairs_of(self.who)
        return 2 * len(linked & true) / (len(linked) + len(true))


def pairs_of(labels):
    groups = {}
    for index, label in enumerate(labels):
        groups.setdefault(label, []).append(index)
    return {pair for group in groups.values() for pair in combinations(group, 2)}


def link(rows, *, same=(), different=(), duplicates=True, registers=(), settings=None, **options):
    """`registers` names any that have no rows. A row with `kind: still` is excluded."""
    frames, sections = {}, {}
    names = sorted({entry["register"] for entry in rows}.union(registers))
    for name in names:
        own = [
            {"record_id": f"r{index:06}", **entry}
            for index, entry in enumerate(rows)
            if entry["register"] == name
        ]
        headers = sorted({key for entry in own for key in entry} - {"who", "register"})
        headers = headers or ["record_id", "full_name"]
        frames[name] = pa.table(
            {
                header: pa.array([str(entry.get(header, "")) for entry in own], pa.string())
                for header in headers
            }
        )
        sections[name] = {
            "path": f"{name}.csv",
            "calendar": "gregorian",
            "date_order": "ymd",
            "duplicates": duplicates,
            "columns": {header: header for header in headers if header in get_args(FieldName)},
            "extra": {header[6:]: header for header in headers if header.startswith("extra_")},
            "exclude": {"kind": "still"} if "kind" in headers else {},
        }
    study = Study.model_validate(
        {"name": "invented", "national_id": "iran", "registers": sections} | (settings or {})
    )
    records = combine_records(load_frame(study, name, frames[name]) for name in names)
    found = {key: index for index, key in enumerate(_keys(records))}
    position = np.array(
        [
            found[names.index(e["register"]), e.get("record_id", f"r{index:06}")]
            for index, e in enumerate(rows)
        ],
        int,
    )
    constraints = [
        Constraint(int(position[a]), int(position[b]), verdict)
        for verdict, pairs in ((True, same), (False, different))
        for a, b in pairs
    ]
    linkage = link_records(records, study, constraints=constraints, **options)
    return Linked([entry["who"] for entry in rows], position, records, study, linkage)


def link_files(study_file):
    study, records, who = _read(study_file)
    return Linked(who, np.arange(len(who)), records, study, link_records(records, study))


@cache
def simulated(deaths=300, seed=1, errors="typical", **scenario):
    """Persian rows in `civil`, `health` and `cemetery`, of deaths in the year from March 2020."""
    with TemporaryDirectory() as folder:
        return _rows(save_world(invent_world(Scenario(deaths, seed, errors, **scenario)), Path(folder)))


@cache
def war_list(name, size=300):
    with TemporaryDirectory() as folder:
        return _rows(write_standin(name, Path(folder), size=size, seed=1))


def _keys(records):
    return list(zip(records["register"].to_pylist(), records["record_id"].to_pylist(), strict=True))


def _read(study_file):
    study = read_study(study_file)
    records = combine_records(load_register(study, name) for name in study.registers)
    with study_file.with_name("truth.csv").open(encoding="utf-8") as file:
        truth = {(line["register"], line["record_id"]): line["entity_id"] for line in csv.DictReader(file)}
    names = list(study.registers)
    who = [truth.get((names[key[0]], key[1]), key) for key in _keys(records)]
    excluded = records["excluded"].to_pylist()
    return study, records, [index if excluded[index] else label for index, label in enumerate(who)]


def _rows(study_file):
    study, records, who = _read(study_file)
    rows = []
    for label, record in zip(who, records.to_pylist(), strict=True):
        fields = {name: record[name] for name in (*NAME_FIELDS, "sex", "national_id", "place")}
        fields["age"] = None if record["age"] is None else int(record["age"])
        fields |= {name: _written(record[f"{name}_from"], record[f"{name}_to"]) for name in DATE_FIELDS}
        if not record["excluded"]:
            known = {name: value for name, value in fields.items() if value is not None}
            rows.append(row(label, list(study.registers)[record["register"]], **known))
    return rows


def _written(first, last):
    if first is None:
        return None
    days = (last - first).days
    return (first + (last - first) / 2).isoformat()[: 10 if days == 0 else 7 if days < 32 else 4]
