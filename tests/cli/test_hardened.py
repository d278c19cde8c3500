"""As in a container with a read-only install and home, watched by its exit status."""

import subprocess
import sys

import pytest

from undercount.cli import app
from undercount.flows.pipeline import stages
from undercount.store.versions import versions

# Permissions do not bind root, so the refusal is put where Numba makes its folders.
NO_FOLDER_FOR_A_CACHE = """
import os

def read_only(*_, **__):
    raise OSError(30, "Read-only file system")

import numba
os.makedirs = read_only
import undercount.linkage.link, undercount.estimation.capture.latent_class
from undercount.linkage.compiled import kernel
from kernels import double

assert kernel(allocates=False)(double)(21) == 42
"""


def test_with_nowhere_to_keep_compiled_code_it_runs_and_says_once_how_to_keep_it(tmp_path):
    (tmp_path / "kernels.py").write_text("def double(x):\n    return 2 * x\n")
    done = subprocess.run([sys.executable, "-c", NO_FOLDER_FOR_A_CACHE], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stderr.count(b"NUMBA_CACHE_DIR")) == (0, 1), done.stderr


@pytest.mark.parametrize("fault", [KeyError("unforeseen"), MemoryError(), BrokenPipeError(32, "Broken pipe")])
def test_a_crash_is_not_taken_for_a_held_run(office, monkeypatch, fault):
    def crash(*_, **__):
        raise fault

    monkeypatch.setattr(stages, "load_registers", crash)
    monkeypatch.setattr(app, "tune_process", lambda: None)
    for stream in ("stdout", "stderr"):  # Typer replaces them after a broken pipe
        monkeypatch.setattr(sys, stream, getattr(sys, stream))
    words = ("run", office.study, "--out", office.out, "--force", "--no-prefect")
    monkeypatch.setattr(sys, "argv", ["undercount", *map(str, words)])
    with pytest.raises(SystemExit) as stopped:
        app.main()
    assert stopped.value.code == 3


@pytest.mark.skipif(sys.platform != "linux", reason="it needs /dev/full")
def test_a_decision_that_cannot_be_printed_is_not_said_to_have_failed(office):
    left, right, *_ = office.ids()
    with open("/dev/full", "w") as full:  # noqa: PTH123
        process = office.start(
            "decide", office.out, "same", left, right, "--by", "A", "--why", "B", stdout=full
        )
    assert "Entries recorded: 1" in process.communicate()[1] and process.returncode == 0


def test_a_study_from_init_holds_a_run_whose_register_was_cut(office):
    files = (office.file(name) for name in ("civil", "health"))
    assert office.command("init", *files, "--out", office.study, "--force").exit_code == 0
    office.run(accept=True)
    office.write("civil", office.rows("civil")[:100])
    assert office.command("run", office.study, "--out", office.out).exit_code == 1


def test_a_run_notes_the_version_of_each_library_that_reads_or_estimates():
    libraries = ("dbfread", "fastexcel", "hijridate", "jdatetime", "pyreadstat", "statsmodels", "tzdata")
    assert all(versions()[name][0].isdigit() for name in libraries) and "prefect" not in versions()
