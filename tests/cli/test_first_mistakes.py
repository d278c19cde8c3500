"""What a newcomer is likely to type, and the answer that sets them right."""

import json
from importlib import metadata
from pathlib import Path

import numba
import pandas as pd
import pytest

import undercount
from undercount.cli.run_view import Progress
from undercount.flows.sizes import read_memory_limit
from undercount.linkage.engines.engine import Engine
from undercount.schemas.extras import missing_extra
from undercount.schemas.study_file import read_study
from undercount.store.overlap_file import read_overlap


def test_version(first_office):
    result = first_office.command("--version")
    assert result.exit_code == 0
    assert result.stdout.startswith(f"undercount {metadata.version('undercount')} ")


def test_a_workbook_given_as_the_study(tmp_path):
    pd.DataFrame({"name": ["A"]}).to_excel(tmp_path / "civil.xlsx")
    with pytest.raises(undercount.InputError, match="not a study file"):
        read_study(tmp_path / "civil.xlsx")


@pytest.mark.parametrize(
    ("name", "cause"), [("latest", "one run, not the output"), ("typo", "no such folder")]
)
def test_another_folder_given_as_the_output_folder(first_office, name, cause):
    with pytest.raises(undercount.InputError, match=cause):
        undercount.open_results(first_office.out / name)


def test_the_output_folder_given_as_a_table(first_office):
    with pytest.raises(undercount.InputError, match=r"Its table is .*overlap\.csv"):
        read_overlap(first_office.out)


def test_explain_takes_an_entity_id(first_office):
    record, person = next(iter(first_office.ids().items()))
    by_id, by_record = (
        first_office.command("explain", first_office.out, n, "--json") for n in (person, record)
    )
    assert json.loads(by_id.stdout) == json.loads(by_record.stdout)


def test_python_arguments_of_another_kind(first_office):
    with pytest.raises(undercount.InputError, match="does not name its frames"):
        undercount.run(first_office.study, first_office.out, frames=[pd.DataFrame()])
    with pytest.raises(undercount.InputError, match="a path, not a table"):
        undercount.estimate("overlap.csv")
    assert read_memory_limit(2_000_000_000) == read_memory_limit("2GB")


def test_the_hint_for_dask_names_this_checkout():
    assert f'"{Path(__file__).resolve().parents[2]}[dask]"' in missing_extra("dask", "Dask").remedy


@pytest.mark.parametrize("threads", ["all", "-1", "2.5"])
def test_a_wrong_number_of_threads_is_bad_input(monkeypatch, threads):
    monkeypatch.setenv("UNDERCOUNT_THREADS", threads)
    with pytest.raises(undercount.InputError, match="UNDERCOUNT_THREADS"):
        Engine()


def test_an_empty_number_of_threads_is_unset(monkeypatch):
    monkeypatch.setenv("UNDERCOUNT_THREADS", "")
    assert list(Engine().map(pow, 2, [1, 2])) == [2, 4]


def test_compiling_is_announced_only_when_it_happens(capsys):
    kernel = numba.njit(lambda: 1)
    for announced in (1, 0):
        Progress().run("link", kernel)
        assert capsys.readouterr().err.count("Compiling the linker") == announced
