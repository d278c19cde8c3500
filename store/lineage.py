"""Hands a run what it needs from the last published one for its entity ids to last."""

from datetime import date

import numpy as np
from duckdb import DuckDBPyConnection

from undercount.schemas.arrays import to_numpy
from undercount.schemas.sql import sql_text
from undercount.store.entity_ids import NUMBER_SQL, Inheritance, Numbers
from undercount.store.layout import StoredRun
from undercount.store.succession import IDENTIFYING, pair_records

# The id goes into the hash and is not kept, since it may be a national id. The first format kept it beside.
_DIGEST = f"md5(record_id || md5(concat_ws('|', {', '.join(IDENTIFYING)})))"
_AS_REMEMBERED = "coalesce(md5(record_id || digest), digest)"
_TABLES = """
    CREATE TABLE entity_events (run VARCHAR, event VARCHAR, old_id VARCHAR, new_id VARCHAR);
    CREATE TABLE former_records (
        register VARCHAR, record_id VARCHAR, digest VARCHAR, entity_id VARCHAR, last_seen DATE
    )"""


def inherit(
    connection: DuckDBPyConnection, size: int, last: StoredRun | None, next_id: int, since: date, today: date
) -> Inheritance:
    """Also starts the tables entity_events and former_records. `connection` uses the new run, as `draft`.

    Records that vanished before `since` are forgotten.
    """
    connection.execute(_TABLES)
    if last is None:
        none = np.zeros(size, np.int64)
        return Inheritance(none, none, none[:0], next_id)
    last.attach(connection, "earlier")
    pair_records(connection, "earlier", "draft")
    connection.execute(f"""
        INSERT INTO entity_events FROM earlier.entity_events;
        CREATE TEMP TABLE remembered AS
            SELECT register, {_AS_REMEMBERED} AS digest, entity_id, last_seen
            FROM earlier.former_records WHERE last_seen >= DATE {sql_text(str(since))};
        CREATE TEMP TABLE returned AS
            SELECT new.record, former.*
            FROM new_left new JOIN remembered former
            ON former.register = new.name AND former.digest = {_DIGEST};
        INSERT INTO former_records (register, digest, entity_id, last_seen)
            SELECT name, {_DIGEST}, entity_id, DATE {sql_text(str(today))}
            FROM (FROM old_left JOIN (SELECT record, entity_id FROM earlier.entities) USING (record))
            WHERE {since <= today}
            UNION ALL
            FROM remembered ANTI JOIN returned USING (register, digest)
            ORDER BY ALL""")

    def ids_by_record(record: str, source: str) -> Numbers:
        found = connection.sql(f"SELECT {record}, {NUMBER_SQL} FROM {source}").to_arrow_table()
        ids = np.zeros(size, np.int64)
        ids[to_numpy(found[0])] = to_numpy(found[1])
        return ids

    all_last = connection.sql(f"SELECT DISTINCT {NUMBER_SQL} FROM earlier.entities").to_arrow_table()[0]
    inheritance = Inheritance(
        last=ids_by_record("new_record", "succession JOIN earlier.entities ON record = old_record"),
        # An id that was merged into another stays retired.
        former=ids_by_record(
            "record", "returned ANTI JOIN entity_events ON event = 'merged' AND old_id = entity_id"
        ),
        all_last=np.sort(to_numpy(all_last)),
        next_id=next_id,
    )
    connection.execute("DROP TABLE succession; DROP TABLE old_left; DROP TABLE new_left")
    return inheritance
