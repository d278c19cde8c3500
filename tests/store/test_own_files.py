"""No command deletes or overwrites a file unless it can show that it made it."""

import hashlib
import shutil
from pathlib import Path

import pytest

from undercount.schemas.errors import InputError
from undercount.store import latest
from undercount.store.layout import list_runs, open_run

TABLE = Path(__file__).parents[2] / "examples" / "gorgan.csv"


def plant(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("mine")
    return [folder / name for name in names]


def test_pruning_leaves_what_a_user_put_in_the_folder_or_changed_there(office, days_later):
    like_ours = f"inputs/{hashlib.sha256(b'mine').hexdigest()}"
    names = ("inputs/notes.txt", "cache/a/b", ".work/notes.txt", "latest/notes.txt", "latest/explainer/mine")
    mine = plant(office.out, *names, like_ours, "last-fault.txt", "prefect/storage/mine", "latest/people.csv")
    mine = [path.resolve() for path in mine]
    registers = office.settings()["registers"]
    # One register is moved into the folder, and one is read from the copy that is kept there.
    kept = office.out / "inputs" / hashlib.sha256(office.file("health").read_bytes()).hexdigest()
    moved = office.file("civil").rename(office.out / "inputs" / "civil.csv")
    registers["civil"]["path"] = str(moved)
    office.write("health", office.rows("health")[:-1])
    office.set(registers=registers)
    office.run()
    registers["health"]["path"] = str(kept)
    office.set(registers=registers)
    days_later(400)
    outcome = office.run()

    assert list_runs(office.out)[0].pruned and not (office.out / "runs/000001/entities.csv").exists()
    assert [path.read_text() for path in mine] == ["mine"] * len(mine)
    assert moved.exists() and kept.exists()
    assert any("past `keep`" in text and "000001/people.csv" in text for text in outcome.warnings)


def test_what_was_put_into_a_copy_under_the_name_latest_is_set_aside(office, monkeypatch):
    monkeypatch.setattr(latest, "_link", lambda link, target: False)
    (office.out / "latest").unlink()
    shutil.copytree(office.out / "runs/000001", office.out / "latest")
    plant(office.out / "latest", "notes.txt", "people.csv", "Thumbs.db")
    assert any("rescued" in text for text in office.run(seed=1).warnings)
    rescued = {path.name: path.read_text() for path in (office.out / "rescued").rglob("*.*")}
    assert rescued == {"notes.txt": "mine", "people.csv": "mine"}
    assert office.faults() == ()


@pytest.mark.parametrize("link_becomes", ["an empty folder", "a file"])
def test_an_archive_that_kept_no_link_is_read_and_mended(office, tmp_path, link_becomes):
    copy, record = type(office)(tmp_path / "copy"), next(iter(office.ids()))
    shutil.unpack_archive(shutil.make_archive(tmp_path / "backup", "zip", office.folder), copy.folder)
    if link_becomes == "a file":
        (copy.out / "latest").rmdir()
        (copy.out / "latest").write_text("runs/000001")
    for words in (("explain", record), ("verify",), ("status",), ("decisions",), ("runs",)):
        assert copy.command(words[0], copy.out, *words[1:]).exit_code == 0, words
    assert copy.run().status == "unchanged"
    assert copy.ids() == office.ids() and not (copy.out / "rescued").exists()


@pytest.mark.parametrize("command", [("estimate", TABLE), ("life-table", TABLE.with_name("bushehr.csv"))])
def test_a_report_replaces_only_a_report(first_office, tmp_path, command):
    old = tmp_path / "old.html"
    shutil.copy(Path(__file__).parents[1] / "fixtures/format-1/out/runs/000002/report.html", old)
    for _ in range(2):
        assert first_office.command(*command, "--report", old).exit_code == 0
    assert [path.name for path in tmp_path.iterdir()] == [
        "old.html"
    ] and "invented-1399" not in old.read_text()
    for theirs in (
        *plant(tmp_path, "page.html"),
        first_office.study,
        open_run(first_office.out).folder / "report.html",
    ):
        before = theirs.read_bytes()
        assert isinstance(first_office.command(*command, "--report", theirs).exception, InputError)
        assert theirs.read_bytes() == before


def test_other_commands_that_write_leave_runs_and_users_files_alone(office, tmp_path):
    (tmp_path / "world").mkdir()
    (tmp_path / "world" / "civil.csv").symlink_to("on-a-disk-that-is-not-mounted")
    plant(office.out, "prefect/prefect.yaml", "decisions.jsonl")
    before, (left, right, *_) = office.files(), office.ids()
    for words in (
        ("check", office.study, "--problems", office.out / "latest/problems.csv"),
        ("init", office.file("civil"), "--force", "--out", office.out / "latest/report.html"),
        ("simulate", tmp_path / "world", "--deaths", 50),
        ("schedule", office.study, "--out", office.out),
        ("decide", office.out, "same", left, right, "--by", "A", "--why", "test"),
    ):
        assert isinstance(office.command(*words).exception, InputError), words
    assert office.files().items() >= before.items() and (tmp_path / "world" / "civil.csv").is_symlink()
