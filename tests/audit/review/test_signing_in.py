import json
import time

import pytest

from undercount.audit.review import sign_ins
from undercount.audit.review.access import Access
from undercount.audit.review.app import create_app
from undercount.audit.team import accounts
from undercount.audit.team.roles import Role

HOUR = 3600


def is_in(browser):
    return browser.get("/report").status_code == 200


def test_accounts_from_the_command_line(office, undercount):
    code, password, _ = undercount("accounts", "add", office.out, " A.  Rahimi ", "--role", "reader")
    stored = office.out / "accounts.json"
    assert code == 0 and password.strip() not in stored.read_text() and "$argon2id$" in stored.read_text()
    assert stored.stat().st_mode & 0o077 == 0
    assert accounts.is_password_of(accounts.read_accounts(office.out)["a. rahimi"], password.strip())
    assert undercount("accounts", "add", office.out, "Sara", "--role", "viewer", "--no-password")[:2] == (
        0,
        "",
    )
    undercount("accounts", "role", office.out, "sara", "manager")
    undercount("accounts", "revoke", office.out, "A. Rahimi")
    listed = json.loads(undercount("accounts", "list", office.out, "--json")[1])
    assert [(one["name"], one["role"], bool(one["revoked"]), one["password"]) for one in listed] == [
        ("A. Rahimi", "reader", True, False),
        ("Sara", "manager", False, False),
    ]
    assert "revoked" in undercount("accounts", "list", office.out)[1]
    for words, said in [
        (("add", office.out, "a. rahimi", "--role", "viewer"), "already a revoked account"),
        (("add", office.out, "\x1b[2J", "--role", "viewer"), "cannot be used"),
        (("revoke", office.out, "Nobody"), "no account named"),
        (("add", office.folder, "Sara", "--role", "viewer"), "not an output folder"),
    ]:
        code, _, error = undercount("accounts", *words)
        assert code == 2 and said in error
    assert undercount("accounts", "reset", office.out, "A. Rahimi")[1] not in ("", password)
    assert undercount("verify", office.out)[0] == 0


def test_the_first_account_closes_the_token_and_losing_the_file_does_not_reopen_it(office):
    client = create_app(office.out, Access("a-token-for-the-tests", 8765)).test_client()
    address = "http://127.0.0.1:8765/queue?token=a-token-for-the-tests"
    assert client.get(address).status_code == 200
    accounts.add_account(office.out, "Sara", Role.manager, None)
    assert client.get(address).location == "/sign-in?back=/queue"
    (office.out / "accounts.json").write_text("{")
    assert client.get(address).status_code == 500 and str(office.out) not in client.get(address).text
    (office.out / "accounts.json").unlink()
    assert client.get(address).status_code == 303


def test_signing_in_returns_to_the_page_with_a_guarded_cookie(team):
    team.serve(public_url="https://review.example")
    reply = team.app.test_client().post(
        "https://review.example/sign-in",
        data={"name": " AZAR", "password": team.password, "back": "/queue?skip=2"},
        headers={"Origin": "https://review.example"},
    )
    assert reply.location == "/queue?skip=2"
    assert all(word in reply.headers["Set-Cookie"] for word in ("Secure", "HttpOnly", "SameSite=Strict"))
    assert (
        team.anonymous()
        .post("/sign-in", name="Azar", password=team.password, back="//other.example")
        .location
        == "/"
    )
    elsewhere = team.app.test_client().post(
        "https://review.example/sign-in",
        data={"name": "Azar", "password": team.password},
        headers={"Origin": "https://other.example"},
    )
    assert elsewhere.status_code == 403 and "Set-Cookie" not in elsewhere.headers


def test_a_wrong_name_and_a_wrong_password_look_alike_and_neither_is_kept(team):
    accounts.add_account(team.office.out, "Proxied", Role.manager, None)
    accounts.revoke(team.office.out, "Mina")
    tries = {"Azar": "mistyped-secret", "typed-in-the-wrong-box": "x", "Proxied": "", "Mina": team.password}
    replies = {
        name: team.anonymous().post("/sign-in", name=name, password=word) for name, word in tries.items()
    }
    assert {reply.status_code for reply in replies.values()} == {403}
    assert len({reply.text.replace(name, "") for name, reply in replies.items()}) == 1
    logged = "".join(path.read_text() for path in (team.office.out / "access").iterdir())
    assert logged.count("wrong_password") == 4 and "secret" not in logged and "wrong-box" not in logged


@pytest.mark.parametrize("name", ["Azar", "Nobody"])
def test_guessing_is_slowed_down(team, name, monkeypatch):
    def attempt(name, password="wrong"):
        return team.anonymous().post("/sign-in", name=name, password=password)

    assert [attempt(spelt).status_code for spelt in (name, name.upper()) * 3] == [403] * 5 + [429]
    refused = attempt(name, team.password)
    assert refused.status_code == 429 and 290 < int(refused.headers["Retry-After"]) <= 300
    assert attempt("Babak", team.password).status_code == 303
    later = time.time() + 301
    monkeypatch.setattr(time, "time", lambda: later)
    assert attempt(name, team.password).status_code == (303 if name == "Azar" else 403)


def test_a_sign_in_ends_when_idle_and_at_the_end_of_the_day(team, monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(sign_ins, "time", lambda: clock[0])
    busy, idle = team["Azar"], team["Babak"]
    form = idle.form()
    for _ in range(13):
        clock[0] += 0.9 * HOUR
        assert is_in(busy)
    assert "nothing was recorded" in idle.post("/decide", **form, verdict="same", why="w").text
    assert not (team.office.out / "decisions.jsonl").exists()
    clock[0] += 0.9 * HOUR
    assert not is_in(busy)


def test_changes_to_an_account_hold_from_the_next_page(team):
    out, browsers = team.office.out, {name: team[name] for name in ("Azar", "Babak", "Mina", "Reza")}
    accounts.set_role(out, "Azar", Role.viewer)
    assert browsers["Azar"].get("/queue").status_code == 403
    accounts.revoke(out, "Babak")
    accounts.reset(out, "Babak", team.password)
    accounts.revoke(out, "Mina")
    cookie = browsers["Reza"].client.get_cookie("undercount_sign_in_8765", "127.0.0.1")
    browsers["Reza"].post("/sign-out")
    browsers["Reza"].client.set_cookie(cookie.key, cookie.value, domain="127.0.0.1")
    assert [name for name, browser in browsers.items() if is_in(browser)] == ["Azar"]


def test_changing_ones_password(team):
    here, elsewhere, new = team["Vida"], team["Vida"], "واژه‌های بی‌ربط به هم"
    for present, first, again in [
        ("wrong", new, new),
        (team.password, new, "x"),
        *((team.password, weak, weak) for weak in ("short", "1" * 20)),
    ]:
        assert here.post("/account", password=present, new=first, again=again).status_code in (400, 403)
    assert is_in(elsewhere)
    assert here.post("/account", password=team.password, new=new, again=new).status_code == 303
    assert is_in(here) and not is_in(elsewhere)
    assert [
        elsewhere.post("/sign-in", name="Vida", password=word).status_code for word in (team.password, new)
    ] == [403, 303]


def test_a_proxy_that_cannot_know_the_token_is_explained(team, undercount, monkeypatch):
    monkeypatch.delenv("UNDERCOUNT_REVIEW_TOKEN", raising=False)
    code, _, error = undercount("review", team.office.out, "--user-header", "X-User")
    assert code == 2 and "Set UNDERCOUNT_REVIEW_TOKEN" in error
