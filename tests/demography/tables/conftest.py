import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from undercount.cli.app import app


@pytest.fixture
def examples():
    return Path(__file__).resolve().parents[3] / "examples"


@pytest.fixture
def say():
    def run(*words):
        return CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)

    return run


@pytest.fixture
def ask(say):
    def run(*words):
        result = say(*words, "--json")
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout)

    return run


@pytest.fixture
def write(tmp_path):
    def table(*rows, name="table.csv"):
        lines = (row if isinstance(row, str) else ",".join(map(str, row)) for row in rows)
        (tmp_path / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
        return tmp_path / name

    return table
