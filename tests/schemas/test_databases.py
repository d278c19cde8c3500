import sys
import traceback

import pytest

from tests.servers import PASSWORD
from undercount.schemas import databases
from undercount.schemas.addresses import Address
from undercount.schemas.databases import in_database
from undercount.schemas.errors import InputError, UnreachableError


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr(databases, "WAITS", (0, 0))


def ask(address, statement="SELECT current_user"):
    return in_database(Address(address), lambda connection: connection.exec_driver_sql(statement).scalar())


def test_a_password_comes_typed_or_from_the_environment(database, monkeypatch):
    monkeypatch.setenv("CIVIL_PASSWORD", PASSWORD)
    assert ask(database.address(f"clerk:{PASSWORD}")) == "clerk"
    assert ask(database.address("clerk:${CIVIL_PASSWORD}")) == "clerk"


def test_a_wrong_password_is_not_shown_or_tried_again(database):
    address = database.address("clerk:hunter2")
    with pytest.raises(InputError, match="refuses the connection") as raised:
        ask(address)
    assert not isinstance(raised.value, UnreachableError)
    assert "hunter2" not in "".join(traceback.format_exception(raised.value))


def test_work_starts_again_when_the_connection_is_lost(database):
    tries = []

    def work(connection):
        tries.append(1)
        if len(tries) < 3:
            connection.exec_driver_sql("SELECT pg_terminate_backend(pg_backend_pid())")
        return len(tries)

    assert in_database(Address(database.address()), work) == 3
    with pytest.raises(UnreachableError, match="connection was lost"):
        ask(database.address(), "SELECT pg_terminate_backend(pg_backend_pid())")


def test_a_server_that_is_not_there(tmp_path):
    with pytest.raises(UnreachableError, match="does not answer"):
        ask(f"postgresql://me@/db?host={tmp_path}")


def test_only_the_terminal_sees_an_error_that_may_quote_a_cell(database):
    with pytest.raises(InputError, match='relation "deaths" does not exist'):
        ask(database.address(), "SELECT * FROM deaths")
    with pytest.raises(InputError) as raised:
        ask(database.address(), "SELECT 'Ana Paz'::int")
    assert "Ana Paz" in raised.value.example and "Ana Paz" not in str(raised.value)


def test_a_missing_driver_gives_the_command_that_installs_it(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "psycopg", None)
    monkeypatch.setitem(sys.modules, "oracledb", None)
    with pytest.raises(InputError, match=r"pip install .*\[sql\]"):
        ask(f"postgresql://me@/db?host={tmp_path}")
    with pytest.raises(InputError, match="pip install oracledb"):
        ask("oracle://me@localhost/db")
