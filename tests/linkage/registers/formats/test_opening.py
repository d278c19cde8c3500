import bz2
import contextlib
import gzip
import io
import json
import sqlite3
import struct
import zipfile
from datetime import date

import duckdb
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
import xlwt
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.frames import load_frame
from undercount.linkage.registers.formats import opening
from undercount.linkage.registers.tables import read_table
from undercount.schemas.errors import InputError


def frame_of(rows):
    """As a statistics package would hold it: numbers as floats, so the id has lost its zeros."""
    frame = pd.DataFrame(rows[1:], columns=rows[0])
    return frame.assign(**{name: pd.to_numeric(frame[name]).astype(float) for name in ("no", "nid", "age")})


def write_xlsx(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([int(cell) if str(cell).isdecimal() else cell or None for cell in row])
    book.save(path)


def write_xls(path, rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("deaths")
    for down, row in enumerate(rows):
        for across, cell in enumerate(row):
            sheet.write(down + 2, across + 1, int(cell) if cell.isdecimal() else cell)
    book.save(path)


def write_dbase(path, rows, encoding="cp1256", driver=0):
    fields = b"".join(struct.pack("<11sc4xB15x", name.upper().encode(), b"C", 30) for name in rows[0])
    head = struct.pack(
        "<4BIHH17xB2x", 3, 124, 1, 1, len(rows) - 1, 33 + len(fields), 1 + 30 * len(rows[0]), driver
    )
    body = b"".join(b" " + b"".join(cell.encode(encoding).ljust(30) for cell in row) for row in rows[1:])
    path.write_bytes(head + fields + b"\r" + body + b"\x1a")


def write_sqlite(path, rows):
    with contextlib.closing(sqlite3.connect(path)) as database:
        frame_of(rows).to_sql('dea"ths; DROP', database, index=False)
        database.execute("CREATE TABLE clerks (name)")


def write_duckdb(path, rows):
    with duckdb.connect(path) as database:
        database.from_df(frame_of(rows)).create("deaths")
        database.execute("CREATE TABLE clerks (name TEXT)")


def write_page(path, rows):
    body = "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) for row in rows)
    path.write_text(f"<html><table><tr><td colspan=6>Deaths</td></tr>{body}</table></html>", "utf-8")


def objects(rows):
    return json.loads(frame_of(rows).to_json(orient="records"))


WRITERS = {
    "a.xlsx": lambda path, rows: write_xlsx(path, cover=[["Deaths of 1402"]], deaths=rows),
    "a.xls": write_xls,
    "page.xls": write_page,
    "a.dbf": write_dbase,
    "a.sav": lambda path, rows: pyreadstat.write_sav(frame_of(rows), path),
    "a.dta": lambda path, rows: pyreadstat.write_dta(frame_of(rows), path),
    "a.xpt": lambda path, rows: pyreadstat.write_xport(frame_of(rows), path),
    "a.parquet": lambda path, rows: frame_of(rows).to_parquet(path),
    "a.jsonl": lambda path, rows: path.write_text("\n".join(map(json.dumps, objects(rows)))),
    "a.json": lambda path, rows: path.write_text(json.dumps(objects(rows), indent=1)),
    "a.sqlite": write_sqlite,
    "a.duckdb": write_duckdb,
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_records_plain_or_zipped(name, tmp_path, rows, load, clean):
    WRITERS[name](tmp_path / name, rows)
    with zipfile.ZipFile(tmp_path / "packed.zip", "w") as archive:
        archive.write(tmp_path / name, name)
        archive.writestr("README.txt", "Sent by the office")
        archive.writestr(f"__MACOSX/._{name}", "")
    assert load(path=name).records == clean
    assert load(path="packed.zip").records == clean


@pytest.mark.parametrize("name", sorted(set(WRITERS) - {"page.xls", "a.xpt"}))
def test_a_file_cut_short_is_refused(name, tmp_path, rows, load):
    WRITERS[name](tmp_path / name, rows)
    whole = (tmp_path / name).read_bytes()
    with pytest.raises(InputError):
        load(whole[: len(whole) // 3], name)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress])
def test_packed_text(pack, rows, as_csv, load, clean):
    packed = pack(as_csv(rows).encode())
    assert load(packed).records == clean
    with pytest.raises(InputError, match="cut short"):
        load(packed[:-10])


def test_frames_stand_in_for_the_file(rows, study_of, clean):
    frame = frame_of(rows)
    mixed = frame.assign(age=[71, "64", 0.0, None], sex=frame["sex"].astype("category")).set_index("no")
    for table in (frame, mixed, pa.Table.from_pandas(frame)):
        assert load_frame(study_of("absent.csv"), "a", table).records == clean


def test_typed_dates_are_read(tmp_path, rows, load, clean):
    days = clean["death_date_from"].to_pylist()
    write_xlsx(
        tmp_path / "a.xlsx", a=[rows[0], *([*row[:-1], day] for row, day in zip(rows[1:], days, strict=True))]
    )
    pq.write_table(
        pa.Table.from_pandas(frame_of(rows).assign(died=pd.to_datetime(days))), tmp_path / "a.parquet"
    )
    assert days[0] == date(2023, 4, 4)
    for name in ("a.xlsx", "a.parquet"):
        assert load(path=name).records["death_date_from"].to_pylist() == days


def test_value_labels_say_what_codes_mean(tmp_path, rows, load, clean):
    frame = frame_of(rows).assign(sex=[2, 1, 2, 1])
    pyreadstat.write_sav(frame, tmp_path / "a.sav", variable_value_labels={"sex": {1: "female", 2: "male"}})
    assert load(path="a.sav").records == clean
    assert load(path="a.sav", value_labels=False).original["sex"].to_pylist() == ["2", "1", "2", "1"]


def test_two_sheets_that_fit_need_a_choice(tmp_path, rows, load, clean):
    write_xlsx(tmp_path / "a.xlsx", spring=rows[:3], autumn=[rows[0], *rows[3:]])
    with pytest.raises(InputError, match="sheet: spring"):
        load(path="a.xlsx")
    with pytest.raises(InputError, match="spring, autumn"):
        load(path="a.xlsx", sheet="winter")
    assert load(path="a.xlsx", sheet="Autumn").records["record_id"].to_pylist() == ["3", "4"]
    assert load(path="a.xlsx", sheet="*").records == clean
    assert read_table(tmp_path / "a.xlsx#spring")["no"].to_pylist() == ["1", "2"]


@pytest.mark.parametrize(
    ("names", "encoding", "driver"),
    [
        (["Иван Петров", "Мария Соколова"], "cp866", 0x65),
        (["Иван Петров", "Мария Соколова"], "cp1251", 0x03),
        (["علي احمدي", "زهرا كريمي"], "cp1256", 0x01),
        (["Bellò"], "cp850", 0x02),
        (["Ayşe Yılmaz", "İbrahim Doğan", "Gülşen Aydın"], "cp1254", 0),
    ],
)
def test_old_formats_in_other_code_pages_than_they_declare(names, encoding, driver, tmp_path, load):
    write_dbase(tmp_path / "a.dbf", [["name"], *([name] for name in names)], encoding, driver)
    bare = [name.encode(encoding).decode("latin-1") for name in names]
    pd.DataFrame({"name": bare}).to_stata(tmp_path / "a.dta", version=114)
    for file in ("a.dbf", "a.dta")[: len(names)]:
        loaded = load(path=file, columns={"full_name": "name"})
        assert (loaded.records["full_name"].to_pylist(), loaded.account["warnings"]) == (names, []), file


def test_a_sheet_that_is_a_chart_is_passed_over(tmp_path, rows, load, clean):
    write_xlsx(tmp_path / "a.xlsx", deaths=rows)
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    book.create_chartsheet("trend", 0).add_chart(openpyxl.chart.BarChart())
    book.save(tmp_path / "a.xlsx")
    assert load(path="a.xlsx").records == clean


def test_limits(tmp_path, load, monkeypatch):
    with pytest.raises(InputError, match="limit of 2,000"):
        load(",".join(map(str, range(2001))))
    for size in (100_001, 20_000_000):
        with pytest.raises(InputError, match="100,000 characters"):
            load("no,name\n1," + "x" * size + "\n2,b\n")
    with pytest.raises(InputError, match="nested"):
        load(gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"no\n1")))))
    book = openpyxl.Workbook()
    book.active["A1"], book.active["ZZ1000000"] = "no", "stray"
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="limit"):
        load(path="far.xlsx")
    monkeypatch.setattr(opening, "ALWAYS_UNPACKED_BYTES", 1000)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", b"0" * 5_000_000)
    for bomb in (gzip.compress(b"0" * 5_000_000), packed.getvalue()):
        with pytest.raises(InputError, match="unpacked size"):
            load(bomb)


