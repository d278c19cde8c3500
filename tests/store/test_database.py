"""Publishing to a real PostgreSQL server."""

import csv
import sqlite3
from contextlib import closing

import pandas as pd
import psycopg
import pytest

from tests.servers import PASSWORD
from undercount.schemas import databases
from undercount.schemas.errors import InputError, UnreachableError
from undercount.store import database as publishing

AGGREGATES = {"estimate", "completeness", "strata", "deaths", "overlap", "warnings", "history"}
AWKWARD = 'Robert"); DROP TABLE people; --\n\\.\n,سارا'


def publish_to(office, database, **settings):
    office.set(publish={"database": database.address(), **settings})
    return office.run()


def tables(database, schema="undercount"):
    found = database.execute(f"SELECT tablename FROM pg_tables WHERE schemaname = '{schema}'")
    return {name for (name,) in found} - {publishing.LEDGER}


def runs_in(reader, names=("estimate", "completeness", "overlap", "history", "people", "entities")):
    query = " UNION ".join(f"SELECT run FROM undercount.{name}" for name in names)
    rows = reader.execute(query)
    return {run for (run,) in rows}


def test_the_results_arrive_and_name_nobody_unless_asked(office, database):
    office.set(strata=["sex"])
    estimate = publish_to(office, database).run.estimate
    assert tables(database) == AGGREGATES
    assert database.execute("SELECT run, seen, total, low, high FROM undercount.estimate") == [
        (2, estimate["n_observed"], estimate["headline"]["total"], *estimate["headline"]["interval"])
    ]
    assert dict(database.execute("SELECT pattern, people FROM undercount.overlap")) == estimate["overlap"]
    assert database.execute("SELECT past_run FROM undercount.history ORDER BY 1") == [(1,), (2,)]
    assert dict(database.execute("SELECT sex, total FROM undercount.strata")) == {
        one["stratum"]["sex"]: one["total"] for one in estimate["headline"]["strata"]
    }
    [(seen, total)] = database.execute("SELECT sum(seen), sum(total) FROM undercount.deaths")
    assert (seen, total) == (estimate["n_observed"], pytest.approx(estimate["headline"]["total"], abs=0.1))
    everything = str([database.execute(f"TABLE undercount.{name}") for name in AGGREGATES])
    assert [cell for cell in office.personal_data() if cell in everything] == []


def test_people_arrive_as_they_are_and_go_when_no_longer_asked_for(office, database):
    rows = office.rows("civil")
    rows[1][0], rows[2][0], rows[3][0] = AWKWARD, "007", "NULL"
    office.write("civil", rows)
    run = publish_to(office, database, personal_data=True, schema='Vital "%s" stats').run
    schema = '"Vital ""%s"" stats"'
    with (run.folder / "entities.csv").open(encoding="utf-8", newline="") as file:
        expected = sorted(tuple(row[:4]) for row in list(csv.reader(file))[1:])
    assert {"007", "NULL"} < {row[1] for row in expected} and any("DROP" in row[1] for row in expected)
    assert (
        sorted(database.execute(f"SELECT register, record_id, entity_id, status FROM {schema}.entities"))
        == expected
    )
    columns = ["entity_id", "national_id", "family_name", "death_date_from"]
    people = pd.read_parquet(run.folder / "people.parquet", columns=columns)
    stored = database.execute(f"SELECT {', '.join(columns)} FROM {schema}.people ORDER BY 1")
    assert stored == list(people.itertuples(index=False, name=None))

    office.set(strata=["place"])
    publish_to(office, database, schema='Vital "%s" stats')
    assert database.execute(f"SELECT 1 FROM {schema}.people UNION SELECT 1 FROM {schema}.entities") == []
    assert database.execute(f"SELECT count(place), count(sex) FROM {schema}.strata")[0][1] == 0


def test_a_dashboard_reads_one_whole_run_and_keeps_its_views(office, database, monkeypatch):
    publish_to(office, database, personal_data=True)
    database.execute("CREATE VIEW board AS SELECT run, total FROM undercount.estimate")
    insert, seen = publishing._Schema._insert, []

    def watched(*arguments):
        insert(*arguments)
        seen.append(runs_in(database))

    monkeypatch.setattr(publishing._Schema, "_insert", watched)
    with database.connect() as slow:
        slow.execute("BEGIN ISOLATION LEVEL REPEATABLE READ")
        assert runs_in(slow, ["estimate"]) == {2}
        office.run(seed=1)
        assert runs_in(slow, ["people"]) == {2}
    assert len(seen) >= 8 and all(runs == {2} for runs in seen)
    assert runs_in(database) == {3} and database.execute("SELECT run FROM board") == [(3,)]


