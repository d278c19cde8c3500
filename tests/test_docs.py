"""The manual is true to the program: its examples run, and its links and flags exist.

Each page starts in a fresh folder with a copy of examples/. Its `sh` and `python` blocks run in order, except
one that follows a `<!-- not run: REASON -->` line. A `console` block is for what a test cannot run.
"""

import re
import shlex
import shutil
from pathlib import Path
from urllib.parse import unquote

import pytest
import typer
from typer.testing import CliRunner

from undercount.cli.app import app
from undercount.schemas.study_file import read_study

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "examples" / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FIRST_MANUAL = ROOT / "tests" / "fixtures" / "first-manual.md"
BLOCK = re.compile(r"^(<!-- not run: .*?-->\n+)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
PROGRAM = ("undercount", ".venv/bin/undercount")
SETTING_UP = re.compile(r"make\b|(source|\.) \.venv/bin/activate")  # CI itself runs these


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.relative_to(ROOT).as_posix())


def blocks(page, *languages):
    found = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [(language, code) for not_run, language, code in found if language in languages and not not_run]


def commands(code):
    lines = [line.strip() for line in code.replace("\\\n", " ").splitlines()]
    return [line for line in lines if line and not line.startswith("#")]


def words_of(line):
    # A `#` starts a comment only after a space: FILE#SHEET is one word.
    return shlex.split(re.sub(r"\s+# .*", "", line))


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ +(.+)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.strip().lower()).replace(" ", "-") for heading in headings}


@each([page for page in (*PAGES, FIRST_MANUAL) if blocks(page, "sh", "python")])
def test_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    notebook = {}
    for language, code in blocks(page, "sh", "python"):
        if language == "python":
            exec(compile(code, page.name, "exec"), notebook)
            continue
        for line in commands(code):
            if SETTING_UP.match(line):
                continue
            program, *words = words_of(line)
            assert program in PROGRAM, f"This cannot be run here; put it in a `console` block: {line}"
            result = CliRunner().invoke(app, words, catch_exceptions=False)
            assert result.exit_code == 0, f"{line}\n{result.output}"


@each([page for page in PAGES if blocks(page, "console")])
def test_commands_that_are_not_run_exist_with_their_flags(page):
    lines = [line.removeprefix("$ ") for _, code in blocks(page, "console") for line in commands(code)]
    for line in [line for line in lines if line.startswith(tuple(f"{name} " for name in PROGRAM))]:
        command, words = typer.main.get_command(app), words_of(line)[1:]
        while words and hasattr(command, "commands") and not words[0].startswith("-"):
            command = command.commands[words.pop(0)]
        known = {"--help", *(flag for one in command.params for flag in (*one.opts, *one.secondary_opts))}
        assert {word for word in words if word.startswith("--")} <= known, line


@each(PAGES)
def test_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page))):
        path, _, anchor = unquote(link).partition("#")
        target = (page.parent / path).resolve() if path else page
        if not (target.exists() and target.is_relative_to(ROOT)) or (
            anchor and anchor not in anchors(target)
        ):
            broken.append(link)
    assert not broken


def test_the_readme_links_every_page():
    linked = set(re.findall(r"\]\((docs/[^)#]+)", prose(ROOT / "README.md")))
    assert {page.relative_to(ROOT).as_posix() for page in (ROOT / "docs").rglob("*.md")} <= linked


def test_the_study_file_of_the_first_manual_is_read(tmp_path):
    [(_, text)] = blocks(FIRST_MANUAL, "yaml")
    (tmp_path / "study.yaml").write_text(text, encoding="utf-8")
    study = read_study(tmp_path / "study.yaml")
    assert list(study.registers) == ["health", "cemetery"]
    assert (study.report.hide_below, study.keep.days, list(study.cause_groups)) == (5, 90, ["road", "heart"])
