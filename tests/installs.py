"""undercount as users install it, and a Prefect project of theirs that uses the names of our folders."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
OUR_FOLDERS = ("audit", "cli", "demography", "linkage", "schemas", "simulation", "store")

THEIR_FLOW = """
from prefect import flow

from flows.helpers import OWNER


@flow
def etl():
    return OWNER
"""


def call(*command, **options):
    done = subprocess.run([*map(str, command)], capture_output=True, encoding="utf-8", **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@dataclass
class Install:
    """An environment with undercount alone. It borrows the libraries, but not the checkout, of this one."""

    folder: Path

    def path(self, kind):
        return Path(sysconfig.get_path(kind, "venv", {"base": self.folder, "platbase": self.folder}))

    @property
    def python(self):
        return self.path("scripts") / Path(sys.executable).name

    @property
    def environment(self):
        return {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")} | {
            "PYTHONPATH": ""
        }

    def add(self, requirement):
        venv.create(self.folder, symlinks=os.name != "nt")
        (self.path("purelib") / "libraries.pth").write_text(sysconfig.get_path("purelib"))
        offline = ("--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check")
        alone = ("--ignore-installed", "--no-compile", "--no-cache-dir")
        call(self.python, "-m", "pip", "install", *offline, *alone, requirement, env=self.environment)
        return self

    def borrow_kernels(self):
        """Compiling them again would take half a minute."""
        for compiled in (ROOT / "linkage").rglob("*.nb[ic]"):
            copy = self.path("purelib") / "undercount" / compiled.relative_to(ROOT)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(compiled, copy)


def their_project(folder, flows_is_a_package):
    files = {f"{name}.py": 'OWNER = "theirs"' for name in (*OUR_FOLDERS, "flows/helpers")}
    files |= {"flows/etl.py": THEIR_FLOW, "flows/scheduling/rota.py": 'OWNER = "theirs"'}
    if flows_is_a_package:
        files["flows/__init__.py"] = 'OWNER = "theirs"'
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


@pytest.fixture(scope="session")
def repository(tmp_path_factory):
    """The checkout as it is now, committed."""
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("this is not a git checkout")
    folder = tmp_path_factory.mktemp("repository")
    listed = call("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in filter(None, listed.split("\0")):
        if os.path.lexists(ROOT / name) and not name.startswith(("tests/", ".venv")):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name, follow_symlinks=False)
    author = ("-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false")
    for words in (("init",), ("add", "."), (*author, "commit", "-m", "Test")):
        call("git", *words, cwd=folder)
    return folder


@pytest.fixture(scope="session")
def from_wheel(repository, tmp_path_factory):
    """Built as for a release: the source archive first, and the wheel from that."""
    folder = tmp_path_factory.mktemp("wheel")
    build = (sys.executable, "-m", "hatchling", "build", "--directory", folder, "--target")
    call(*build, "sdist", cwd=repository)
    shutil.unpack_archive(next(folder.glob("*.tar.gz")), folder / "source")
    call(*build, "wheel", cwd=next((folder / "source").iterdir()))
    return Install(folder / "environment").add(next(folder.glob("*.whl")))


@pytest.fixture(scope="session")
def from_git(repository, tmp_path_factory):
    return Install(tmp_path_factory.mktemp("git") / "environment").add(f"git+{repository.as_uri()}")
