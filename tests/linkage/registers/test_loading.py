import contextlib
import csv
import json
from datetime import date

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.frames import load_frame
from undercount.linkage.registers.comparability import comparability_warnings
from undercount.linkage.registers.export import write_for_people
from undercount.linkage.registers.loading import combine_records, load_register
from undercount.linkage.registers.quality import register_quality
from undercount.schemas.errors import InputError
from undercount.schemas.records import RECORD_SCHEMA
from undercount.schemas.study_file import read_study, study_from_settings


def test_a_record(load, rows):
    records = load(rows, study={"national_id": "iran"}).records
    assert records.schema == RECORD_SCHEMA
    assert {name: value for name, value in records.to_pylist()[0].items() if value is not None} == {
        "register": 0,
        "record_id": "1",
        "row": 0,
        "excluded": False,
        "full_name": "علي احمدي",
        "sex": "male",
        "national_id": "0012345679",
        "national_id_valid": True,
        "age": 71,
        "death_date_from": date(2023, 4, 4),
        "death_date_to": date(2023, 4, 4),
        "death_date_year": 1402,
        "death_date_month": 1,
        "death_date_day": 15,
    }


def test_an_unreadable_value_is_missing_counted_and_listed(load, rows):
    rows[2][4] = "elderly"
    loaded = load([["Deaths"], *rows])
    assert loaded.records["age"].to_pylist() == [71, None, 0, None]
    assert [loaded.account["fields"]["age"][key] for key in ("read", "empty", "unreadable")] == [2, 1, 1]
    assert list(loaded.problems.to_pylist()[1].values()) == [
        "a",
        "a.csv",
        4,
        "2",
        "age",
        "age",
        "elderly",
        "not an age",
        "missing",
    ]
    assert "elderly" not in json.dumps(loaded.account)


def test_much_of_a_column_failing_stops_the_run(load):
    rows = [["age"], *([str(age)] for age in range(20, 30)), *[["Tehran"]] * 8]
    with pytest.raises(InputError, match=r"row 12, column `age`.*8 of 18 values.*max_unreadable") as raised:
        load(rows, columns={"age": "age"})
    assert raised.value.example == "Tehran"
    assert "Tehran" not in str(raised.value)
    assert load(rows, columns={"age": "age"}, max_unreadable=1).records["age"].null_count == 8
    assert load(rows, columns={"age": "age"}, missing="tehran").account["fields"]["age"]["unknown"] == 8


def test_missing_files_and_columns_and_repeated_ids(load, rows):
    with pytest.raises(InputError, match=r"no column `naem`\. Did you mean `name`"):
        load(rows, "deaths.csv", columns={"full_name": "naem"})
    with pytest.raises(InputError, match=r"no such file\. Did you mean deaths\.csv"):
        load(path="death.csv")
    with pytest.raises(InputError, match="row 6: the record id repeats that of row 3"):
        load([*rows, rows[2]])


def test_derived_ids_outlast_reordering_and_new_rows(load, rows):
    def ids(rows):
        records = load(rows, columns={"full_name": "name", "age": "age"}).records
        return set(zip(records["record_id"].to_pylist(), records["full_name"].to_pylist(), strict=True))

    before, after = ids(rows[:4]), ids([rows[0], *rows[:0:-1], rows[1]])
    assert before < after
    assert len({record_id for record_id, _ in after}) == 5


def test_a_record_with_a_blank_id_is_kept(load, rows):
    rows[2][0] = ""
    loaded = load(rows)
    assert loaded.records["record_id"].null_count == 0
    assert loaded.problems["row"].to_pylist() == [3]


@pytest.mark.parametrize("path", ["months [1402]", "months [1402]/*.csv"])
def test_monthly_files_are_one_register(path, tmp_path, rows, as_csv, load, clean):
    folder = tmp_path / "months [1402]"
    folder.mkdir()
    (folder / "~$01.csv").write_text("a lock")
    (folder / "01.csv").write_text(as_csv(rows[:3]), "utf-8")
    (folder / "02.csv").write_text(
        as_csv([[cell.upper() for cell in row[::-1]] for row in (rows[0], *rows[3:])], ";"), "cp1256"
    )
    assert load(path=path).records == clean
    (folder / "late").mkdir()
    assert ("late" in str(load(path=path).account["warnings"])) == ("*" not in path)
    (folder / "03.csv").write_text(as_csv(rows[:2]), "utf-8")
    assert load(path=path).records["record_id"].to_pylist() == ["01/1", "01/2", "02/3", "02/4", "03/1"]
    with pytest.raises(InputError, match="repeats"):
        load(path=path, ids_per_file=False)


