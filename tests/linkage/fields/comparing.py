"""Compares cells as a run would, without linking."""

import numpy as np
import pyarrow as pa

from tests.frames import load_frame
from undercount.linkage.fields.evidence import gather_evidence
from undercount.linkage.registers.loading import combine_records
from undercount.schemas.study import Study


def compared(kind, *pairs):
    """The id of the level that each pair of cells falls in, in an extra column of this kind."""
    cells = [cell for pair in pairs for cell in pair]
    return levels({"cell": cells}, "extra_cell", {"extra": {"cell": "cell"}}, kinds={"cell": kind})


def levels(columns, field, register, **settings):
    """Of the first row against the second, the third against the fourth, and so on."""
    size = len(next(iter(columns.values())))
    frame = pa.table({"id": [f"r{row:04}" for row in range(size)], **columns})
    register = {"path": "a.csv", **register, "columns": {"record_id": "id", **register.get("columns", {})}}
    study = Study.model_validate({"name": "invented", "registers": {"a": register}, **settings})
    evidence, numbering = gather_evidence(combine_records([load_frame(study, "a", frame)]), study)
    found = evidence.compare(*np.sort(numbering.position.reshape(-1, 2)).T)
    own = found.level[list(evidence.fields).index(field)]
    return [evidence.fields[field].levels[level].id for level in own]
