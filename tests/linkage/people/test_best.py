from datetime import date

import numpy as np
import pytest

from undercount.linkage.people.best import best_rows
from undercount.linkage.people.choosing import choose_value
from undercount.linkage.people.groups import gather

YEAR_2023 = ("2023-01-01", "2023-12-31")


@pytest.fixture
def best(make_records):
    def one_person(*rows, others=()):
        records = make_records([*({"register": at, **row} for at, row in enumerate(rows)), *others])
        person = np.array([0] * len(rows) + list(range(len(rows), len(records))), np.int32)
        return best_rows(records, person).to_pylist()[0]

    return one_person


@pytest.mark.parametrize(
    ("rows", "source"),
    [
        ([{"burial_date": "2023-03-22"}, {"death_date": "2023-03-20"}], 1),
        ([{"burial_date": "2023-03-22"}, {"burial_date": "2023-03-22"}, {"death_date": "2023-03-20"}], 2),
        ([{"death_date": "2022-05-01"}, {"death_date": "2023-05-01"}, {"death_date": "2023-05-01"}], 1),
        ([{"death_date": YEAR_2023}, {"death_date": "2023-05-01"}], 1),
        ([{"death_date": "2021-05-01"}, {"death_date": YEAR_2023}, {"death_date": YEAR_2023}], 1),
        ([{"death_date": "2023-02-05"}, {"death_date": "2023-05-02"}, {"burial_date": "2023-05-03"}], 1),
        ([{"death_date": "2023-02-05"}, {"death_date": "2023-05-02"}], 0),
        ([{}, {"burial_date": "2023-05-02"}], 1),
        ([{}, {}], None),
    ],
)
def test_the_death_date_to_believe(best, rows, source):
    assert best(*rows)["death_date_source"] == source


def test_a_mistyped_year_loses_to_a_date_among_everyone_elses(best):
    crowd = [{"death_date": "2023-05-10"}] * 200
    row = best({"death_date": "2013-05-01"}, {"burial_date": "2023-05-02"}, others=crowd)
    assert (row["death_date_from"], row["death_date_is_burial"]) == (date(2023, 5, 2), True)


def test_each_value_is_the_commonest_and_names_its_record(best):
    row = best(
        {"given_name": "Aly", "sex": "male", "national_id": "1", "national_id_valid": False},
        {"given_name": "Ali", "place": "gorgan", "national_id": "1", "national_id_valid": False},
        {"given_name": "Ali", "sex": "female", "national_id": "2", "national_id_valid": True},
    )
    assert (row["given_name"], row["given_name_source"]) == ("Ali", 1)
    assert (row["sex"], row["place"], row["national_id"], row["records"]) == ("male", "gorgan", "2", 3)
    assert row["father_name"] is row["father_name_source"] is None


@pytest.mark.parametrize(("born", "age"), [("1950-05-01", 73), ("1950-05-02", 72), ("2024-01-01", 70)])
def test_age_from_a_possible_birth_date_beats_a_rounded_one(best, born, age):
    assert best({"age": 70, "death_date": "2023-05-01"}, {"birth_date": born})["age"] == age


@pytest.mark.parametrize("with_merit", [False, True])
def test_the_commonest_value_wins_and_the_first_on_a_tie_in_people_of_any_size(make_records, with_merit):
    random, size = np.random.default_rng(0), 900
    records = make_records([{"register": int(register)} for register in random.integers(0, 3, size)])
    groups = gather(records, np.arange(size), random.integers(0, 250, size))
    codes, merit = random.integers(-1, 3, size), random.random(size) < 0.3 * with_merit

    def winner(person):
        members = np.flatnonzero((groups.group == person) & (codes >= 0)).tolist()
        return max(members, key=lambda one: (merit[one], (codes[members] == codes[one]).sum()), default=-1)

    chosen = choose_value(groups, codes, merit if with_merit else None)
    assert chosen.tolist() == [winner(person) for person in range(len(groups.starts))]
