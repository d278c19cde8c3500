"""Every later version must open these output folders. If a test fails, add a migration: never remake one.

Each holds two runs on invented registers, a blind audit, and a log with a `same` and a `different` that go
against the evidence, a decision that was undone, and a last one that no run has applied.
"""

import csv
import json
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

import flows
from undercount.audit.blind.sample import read_samples
from undercount.audit.casebook import Casebook
from undercount.audit.decisions.log import read_log
from undercount.audit.recording import Proposal, record_decisions
from undercount.audit.review.access import TOKEN_HEADER, Access
from undercount.audit.review.app import create_app
from undercount.audit.team.accounts import read_accounts
from undercount.cli.app import app
from undercount.store.layout import STORE_FORMAT, open_run

FIXTURES = Path(__file__).parent / "fixtures"
MERGED = {1: 1, 2: 2}  # people that the second run made of two, by format
TOKEN = "a-token-for-the-tests"


@pytest.fixture(params=range(1, STORE_FORMAT.current + 1), ids="format-{}".format)
def out(request, tmp_path):
    shutil.copytree(FIXTURES / f"format-{request.param}", tmp_path / "old")
    # A link would not survive a checkout on Windows, where `latest` is a copy anyway.
    shutil.copytree(tmp_path / "old/out/runs/000002", tmp_path / "old/out/latest")
    return tmp_path / "old/out"


def ask(*words):
    words = [*map(str, words), "--json"]
    result = CliRunner().invoke(app, words, env={"PREFECT_API_URL": None}, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def ids(run_folder):
    with (run_folder / "entities.csv").open(encoding="utf-8", newline="") as file:
        return {f"{row['register']}:{row['record_id']}": row["entity_id"] for row in csv.DictReader(file)}


def people(run_folder):
    found = {}
    for record, entity_id in ids(run_folder).items():
        found[entity_id] = found.get(entity_id, frozenset()) | {record}
    return {records: entity_id for entity_id, records in found.items()}


def pair(out, number):
    entry = json.loads((out / "decisions.jsonl").read_text(encoding="utf-8").splitlines()[number - 1])
    return entry["left"], entry["right"]


def test_it_is_intact(out):
    findings = ask("verify", out)
    assert (findings["ok"], findings["runs"], findings["decisions"]["entries"]) == (True, 2, 6)


def test_its_history_is_read(out):
    assert [run["status"] for run in ask("runs", out)] == ["published", "published"]
    changes, merged = ask("diff", out), MERGED[json.loads((out / "undercount.json").read_bytes())["format"]]
    assert (changes["records"]["gone"], changes["people"]["merged"], changes["people"]["split"]) == (
        1,
        merged,
        1,
    )


def test_its_decisions_are_read(out):
    assert [(one["number"], one["verdict"], one["applied"]) for one in ask("decisions", out)] == [
        (1, "same", True),
        (2, "different", True),
        (6, "different", False),
    ]


def test_its_model_explains_pairs(out):
    joined, parted = (ask("explain", out, *pair(out, number)) for number in (1, 2))
    assert joined["same_person"] and joined["odds"] < 1
    assert not parted["same_person"] and parted["odds"] > 1
    record = pair(out, 6)[0]
    assert ask("explain", out, record)["entity_id"] == ids(out / "latest")[record]


def test_its_review_pages_open(out):
    client = create_app(out, Access(TOKEN, 8765)).test_client()
    left, right = pair(out, 6)
    person, record_id = ids(out / "latest")[left], left.partition(":")[2]
    for path, shown in {
        "/": "<html",
        "/queue": "<html",
        "/audit": "<html",
        "/model": "<html",
        "/report": "<html",
        "/decisions": "A. Auditor",
        f"/search?q={record_id}": person,
        f"/person/{person}": record_id,
        f"/pair?left={left}&right={right}": record_id,
    }.items():
        page = client.get(f"http://127.0.0.1:8765{path}", headers={TOKEN_HEADER: TOKEN})
        assert page.status_code == 200 and shown in page.text, path


@pytest.mark.parametrize("run", [1, 2])
def test_python_reads_it(out, run):
    results = flows.open_results(out, run)
    assert list(results.entities().entity_id) == list(ids(results.folder).values())
    assert set(results.people().entity_id) == set(ids(results.folder).values())
    assert results.overlap()["count"].sum() == results.estimate["n_observed"] == results.details["n_observed"]
    assert len(results.query("FROM records")) == len(results.entities())


def test_its_kept_inputs_run_again(out):
    # A better linker may find other people, so only the records must be the same.
    result = CliRunner().invoke(app, ["rerun", str(out), "1", "--json"], catch_exceptions=False)
    records = json.loads(result.stdout)["changes"]["records"]
    assert [records[kind] for kind in ("added", "changed", "gone", "renumbered")] == [0, 0, 0, 0]


def test_a_further_run_keeps_ids_and_honours_the_decisions(out):
    outcome = ask("run", out.parent / "registers/study.yaml", "--out", out)
    assert (outcome["status"], outcome["run"]) == ("published", "000003")
    before, after = people(out / "runs/000002"), people(out / "latest")
    unchanged = before.keys() & after.keys()
    assert len(unchanged) > 0.8 * len(before)
    assert all(before[records] == after[records] for records in unchanged)
    now = ids(out / "latest")
    together = {number: len({now[record] for record in pair(out, number)}) == 1 for number in (1, 2, 3, 6)}
    assert together == {1: True, 2: False, 3: True, 6: False}
    assert ask("verify", out)["ok"]


def test_its_blind_audit_can_be_finished_and_reaches_the_next_report(out):
    [sample] = read_samples(out)
    answered = sample.answers(read_log(out))
    assert 0 < len(answered) < len(sample.questions)
    answers = [
        Proposal("same" if linked else "different", one.left, one.right, "B", "Blind", audit=sample.name)
        for one in sample.questions
        for linked in [sample.strata[one.stratum].linked]
        if one.pair not in answered
    ]
    record_decisions(out, Casebook(open_run(out, sample.run)), answers)
    ask("run", out.parent / "registers/study.yaml", "--out", out)
    report = (out / "latest/report.html").read_text(encoding="utf-8")
    assert f"reviewers judged {len(sample.questions)} randomly drawn pairs" in report


def test_stored_accounts_are_read():
    # They are kept beside the folder, whose pages would otherwise ask for a sign-in.
    [account] = read_accounts(FIXTURES / "format-2").values()
    assert (account.name, account.role) == ("A. Auditor", "auditor")
