import csv
import json
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from undercount.audit.casebook import Casebook
from undercount.audit.recording import Proposal, record_decisions
from undercount.cli.app import main
from undercount.flows.pipeline import run_study
from undercount.simulation.saving import save_world
from undercount.simulation.scenario import Scenario
from undercount.simulation.world import invent_world
from undercount.store.layout import open_run

MARKUP = "<img src=x onerror=alert(1)>[/b]"
# Invented people with names that the simulator never gives, so that tests can ask for them.
PLANTED = {
    "civil": [
        ["C-1", "جمشید", "زنگنه", "برزو", "مرد", "0499370899", "۱۳۲۰/۰۵/۱۲", "۱۳۹۹/۱۱/۱۷", "D001"],
        ["C-2", MARKUP, "O'Neil", "", "زن", "", "1330/01/02", "1399/02/03", "D002"],
    ],
    "health": [
        ["H-1", "جمشيد", "زنگته", "برزو", "M", "0499370899", "1941-08-03", "79", "2021-02-05", "D001", "I21"]
    ],
    "cemetery": [
        ["B-1", "حاج جمشید زنگنه", "برزو", "مذکر", "79", "1399/11/18", "D001", "فوت"],
        ["B-2", "پوراندخت بختیاری", "", "مونث", "41", "1399/6/1", "D002", "فوت"],
    ],
}


def read_rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def write_rows(path, rows):
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)


@dataclass
class Office:
    """Invented registers, and the output folder of a run on them."""

    folder: Path
    markup = MARKUP

    @property
    def out(self):
        return self.folder / "out"

    def run(self, **options):
        return run_study(self.folder / "study.yaml", self.out, **options)

    def casebook(self):
        return Casebook(open_run(self.out))

    def decide(self, verdict, left, right, by="Tester", why="Because"):
        return record_decisions(self.out, self.casebook(), [Proposal(verdict, left, right, by, why)])

    def people(self):
        return {f"{row[0]}:{row[1]}": row[2] for row in read_rows(self.out / "latest/entities.csv")[1:]}

    def truth(self):
        planted = {f"{name}:{row[0]}": row[0] for name, rows in PLANTED.items() for row in rows}
        planted |= dict.fromkeys(["civil:C-1", "health:H-1", "cemetery:B-1"], "Jamshid")
        return planted | {f"{row[0]}:{row[1]}": row[2] for row in read_rows(self.folder / "truth.csv")[1:]}

    def edit(self, register, change):
        """`change` gives each row anew, or None to remove it."""
        path = self.folder / f"{register}.csv"
        write_rows(path, filter(None, map(change, read_rows(path))))

    def add_settings(self, **settings):
        with (self.folder / "study.yaml").open("a", encoding="utf-8") as file:
            file.writelines(f"{key}: {json.dumps(value)}\n" for key, value in settings.items())


@pytest.fixture(scope="session")
def published(tmp_path_factory):
    """Shared by all tests, which must not change it."""
    office = Office(tmp_path_factory.mktemp("office"))
    save_world(invent_world(Scenario(deaths=400, seed=3, errors="harsh")), office.folder)
    for name, rows in PLANTED.items():
        path = office.folder / f"{name}.csv"
        write_rows(path, read_rows(path) + rows)
    office.run()
    return office


@pytest.fixture
def office(published, tmp_path):
    return Office(Path(shutil.copytree(published.folder, tmp_path / "office", symlinks=True)))


@pytest.fixture
def undercount(monkeypatch, capsys):
    """Runs a command, and gives its exit status, standard output and standard error."""

    def run(*arguments):
        capsys.readouterr()
        monkeypatch.setattr(sys, "argv", ["undercount", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capsys.readouterr()

    return run


@pytest.fixture(scope="module")
def browser():
    """Not for the session: Playwright keeps an event loop running, which Prefect's tests would trip on."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("chromium is not on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(
            executable_path=program, args=["--disable-background-networking"]
        )
        yield chromium
        chromium.close()


@pytest.fixture
def page(browser):
    """A tab in which any script error, refused resource or dialog fails the test."""
    context = browser.new_context()
    tab, trouble = context.new_page(), []
    tab.on("pageerror", trouble.append)
    tab.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    tab.on("console", lambda line: "Content Security Policy" in line.text and trouble.append(line.text))
    yield tab
    context.close()
    assert trouble == []