def test_fields_in_parts(load):
    rows = [
        ["a", "b", "y", "m", "d", "years", "months", "n", "unit"],
        ["García", "López", "1950", "3", "4", "2", "6", "6", "meses"],
        ["", "Ruiz", "1951.0", "", "", "0", "0", "7", "años"],
        ["Paz", "se ignora", "", "3", "4", "", "", "", ""],
    ]
    records = load(
        rows, columns={"family_name": ["a", "b"], "birth_date": ["y", "m", "d"], "age": ["years", "months"]}
    ).records
    assert records["family_name"].to_pylist() == ["García López", "Ruiz", "Paz"]
    assert records["birth_date_to"].to_pylist() == [date(1950, 3, 4), date(1951, 12, 31), None]
    assert records["age"].to_pylist() == [2.5, 0, None]
    records = load(rows, columns={"birth_date": ["d", "m", "y"], "age": ["n", "unit"]}).records
    assert records["birth_date_to"].to_pylist() == [date(1950, 3, 4), date(1951, 12, 31), None]
    assert records["age"].to_pylist() == [0.5, 7, None]


def test_one_date_column_settles_the_order_of_another(load):
    records = load(
        [["born", "died"], ["03/25/1950", "01/02/2023"]], columns={"birth_date": "born", "death_date": "died"}
    ).records
    assert records["death_date_from"].to_pylist() == [date(2023, 1, 2)]


def test_exclusions_match_however_they_are_typed(load):
    rows = [["name", "نوع"], ["a", "مرده‌زايي"], ["b", "فوت"]]
    assert load(rows, columns={"full_name": "name"}, exclude={"نوع": "مرده زایی"}).records[
        "excluded"
    ].to_pylist() == [True, False]
    assert (
        "`exclude`"
        in load(rows, columns={"full_name": "name"}, exclude={"نوع": "سقط"}).account["warnings"][0]
    )


def test_a_table_of_places(tmp_path, load):
    (tmp_path / "places.csv").write_text(
        "place,other,a,b\nGorgan,گرگان,01,02\nGonbad,گنبد کاووس,02,01\n", "utf-8"
    )
    rows = [["town"], ["GORGAN"], ["گنبدكاووس"], ["2"], ["Sari"]]
    for places in ("places.csv", {"Gorgan": (), "Gonbad": ["گنبد کاووس", "02"]}):
        loaded = load(rows, columns={"place": "town"}, study={"places": places})
        assert loaded.records["place"].to_pylist() == ["gorgan", "gonbad", "gonbad", "sari"]
        assert loaded.problems["value"].to_pylist() == ["Sari"]
    with pytest.raises(InputError, match="two places"):
        load(rows, columns={"place": "town"}, study={"places": {"Gorgan": "1", "Gonbad": "01"}})


def test_registers_combine_in_one_order_and_are_compared(tmp_path, as_csv):
    for name, place, year in (("a", "Gorgan", 2023), ("b", "17", 2019)):
        rows = [[f"r{number:02}", "Ali", place, f"{year}-01-{number:02}"] for number in range(25, 0, -1)]
        (tmp_path / f"{name}.csv").write_text(as_csv([["id", "name", "town", "died"], *rows]))
    columns = {"record_id": "id", "place": "town", "death_date": "died"}
    registers = {
        "a": {"path": "a.csv", "columns": columns},
        "b": {"path": "b.csv", "columns": columns, "extra": {"kin": "name"}},
    }
    study = study_from_settings({"name": "two", "registers": registers}, tmp_path)
    loaded = [load_register(study, name) for name in "ba"]
    records = combine_records(loaded).select(["register", "record_id", "row", "extra_kin"]).to_pylist()
    assert [list(records[row].values()) for row in (0, 49)] == [[0, "r01", 24, None], [1, "r25", 0, "ali"]]
    warnings = comparability_warnings(loaded, study)
    assert [
        word in warning for word, warning in zip(("names", "places", "dates"), warnings, strict=True)
    ] == [True] * 3


