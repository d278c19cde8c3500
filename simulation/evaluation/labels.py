"""Read a file of labels: the true person of each record, or pairs marked same or different."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from undercount.linkage.registers.headers import find_header
from undercount.linkage.registers.tables import read_table, row_number
from undercount.schemas.errors import InputError
from undercount.schemas.text import fold_code
from undercount.simulation.evaluation.pairs import partition_of

YES = ("1", "true", "yes", "y", "same", "match", "بله")
NO = ("0", "false", "no", "n", "different", "non match", "nonmatch", "خیر")
ENTITY = ("entity_id", "entity", "person", "person_id", "cluster", "cluster_id")
VERDICT = ("same", "match", "is_match", "label", "decision", "clerical_match_score")
SIDES = (("left", "l", "1", "a"), ("right", "r", "2", "b"))
FORMS = (
    "Give the columns register, record_id and entity_id; or left, right and same, "
    "with each record written REGISTER:RECORD_ID."
)


@dataclass(frozen=True)
class Truth:
    entity: NDArray[np.int64]  # (record,) -1 where it has no label or is out of scope
    complete: bool  # every record of the run is in the file
    unknown: int  # rows that name a record which the run lacks


@dataclass(frozen=True)
class LabelledPairs:
    same: pd.Series  # by (left, right), the lower row first
    unknown: int


def read_labels(path: Path, records: pd.DataFrame) -> Truth | LabelledPairs:
    """`records` has the `register` and `record_id` of each of the run's records, in order."""
    sheet = _Sheet(path, read_table(path, expect=("record_id", "entity_id", "left", "right")), records)
    if (entity := sheet.header(*ENTITY)) and (ids := sheet.header("record_id", "record", "id")):
        return _truth(sheet, sheet.rows(ids, sheet.header("register")), entity)
    ends, used = [], set()
    for marks in SIDES:
        ids = sheet.header(*_marked(("record_id", "record", "id", "unique_id"), marks), marks[0])
        if ids is None:
            raise InputError("It has neither the columns of a truth file nor those of pairs", FORMS, path)
        register = sheet.header(*_marked(("register", "source_dataset"), marks))
        ends.append(sheet.rows(ids, register))
        used |= {ids, register}
    if sheet.header(*VERDICT) is None and set(sheet.table.column_names) - used:
        raise InputError(
            "No column says whether a pair is one person",
            "Head that column `same`. A list of every true match may hold the records and nothing else.",
            path,
        )
    return _pairs(sheet, np.minimum(*ends), np.maximum(*ends))


def _marked(stems: tuple[str, ...], marks: tuple[str, ...]) -> list[str]:
    return [name for stem in stems for mark in marks for name in (f"{stem}_{mark}", f"{mark}_{stem}")]


@dataclass(frozen=True)
class _Sheet:
    path: Path
    table: pa.Table
    records: pd.DataFrame

    def header(self, *names: str) -> str | None:
        return find_header(self.table.column_names, *names)

    def cells(self, header: str) -> pd.Series:
        return self.table[header].to_pandas().fillna("")

    def rows(self, ids: str, register: str | None) -> NDArray[np.intp]:
        """The run's record that each row names, or -1."""
        known = self.records["register"] + ":" + self.records["record_id"]
        named = self.cells(ids) if register is None else self.cells(register) + ":" + self.cells(ids)
        rows = pd.Index(known).get_indexer(named)
        if (rows < 0).any():
            # A spreadsheet drops an id's leading zeros, and with one register its name may be left out.
            alone = self.records["register"].iloc[0] if self.records["register"].nunique() == 1 else None
            loose = pd.Series(range(len(known)), known.map(_loosely))
            loose = loose[~loose.index.duplicated(keep=False)]
            lost = named[rows < 0].map(lambda name: name if register or not alone else f"{alone}:{name}")
            rows[rows < 0] = lost.map(_loosely).map(loose).fillna(-1)
        if (rows < 0).all():
            raise InputError(
                "It names no record of this run",
                f"Check that it belongs to this study. {FORMS}",
                self.path,
                example=named.iloc[0] if len(named) else None,
            )
        return rows

    def flags(self, header: str) -> NDArray[np.bool_]:
        cells = self.cells(header)
        meanings = {text: fold_code(text).replace("-", " ") for text in cells.unique()}
        words = cells.map(meanings)
        self.refuse(~words.isin((*YES, *NO)).to_numpy(), f"`{header}` is neither yes nor no", "Write 1 or 0.")
        return words.isin(YES).to_numpy()

    def refuse(self, wrong: NDArray[np.bool_], cause: str, remedy: str) -> None:
        if wrong.any():
            raise InputError(cause, remedy, self.path, f"row {row_number(self.table, int(wrong.argmax()))}")


def _loosely(name: str) -> str:
    register, _, record_id = name.partition(":")
    return f"{fold_code(register)}:{fold_code(record_id)}"


def _truth(sheet: _Sheet, rows: NDArray[np.intp], header: str) -> Truth:
    cells = sheet.cells(header)
    labels = np.where(cells == "", -1, pd.factorize(cells)[0])
    if scope := sheet.header("in_scope"):
        labels[~sheet.flags(scope)] = -1
    found = rows >= 0
    entity = np.full(len(sheet.records), -1)
    entity[rows[found]] = labels[found]
    sheet.refuse(found & (entity[rows] != labels), "The record is given two labels", "Keep the right one.")
    listed = len(np.unique(rows[found & (cells != "").to_numpy()]))
    return Truth(entity, listed == len(entity), int((~found).sum()))


def _pairs(sheet: _Sheet, left: NDArray[np.intp], right: NDArray[np.intp]) -> Truth | LabelledPairs:
    found = left >= 0
    sheet.refuse(found & (left == right), "A record is paired with itself", "Correct or remove the row.")
    verdict = sheet.header(*VERDICT)
    if verdict is None:
        # As the list of every true match: whoever is not in it stands alone.
        return Truth(partition_of(left[found], right[found], len(sheet.records)), True, int((~found).sum()))
    same = pd.Series(sheet.flags(verdict), pd.MultiIndex.from_arrays([left, right]))
    torn = same.groupby(level=[0, 1]).transform("nunique").to_numpy() > 1
    sheet.refuse(found & torn, "The pair is marked both same and different", "Keep the right row.")
    return LabelledPairs(same[found & ~same.index.duplicated()], int((~found).sum()))