def test_a_lost_connection_leaves_the_last_run_and_the_next_night_catches_up(office, database, monkeypatch):
    publish_to(office, database, personal_data=True)
    insert, cuts = publishing._Schema._insert, [len(databases.WAITS) + 2]

    def cut(schema, table, batches):
        if table.name == "people" and cuts[0]:
            cuts[0] -= 1
            pid = schema.connection.connection.driver_connection.info.backend_pid
            database.execute(f"SELECT pg_terminate_backend({pid}, 5000)")
        insert(schema, table, batches)

    monkeypatch.setattr(publishing._Schema, "_insert", cut)
    monkeypatch.setattr(databases, "WAITS", [0] * len(databases.WAITS))
    with pytest.raises(UnreachableError, match="Run 000003 is in the output folder"):
        office.run(seed=1)
    assert runs_in(database) == {2} and not office.faults()
    assert "UNSENT" in office.command("status", office.out).output
    assert office.run(seed=1).status == "unchanged"
    assert office.command("status", office.out).exit_code == 0
    assert cuts == [0] and runs_in(database) == {3}
    assert database.execute("SELECT count(*) FROM undercount.entities") == [(len(office.ids()),)]

    written = database.execute("SELECT xmin FROM undercount.estimate")
    office.run(seed=1)
    assert database.execute("SELECT xmin FROM undercount.estimate") == written
    database.execute("DROP TABLE undercount.overlap")
    office.run(seed=1)
    assert "overlap" in tables(database)


def test_neither_a_held_run_nor_a_rerun_publishes(office, database):
    office.set(guards={"hold": ["shrank"]})
    publish_to(office, database)
    office.write("civil", office.rows("civil")[:50])
    assert [office.run().status for _ in range(2)] == ["held", "held"]
    assert runs_in(database, AGGREGATES) == {2}
    database.execute("DROP SCHEMA undercount CASCADE")
    assert office.command("rerun", office.out, "2").exit_code == 0
    assert tables(database) == set()
    office.run(accept=True)
    assert database.execute("SELECT past_run FROM undercount.history ORDER BY 1") == [(1,), (2,), (4,)]


def test_the_tables_of_others_are_left_alone(office, database):
    database.execute("CREATE TABLE history AS SELECT 'theirs' AS note")
    with pytest.raises(InputError, match="`history` that undercount did not make"):
        publish_to(office, database, schema="public")
    assert tables(database, "public") == {"history"} and database.execute("TABLE history") == [("theirs",)]
    with pytest.raises(psycopg.errors.UndefinedTable):
        database.execute(f"TABLE {publishing.LEDGER}")

    publish_to(office, database)
    office.set(name="another")
    with pytest.raises(InputError, match="holds the results of the study"):
        office.run()


def test_a_writer_needs_only_its_schema_and_its_password_is_kept_nowhere(office, database):
    office.set(publish={"database": database.address(f"clerk:{PASSWORD}")})
    with pytest.raises(InputError, match="permission denied") as refused:
        office.run()
    database.execute("CREATE SCHEMA undercount AUTHORIZATION clerk")
    office.run()
    assert tables(database) == AGGREGATES
    assert "w0rd" not in str(refused.value)
    assert [file for file, content in office.files().items() if b"w0rd" in content] == []


def test_another_dialect_and_a_study_with_no_estimate(office, tmp_path):
    registers = {"civil": office.settings()["registers"]["civil"]}
    target = {"database": f"sqlite:///{tmp_path / 'board.db'}", "personal_data": True}
    office.set(registers=registers, strata=[], publish=target)
    estimate = office.run().run.estimate
    with closing(sqlite3.connect(tmp_path / "board.db")) as board:
        assert board.execute("SELECT total, reason FROM estimate").fetchall() == [
            (None, estimate["headline"]["reason"])
        ]
        assert board.execute("SELECT count(*) FROM entities").fetchall() == [(len(office.ids()),)]
