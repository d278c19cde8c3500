"""Sheets laid out for people to read: merged cells, headers of several rows, headings and pasted parts."""

import openpyxl
import pytest
import xlwt

from undercount.linkage.registers.tables import read_table
from undercount.schemas.errors import InputError

PEOPLE = [
    ["A1", "Ana", "Paz", "25", "3", "1950", "14", "1", "2023", "Northam"],
    ["A2", "Luis", "Sol", "1", "7", "1961", "14", "1", "2023", "Northam"],
    ["A3", "Eva", "Mar", "9", "12", "1940", "20", "2", "2023", "Southby"],
    ["A4", "Raul", "Rey", "30", "5", "1988", "21", "2", "2023", "Southby"],
]
TWO_ROWS = [
    ["id", "Name", "", "Date of birth", "", "", "Date of death", "", "", "place"],
    ["", "given", "family", "Day", "Month", "Year", "Day", "Month", "Year", ""],
]
TWO_MERGES = [(0, 0, 1, 0), (0, 1, 0, 2), (0, 3, 0, 5), (0, 6, 0, 8), (0, 9, 1, 9)]
THREE_ROWS = [
    ["id", "The deceased", "", "", "", "", "Date of death", "", "", "place"],
    ["", "Name", "", "Date of birth", "", "", "Day", "Month", "Year", ""],
    ["", "given", "family", "Day", "Month", "Year", "", "", "", ""],
]
THREE_MERGES = [(0, 0, 2, 0), (0, 1, 0, 5), (0, 6, 0, 8), (0, 9, 2, 9), (1, 1, 1, 2), (1, 3, 1, 5)]
THREE_MERGES += [(1, column, 2, column) for column in (6, 7, 8)]
COLUMNS = {
    "record_id": "id",
    "given_name": "given",
    "family_name": "Name / family",
    "birth_date": [f"Date of birth / {part}" for part in ("Year", "Month", "Day")],
    "death_date": [f"date of death {part}" for part in ("day", "month", "year")],
    "place": "place",
}
FLAT = ["id", "given", "family", "bd", "bm", "by", "d", "m", "y", "place"]
FLAT_COLUMNS = COLUMNS | {
    "family_name": "family",
    "birth_date": ["by", "bm", "bd"],
    "death_date": ["y", "m", "d"],
}


def write_xlsx(path, rows, merges):
    book = openpyxl.Workbook()
    book.active.title = "cover"
    sheet = book.create_sheet("deaths")
    for row in rows:
        sheet.append([None, *(cell or None for cell in row)])
    for top, left, bottom, right in merges:
        sheet.merge_cells(None, top + 1, left + 2, bottom + 1, right + 2)
    book.save(path)


def write_xls(path, rows, merges):
    book = xlwt.Workbook()
    sheet = book.add_sheet("deaths", cell_overwrite_ok=True)
    for top, left, bottom, right in merges:
        sheet.merge(top, bottom, left, right)
    for down, row in enumerate(rows):
        for across, cell in enumerate(row):
            if cell:
                sheet.write(down, across, cell)
    book.save(path)


def write_page(path, rows, merges):
    spans = {
        (top, left): f" rowspan={low - top + 1} colspan={right - left + 1}"
        for top, left, low, right in merges
    }
    covered = {
        (r, c)
        for top, left, low, right in merges
        for r in range(top, low + 1)
        for c in range(left, right + 1)
    }
    body = "".join(
        "<tr>"
        + "".join(
            f"<td{spans.get((r, c), '')}>{cell}"
            for c, cell in enumerate(row)
            if (r, c) in spans or (r, c) not in covered
        )
        for r, row in enumerate(rows)
    )
    path.write_text(f"<html><table>{body}</table></html>")


def write_csv(path, rows, merges):
    path.write_text("".join(",".join(row) + "\n" for row in rows))


def lower(merges, by):
    return [(top + by, left, bottom + by, right) for top, left, bottom, right in merges]


@pytest.fixture
def plain(load):
    return load([FLAT, *PEOPLE], "plain.csv", columns=FLAT_COLUMNS).records


@pytest.mark.parametrize("write", [write_xlsx, write_xls, write_page, write_csv])
@pytest.mark.parametrize(("header", "merges"), [(TWO_ROWS, TWO_MERGES), (THREE_ROWS, THREE_MERGES)])
@pytest.mark.parametrize("titled", [False, True])
def test_a_header_of_several_rows_is_one_header(write, header, merges, titled, tmp_path, load, plain):
    title = [["Deaths of the year", *[""] * 9]] * titled
    again = lower(merges, titled + len(header) + 3)
    merges = [*[(0, 0, 0, 9)] * titled, *lower(merges, titled), *again]
    write(tmp_path / "a", [*title, *header, *PEOPLE[:3], *header, *PEOPLE[3:]], merges)
    loaded = load(path="a", columns=COLUMNS)
    assert loaded.records == plain
    assert loaded.account["files"][0]["header_rows"] == str(len(header))
    assert read_table(tmp_path / "a").num_rows == 4


