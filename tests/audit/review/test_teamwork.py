"""Several auditors at one queue: held pairs, second opinions, agreement and the access log."""

import json
import re
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from undercount.audit.decisions.log import read_log
from undercount.audit.review import holds
from undercount.audit.review.queue import Doubt
from undercount.audit.team.access_log import read_visits

COUSINS = "/pair?left=civil:C-1&right=health:H-1"


def constraints(office):
    return office.casebook().binding(read_log(office.out)).constraints


def test_two_auditors_get_different_pairs_and_keep_them(team, monkeypatch):
    azar, babak = team["Azar"], team["Babak"]
    first, second = azar.pair(), babak.pair()
    assert first.isdisjoint(second)
    assert "Azar</bdi>" not in azar.get("/pair?left={}&right={}".format(*first)).text.partition("<main")[2]
    assert "Azar has this pair open" in babak.get("/pair?left={}&right={}".format(*first)).text
    assert azar.pair("/queue?skip=1") not in (first, second)
    assert babak.pair() == second and team["Mina"].pair() == first

    later = holds.monotonic() + holds.HOLD_SECONDS + 1
    monkeypatch.setattr(holds, "monotonic", lambda: later)
    assert azar.pair() == first


def test_many_who_ask_at_once_share_no_record_and_the_last_are_given_none():
    waiting = [Doubt(f"a:{n}", f"b:{n // 2}", False, 0.5, 1) for n in range(40)]
    held = holds.Holds()
    with ThreadPoolExecutor(8) as pool:
        taken = list(pool.map(lambda n: held.take(f"Auditor {n}", waiting), range(25)))
    records = [name for free, position in taken if free for name in free[position].pair]
    assert len(records) == len(set(records)) == 40


def test_the_blind_audit_is_shared_too(team):
    team["Mina"].post("/audit/draw", size=20, seed=1)
    azar, babak = team["Azar"], team["Babak"]
    team.office.run(seed=1)
    last = babak.form("/audit")
    while form := azar.form("/audit"):
        assert form != last
        azar.post("/audit/answer", **form, verdict="same")
    assert "Other auditors have the last pairs open" in azar.get("/audit").text
    babak.post("/audit/answer", **last, verdict="same")
    assert [entry.by for entry in read_log(team.office.out).entries] == ["Azar"] * 19 + ["Babak"]
    assert {visit.run for visit in read_visits(team.office.out) if visit.records} == {"000001"}
    assert "What the audit of run 1 found" in azar.get("/audit").text


def test_a_decision_binds_once_a_second_reviewer_agrees_unseen(careful_team):
    office, azar, babak = careful_team.office, careful_team["Azar"], careful_team["Babak"]
    azar.answer("different", COUSINS, why="Two cousins")
    azar.answer("different", COUSINS, why="Two cousins, I repeat")
    assert constraints(office) == () and azar.pair() != {"civil:C-1", "health:H-1"}
    assert "Two cousins" in azar.get(COUSINS).text
    person = f"/person/{office.people()['civil:C-1']}"
    for path in ("/queue", COUSINS, person, "/decisions?logged=1", "/team"):
        page = babak.get(path).text.partition('class="answer-bar"')[0]
        assert "Two cousins" not in page and "Different people" not in page, path

    # The run had no doubt about this pair, and it is still the first that another reviewer is asked.
    assert "Second opinion" in babak.get("/queue").text
    assert babak.answer("different") == {"civil:C-1", "health:H-1"}
    assert "Two cousins" in babak.get(COUSINS).text
    office.run()
    assert office.people()["civil:C-1"] != office.people()["health:H-1"]

    for number in (1, 2):
        azar.post("/undo", number=number)
    assert constraints(office) == () and azar.pair() == {"civil:C-1", "health:H-1"}


