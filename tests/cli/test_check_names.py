import json

import pandas as pd
from typer.testing import CliRunner

from tests.linkage.names.named import town
from undercount.cli.app import app
from undercount.schemas.study_file import read_study


def undercount(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def test_init_finds_relatives_names_and_check_lists_a_register_s_own_placeholder(tmp_path):
    rows = [{"Full name": record["full_name"], "Age": record["age"]} for record in town(one_cell=True)]
    rows += [{"Full name": "Tidak dikenal", "Age": age} for age in range(20, 80, 10)]
    table = pd.DataFrame(rows).assign(**{"Mother's name": "Olga", "Husband": "Karl"})
    table.to_csv(tmp_path / "civil.csv", index=False)
    study = tmp_path / "study.yaml"
    undercount("init", tmp_path / "civil.csv", "--out", study)
    assert {"mother_name", "spouse_name"} <= read_study(study).registers["civil"].columns.keys()

    assert "6 × Tidak dikenal" in undercount("check", study)
    checked = json.loads(undercount("check", study, "--json"))
    assert checked["registers"]["civil"]["names"]["cultures"] == ["english"]
    assert any("6 records have a phrase in place of a name" in warning for warning in checked["warnings"])