def test_a_study_may_name_a_column_by_either_row_as_it_could_before(load, plain):
    upper = {
        "given_name": "Name",
        "family_name": "column 3",
        "birth_date": ["column 6", "column 5", "Date of birth"],
    }
    assert load([*TWO_ROWS, *PEOPLE], columns=COLUMNS | upper).records == plain
    with pytest.raises(InputError, match="Date of birth / Day") as raised:
        load(columns=COLUMNS | {"age": "Day"})
    assert "no column `Day`" in str(raised.value)


def test_labels_that_only_the_lower_row_has(load, plain):
    upper = ["", "Name", "", "Date of birth", "", "", "Date of death", "", "", ""]
    rows = [upper, ["id", *TWO_ROWS[1][1:-1], "place"], *PEOPLE]
    assert load(rows, columns=COLUMNS).records == plain


def test_the_first_record_is_not_taken_for_the_header(tmp_path, load):
    rows = [["Name", "", "Town"], ["Ana", "Paz", "Lima"], ["Luis", "Sol", "Cusco"]]
    write_xlsx(tmp_path / "a", rows, [(0, 0, 0, 1)])
    assert load(path="a", columns={"given_name": "Name"}).records["given_name"].to_pylist() == ["Ana", "Luis"]


@pytest.mark.parametrize("write", [write_xlsx, write_xls, write_page])
def test_every_row_under_a_merged_cell_has_its_value(write, tmp_path, load, plain):
    merges = [
        (1, 6, 2, 6),
        (1, 7, 2, 7),
        (3, 7, 4, 7),
        (1, 8, 4, 8),
        (1, 9, 2, 9),
        (3, 9, 5, 9),
        (4, 0, 5, 0),
    ]
    rows = [FLAT, *map(list, PEOPLE), [""] * 10]  # the last person's row is twice as tall
    for top, left, bottom, _ in merges:
        for row in rows[top + 1 : bottom + 1]:
            row[left] = ""
    write(tmp_path / "a", rows, merges)
    loaded = load(path="a", columns=FLAT_COLUMNS)
    assert loaded.records == plain and loaded.account["files"][0]["merged_cells"] == "8"


@pytest.mark.parametrize("blank", ["", '"', "ditto"])
def test_dates_said_once_for_many_rows_are_pointed_out_and_can_be_filled(blank, load):
    days = [f"2023-01-{day:02}" for day in range(1, 11) for _ in range(3)]
    rows = [["name", "died"], *([f"N{n}", blank if n % 3 else day] for n, day in enumerate(days))]
    settings = {"columns": {"full_name": "name", "death_date": "died"}, "max_unreadable": 1}
    assert any("`fill_down: died`" in text for text in load(rows, **settings).account["warnings"])
    filled = load(rows, fill_down="died", **settings)
    assert list(map(str, filled.records["death_date_from"].to_pylist())) == days
    assert not filled.account["warnings"]


@pytest.mark.parametrize(
    "heading",
    [
        lambda place: ["", f"District of {place}"],
        lambda place: [place.upper()],
        lambda place: ["", place],
        lambda place: ["Municipio:", place],
        lambda place: ["", "", f"{place} район"],
        lambda place: ["", f"شهرستان {place}"],
        lambda place: [place] * 10,
        lambda place: ["", f"{place} District", "", "2"],
    ],
)
@pytest.mark.parametrize("header_again", [False, True])
def test_headings_are_skipped_and_offered_as_the_place(heading, header_again, load, plain):
    north, south = heading("Northam"), heading("Southby")
    rows = [north, FLAT, *PEOPLE[:2], south, FLAT] if header_again else [FLAT, north, *PEOPLE[:2], south]
    loaded = load([*rows, *PEOPLE[2:]], columns=FLAT_COLUMNS)
    assert loaded.records == plain and "`place: heading`" in loaded.account["warnings"][0]
    mapped = load(columns=FLAT_COLUMNS | {"place": "heading"})
    assert mapped.records == plain and not mapped.account["warnings"]


@pytest.mark.parametrize("heading", [["2023"], ["", "January 2023"], [""] * 6 + ["2023-01-14"]])
def test_headings_that_are_times(heading, load, plain):
    assert load([FLAT, heading, *PEOPLE[:2], heading, *PEOPLE[2:]], columns=FLAT_COLUMNS).records == plain


def test_a_death_of_which_only_the_name_is_known_is_no_heading(load):
    rows = [FLAT, ["", "District of Northam"], *PEOPLE[:2], ["", "", "Nuri"], *PEOPLE[2:], ["A5"]]
    loaded = load(rows, columns=FLAT_COLUMNS)
    assert (loaded.records.num_rows, loaded.account["not_records"]) == (6, {"heading": 1})
    assert "1 row has only one cell, and is counted as a death." in loaded.account["warnings"][-1]
    assert load(columns=FLAT_COLUMNS, headings=False).records.num_rows == 7
    assert load(columns=FLAT_COLUMNS, headings=True).records.num_rows == 4


def test_parts_pasted_under_one_another_are_read_by_their_own_headers(load, plain):
    rows = [FLAT, PEOPLE[0], [name.upper() for name in FLAT[::-1]], PEOPLE[1][::-1], FLAT, PEOPLE[2]]
    loaded = load([*rows, ["clerk", *FLAT], ["Kim", *PEOPLE[3]]], columns=FLAT_COLUMNS)
    assert loaded.records == plain and not loaded.account["warnings"]
    assert loaded.original["clerk"].to_pylist() == [None, None, None, "Kim"]
