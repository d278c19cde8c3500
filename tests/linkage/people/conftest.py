from datetime import date

import numpy as np
import pyarrow as pa
import pytest

from undercount.schemas.links import PAIR_SCHEMA, Linkage
from undercount.schemas.records import DATE_FIELDS, RECORD_SCHEMA


@pytest.fixture
def make_records():
    """Records from dicts. A date is ISO text, or a pair of them for a partial one."""

    def make(rows):
        filled = []
        for number, row in enumerate(rows):
            record = {"register": 0, "record_id": f"{number:04}", "row": number, "excluded": False, **row}
            for field in DATE_FIELDS:
                if value := record.pop(field, None):
                    ends = (value, value) if isinstance(value, str) else value
                    record[f"{field}_from"], record[f"{field}_to"] = map(date.fromisoformat, ends)
            filled.append(record)
        return pa.Table.from_pylist(filled, RECORD_SCHEMA)

    return make


@pytest.fixture
def make_linkage():
    def make(person, thin=(), unsettled=(), draws=None):
        size = len(person)
        return Linkage(
            person=np.array(person, np.int32),
            probability=np.ones(size, np.float32),
            thin=np.isin(np.arange(size), thin),
            unsettled=np.array(unsettled, np.int32),
            draws=np.zeros((1, 0), np.int32) if draws is None else np.array(draws, np.int32),
            pairs=PAIR_SCHEMA.empty_table(),
            model={},
        )

    return make
