"""That the benchmarks still run, at toy sizes. No time is judged here."""

import pandas as pd
import pytest

from benchmarks import database_loading, interval_coverage, linkage_accuracy, memory, speed
from benchmarks.standins.writing import STANDINS, write_standin
from undercount.linkage.registers.loading import load_register
from undercount.schemas.study_file import read_study


def last_row(capsys):
    header, *_, row = (
        line[2:-2].split(" | ") for line in capsys.readouterr().out.splitlines() if "|" in line
    )
    return dict(zip(header, row, strict=True))


@pytest.mark.parametrize("name", STANDINS)
def test_a_standin_is_a_readable_study_with_some_people_repeated(name, tmp_path):
    study = read_study(write_standin(name, tmp_path / "one", size=600))
    write_standin(name, tmp_path / "two", size=600)
    truth = pd.read_csv(tmp_path / "one" / "truth.csv")
    assert truth.equals(pd.read_csv(tmp_path / "two" / "truth.csv"))
    assert 0.01 < truth["entity_id"].duplicated().mean() < 0.4
    for register in study.registers:
        loaded = load_register(study, register)
        assert (len(loaded.records), len(loaded.problems)) == (600, 0)


def test_accuracy_on_a_folder_of_studies(tmp_path, capsys):
    write_standin("arabic", tmp_path / "mine", size=200)
    linkage_accuracy.main([str(tmp_path), "--only", "mine", "--peers", "recordlinkage"])
    row = last_row(capsys)
    assert row["Records"] == "400"
    assert min(float(row["F1"]), float(row["Blocking recall"])) > 0.9


def test_coverage_finds_no_linkage_bias_where_clerks_make_no_errors(capsys):
    interval_coverage.main(["--sets", "1", "--deaths", "600", "--errors", "none", "--dependence", "none"])
    assert abs(float(last_row(capsys)["Linkage bias"].rstrip("%"))) < 1


def test_speed_races_splink(capsys):
    pytest.importorskip("splink")
    speed.main(["--deaths", "330", "--no-start-up"])
    row = last_row(capsys)
    assert min(float(row["Our F1"]), float(row["Splink F1"])) > 0.9
    assert float(row["Our peak GB"]) > 0


def test_a_register_is_timed_from_a_file_and_from_a_database(capsys):
    pytest.importorskip("pgserver")
    database_loading.main(["--rows", "200", "--repeats", "1"])
    printed = capsys.readouterr().out
    assert printed.startswith("200 rows") and "| PostgreSQL |" in printed


def test_the_work_on_a_cluster_is_shared_out(capsys):
    cluster = pytest.importorskip("benchmarks.cluster")
    cluster.main(["--deaths", "330", "typical"])
    row = last_row(capsys)
    assert 0 < float(row["Coordinator's share"].removesuffix("%")) < 100
    assert 0 < float(row["Tasks on one worker"].removesuffix("%")) < 100


def test_the_least_memory_that_is_asked_for_is_enough(capsys):
    memory.main(["--deaths", "330", "least"])
    row = last_row(capsys)
    assert 0.1 < float(row["Peak GB"]) < int(row["Way"].removesuffix("MB")) / 1000
