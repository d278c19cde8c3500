import csv
import io

import pytest

from undercount.linkage.registers.loading import load_register
from undercount.schemas.study_file import study_from_settings


@pytest.fixture
def rows():
    """An invented register. Its letters are all in cp1256."""
    return [
        ["no", "name", "sex", "nid", "age", "died"],
        ["1", "علي احمدي", "M", "0012345679", "71", "1402/01/15"],
        ["2", "زهرا كريمي", "F", "", "64", "1402/06/31"],
        ["3", "رضا پناهي", "M", "4608968882", "0", "1402/12/29"],
        ["4", "مريم گلزار", "F", "1111111111", "", "1402/07/03"],
    ]


@pytest.fixture
def as_csv():
    def as_csv(rows, separator=",", line_end="\n"):
        text = io.StringIO()
        csv.writer(text, delimiter=separator, lineterminator=line_end).writerows(rows)
        return text.getvalue()

    return as_csv


@pytest.fixture
def study_of(tmp_path):
    def study_of(path="a.csv", study=None, **register):
        columns = {
            "record_id": "no",
            "full_name": "name",
            "sex": "sex",
            "national_id": "nid",
            "age": "age",
            "death_date": "died",
        }
        settings = {"name": "test", "registers": {"a": {"path": path, "columns": columns} | register}}
        return study_from_settings(settings | (study or {}), tmp_path)

    return study_of


@pytest.fixture
def load(tmp_path, as_csv, study_of):
    """Loads rows, text or bytes as the register `a`; or, given none, what is already at `path`."""

    def load(content=None, path="a.csv", **settings):
        if content is not None:
            text = as_csv(content) if isinstance(content, list) else content
            (tmp_path / path).write_bytes(text.encode() if isinstance(text, str) else text)
        return load_register(study_of(path, **settings), "a")

    return load


@pytest.fixture
def clean(load, rows):
    return load(rows, "clean.csv").records
