"""Users' scripts rely on these names. Add to them freely; never rename or remove one."""

import inspect
import shlex
from pathlib import Path

import pytest
import typer

import estimation
import flows
import undercount
from undercount.cli.app import app

HERE = Path(__file__).resolve().parent
COMMAND_LINE = dict(
    line.split(": ") for line in (HERE / "command_line.txt").read_text(encoding="utf-8").splitlines()
)
PYTHON = {
    "undercount.open_results": "(out, run=)",
    "undercount.run": "(study, out, *, frames=, seed=, force=, accept=, memory_limit=, dask=)",
    "undercount.estimate": "(table, *, methods=, model=, seed=)",
    "undercount.estimate_with_covariates": "(people, lists, covariates, model=)",
    "undercount.overlap_table": "(rows, *, lists=, strata=)",
    "undercount.age_period_cohort": "(age, period, events, exposure, *, family=, omit=)",
    "undercount.life_table": "(age, population, deaths, *, sex=, years=, correction=, seed=)",
    "undercount.Correction": "(completeness=, interval=, child_completeness=)",
}
FOR_OUR_OWN_USE = {"linkage_doubt", "name_row"}
RESULTS = {"details", "entities", "estimate", "folder", "overlap", "people", "query"}


def commands(group=None, path=""):
    found = {}
    for name, command in (group or typer.main.get_command(app)).commands.items():
        found |= commands(command, f"{name} ") if hasattr(command, "commands") else {path + name: command}
    return found


def usage(command):
    """Arguments in order, then flags. `=` marks one that takes a value, and brackets what may be left out."""
    words = []
    for one in command.params:
        if one.param_type_name == "argument":
            word = one.metavar.rstrip(".") + "..." * (one.nargs == -1) + ":" * one.type_descriptor.is_choice
        else:
            word = "/".join([*one.opts, *one.secondary_opts]) + "=" * (not one.is_flag)
        word += "|".join(getattr(choice, "value", choice) for choice in one.type_descriptor.choices or ())
        words.append(word if one.required else f"[{word}]")
    return " ".join(words)


def public():
    return {f"undercount.{name}": getattr(undercount, name) for name in undercount.__all__}


def parameters(function):
    signature = inspect.signature(function)
    bare = [
        one.replace(annotation=one.empty, default=one.empty if one.default is one.empty else ...)
        for one in signature.parameters.values()
        if one.name not in FOR_OUR_OWN_USE
    ]
    return str(inspect.Signature(bare)).replace("=Ellipsis", "=")


def test_the_command_line():
    assert {name: usage(command) for name, command in commands().items()} == COMMAND_LINE
    assert usage(typer.main.get_command(app)) == "[--version]"


def test_every_command_is_in_a_group_of_the_help():
    assert all(command.rich_help_panel for command in typer.main.get_command(app).commands.values())


@pytest.mark.parametrize("name", COMMAND_LINE)
def test_help_explains_every_flag_and_gives_an_example_that_parses(name):
    command = commands()[name]
    assert all(one.help for one in command.params)
    words = shlex.split(command.help.partition(f"Example: undercount {name}")[2])
    assert f"Example: undercount {name}" in command.help
    command.make_context(name, words)


@pytest.mark.parametrize("flag", ["--json", "--seed", "--report", "--dask", "--memory-limit", "--list"])
def test_a_flag_means_the_same_in_every_command(flag):
    flags = [one for command in commands().values() for one in command.params if flag in one.opts]
    assert len({(one.help, one.metavar, one.default) for one in flags}) == 1


def test_the_python_api():
    assert public().keys() == {*PYTHON, "undercount.InputError", "undercount.Results"}
    assert {name: parameters(public()[name]) for name in PYTHON} == PYTHON
    assert {name for name in dir(flows.Results) if not name.startswith("_")} == RESULTS


def test_flows_and_estimation_give_their_names():
    assert flows.__all__ == ["InputError", "Results", "open_results", "run"]
    assert set(estimation.__all__) == {
        *("estimate", "estimate_with_covariates", "overlap_table"),
        *("age_period_cohort", "life_table", "Correction"),
    }
    for package in (flows, estimation):
        assert all(getattr(package, name) is getattr(undercount, name) for name in package.__all__)


def test_the_manual_lists_the_python_api():
    page = (HERE.parent / "docs" / "python.md").read_text(encoding="utf-8")
    assert not [name for name in [*public(), *(f".{name}" for name in RESULTS)] if f"`{name}" not in page]