@pytest.mark.parametrize(
    ("content", "cause"), [(b"", "empty"), (b"\n,,\n", "empty"), (b"%PDF-1.7", "not a table")]
)
def test_what_is_no_table(content, cause, load):
    with pytest.raises(InputError, match=cause):
        load(content)


PIECES = st.sampled_from(
    [
        b",",
        b";",
        b"\n",
        b"\r",
        b'"',
        b"a",
        b"1",
        b" ",
        b"total",
        b"\xd8\xa7",
        b"\xc7",
        b"\0",
        b'{"',
        b"<table>",
    ]
)


@settings(derandomize=True, max_examples=400, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.one_of(st.binary(max_size=60), st.lists(PIECES, max_size=40).map(b"".join)))
def test_any_bytes_give_a_table_or_a_message(tmp_path, content):
    (tmp_path / "any").write_bytes(content)
    with contextlib.suppress(InputError):
        read_table(tmp_path / "any").validate(full=True)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b'[{"name": "Ana"},\n {"name": "Jos\\xe9"}]', r"line 2, character 15.*the JSON is broken \(invalid"),
        (gzip.compress(b"RDX3\nX\n\0\0\0\3\0\4\xe9"), "not a table in a format that can be read"),
    ],
    ids=["a JSON list with a bad escape", "a file of R"],
)
def test_a_file_that_cannot_be_read_is_given_its_true_cause(content, said, tmp_path):
    (tmp_path / "deaths.dat").write_bytes(content)
    with pytest.raises(InputError, match=said):
        read_table(tmp_path / "deaths.dat")
