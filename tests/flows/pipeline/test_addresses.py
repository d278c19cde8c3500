"""A study whose registers are in a database and an object store runs as one of files does."""

import json

import pytest

from tests.servers import PASSWORD
from undercount.schemas import databases
from undercount.schemas.sql import sql_name
from undercount.store.inputs import LateInputError


@pytest.fixture
def moved(office, database, bucket):
    """`civil` in PostgreSQL, its password typed into the address, and `health` in two objects."""
    header, *rows = office.rows("civil")
    with database.connect() as connection:
        connection.execute(f"CREATE TABLE civil ({', '.join(f'{sql_name(name)} text' for name in header)})")
        with connection.cursor().copy("COPY civil FROM STDIN") as copy:
            for row in rows:
                copy.write_row(row)
    first, *lines = office.file("health").read_bytes().splitlines(keepends=True)
    for number in range(2):
        bucket.put_object(Key=f"health/part-{number}.csv", Body=b"".join([first, *lines[number::2]]))
    registers = office.settings()["registers"]
    registers["civil"]["path"] = database.address(f"clerk:{PASSWORD}")
    registers["civil"]["query"] = "SELECT * FROM civil ORDER BY random()"
    registers["health"]["path"] = f"s3://{bucket.name}/health/part-*.csv"
    office.set(registers=registers, guards={"hold": ["shrank"]})
    office.file("civil").unlink()
    office.file("health").unlink()
    return office


def test_night_after_night(moved, database, bucket):
    from_files = [(moved.out / "latest" / name).read_bytes() for name in ("overlap.csv", "estimate.json")]
    ids = moved.ids()
    assert moved.run().status == "published"
    assert [
        (moved.out / "latest" / name).read_bytes() for name in ("overlap.csv", "estimate.json")
    ] == from_files
    assert moved.ids() == ids
    assert moved.run().status == "unchanged"

    database.execute("DELETE FROM civil WHERE ctid > '(0,20)'")
    assert moved.run().status == "held"
    assert not moved.faults() and not moved.holding(PASSWORD, "w0rd")
    assert not (moved.out / ".work").exists()

    database.execute("DROP TABLE civil")
    bucket.objects.delete()
    again = json.loads(moved.command("rerun", moved.out, "latest", "--json").stdout)
    assert again["same"]


def test_a_server_that_is_down_is_late_and_nothing_is_published(office, tmp_path, monkeypatch):
    monkeypatch.setattr(databases, "WAITS", ())
    registers, before = office.settings()["registers"], office.files()
    registers["civil"] |= {"path": f"postgresql://me:hunter2@/db?host={tmp_path}", "table": "civil"}
    office.set(registers=registers)
    with pytest.raises(LateInputError, match=r"registers\.civil\.path: the server does not answer") as raised:
        office.run()
    assert "hunter2" not in repr(raised.value) and office.files() == before
