import pytest

from undercount.linkage.registers.tables import read_table, row_number
from undercount.schemas.errors import InputError


def test_clutter_is_set_aside_and_accounted_for(rows, load, clean):
    title, again = ["Deaths of 1402"], [header.upper() for header in rows[0]]
    loaded = load(
        [
            title,
            ["Printed:", "1403/01/20"],
            [],
            rows[0],
            ["", "", "", "", "(years)", ""],
            *rows[1:3],
            [""] * 6,
            ["Page 2"],
            title,
            again,
            *rows[3:],
            ["---"] * 6,
            ["جمع كل", "", "", "", "135", ""],
            [],
            ["Checked by the clerk of the office"],
        ]
    )
    assert loaded.records == clean
    assert loaded.account["not_records"] == {
        "title": 3,
        "empty": 4,
        "note": 3,
        "repeated_header": 1,
        "total": 1,
    }
    assert loaded.account["rows_in"] == 16
    assert loaded.problems["row"].to_pylist() == [1, 2, 5, 9, 10, 11, 14, 15, 17]


@pytest.mark.parametrize(
    "total",
    [
        ["Total"],
        ["4", "جمع:"],
        ["", "TOTAL", "4"],
        ["Total: 4 records"],
        ["Total", "4 records"],
        ["المجموع", "٤"],
    ],
)
def test_totals(total, rows, load, clean):
    assert load([*rows, total]).records == clean


def test_people_are_not_taken_for_clutter(load):
    people = [
        ["Count Basie", "79", ""],
        ["Sum Ting", "50", "M"],
        ["Page", "3", "F"],
        ["Total", "7", "M"],
        ["Ali Reza Nuri", "", ""],
    ]
    loaded = load([["name", "age", "sex"], *people], columns={"full_name": "name"})
    assert loaded.records["full_name"].to_pylist() == [person[0] for person in people]


def test_a_header_in_a_second_language_is_no_record(rows, load, clean):
    assert load([rows[0], ["ردیف", "نام", "جنس", "کد ملی", "سن", "تاریخ"], *rows[1:]]).records == clean


def test_headers_in_another_case_spacing_or_letter_form(rows, load, clean):
    rows[0] = [" NO", "نام  متوفي", "Sex", "كد\u200cملي\u200f", "age", "Date_Of\nDeath"]
    columns = {
        "record_id": "no",
        "full_name": "نام متوفی",
        "sex": "sex",
        "national_id": "کد ملی",
        "age": "age",
    }
    assert load(rows, columns=columns | {"death_date": "date of death"}).records == clean


def test_layouts_that_would_lose_or_shift_records_are_refused(rows, load):
    with pytest.raises(InputError, match="header_row: 4"):
        load([*rows[1:4], rows[0], rows[4]])
    with pytest.raises(InputError, match="not every column has a name"):
        load([*rows, ["", *rows[0][-2::-1]], rows[1][::-1]])
    with pytest.raises(InputError, match="more cells"):
        load([rows[0], *([str(number), *row] for number, row in enumerate(rows[1:]))])
    with pytest.raises(InputError, match="more than one column is headed `age`"):
        load([[*rows[0], "age"], *([*row, "5"] for row in rows[1:])])


@pytest.mark.parametrize(
    "title", ["", "Table 3\n\n", "Census,2011\n", "# made by a script, today, by hand\n"]
)
def test_the_header_is_found_with_nothing_to_go_by(title, tmp_path):
    (tmp_path / "a.csv").write_text(f"{title}age,2001,2011\n0-4,10,11\n5+,20,22\nTotal,30,33\n")
    table = read_table(tmp_path / "a.csv")
    assert table.to_pydict() == {"age": ["0-4", "5+"], "2001": ["10", "20"], "2011": ["11", "22"]}
    assert row_number(table, 1) == 3 + title.count("\n")