def test_quotes_sql_and_formulas_stay_text(tmp_path, load):
    header, cells = "na\"me'; DROP TABLE x;--", ["=1+1", "@SUM(A1)", "O'Neil\"); --", "0012", "علی"]
    loaded = load([["no", header], *enumerate(cells)], columns={"record_id": "no", "full_name": header})
    assert loaded.records["full_name"].to_pylist() == cells
    write_for_people(loaded.original, tmp_path / "out.csv")
    text = (tmp_path / "out.csv").read_text("utf-8")
    assert text.startswith("\ufeff")
    assert [row[1] for row in csv.reader(text[1:].splitlines())] == [
        header,
        "'=1+1",
        "'@SUM(A1)",
        cells[2],
        "'0012",
        "علی",
    ]


CELLS = st.one_of(
    st.text(max_size=12), st.sampled_from(["", "1", "0", "M", "1402/01/05", "03/04/05", "1.2E+09", "?"])
)


@settings(derandomize=True, max_examples=150, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.lists(st.lists(CELLS, min_size=5, max_size=5), max_size=5))
def test_any_cells_give_a_record_each_or_a_message(study_of, cells):
    headers = ["no", "name", "sex", "nid", "age", "died"]
    rows = [[f"r{number}", *row] for number, row in enumerate(cells)]
    frame = {header: [row[index] for row in rows] for index, header in enumerate(headers)}
    study = study_of(max_unreadable=1, study={"national_id": "iran"})
    with contextlib.suppress(InputError):
        loaded = load_frame(study, "a", frame)
        assert loaded.records["record_id"].to_pylist() == frame["no"]
        for field in loaded.account["fields"].values():
            assert field["read"] + field["empty"] + field["unknown"] + field["unreadable"] == len(rows)
        json.dumps(register_quality(loaded, study), allow_nan=False)


def test_every_reference_study_loads_whole(shared):
    files = sorted(shared.glob("*/*/study.yaml"))
    assert files
    for file in files:
        study = read_study(file)
        records = combine_records(load_register(study, name) for name in study.registers)
        with (file.parent / "truth.csv").open(encoding="utf-8") as truth:
            assert sorted(records["record_id"].to_pylist()) == sorted(
                row["record_id"] for row in csv.DictReader(truth)
            )


@pytest.mark.parametrize(
    ("killed", "missing"),
    [("1976-03-24", "1977-05-13"), ("24/03/1976", "13/05/1977 10:30"), ("March 24, 1976", "13 May 1977")],
)
def test_a_date_in_either_of_two_columns(load, killed, missing):
    rows = [["name", "killed", "missing"], ["Paz", killed, missing], ["Ruiz", "", missing], ["Sosa", "", ""]]
    records = load(rows, columns={"family_name": "name", "death_date": ["killed", "missing"]}).records
    assert records["death_date_to"].to_pylist() == [date(1976, 3, 24), date(1977, 5, 13), None]


def test_a_year_alone_in_the_other_column_of_a_date_is_kept(load):
    rows = [["name", "killed", "missing"], ["Paz", "1976-03-24", ""], ["Ruiz", "", "1977"]]
    records = load(rows, columns={"family_name": "name", "death_date": ["killed", "missing"]}).records
    assert records["death_date_to"].to_pylist() == [date(1976, 3, 24), date(1977, 12, 31)]


@pytest.mark.parametrize(
    ("others", "last"), [(["0915", "1430", "2240"], None), (["2014", "2016", "1999"], date(2015, 12, 31))]
)
def test_four_digits_beside_an_empty_date_are_what_the_rest_of_their_column_is(load, others, last):
    rows = [["name", "a", "b"], *(["Paz", "2016-03-24", other] for other in others), ["Ruiz", "", "2015"]]
    records = load(rows, columns={"family_name": "name", "death_date": ["a", "b"]}).records
    assert records["death_date_to"].to_pylist() == [*[date(2016, 3, 24)] * 3, last]


@pytest.mark.parametrize("time", ["10:30", "10.30.00", "103000", "2015", "۲۰۱۵", "915", ""])
def test_the_time_beside_a_date_is_not_taken_for_another_date(load, time):
    rows = [["name", "day", "time"], ["Paz", "1976-03-24", time], ["Ruiz", "", time]]
    records = load(rows, columns={"family_name": "name", "death_date": ["day", "time"]}).records
    assert records["death_date_to"].to_pylist() == [date(1976, 3, 24), None]
