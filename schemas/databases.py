"""Work in a database server: a fresh connection for each try, and errors that hold no password."""

import re
import time
from collections.abc import Callable
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, TypeVar

from undercount.schemas.addresses import Address
from undercount.schemas.errors import InputError, UnreachableError
from undercount.schemas.extras import missing_extra

if TYPE_CHECKING:
    from sqlalchemy import Connection, Engine

Result = TypeVar("Result")

WAITS = (0.5, 2, 5)  # seconds before each further try
_CONNECT_SECONDS = 15
_DRIVERS = {"mysql": "pymysql", "mariadb": "pymysql", "mssql": "pyodbc", "oracle": "oracledb"}
# Trying these again mends nothing, and a wrong password tried again can lock the account.
_LASTING = re.compile(
    r"(?i)authentication|password|access denied|login failed|logon denied|does not exist|unknown database"
    r"|permission denied|pg_hba|invalid connection option|unable to open database"
)
_PASSING_STATES = ("08", "40", "53", "57P")  # SQLSTATE: connection, serialisation, resources, shutdown


def in_database(address: Address, work: Callable[["Connection"], Result]) -> Result:
    """Calls `work` with a connection, and rolls back what it has not committed.

    If the connection fails or is lost, `work` starts again from nothing, so it must bear being repeated.
    """
    engine = _engine(address)
    return with_retries(lambda: _attempt(engine, address, work), UnreachableError)


def with_retries(attempt: Callable[[], tuple[Result] | InputError], passing: type[InputError]) -> Result:
    """An attempt returns its fault, so that a driver's own exception is never chained to what is raised."""
    waits = iter(WAITS)
    while isinstance(outcome := attempt(), InputError):
        if not isinstance(outcome, passing) or (wait := next(waits, None)) is None:
            raise outcome
        time.sleep(wait)
    return outcome[0]


def _attempt(
    engine: "Engine", address: Address, work: Callable[["Connection"], Result]
) -> tuple[Result] | InputError:
    from sqlalchemy.exc import SQLAlchemyError

    dbapi, connected = engine.dialect.loaded_dbapi, False
    try:
        with engine.connect() as connection:
            connected = True
            return (work(connection),)
    except InputError:
        raise
    except Exception as error:
        if connected and not isinstance(error, SQLAlchemyError | dbapi.Error):
            raise
        fault: Any = getattr(error, "orig", None) or error
        said = address.scrubbed(" ".join(str(fault).strip().partition("\n")[0].split())).rstrip(".")
        state = getattr(fault, "sqlstate", None) or ""
        lost = getattr(error, "connection_invalidated", False) or state.startswith(_PASSING_STATES)
        if connected:
            lost |= not state and engine.dialect.is_disconnect(fault, None, None)
            lost |= not state and engine.name == "postgresql" and isinstance(fault, dbapi.OperationalError)
        else:
            lost = isinstance(fault, dbapi.Error | OSError) and not _LASTING.search(said)
    if lost:
        return UnreachableError(
            f"{'the connection was lost' if connected else 'the server does not answer'} ({said})",
            "Check the address, the network and that the server is running; then run again.",
            str(address),
        )
    if not connected:
        return InputError(
            f"the server refuses the connection ({said})",
            "Check the user, the database's name and the password, which the address can take from the "
            "environment: user:${NAME}@host.",
            str(address),
        )
    remedy = "Check the names of the tables and columns, and this user's rights to them."
    if state.startswith(("42", "3F", "25")):  # about the statement; any other may quote a cell
        return InputError(f"the server refuses the statement ({said})", remedy, str(address))
    cause = f"the server refuses the statement ({type(fault).__name__})"
    return InputError(cause, remedy, str(address), example=said)


def _engine(address: Address) -> "Engine":
    if not find_spec("sqlalchemy"):
        raise missing_extra("sql", "SQLAlchemy")
    from sqlalchemy import NullPool, create_engine, make_url
    from sqlalchemy.exc import ArgumentError

    revealed, dialect, lacking = address.revealed(), "", None
    try:
        url = make_url(revealed)
        dialect, _, driver = url.drivername.lower().partition("+")
        dialect = "postgresql" if dialect == "postgres" else dialect
        driver = driver or {"postgresql": "psycopg", **_DRIVERS}.get(dialect, "")
        url = url.set(drivername=f"{dialect}+{driver}" if driver else dialect)
        if driver.startswith("psycopg") or driver == "pymysql":
            url = url.set(query={"connect_timeout": str(_CONNECT_SECONDS), **url.query})
        if driver.startswith("psycopg"):  # so that a line that goes dead is noticed within minutes
            url = url.set(query={"keepalives_idle": "60", "client_encoding": "utf8", **url.query})
        return create_engine(url, poolclass=NullPool, hide_parameters=True)
    except InputError:
        raise
    except ImportError as error:
        lacking = driver or error.name
    except (ArgumentError, ValueError, TypeError):
        pass
    if lacking == "psycopg":
        raise missing_extra("sql", "PostgreSQL's driver")
    if lacking:
        raise InputError(
            f"the driver `{lacking}` is not installed",
            f"Install it (pip install {lacking}), or name another, as in {dialect}+DRIVER://.",
            str(address),
        )
    raise InputError(
        "this is not the address of a database that SQLAlchemy knows",
        f"Write it as postgresql://user@host:5432/database; or begin it with {', '.join(_DRIVERS)}.",
        str(address),
    )
