import base64
import csv
import json
import os
import shutil
import subprocess
import sys
import zipfile
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

import pytest
import yaml
from typer.testing import CliRunner

# Put on PYTHONPATH, it stops and notes any Python process that reaches beyond this machine.
NETWORK_WATCH = """
import os, sys

def watch(event, args):
    host = None
    if event in ("socket.connect", "socket.sendto") and isinstance(args[1], tuple):
        host = args[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = args[0].decode() if isinstance(args[0], bytes) else args[0]
    if host and host not in ("127.0.0.1", "::1", "localhost"):
        with open(os.environ["NETWORK_WATCH"], "a") as seen:
            seen.write(f"{host} by {sys.argv}\\n")
        raise OSError("the tests allow no connection beyond this machine")

sys.addaudithook(watch)
"""


def decoded(file):
    """Its bytes as text, and what is in its tables, arrays or pickle."""
    content = file.read_bytes()
    parts = [content]
    if content[8:12] == b"DUCK":
        import duckdb

        with duckdb.connect(file, read_only=True) as database:
            for (table,) in database.sql("SHOW TABLES").fetchall():
                parts.append(str(database.table(table).fetchall()).encode())
    elif content.startswith(b"PAR1"):
        import pyarrow.parquet

        parts.append(str(pyarrow.parquet.read_table(file).to_pydict()).encode())
    elif content.startswith(b"PK"):
        with zipfile.ZipFile(file) as archive:
            for inside in map(archive.read, archive.namelist()):
                parts += [inside, inside[128:].decode("utf-32-le", "ignore").encode()]
    elif content.startswith(b"gA"):  # a pickle, as Prefect stores an exception
        parts.append(base64.b64decode(content))
    return b"\n".join(parts).decode(errors="ignore")


@dataclass
class Office:
    """Invented registers that a test can edit, and the folder that their study is run into."""

    folder: Path

    @property
    def study(self):
        return self.folder / "data" / "study.yaml"

    @property
    def out(self):
        return self.folder / "out"

    def file(self, register):
        return self.study.parent / f"{register}.csv"

    def rows(self, register):
        with self.file(register).open(encoding="utf-8-sig", newline="") as file:
            return list(csv.reader(file))

    def write(self, register, rows):
        with self.file(register).open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)

    def settings(self):
        return yaml.safe_load(self.study.read_text(encoding="utf-8"))

    def set(self, **settings):
        text = yaml.safe_dump(self.settings() | settings, allow_unicode=True, sort_keys=False)
        self.study.write_text(text, encoding="utf-8")

    def run(self, **options):
        from undercount.flows.pipeline import run_study

        return run_study(self.study, self.out, **options)

    def command(self, *words):
        from undercount.cli.app import app

        return CliRunner().invoke(app, [str(word) for word in words], env={"PREFECT_API_URL": None})

    def ids(self):
        with (self.out / "latest" / "entities.csv").open(encoding="utf-8", newline="") as file:
            return {f"{row['register']}:{row['record_id']}": row["entity_id"] for row in csv.DictReader(file)}

    def faults(self):
        from undercount.audit.verification import verify

        return verify(self.out).faults

    def files(self):
        """All but the note of when a run last looked."""
        files = (file for file in self.out.rglob("*") if file.is_file() and file.name != ".last-night.json")
        return {file: file.read_bytes() for file in files}

    def holding(self, *texts):
        """The files of the output folder in which any of these can be read, by whatever reads that file."""
        found = set()
        for file in (file for file in self.out.rglob("*") if file.is_file()):
            content = decoded(file)
            if any(text in content or json.dumps(text)[1:-1] in content for text in texts):
                found.add(file.relative_to(self.out).as_posix())
        return found

    def personal_data(self):
        """The surnames and national ids in two of the registers."""
        cells = {row[at] for name in ("civil", "health") for row in self.rows(name)[1:] for at in (2, 5)}
        return {cell for cell in cells if len(cell) >= 5 and len(set(cell)) > 2}

    def watched_environment(self):
        (self.folder / "watch").mkdir(exist_ok=True)
        (self.folder / "watch" / "sitecustomize.py").write_text(NETWORK_WATCH)
        own = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
        return own | {
            "PYTHONPATH": os.pathsep.join(
                [str(self.folder / "watch"), str(Path(__file__).parents[1] / "src")]
            ),
            "NETWORK_WATCH": str(self.folder / "connections.txt"),
        }

    def connections(self):
        seen = self.folder / "connections.txt"
        return seen.read_text().splitlines() if seen.exists() else []

    def start(self, *words, before="", environment=(), **popen):
        """The program in a process of its own. `before` is Python that runs first."""
        program = f"{before}\nfrom undercount.cli.app import main\nmain()"
        return subprocess.Popen(
            [sys.executable, "-c", program, *map(str, words)],
            env=self.watched_environment() | dict(environment),
            **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8", **popen},
        )

    def copy_to(self, folder):
        shutil.copytree(self.folder, folder, symlinks=True)
        return Office(folder)


@pytest.fixture(scope="session")
def first_office(tmp_path_factory):
    """Not to be changed: tests take copies."""
    from undercount.simulation.saving import save_world
    from undercount.simulation.scenario import Scenario
    from undercount.simulation.world import invent_world

    office = Office(tmp_path_factory.mktemp("office"))
    save_world(invent_world(Scenario(deaths=400, seed=1)), office.study.parent)
    office.set(population=None)
    office.run()
    return office


@pytest.fixture
def days_later(monkeypatch):
    """Moves the clock of runs on."""
    from undercount.flows import pipeline
    from undercount.flows.pipeline import job, publishing

    def move(days):
        later = job.now() + timedelta(days=days)
        for module in (pipeline, job, publishing):
            monkeypatch.setattr(module, "now", lambda: later)

    return move


@pytest.fixture
def office(first_office, tmp_path):
    """With one run published."""
    return first_office.copy_to(tmp_path / "office")
