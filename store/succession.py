"""Which record of one run is which record of another, though it was corrected or renumbered between them."""

from duckdb import DuckDBPyConnection

from undercount.schemas.records import DATE_FIELDS, NAME_FIELDS
from undercount.schemas.sql import sql_name

NOT_CONTENT = {"record", "register", "record_id", "row"}
IDENTIFYING = (*NAME_FIELDS, "national_id", *(f"{field}_from" for field in DATE_FIELDS))

_NAMES = f"nullif(concat_ws('|', {', '.join(NAME_FIELDS)}), '')"
_DIED = "coalesce(death_date_from, burial_date_from)"
_DIFFERENCES = f"[{', '.join(f'old.{column} <> new.{column}' for column in IDENTIFYING)}]"
# An office may give a number out again: it is someone else's if all that can be compared differs.
_SOMEONE_ELSE = f"list_count({_DIFFERENCES}) >= 2 AND list_bool_and({_DIFFERENCES})"

# What is left after the records that are exactly as they were is paired on each key in turn.
_KEYS = (
    ("content || '|' || row_number() OVER (PARTITION BY name, content ORDER BY record_id)", "true"),
    ("national_id", "true"),
    ("record_id", f"NOT ({_SOMEONE_ELSE})"),
    (f"{_NAMES} || '|' || {_DIED}", "true"),
    (f"{_NAMES} || '|' || birth_date_from", "true"),
    (f"birth_date_from || '|' || {_DIED} || '|' || concat(sex, '|', place)", "true"),
)


def content_columns(connection: DuckDBPyConnection, *databases: str) -> list[str]:
    """The values of a record that all these runs have."""
    first, *others = (connection.sql(f"FROM {database}.records").columns for database in databases)
    return [name for name in first if name not in NOT_CONTENT and all(name in other for other in others)]


def pair_records(connection: DuckDBPyConnection, old: str, new: str) -> None:
    """Makes the temporary table succession(old_record, new_record) from two attached runs.

    The records that found no partner stay in the temporary tables old_left and new_left.
    """
    content = ", ".join(map(sql_name, content_columns(connection, old, new)))
    for side, database in (("old", old), ("new", new)):
        connection.execute(f"""
            CREATE OR REPLACE TEMP VIEW {side}_records AS
            SELECT record, name, record_id, hash({content}) AS content, sex, place, {", ".join(IDENTIFYING)}
            FROM {database}.records JOIN {database}.registers USING (register)""")
    connection.execute("""
        CREATE OR REPLACE TEMP TABLE succession AS
        SELECT old.record AS old_record, new.record AS new_record
        FROM old_records old JOIN new_records new USING (name, record_id, content)""")
    for side in ("old", "new"):
        connection.execute(f"""
            CREATE OR REPLACE TEMP TABLE {side}_left AS
            FROM {side}_records ANTI JOIN succession ON record = {side}_record""")
    for key, condition in _KEYS:
        if not connection.sql("FROM old_left WHERE EXISTS (FROM new_left) LIMIT 1").fetchall():
            break
        connection.execute(f"""
            INSERT INTO succession
            SELECT old.record, new.record
            FROM ({_unique_on("old_left", key)}) old JOIN ({_unique_on("new_left", key)}) new
            USING (name, key) WHERE {condition};
            DELETE FROM old_left WHERE record IN (SELECT old_record FROM succession);
            DELETE FROM new_left WHERE record IN (SELECT new_record FROM succession)""")


def _unique_on(table: str, key: str) -> str:
    return f"FROM (SELECT *, {key} AS key FROM {table}) QUALIFY count(*) OVER (PARTITION BY name, key) = 1"
