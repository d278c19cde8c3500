"""Reads from PostgreSQL by COPY, which is several times as fast as fetching rows."""

import selectors
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.csv

if TYPE_CHECKING:
    from sqlalchemy import Connection

_BOOLEAN, _BYTES = 16, 17  # type numbers


def read_query(connection: "Connection", statement: str, size: int) -> tuple[list[str], Iterator[pa.Table]]:
    """The headers, and the rows as text, in batches whose columns are numbered."""
    driver: Any = connection.connection.driver_connection
    # Prepared, since the server then takes one statement and no more.
    columns = driver.execute(f"SELECT * FROM (\n{statement}\n) AS q LIMIT 0", prepare=True).description
    names = [f"c{number}" for number in range(len(columns))]
    cells = [
        {_BOOLEAN: f"{name}::text", _BYTES: "NULL"}.get(column.type_code, name)
        for name, column in zip(names, columns, strict=True)
    ]
    named = f"SELECT {', '.join(cells)} FROM (\n{statement}\n) AS q({', '.join(names)})"
    copy = f"COPY ({named}) TO STDOUT (FORMAT csv)"
    batches = (_parsed(data, rows, len(names)) for data, rows in _copied(driver.pgconn, copy, size))
    return [column.name for column in columns], batches


def _copied(server: Any, copy: str, size: int) -> Iterator[tuple[bytearray, int]]:
    """By libpq's own calls: going through psycopg's cursor for each row would double the time."""
    from psycopg import OperationalError, errors, pq

    with selectors.DefaultSelector() as selector:
        selector.register(server.socket, selectors.EVENT_READ)

        def wait() -> None:
            selector.select(1)
            server.consume_input()

        def result(expected: pq.ExecStatus) -> Any:
            while server.is_busy():
                wait()
            found = server.get_result()
            if found.status != expected:
                while server.status == pq.ConnStatus.OK and server.get_result():
                    pass
                raise (
                    errors.error_from_result(found)
                    if found.error_field(pq.DiagnosticField.SQLSTATE)
                    else OperationalError("the rows stopped coming")
                )
            return found

        server.send_query(copy.encode())
        while server.flush():
            pass
        result(pq.ExecStatus.COPY_OUT)
        data, count, take = bytearray(), 0, server.get_copy_data
        while True:
            length, line = take(1)
            if length > 0:
                data += line
                count += 1
                if count % size == 0:
                    yield data, size
                    data = bytearray()
            elif length == 0:
                wait()
            else:
                break
        # Only the server's own count shows that the rows did not merely stop.
        if result(pq.ExecStatus.COMMAND_OK).command_tuples != count:
            raise OperationalError("fewer rows came than were sent")
        while server.get_result():
            pass
    if data:
        yield data, count % size


def _parsed(data: bytearray, rows: int, width: int) -> pa.Table:
    names = [str(number) for number in range(width)]
    table = pa.csv.read_csv(
        pa.BufferReader(data),
        pa.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
        pa.csv.ParseOptions(newlines_in_values=True, ignore_empty_lines=False),
        pa.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
    )
    if table.num_rows != rows:
        raise RuntimeError(f"{rows} rows came from the server, but {table.num_rows} were read")
    return table
