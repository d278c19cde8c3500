"""The tables of a run that also leave it as files: its entities and its people."""

import re
from pathlib import Path
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from undercount.linkage.engines.engine import Engine, Held
from undercount.linkage.people.best import best_rows
from undercount.linkage.people.counting import Counted
from undercount.linkage.registers.export import write_for_people
from undercount.schemas.arrays import holds_byte, text_scalar, texts_to_arrow, to_arrow, to_numpy, whole
from undercount.schemas.links import Linkage
from undercount.schemas.records import EXTRA_PREFIX
from undercount.schemas.sorting import numbered, stable_order
from undercount.schemas.study import Study
from undercount.store.entity_ids import Numbers, id_texts

PEOPLE_AT_ONCE = 65_536
# The columns of the best row that are worked out from other fields too.
DERIVED_FROM = {
    "death_date": ("death_date", "burial_date"),
    "age": ("age", "birth_date"),
    "cause_group": ("cause",),
}


def entities_table(
    records: pa.Table, linkage: Linkage, counted: Counted, ids: Numbers, study: Study
) -> pa.Table:
    return pa.table(
        {
            "register": texts_to_arrow(list(study.registers)).take(records["register"]),
            "record_id": records["record_id"],
            "entity_id": id_texts(ids),
            "status": counted.status.dictionary_decode(),
            "link_probability": to_arrow(_rounded(linkage.probability)),
            "thin": to_arrow(linkage.thin),
        }
    )


def _rounded(probability: np.ndarray) -> np.ndarray:
    return probability.astype(np.float64).round(4)


def write_entities(entities: pa.Table, folder: Path) -> None:
    """For programs: ids exactly as read. Arrow quotes all text or none, so none unless some needs it."""
    table = entities.drop_columns("thin")
    plain = not any(holds_byte(whole(column), b'",\r\n') for column in table.columns[:2])
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none" if plain else "needed")
    with (folder / "entities.csv").open("wb") as file:
        file.write(",".join(table.column_names).encode() + b"\n")
        pyarrow.csv.write_csv(table, file, options)


def best_values(records: pa.Table, ids: Numbers, study: Study, engine: Engine) -> pa.Table:
    """Each person's best values and the rows that they came from, in order of entity id."""
    best = best_rows(records, numbered(ids).number.astype(np.int32))
    given = (name for name in best.column_names if _is_given(name, study))
    return engine.spill.table(best.select(["records", *given]))


def _is_given(column: str, study: Study) -> bool:
    """Whether any register has a column that this one of the best row could come from."""
    fields = {field for register in study.registers.values() for field in register.columns}
    field = re.sub("_(source|from|to|is_burial)$", "", column)
    return column.startswith(EXTRA_PREFIX) or not fields.isdisjoint(DERIVED_FROM.get(field, (field,)))


def people_table(
    best_values: Held[pa.Table],
    linkage: Linkage,
    counted: Counted,
    weights: np.ndarray | None,
    ids: Numbers,
    study: Study,
) -> pa.Table:
    best = best_values.get()
    # A person's label is the row of one of their records.
    numbers = ids[to_numpy(counted.people["person"])]
    order = stable_order(numbers)
    strata = [name for name in study.strata if name not in best.column_names]
    people = counted.people.select(["person", "status", "pattern", *strata]).take(to_arrow(order))
    weakest = np.ones(len(ids), np.float32)
    np.minimum.at(weakest, linkage.person, linkage.probability)
    patterns, pattern = np.unique(to_numpy(people["pattern"]), return_inverse=True)
    lists = [
        "+".join(name for position, name in enumerate(study.registers) if bits >> position & 1) or None
        for bits in patterns.tolist()
    ]
    weight = np.full(len(order), np.nan) if weights is None else weights[order].round(6)
    return pa.table(
        {
            "entity_id": id_texts(numbers[order]),
            "status": people["status"],
            "lists": texts_to_arrow(lists).take(to_arrow(pattern)),
            "link_probability": to_arrow(_rounded(weakest[to_numpy(people["person"])])),
            **{name: best[name] for name in best.column_names},
            **{name: people[name] for name in strata},
            "weight": to_arrow(weight, np.isnan(weight)),
        }
    )


def with_named_sources(people: pa.Table, entities: pa.Table) -> pa.Table:
    """Sources as REGISTER:RECORD_ID. Being most of the table, they are spelt out only as it is written."""
    names = whole(pc.binary_join_element_wise(entities["register"], entities["record_id"], text_scalar(":")))
    columns = [
        pa.DictionaryArray.from_arrays(whole(column), names)
        if name.endswith("_source") and pa.types.is_integer(column.type)
        else column
        for name, column in zip(people.column_names, people.columns, strict=True)
    ]
    return pa.table(columns, people.column_names)


def write_people_csv(people: pa.Table, folder: Path, engine: Engine) -> None:
    write_for_people(people, folder / "people.csv", engine)


def write_people_parquet(people: pa.Table, folder: Path, engine: Engine) -> None:
    with (folder / "people.parquet").open("wb") as file:
        if engine.whole_steps_here:
            _write_parquet(people, file)
        else:
            file.write(engine.whole(_as_parquet, people).get())


def _as_parquet(people: pa.Table) -> pa.Buffer:
    _write_parquet(people, contents := pa.BufferOutputStream())
    return contents.getvalue()


def _write_parquet(people: pa.Table, file: IO[bytes]) -> None:
    sources = {field.name for field in people.schema if pa.types.is_dictionary(field.type)}
    schema = pa.schema(
        field.with_type(pa.string()) if field.name in sources else field for field in people.schema
    )
    # Nearly every id and source is different, so a dictionary of them would be built only to be dropped.
    repeating = [name for name in schema.names if name not in {"entity_id", "national_id", *sources}]
    with pyarrow.parquet.ParquetWriter(
        file, schema, use_dictionary=repeating, write_statistics=False
    ) as writer:
        for start in range(0, len(people), PEOPLE_AT_ONCE):
            writer.write_table(people.slice(start, PEOPLE_AT_ONCE).cast(schema))
