"""A register that has not changed is taken from the last run's tables, not read from its files again."""

import json

import pyarrow as pa

from undercount.linkage.registers.loading import LoadedRegister
from undercount.schemas.records import EXTRA_PREFIX, RECORD_SCHEMA
from undercount.schemas.sql import sql_name
from undercount.schemas.wording import Message
from undercount.store.layout import StoredRun


def warnings_as_json(register: LoadedRegister) -> str:
    """With their templates, so that a later report can still say them in another language."""
    warnings = register.account["warnings"]
    return json.dumps(
        [[w.template, w.values] if isinstance(w, Message) else w for w in warnings], default=str
    )


def stored_register(run: StoredRun, name: str) -> LoadedRegister:
    position = run.registers.index(name)
    account = run.details["registers"][name]["account"]
    extras = [(field, pa.string()) for field in sorted(account["fields"]) if field.startswith(EXTRA_PREFIX)]
    schema = pa.schema([*RECORD_SCHEMA, *extras])
    with run.connect() as connection:

        def table(query: str, *parameters: object) -> pa.Table:
            return connection.sql(query, params=parameters or None).to_arrow_table().combine_chunks()

        [kept] = table(f"SELECT headers, warnings FROM registers WHERE register = {position}").to_pylist()
        original = table(f"SELECT * EXCLUDE (_row) FROM original_{position}").rename_columns(kept["headers"])
        columns = ", ".join(map(sql_name, schema.names))
        records = table(f'SELECT {columns} FROM records WHERE register = {position} ORDER BY "row"').cast(
            schema
        )
        problems = table("FROM problems WHERE register = ?", name)
    warnings = [w if isinstance(w, str) else Message(w[0], **w[1]) for w in json.loads(kept["warnings"])]
    return LoadedRegister(name, original, records, problems, account | {"warnings": warnings})
