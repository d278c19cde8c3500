"""What changed between two runs: records, people, settings and the estimate."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from duckdb import DuckDBPyConnection

from undercount.schemas.arrays import to_numpy
from undercount.schemas.records import DATE_FIELDS
from undercount.schemas.sql import sql_name, sql_text
from undercount.store.entity_ids import NUMBER_SQL, id_texts, regroupings
from undercount.store.layout import StoredRun, connect_in_memory
from undercount.store.succession import content_columns, pair_records

KINDS = ("added", "changed", "gone", "renumbered")


def compare(old: StoredRun, new: StoredRun, listed: int) -> dict[str, Any]:
    """For JSON. Counts are whole; at most `listed` of each kind of change are named.

    `records` and `people` are null if either run has been pruned.
    """
    changes = {
        "old": old.id,
        "new": new.id,
        "records": None,
        "people": None,
        "listed": None,
        "estimate": _estimate_moves(old.details, new.details),
        "causes": list(_causes(old.details, new.details)),
    }
    if old.pruned or new.pruned:
        return changes
    with connect_in_memory() as connection:
        old.attach(connection, "earlier")
        if old.folder == new.folder:  # DuckDB attaches a file once
            pair = ("earlier", "earlier")
        else:
            new.attach(connection, "later")
            pair = ("earlier", "later")
        pair_records(connection, *pair)
        registers = list(dict.fromkeys(new.registers + old.registers))
        records, listed_records = _record_changes(connection, *pair, registers, listed)
        people, listed_people = _people_changes(connection, *pair, listed)
    return changes | {"records": records, "people": people, "listed": listed_records | listed_people}


def _record_changes(
    connection: DuckDBPyConnection, old: str, new: str, registers: list[str], listed: int
) -> tuple[dict[str, Any], dict[str, Any]]:
    differing = ", ".join(
        f"if(a.{sql_name(column)} IS DISTINCT FROM b.{sql_name(column)}, {sql_text(_field_of(column))}, NULL)"
        for column in content_columns(connection, old, new)
    )
    connection.execute(f"""
        CREATE TEMP TABLE changes AS
        WITH unlike AS MATERIALIZED (
            SELECT old_record, new_record, b.name, a.record_id AS old_id, b.record_id,
                a.content <> b.content AS changed
            FROM succession JOIN old_records a ON a.record = old_record
                JOIN new_records b ON b.record = new_record
            WHERE changed OR a.record_id <> b.record_id
        )
        SELECT 'added' AS kind, name, record_id, NULL::VARCHAR[] AS fields, NULL::VARCHAR AS was FROM new_left
        UNION ALL SELECT 'gone', name, record_id, NULL, NULL FROM old_left
        UNION ALL SELECT 'renumbered', name, record_id, NULL, name || ':' || old_id FROM unlike
            WHERE old_id <> record_id
        UNION ALL SELECT 'changed', name, b.record_id, list_sort(list_distinct([{differing}])), NULL
            FROM unlike JOIN {old}.records a ON a.record = old_record
                JOIN {new}.records b ON b.record = new_record
            WHERE changed""")
    counts = {name: dict.fromkeys(KINDS, 0) for name in registers}
    for name, kind, count in connection.sql(
        "SELECT name, kind, count(*) FROM changes GROUP BY ALL"
    ).fetchall():
        counts[name][kind] = count
    named: dict[str, list[dict[str, Any]]] = {kind: [] for kind in KINDS}
    for kind, record, fields, was in connection.sql(f"""
        SELECT kind, name || ':' || record_id, fields, was FROM changes
        QUALIFY row_number() OVER (PARTITION BY kind ORDER BY name, record_id) <= {listed}
        ORDER BY name, record_id""").fetchall():
        named[kind].append(
            {"record": record} | ({"fields": fields} if fields else {"was": was} if was else {})
        )
    totals = {kind: sum(register[kind] for register in counts.values()) for kind in KINDS}
    return totals | {"by_register": counts}, named


def _field_of(column: str) -> str:
    return next((field for field in (*DATE_FIELDS, "national_id") if column.startswith(field)), column)


def _people_changes(
    connection: DuckDBPyConnection, old: str, new: str, listed: int
) -> tuple[dict[str, Any], dict[str, Any]]:
    paired = connection.sql(f"""
        SELECT coalesce(a.id, 0), coalesce(b.id, 0), a.status <> b.status
        FROM (SELECT record, status, {NUMBER_SQL} AS id FROM {old}.entities) a
        FULL JOIN succession ON a.record = old_record
        FULL JOIN (SELECT record, status, {NUMBER_SQL} AS id FROM {new}.entities) b ON b.record = new_record
        """).to_arrow_table()
    was, now, restated = (to_numpy(column) for column in paired.columns)
    both = (was > 0) & (now > 0)
    found = regroupings(was[both], now[both])
    merged, split = np.unique(found["merged"][1]), np.unique(found["split"][0])
    counts = {
        "new": _distinct(now) - _distinct(now[both]),
        "gone": _distinct(was) - _distinct(was[both]),
        "merged": len(merged),
        "split": len(split),
        "changed_status": _distinct(now[restated]),
        "ids_kept": float((was == now)[both].mean()) if both.any() else None,
    }

    def groups(ids: np.ndarray, side: np.ndarray, other: np.ndarray, key: str) -> list[dict[str, Any]]:
        rows = np.flatnonzero(both & np.isin(side, ids[:listed]))
        members: dict[str, set[str]] = {name: set() for name in id_texts(ids[:listed]).to_pylist()}
        for name, member in zip(
            id_texts(side[rows]).to_pylist(), id_texts(other[rows]).to_pylist(), strict=True
        ):
            members[name].add(member)
        return [{"entity_id": name, key: sorted(found)} for name, found in members.items()]

    return counts, {"merged": groups(merged, now, was, "from"), "split": groups(split, was, now, "into")}


def _distinct(ids: np.ndarray) -> int:
    return int(np.count_nonzero(np.bincount(ids)[1:]))


def _estimate_moves(old: dict[str, Any], new: dict[str, Any]) -> dict[str, Any]:
    def move(was: float | None, now: float | None) -> dict[str, float | None]:
        return {"old": was, "new": now, "change": None if was is None or now is None else now - was}

    return {
        "n_observed": move(old["n_observed"], new["n_observed"]),
        **{key: move(old["headline"][key], new["headline"][key]) for key in ("total", "unregistered")},
        "interval": {"old": old["headline"]["interval"], "new": new["headline"]["interval"]},
        "completeness": {
            name: move(*(run["completeness"].get(name, {}).get("estimate") for run in (old, new)))
            for name in new["registers"] | old["registers"]
        },
    }


def _causes(old: dict[str, Any], new: dict[str, Any]) -> Iterator[str]:
    """What went into the two runs that was not the same."""
    hashes: list[dict[str, list[str]]] = [{}, {}]
    for found, run in zip(hashes, (old, new), strict=True):
        for file in run["inputs"]:
            found.setdefault(".".join(file["setting"]), []).append(file["sha256"])
    yield from (f"the files of {key}" for key in _differing(*hashes))
    yield from (f"the setting {key}" for key in _differing(old["settings"], new["settings"]))
    if old["seed"] != new["seed"]:
        yield "the seed"
    if old["decisions"]["head"] != new["decisions"]["head"]:
        yield "the auditors' decisions"
    in_both = old["versions"].keys() & new["versions"].keys()
    yield from (
        f"the version of {key}" for key in _differing(old["versions"], new["versions"]) if key in in_both
    )


def _differing(old: dict[str, Any], new: dict[str, Any]) -> Iterator[str]:
    for key in new | old:
        if isinstance(old.get(key), dict) and isinstance(new.get(key), dict):
            yield from (f"{key}.{inner}" for inner in _differing(old[key], new[key]))
        elif old.get(key) != new.get(key):
            yield key
