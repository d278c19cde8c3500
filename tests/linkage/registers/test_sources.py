"""Registers in a real PostgreSQL server and in a stand-in for S3, both on this machine."""

import sqlite3
import sys
from contextlib import closing

import pytest

from tests.servers import PASSWORD
from undercount.linkage.registers.sources import objects, postgres, snapshots
from undercount.linkage.registers.sources.copies import fetch
from undercount.schemas import databases
from undercount.schemas.addresses import Address
from undercount.schemas.errors import InputError, UnreachableError

TYPED = """
CREATE TABLE deaths (no int, name text, sex char(3), nid numeric, age real, died timestamp, scan bytea);
INSERT INTO deaths VALUES
    (3, 'رضا پناهي', 'M', 4608968882, 0, '2024-03-19 14:30', '\\x00ff'),
    (1, 'علي احمدي', 'M', 12345679, 71, '2023-04-04', NULL),
    (4, 'مريم گلزار', 'F', 1111111111, NULL, '2023-09-25', NULL),
    (2, 'زهرا كريمي', 'F', NULL, 64, '2023-09-22', NULL)
"""
MANY = "CREATE TABLE many AS SELECT n, repeat('x', 300) AS padding FROM generate_series(1, 30000) AS n"
SAME = ["record_id", "full_name", "sex", "national_id", "age", "death_date_from"]


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr(databases, "WAITS", (0, 0))


@pytest.fixture(params=["by COPY", "by rows"])
def either_way(request, monkeypatch):
    """Rows are how every other kind of server is read."""
    if request.param == "by rows":
        monkeypatch.setattr(postgres, "read_query", snapshots._read_query)


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize(
    "source",
    [
        {"table": "deaths"},
        {"table": "public.DEATHS"},
        {"table": 'the "dead"; 100%'},
        {"query": "-- all\nSELECT * FROM deaths WHERE name NOT LIKE '%:x%' AND no::text <> '' -- of them\n;"},
    ],
)
def test_a_table_or_query_gives_the_records_of_its_file(source, database, load, clean):
    database.execute(TYPED + '; CREATE VIEW "the ""dead""; 100%" AS SELECT * FROM deaths')
    loaded = load(path=database.address(f"clerk:{PASSWORD}"), **source)
    assert loaded.records.select(SAME) == clean.select(SAME)
    assert loaded.account["files"][0]["format"] == "postgresql"


def test_any_other_database_of_sqlalchemy(tmp_path, rows, load, clean):
    with closing(sqlite3.connect(tmp_path / "a.db")) as database, database:
        database.execute(f"CREATE TABLE deaths ({', '.join(rows[0])})")
        database.executemany("INSERT INTO deaths VALUES (?, ?, ?, ?, ?, ?)", rows[:0:-1])
    assert load(path=f"sqlite:///{tmp_path}/a.db", query="SELECT * FROM deaths").records == clean
    with pytest.raises(InputError, match="no such file"):
        load(path=f"sqlite:///{tmp_path}/b.db", table="deaths")
    assert not (tmp_path / "b.db").exists()


@pytest.mark.usefixtures("either_way")
def test_the_copy_is_the_same_in_any_order_and_any_batches(database, tmp_path, monkeypatch):
    database.execute(
        "CREATE TABLE t AS SELECT n % 7 AS a, CASE WHEN n % 5 > 0 THEN E'x,\"\\n' || n % 3 END AS b,"
        " (n % 4) / 2.0 AS c FROM generate_series(1, 500) AS n"
    )
    copies = set()
    for size in (7, 100, 1000):
        monkeypatch.setattr(snapshots, "BATCH_ROWS", size)
        fetch(Address(database.address()), tmp_path / str(size), query="SELECT * FROM t ORDER BY random()")
        copies.add((tmp_path / str(size) / "query").read_bytes())
    assert len(copies) == 1


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize(
    "query",
    [
        "DELETE FROM deaths RETURNING *",
        "WITH gone AS (DELETE FROM deaths RETURNING *) SELECT * FROM gone",
        "SELECT * FROM deaths WHERE tidy() IS NULL",
    ],
)
def test_a_query_cannot_write(query, database, load):
    database.execute(TYPED + "; CREATE FUNCTION tidy() RETURNS void AS 'DELETE FROM deaths' LANGUAGE sql")
    with pytest.raises(InputError):
        load(path=database.address(), query=query)
    assert database.execute("SELECT count(*) FROM deaths") == [(4,)]


def after_each_batch(monkeypatch, action):
    batches = []
    monkeypatch.setattr(snapshots, "BATCH_ROWS", 1000)
    monkeypatch.setattr(snapshots, "check_shape", lambda _, rows, __: (batches.append(rows), action(batches)))
    return batches