def test_a_disagreement_goes_to_a_third(careful_team):
    azar, babak, mina = (careful_team[name] for name in ("Azar", "Babak", "Mina"))
    pair = azar.answer("same", why="One id")
    assert babak.answer("different", why="Brothers") == pair
    assert constraints(careful_team.office) == () and pair not in (azar.pair(), babak.pair())
    page = mina.get("/queue").text
    assert all(text in page for text in ("Reviewers disagree", "One id", "Brothers"))
    assert mina.answer("different") == pair
    assert [constraint.same for constraint in constraints(careful_team.office)] == [False]
    assert "0 of 1" in careful_team["Reza"].get("/team").text
    assert "Babak" not in azar.get("/team").text and "Babak" in mina.get("/team").text


def test_it_takes_two_who_are_unsure_to_put_a_pair_aside(careful_team):
    pair = careful_team["Azar"].answer("unsure")
    assert careful_team["Babak"].answer("unsure") == pair != careful_team["Mina"].pair()


def test_the_access_log_has_every_record_that_a_page_shows(team, undercount):
    office, mina = team.office, team["Mina"]
    people = office.people()
    mina.post("/audit/draw", size=20, seed=1)
    for path in ("/queue", "/audit", COUSINS, f"/person/{people['civil:C-1']}", "/search?q=Jamshid+Zanganeh"):
        page = mina.get(path).text
        visit = next(read_visits(office.out))
        shown = {name for name in people if re.search(rf'[>"]{re.escape(name)}[<"]', page)}
        shown |= {name for name, person in people.items() if f"<code>{person}</code>" in page}
        assert shown and shown <= visit.records.keys(), path
        assert (visit.by, visit.role, visit.run) == ("Mina", "manager", "000001")
        assert visit.records == {name: people[name] for name in visit.records}
    assert "Zanganeh" not in "".join(path.read_text() for path in (office.out / "access").iterdir())

    team["Reza"].get(COUSINS)
    code, lines, _ = undercount(
        "access", office.out, "--about", people["civil:C-1"], "--by", "reza", "--json"
    )
    assert code == 0 and [json.loads(line)["page"] for line in lines.splitlines()] == ["pair"]
    assert "Reza (reader): opened pair civil:C-1" in undercount("access", office.out, "--last", 1)[1]
    assert undercount("access", office.out, "--since", "2999-01-01")[1] == ""
    assert "Reza" in mina.get("/access?about=health:H-1").text
    assert "Reza" not in mina.get("/access?about=civil:C-2").text


@pytest.mark.parametrize(("with_accounts", "status"), [(True, 503), (False, 200)])
def test_with_accounts_what_cannot_be_logged_is_not_shown(team, with_accounts, status):
    browser = team["Reza"]
    if not with_accounts:
        (team.office.out / "accounts.json").unlink()
        team.serve()
        browser = team.anonymous(X_Undercount_Token=team.token)
    shutil.rmtree(team.office.out / "access")
    (team.office.out / "access").touch()
    reply = browser.get(COUSINS)
    assert reply.status_code == status and ("0499370899" in reply.text) != with_accounts


def test_progress_rises_with_answers_and_outlasts_the_next_run(team):
    def settled():
        return float(re.search(r'<progress value="([\d.]+)"', azar.get("/queue").text)[1])

    azar, truth, shares = team["Azar"], team.office.truth(), []
    assert settled() == 0 and "could still move the total" in azar.get("/queue").text
    while "no longer move" not in azar.get("/queue").text:
        left, right = azar.pair()
        azar.answer("same" if truth[left] == truth[right] else "different")
        shares.append(settled())
    assert shares == sorted(shares) and 0 < shares[0] < shares[-1] <= 1
    team.office.run()
    assert settled() > shares[-1] / 2


def test_an_erased_persons_record_ids_leave_the_access_log(team, undercount):
    office, before = team.office, team.office.people()
    team["Reza"].get("/pair?left=civil:C-2&right=cemetery:B-2")
    office.edit("cemetery", lambda row: None if row[0] == "B-2" else row)
    assert undercount("erase", office.folder / "study.yaml", "--out", office.out)[0] == 0
    assert "B-2" not in "".join(path.read_text() for path in (office.out / "access").iterdir())
    [visit] = read_visits(office.out, about=before["cemetery:B-2"])
    assert visit.by == "Reza" and "civil:C-2" in visit.records
