"""A decision binds the records that the auditor saw, under whatever id, or else nobody."""

import random

import pyarrow as pa
import pytest

from undercount.audit.decisions import first_fingerprints
from undercount.audit.decisions.binding import as_table, bind
from undercount.audit.decisions.fingerprints import HashedRegister
from undercount.audit.decisions.log import Entry, Log
from undercount.schemas.links import MOST_RECORDS
from undercount.schemas.records import RECORD_SCHEMA

both_formats = pytest.mark.parametrize("version", [1, 2])


def person(name, day=5, **values):
    died = {"burial_date_year": 1402, "burial_date_month": 3, "burial_date_day": day}
    return {"full_name": name, "sex": "male", "age": 70.0, "place": "gorgan", **died, **values}


def table(people, first_id=1):
    rows = [
        {"register": 0, "record_id": str(number), "excluded": False, **values}
        for number, values in enumerate(people, first_id)
    ]
    return pa.Table.from_pylist(rows, RECORD_SCHEMA)


def decided(people, decisions, version=2):
    """Each decision is a verdict and the positions of two of the people."""
    records = table(people)
    if version == 1:
        prints = {row["record_id"]: first_fingerprints.fingerprint(row) for row in records.to_pylist()}
    else:
        with as_table(records) as connection:
            prints = HashedRegister(connection, 0).fingerprints(records["record_id"].to_pylist())
    return [
        Entry(
            verdict=verdict,
            left=f"r:{left + 1}",
            right=f"r:{right + 1}",
            by="A",
            why="test",
            fingerprints=(prints[str(left + 1)], prints[str(right + 1)]),
        )
        for verdict, left, right in decisions
    ]


def bound(entries, people, first_id=1):
    log = Log(tuple(Entry(**vars(entry) | {"number": n}) for n, entry in enumerate(entries, 1)))
    binding = bind(log, table(people, first_id), ["r"])
    pairs = {(*sorted((one.left, one.right)), one.same) for one in binding.constraints}
    return pairs, [flag.reason for flag in binding.flags]


