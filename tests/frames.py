"""Loads a register from a frame, by way of a file as the Python API does."""

import tempfile
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet

from undercount.linkage.registers.formats.typed import from_frame
from undercount.linkage.registers.loading import load_register


def load_frame(study, name, frame):
    text = from_frame(frame, name)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, name)
        pyarrow.parquet.write_table(pa.table(text.columns, text.headers), file)
        register = study.registers[name].model_copy(update={"path": file})
        return load_register(study.model_copy(update={"registers": study.registers | {name: register}}), name)
