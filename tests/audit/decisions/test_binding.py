"""Decisions, from the command to the next run."""

import json
import random
from contextlib import suppress

import numpy as np
import yaml

from undercount.audit.decisions.log import read_log
from undercount.audit.recording import Proposal, record_decisions
from undercount.flows.pipeline import stages
from undercount.schemas.errors import InputError
from undercount.schemas.links import MOST_RECORDS

SIGNED = ("--by", "Sara", "--why", "Seen on the permit")


def test_decisions_bind_the_next_run_in_every_draw_until_undone(office, undercount, monkeypatch):
    before = office.people()
    assert before["civil:C-1"] == before["health:H-1"] != before["civil:C-2"] != before["cemetery:B-2"]
    assert undercount("decide", office.out, "different", "civil:C-1", "health:H-1", *SIGNED)[0] == 0
    assert undercount("decide", office.out, "same", "civil:C-2", "cemetery:B-2", *SIGNED)[0] == 0

    linkages, link = [], stages.link_records
    monkeypatch.setattr(
        stages, "link_records", lambda *a, **k: linkages.append(link(*a, **k)) or linkages[-1]
    )
    office.run()
    after = office.people()
    assert after["civil:C-1"] != after["health:H-1"]
    assert after["civil:C-2"] == after["cemetery:B-2"]
    (linkage,), rows = (
        linkages,
        {name: record.number for name, record in office.casebook().find(after).items()},
    )
    draws = np.tile(linkage.person, (len(linkage.draws), 1))
    draws[:, linkage.unsettled] = linkage.draws
    assert (draws[:, rows["civil:C-1"]] != draws[:, rows["health:H-1"]]).all()
    assert (draws[:, rows["civil:C-2"]] == draws[:, rows["cemetery:B-2"]]).all()
    explained = json.loads(undercount("explain", office.out, "civil:C-1", "health:H-1", "--json")[1])
    assert "Auditors" in explained["summary"]
    assert explained["decisions"][0]["by"] == "Sara"

    assert undercount("decide", office.out, "undo", "1", *SIGNED)[0] == 0
    assert undercount("decide", office.out, "undo", "cemetery:B-2", "civil:C-2", *SIGNED)[0] == 0
    office.run()
    undone = office.people()
    assert undone["civil:C-1"] == undone["health:H-1"]
    assert undone["civil:C-2"] != undone["cemetery:B-2"]
    assert [entry.undoes for entry in read_log(office.out).entries] == [None, None, 1, 2]