@both_formats
@pytest.mark.parametrize("seed", range(3))
def test_whatever_rows_come_and_go_a_decision_binds_its_own_records_or_none(seed, version):
    # Neighbours differ in nothing but their names, and ids are row numbers.
    chance = random.Random(seed)
    people = [person(f"name {n} family {n}", day=1 + n // 100) for n in range(1200)]
    decisions = [(chance.choice(["same", "different"]), n, n + 600) for n in range(600)]
    entries = decided(people, decisions, version)
    now = [one for one in people if chance.random() > 0.3]
    for n in range(200):
        now.insert(chance.randrange(len(now)), person(f"{n} newcomer {n} x", day=chance.randint(1, 12)))
    row = {one["full_name"]: number for number, one in enumerate(now)}
    ends = [(row.get(people[a]["full_name"]), row.get(people[b]["full_name"]), v) for v, a, b in decisions]
    pairs, flags = bound(entries, now)
    assert pairs == {(a, b, verdict == "same") for a, b, verdict in ends if None not in (a, b)}
    assert len(flags) == sum(end.count(None) for end in ends) and "changed" not in flags


WITH_ID = {"national_id": "0499370899", "birth_date_year": 1332, "birth_date_month": 1, "birth_date_day": 9}


@pytest.mark.parametrize(
    ("before", "correction", "versions", "first_ids"),
    [
        ({}, {"age": 71.0}, [1, 2], [1]),
        ({}, {"burial_date_day": 6}, [1, 2], [1]),
        (WITH_ID, {"full_name": "someone renamed"}, [1, 2], [1]),
        ({}, {"full_name": "jamshid zangane"}, [2], [1]),
        ({}, {"full_name": "gamshid zangeneh"}, [2], [1]),
        ({}, {"age": 71.0, "place": "gonbad"}, [2], [1, 2]),
        (WITH_ID, {"full_name": "someone renamed", "burial_date_day": 6}, [2], [1, 2]),
    ],
)
def test_a_corrected_record_is_still_bound_and_flagged(before, correction, versions, first_ids):
    people = [person("kaveh ahangar"), person("jamshid zangeneh", **before), person("borzu deylami")]
    for version in versions:
        entries = decided(people, [("same", 0, 1)], version)
        for first_id in first_ids:
            now = [people[0], people[1] | correction, people[2]]
            assert bound(entries, now, first_id) == ({(0, 1, True)}, ["changed"])


@both_formats
def test_a_twin_who_moves_up_into_a_removed_row_is_not_bound(version):
    twins = [person(f"{name} zangeneh", father_name="borzu", **WITH_ID) for name in ("hasan", "hosein")]
    people = [*twins, person("kaveh ahangar")]
    pairs, [flag] = bound(decided(people, [("same", 0, 2)], version), people[1:])
    assert not pairs and flag in ("replaced", "ambiguous")


def test_a_neighbour_whose_name_has_the_same_byte_in_an_old_log_is_not_bound():
    def byte(one):
        return first_fingerprints.fingerprint(one).split(".")[1]

    own = person("jamshid zangeneh")
    neighbours = (person(f"neighbour {n}", day=6) for n in range(5000))
    people = [person("kaveh ahangar"), own, next(one for one in neighbours if byte(one) == byte(own))]
    assert bound(decided(people, [("same", 0, 1)], 1), [people[0], people[2]]) == (set(), ["ambiguous"])


def test_identical_records_are_followed_by_their_order_or_not_at_all():
    people = [person("kaveh ahangar"), *[person("unknown")] * 3]
    entries = decided(people, [("same", 0, 2)])
    assert bound(entries, people, first_id=8) == ({(0, 2, True)}, [])
    assert bound(entries, [*people, people[1]]) == ({(0, 2, True)}, [])
    assert bound(entries, [*people, people[1]], first_id=2) == (set(), ["ambiguous"])
    assert bound(decided(people, [("same", 0, 2)], 1), people, first_id=2) == (set(), ["ambiguous"])


def test_unnamed_babies_are_told_apart_by_their_mothers():
    people = [*(person(None, mother_name=name) for name in ("golnar", "shirin")), person("kaveh ahangar")]
    entries = decided(people, [("same", 0, 2)])
    assert bound(entries, people[::-1]) == ({(0, 2, True)}, [])
    assert bound(entries, people[1:]) == (set(), ["replaced"])


def test_a_chain_holds_through_a_record_that_was_renumbered_and_then_removed():
    a, b, c = (person(name) for name in ("kaveh ahangar", "jamshid zangeneh", "borzu deylami"))
    entries = decided([a, b, c], [("same", 0, 1)]) + decided([b, c, a], [("same", 0, 1)])
    assert bound(entries, [a, c])[0] == {(0, 1, True)}


def test_of_decisions_that_have_come_to_clash_the_later_binds():
    a, b = person("kaveh ahangar"), person("jamshid zangeneh")
    entries = decided([a, b], [("same", 0, 1)]) + decided([b, a], [("different", 0, 1)])
    assert bound(entries, [a, b]) == ({(0, 1, False)}, ["contradicted"])


def test_an_old_log_that_makes_too_large_a_person_is_flagged_and_stops_no_run():
    people = [person(f"name {n}") for n in range(MOST_RECORDS + 1)]
    pairs, flags = bound(decided(people, [("same", 0, n) for n in range(1, len(people))], 1), people)
    assert (len(pairs), flags) == (MOST_RECORDS - 1, ["too_many"])


def test_fingerprints_never_change():
    """Logs keep them for good."""
    people = [person("جمشيد زنگنه", **WITH_ID), person("x")]
    assert [decided(people, [("same", 0, 1)], version)[0].fingerprints[0] for version in (1, 2)] == [
        "4cab607f3b941c4b.2d.20.49..6a",
        "whole=4f03493d4efc3874 names+id=5520b0bcd3612242 id+birth=c0c112f9727a558f "
        "names+birth=6b097e2b686eb188 names+death=4b41cbaac240f59d "
        "names=ae6fe id+death=5a507 start+rest=dc86a end+rest=0d401 copy=1/1",
    ]
