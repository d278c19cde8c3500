from collections import Counter
from datetime import date, timedelta

import numpy as np
import pytest

from undercount.linkage.people.counting import count_people
from undercount.schemas.study import Study

YEAR_1402 = {"from": "1402/01/01", "to": "1402/12/29", "calendar": "jalali"}


def study(covers=None, **settings):
    registers = {name: {"path": f"{name}.csv", "columns": {}} for name in "abc"}
    registers["c"]["covers"] = covers
    return Study.model_validate({"name": "test", "registers": registers, **settings})


def cells(table, counts=None):
    counts = table.counts if counts is None else counts
    return {(*table.labels[row], int(pattern)): counts[row, pattern] for row, pattern in np.argwhere(counts)}


def test_every_record_gets_a_status_and_only_the_counted_enter_the_table(make_records, make_linkage):
    rows = [
        ({"death_date": "2024-03-19"}, 0, "counted"),
        ({"burial_date": "2024-03-21", "register": 2}, 0, "counted"),
        ({"death_date": "2023-03-20"}, 2, "out_of_period"),
        ({"burial_date": "2023-03-21", "register": 2}, 2, "out_of_period"),
        ({"excluded": True}, 4, "excluded"),
        ({"age": 0.9}, 5, "excluded_age"),
        ({"age": 1, "register": 1}, 6, "counted"),
        ({"register": 2}, 7, "too_little_to_link"),
        ({"register": 2}, 6, "too_little_to_link"),
        ({"death_date": ("2023-01-01", "2023-12-31")}, 9, "counted"),
    ]
    records, person, statuses = zip(*rows, strict=True)
    settings = study(period=YEAR_1402, exclude_ages={"to": 0})
    counted = count_people(make_records(records), make_linkage(person, thin=[7, 8]), settings)
    assert counted.status.to_pylist() == list(statuses)
    assert cells(counted.table) == {(0b101,): 1, (0b010,): 1, (0b001,): 1}
    assert cells(counted.table_with_thin) == {(0b101,): 1, (0b110,): 1, (0b100,): 1, (0b001,): 1}
    assert counted.people["person"].to_pylist() == [0, 2, 4, 5, 6, 7, 9]
    assert (counted.notes["undated"], counted.notes["straddling"], counted.notes["ageless"]) == (1, 1, 2)
    assert len(counted.warnings) == 3


def test_months_are_those_of_the_periods_calendar(make_records, make_linkage):
    dates = ["2023-04-20", "2023-04-21", ("2023-04-01", "2023-04-30"), None]
    records = make_records([{"death_date": day, "age": 20} for day in dates])
    settings = study(period=YEAR_1402, strata=["year", "month", "age_group"])
    assert cells(count_people(records, make_linkage(range(4)), settings).table) == {
        ("1402", "1402-01", "15-29", 1): 1,
        ("1402", "1402-02", "15-29", 1): 1,
        ("1402", None, "15-29", 1): 1,
        (None, None, "15-29", 1): 1,
    }


def test_a_register_is_a_structural_zero_outside_what_it_covers(make_records, make_linkage):
    covers = {"places": ["Gorgan"], "period": {"from": "2023-06-15", "to": "2023-12-31"}}
    rows = [
        {"place": "gorgan", "death_date": "2023-06-15"},
        {"place": "gorgan", "death_date": "2023-06-14"},
        {"place": "sari", "death_date": "2023-07-01"},
        {"death_date": "2023-07-01"},
        {"place": "sari", "death_date": "2023-07-01", "register": 2},
    ]
    counted = count_people(make_records(rows), make_linkage(range(5)), study(covers))
    assert cells(counted.table) == {("all", 1): 1, ("all", 4): 1, ("without c", 1): 2, (None, 1): 1}
    assert counted.table.covered.tolist() == [[True] * 3, [True, True, False], [True] * 3]
    assert counted.notes["outside_coverage"] == 1


@pytest.mark.parametrize("rows", [[], [{"excluded": True}]])
def test_nobody_to_count_gives_an_empty_table(make_records, make_linkage, rows):
    settings = study(period=YEAR_1402, strata=["sex", "month"])
    table = count_people(make_records(rows), make_linkage(range(len(rows))), settings).table
    assert table.counts.tolist() == [[0] * 8]
    assert table.labels == ((None, None),)


def random_rows(rng, size):
    def day():
        return None if rng.random() < 0.4 else str(date(2023, 3, 1) + timedelta(int(rng.integers(90))))

    return [
        {
            "register": int(rng.integers(3)),
            "sex": rng.choice(["male", "female", None]),
            "place": rng.choice(["x", "y", None]),
            "age": int(rng.integers(4)),
            "death_date": day(),
            "burial_date": day(),
        }
        for _ in range(size)
    ]


def random_partition(rng, rows):
    _, first, group = np.unique(rng.integers(len(rows) // 2, size=len(rows)), True, True)
    return rows[first][group]


@pytest.mark.parametrize("seed", range(5))
def test_each_draws_table_is_that_of_its_partition_counted_afresh(make_records, make_linkage, seed):
    rng = np.random.default_rng(seed)
    records, thin = make_records(random_rows(rng, 60)), [3, 50]
    settled, unsettled = np.arange(48), np.arange(48, 60)
    fixed, draws = random_partition(rng, settled), [random_partition(rng, unsettled) for _ in range(8)]
    settings = study({"places": ["x"]}, period=YEAR_1402, strata=["sex", "month"], exclude_ages={"to": 0})
    counted = count_people(records, make_linkage([*fixed, *draws[0]], thin, unsettled, draws), settings)
    for draw, counts in zip(draws, counted.table.draws, strict=True):
        afresh = count_people(records, make_linkage([*fixed, *draw], thin), settings)
        assert cells(counted.table, counts) == cells(afresh.table)


@pytest.mark.parametrize("seed", range(5))
def test_the_order_of_rows_changes_nothing(make_records, make_linkage, seed):
    rng = np.random.default_rng(seed)
    records, person = make_records(random_rows(rng, 200)), random_partition(rng, np.arange(200))
    order = rng.permutation(200)
    settings = study(period=YEAR_1402, strata=["sex", "place", "age_group", "month"])
    before = count_people(records, make_linkage(person), settings)
    after = count_people(records.take(order), make_linkage(np.argsort(order)[person[order]]), settings)
    assert cells(before.table) == cells(after.table)
    assert before.table.labels == after.table.labels
    assert before.status.take(order).to_pylist() == after.status.to_pylist()
    assert before.table.counts.sum() == Counter(before.people["status"].to_pylist())["counted"]
