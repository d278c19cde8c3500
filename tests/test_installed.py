"""The installed package, inside its users' own projects. test_prefect.py deploys from one."""

import pytest

from tests.installs import OUR_FOLDERS, call, their_project

EVERYWHERE = f"""
import importlib, pathlib, sys
import undercount

assert pathlib.Path(undercount.__file__).is_relative_to(sys.prefix)
table = undercount.overlap_table(dict(a=[1, 1, 0], b=[1, 0, 1], count=[50, 50, 50]))
assert undercount.estimate(table)["n_observed"] == 150
from undercount.cli.app import main
for name in (*{OUR_FOLDERS}, "flows.helpers", "flows.scheduling.rota"):
    assert importlib.import_module(name).OWNER == "theirs", name

import estimation, estimation.demography.completeness
from estimation.demography.life_table import Correction
from estimation import life_table

assert Correction is estimation.Correction is undercount.Correction and life_table is undercount.life_table
"""
OUR_FLOWS = """
import flows
from flows import InputError, run

assert (run, InputError) == (undercount.run, undercount.InputError)
assert flows.open_results is undercount.open_results
"""
THEIR_FLOWS = """
import flows

assert flows.OWNER == "theirs" and callable(undercount.run)
"""


def files(folder):
    found = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {
        path.as_posix(): (folder / path).read_bytes() for path in found if "__pycache__" not in path.parts
    }


@pytest.mark.parametrize("source", ["from_wheel", "from_git"])
def test_it_installs_every_file_under_its_own_name(source, repository, request):
    installed = request.getfixturevalue(source).path("purelib")
    assert {path.name for path in installed.iterdir() if not path.suffix} == {
        "undercount",
        "flows",
        "estimation",
    }
    expected = {
        f"{name}/{path}": content
        for name in (*OUR_FOLDERS, "flows", "estimation")
        for path, content in files(repository / name).items()
    }
    found = files(installed / "undercount")
    assert {path: found.get(path) for path in expected} == expected
    assert {"py.typed", "flows/scheduling/prefect.yaml"} <= found.keys()


def test_a_git_install_is_the_same_as_the_wheel(from_wheel, from_git):
    for package in ("undercount", "flows", "estimation"):
        assert files(from_git.path("purelib") / package) == files(from_wheel.path("purelib") / package)


@pytest.mark.parametrize(("source", "flows_is_a_package"), [("from_wheel", False), ("from_git", True)])
def test_it_and_a_project_with_the_same_names_both_work(source, flows_is_a_package, request, tmp_path):
    install, project = request.getfixturevalue(source), their_project(tmp_path, flows_is_a_package)
    inside = {"cwd": project, "env": install.environment | {"PYTHONPATH": str(project)}}
    call(install.python, "-c", EVERYWHERE + (THEIR_FLOWS if flows_is_a_package else OUR_FLOWS), **inside)
    assert call(install.path("scripts") / "undercount", "--version", **inside).startswith("undercount 0.")


@pytest.mark.parametrize(
    "program",
    [
        # Their module, and not our function of that name.
        "from flows import run; assert run.OWNER == 'theirs'",
        "import estimation.model; assert estimation.model.OWNER == 'theirs' and estimation.estimate",
        # Prefect, pytest and notebooks add a project to the path late.
        "import sys; sys.path.remove(''); import flows; sys.path.append('.'); import flows.helpers",
    ],
)
def test_their_modules_are_found_in_folders_with_our_old_names(program, from_wheel, tmp_path):
    project = their_project(tmp_path, flows_is_a_package=False)
    (project / "estimation").mkdir()
    for name in ("flows/run.py", "estimation/model.py"):
        (project / name).write_text('OWNER = "theirs"')
    call(from_wheel.python, "-c", program, cwd=project, env=from_wheel.environment)