def test_a_decision_made_during_a_run_binds_the_next(office, undercount, monkeypatch):
    link = stages.link_records

    def link_while_deciding(*arguments, **options):
        office.decide("different", "civil:C-1", "health:H-1")
        return link(*arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(stages, "link_records", link_while_deciding)
        office.run(force=True)
    assert "waits for the next run" in undercount("decisions", office.out)[1]
    assert undercount("verify", office.out)[0] == 0
    office.run()
    assert office.people()["civil:C-1"] != office.people()["health:H-1"]


def test_changed_and_gone_records_are_flagged_and_the_rest_still_bind(office, undercount):
    office.decide("same", "civil:C-2", "cemetery:B-2")
    office.decide("same", "cemetery:B-2", "health:HEA-0000001")
    office.decide("different", "civil:C-1", "health:H-1")
    office.edit("cemetery", lambda row: None if row[0] == "B-2" else row)
    office.edit("health", lambda row: [*row[:2], "زنگنه", *row[3:]] if row[0] == "H-1" else row)
    # The same values, typed another way, are no change.
    office.edit("civil", lambda row: [cell.replace("ی", "ي").replace("۱۳۲۰", "1320") for cell in row])
    outcome = office.run()

    listed = json.loads(undercount("decisions", office.out, "--json")[1])
    assert [[(flag["record"], flag["reason"]) for flag in entry["flags"]] for entry in listed] == [
        [("cemetery:B-2", "gone")],
        [("cemetery:B-2", "gone")],
        [("health:H-1", "changed")],
    ]
    assert any("changed or gone: 3" in warning for warning in outcome.warnings)
    people = office.people()
    assert people["civil:C-2"] == people["health:HEA-0000001"]
    assert people["civil:C-1"] != people["health:H-1"]

    office.decide("different", "civil:C-1", "health:H-1")
    assert "changed" not in undercount("decisions", office.out)[1]


def test_someone_else_who_is_given_a_decided_id_is_not_bound(office, undercount):
    office.decide("same", "civil:C-2", "cemetery:B-2")
    other = ["B-2", "هوشنگ دیلمی", "", "مذکر", "12", "1399/9/9", "D001", "فوت"]
    office.edit("cemetery", lambda row: other if row[0] == "B-2" else row)
    office.run()
    assert office.people()["civil:C-2"] != office.people()["cemetery:B-2"]
    assert "now names someone else" in undercount("decisions", office.out)[1]


def test_a_run_refuses_a_log_that_was_deleted(office, undercount):
    office.decide("same", "civil:C-2", "cemetery:B-2")
    office.run()
    for name in ("decisions.jsonl", "decisions.head"):
        (office.out / name).unlink()
    status, _, error = undercount("run", office.folder / "study.yaml", "--out", office.out)
    assert status == 2
    assert "shortened" in error


def test_decisions_and_all_that_shows_them_follow_a_renumbered_register(office, undercount):
    people = office.people()
    civil = [name for name in people if name.startswith("civil:")]
    moved = dict(zip(civil, civil[1:] + civil[:1], strict=True))
    health = {people[name]: name for name in people if name.startswith("health:")}
    parted = [(name, health[people[name]]) for name in civil if people[name] in health][:20]
    proposals = [Proposal("different", *pair, "Sara", "Twins") for pair in parted]
    record_decisions(office.out, office.casebook(), proposals)
    office.decide("same", "civil:C-2", "cemetery:B-2")
    office.edit("civil", lambda row: [moved.get(f"civil:{row[0]}", row[0]).removeprefix("civil:"), *row[1:]])
    assert office.run().run.details["decisions"]["flagged"] == 0

    people, (old, other) = office.people(), parted[0]
    assert [pair for pair in parted if people[moved[pair[0]]] == people[pair[1]]] == []
    assert people[moved["civil:C-2"]] == people["cemetery:B-2"] != people["civil:C-2"]
    explained = [
        json.loads(undercount("explain", office.out, n, other, "--json")[1]) for n in (moved[old], old)
    ]
    assert [len(pair["decisions"]) for pair in explained] == [1, 0]
    assert undercount("decide", office.out, "same", moved[old], other, *SIGNED)[0] == 2
    assert undercount("decide", office.out, "undo", old, other, *SIGNED)[0] == 2
    assert undercount("decide", office.out, "undo", moved[old], other, *SIGNED)[0] == 0


def test_the_largest_person_that_decide_allows_is_one_that_a_run_obeys(office, undercount):
    first, *others = [name for name in office.people() if name.startswith("civil:")][: MOST_RECORDS + 1]
    proposals = [Proposal("same", first, name, "Sara", "Seen") for name in others[:-1]]
    record_decisions(office.out, office.casebook(), proposals)
    status, _, error = undercount("decide", office.out, "same", others[0], others[-1], *SIGNED)
    assert status == 2 and f"more than {MOST_RECORDS} records" in error
    assert len(read_log(office.out).entries) == len(proposals)
    office.run()
    people = office.people()
    assert {people[name] for name in others[:-1]} == {people[first]}


def test_whatever_decide_accepts_a_run_obeys(office):
    """Exact copies, empty records, and records that are set aside or out of the period are among them."""
    odd = [
        [f"C-1{n:02d}", "جمشید", "زنگنه", "برزو", "مرد", "", "1320/05/12", "1399/11/17", "D001"]
        for n in range(40)
    ]
    odd += [[f"C-2{n:02d}", "", "", "", sex, *[""] * 4] for n, sex in enumerate(("مرد", "مرد", "زن"))]
    with (office.folder / "civil.csv").open("a", encoding="utf-8") as file:
        file.writelines(",".join(row) + "\n" for row in odd)
    study = yaml.safe_load((office.folder / "study.yaml").read_text(encoding="utf-8"))
    study["registers"]["health"]["duplicates"] = False
    (office.folder / "study.yaml").write_text(yaml.safe_dump(study | {"population": None}, sort_keys=False))
    office.run()
    casebook, chance = office.casebook(), random.Random(0)
    aside = "SELECT register || ':' || record_id FROM entities WHERE status <> 'counted' ORDER BY 1"
    names = [name for (name,) in casebook.query(aside)] + chance.sample(sorted(office.people()), 20)
    names += [f"civil:{row[0]}" for row in odd[32:]] + ["health:H-1", "cemetery:B-1"]
    proposals = [Proposal("different", "civil:C-138", "civil:C-139", "A", "test")]
    proposals += [
        Proposal(chance.choice(["same", "different"]), *chance.sample(names, 2), "A", "test")
        for _ in range(40)
    ]
    accepted = []
    for proposal in proposals:
        with suppress(InputError):
            accepted += record_decisions(office.out, casebook, [proposal])
    office.run()
    people = office.people()
    assert len(accepted) > 25
    assert [e for e in accepted if (people[e.left] == people[e.right]) != (e.verdict == "same")] == []
