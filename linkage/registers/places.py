"""The study's table of places, which gives each register's spellings and codes one name."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from undercount.linkage.registers.headers import find_header
from undercount.linkage.registers.tables import read_table, row_number
from undercount.linkage.registers.values.reading import Reading, spread
from undercount.schemas.arrays import distinct, null_where, text_scalar, to_numpy
from undercount.schemas.errors import InputError
from undercount.schemas.records import PLACE_PART_SEPARATOR
from undercount.schemas.study import Study
from undercount.schemas.text import code_key, fold_code
from undercount.schemas.wording import Message

NOT_IN_TABLE = "the table of places lacks this place"


@dataclass(frozen=True)
class Places:
    names: dict[tuple[str | None, str], str]  # by register (None for all) and spelling

    def name_of(self, text: str, register: str | None = None) -> str:
        """The place as records hold it: its folded name in the table, or else the folded text."""
        return self._find(text, register) or fold_code(text)

    def _find(self, text: str, register: str | None) -> str | None:
        return self.names.get((register, code_key(text))) or self.names.get((None, code_key(text)))

    def read(self, column: pa.Array, register: str, parts: Sequence[pa.Array] = ()) -> Reading:
        """`parts` are the columns that `column` was joined from."""
        texts, codes = distinct(column)
        reading = Reading({"place": spread([self.name_of(text, register) or None for text in texts], codes)})
        if len(parts) > 1:
            reading.columns["place_parts"] = null_where(
                self._path(parts, register), to_numpy(column.is_null())
            )
        lacking = np.array(
            [bool(text and self.names) and not self._find(text, register) for text in texts], bool
        )
        if lacking.any():
            reading.doubtful[NOT_IN_TABLE] = lacking[codes]
            reading.notes.append(
                Message(
                    "{count} [count: record names|records name] a place that the table of places lacks.",
                    count=int(lacking[codes].sum()),
                )
            )
        return reading

    def _path(self, parts: Sequence[pa.Array], register: str) -> pa.Array:
        named = [
            spread([self.name_of(text, register) for text in texts], codes)
            for texts, codes in map(distinct, parts)
        ]
        return pc.binary_join_element_wise(*named, text_scalar(PLACE_PART_SEPARATOR))


def read_places(study: Study) -> Places:
    """In a table, the column `place` (or else the first) holds the names, and every other column spellings.

    A column headed with a register's name holds that register's spellings alone.
    """
    file = study.places if isinstance(study.places, Path) else None
    entries: list[tuple[str | None, str, str, str]] = []
    if isinstance(study.places, dict):
        entries = [
            (None, form, name, "places") for name, forms in study.places.items() for form in (name, *forms)
        ]
    elif file:
        entries = _table_entries(file, list(study.registers))
    names: dict[tuple[str | None, str], str] = {}
    for register, form, name, where in entries:
        if names.setdefault((register, code_key(form)), fold_code(name)) != fold_code(name):
            remedy = (
                "Keep one. Where registers use a code differently, give each a column headed with its name."
            )
            raise InputError(f"`{form}` is given for two places", remedy, file, where)
    return Places(names)


def _table_entries(file: Path, registers: list[str]) -> list[tuple[str | None, str, str, str]]:
    table = read_table(file, expect=["place", *registers])
    if table.num_columns < 2:
        remedy = "Head one column `place`, and put other spellings or codes in the columns beside it."
        raise InputError("the table of places has only one column", remedy, file)
    own = find_header(table.column_names, "place", "to") or table.column_names[0]
    owners = {find_header(table.column_names, name): name for name in registers}
    entries = []
    for position, row in enumerate(table.to_pylist()):
        where = f"row {row_number(table, position)}"
        if not row[own]:
            raise InputError(f"the row has nothing under `{own}`", "Give the place a name.", file, where)
        entries += [(owners.get(header), form, row[own], where) for header, form in row.items() if form]
    return entries