@pytest.mark.usefixtures("either_way")
def test_a_lost_connection_never_gives_a_short_register(database, load, monkeypatch):
    def cut(batches, times):
        if batches[-1] == 2000 and batches.count(2000) <= times:
            database.execute(
                "SELECT pg_terminate_backend(pid, 2000) FROM pg_stat_activity"
                " WHERE usename = 'clerk' AND datname = current_database()"
            )

    database.execute(MANY)
    settings = {"path": database.address(f"clerk:{PASSWORD}"), "table": "many", "columns": {"place": "n"}}
    batches = after_each_batch(monkeypatch, lambda batches: cut(batches, 1))
    assert load(**settings).records.num_rows == 30000 and batches.count(1000) == 2
    after_each_batch(monkeypatch, lambda batches: cut(batches, 9))
    with pytest.raises(UnreachableError, match="connection was lost"):
        load(**settings)


@pytest.mark.usefixtures("either_way")
def test_rows_that_change_meanwhile_are_not_seen(database, load, monkeypatch):
    database.execute(MANY)
    after_each_batch(monkeypatch, lambda batches: len(batches) == 1 and database.execute("DELETE FROM many"))
    assert load(path=database.address(), table="many", columns={"place": "n"}).records.num_rows == 30000


def test_errors_name_the_address_without_its_password(database, load):
    database.execute(TYPED)
    address = database.address(f"clerk:{PASSWORD}")
    for settings, cause in (
        ({"table": "deaths", "columns": {"age": "years"}}, "no column `years`"),
        ({"table": "births"}, "one of: deaths"),
        ({"query": "SELECT nme FROM deaths"}, '"nme" does not exist'),
        ({"query": "SELECT 1 / (no - 2) FROM deaths"}, "DivisionByZero"),
        ({}, "either `table` or `query`"),
    ):
        with pytest.raises(InputError, match=cause) as raised:
            load(path=address, **settings)
        assert str(raised.value).startswith(database.address("clerk:***"))


@pytest.fixture
def months(bucket, rows, as_csv):
    for name, part in (("1402/spring.csv", rows[1:3]), ("1402/winter.csv", rows[3:])):
        bucket.put_object(Key=f"civil/{name}", Body=as_csv([rows[0], *part]).encode("cp1256"))
    bucket.put_object(Key="civil/1402/notes.docx", Body=b"")
    bucket.put_object(Key="all.csv", Body=as_csv(rows).encode())
    return f"s3://{bucket.name}"


@pytest.mark.parametrize(
    "path",
    [
        "all.csv",
        "civil/1402",
        "civil/1402/",
        "civil/*/??????.csv",
        "civil/**/*.csv",
        "civil/1402/{spring,winter}.csv",
    ],
)
def test_an_object_a_folder_or_a_pattern(path, months, load, clean):
    assert load(path=f"{months}/{path}").records == clean


def test_keys_and_options_in_the_address(months, s3_server, load, clean):
    address = f"{months.replace('//', '//me:hun/ter2@')}/all.csv?endpoint_url={s3_server}"
    assert load(path=address).records == clean
    with pytest.raises(InputError, match=r"me:\*\*\*@office\d+/all.csv, .*no column") as raised:
        load(path=address, columns={"age": "years"})
    assert "ter2" not in str(raised.value)


@pytest.mark.parametrize("path", ["none.csv", "civil/*.xlsx", "civil/1402/{spring,summer}.csv"])
def test_what_is_not_in_the_store_may_yet_come(path, months, load):
    with pytest.raises(UnreachableError, match="no file is at this address"):
        load(path=f"{months}/{path}")


@pytest.mark.parametrize("mishap", ["cut short", "lost", "replaced"])
def test_a_download_that_goes_wrong_starts_again(mishap, months, bucket, rows, as_csv, load, monkeypatch):
    opened, calls = objects._file_system, []

    def flaky(address):
        system, path = opened(address)
        get_file = system.get_file

        def get_once_badly(name, target):
            get_file(name, target)
            calls.append(name)
            if len(calls) == 1 and mishap == "lost":
                raise ConnectionResetError
            if len(calls) == 1 and mishap == "replaced":
                bucket.put_object(Key="all.csv", Body=as_csv([*rows, ["5", *rows[1][1:]]]).encode())
            elif len(calls) == 1:
                with open(target, "r+b") as file:  # noqa: PTH123
                    file.truncate(80)

        system.get_file = get_once_badly
        return system, path

    monkeypatch.setattr(objects, "_file_system", flaky)
    assert load(path=f"{months}/all.csv").records.num_rows == 4 + (mishap == "replaced")
    assert len(calls) == 2


def test_a_missing_extra_gives_the_command_that_installs_it(bucket, load, monkeypatch):
    monkeypatch.setitem(sys.modules, "fsspec", None)
    with pytest.raises(InputError, match=r"pip install .*\[cloud\]"):
        load(path=f"s3://{bucket.name}/a.csv")
