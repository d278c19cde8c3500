import logging
import shutil

import pytest

from undercount.audit.decisions.log import read_log
from undercount.audit.review import reading_pages
from undercount.audit.review.access import TOKEN_HEADER, Access
from undercount.audit.review.app import create_app, listen
from undercount.schemas.errors import InputError

TOKEN = "a-token-for-the-tests"
HOME = "http://127.0.0.1:8765"
DECISION = {
    "verdict": "same",
    "left": "civil:C-2",
    "right": "cemetery:B-2",
    "by": "S",
    "why": "w",
    "run": "000001",
}


def visitor(office, **access):
    app = create_app(office.out, Access(TOKEN, 8765, **access))
    return app, app.test_client()


def signed_in(office):
    _, client = visitor(office)
    client.get(f"{HOME}/?token={TOKEN}")
    return client


def post(client, path, form, origin=HOME):
    return client.post(HOME + path, data=form, headers={"Origin": origin} if origin else {})


def test_every_address_needs_the_token(published):
    app, client = visitor(published)
    for rule in app.url_map.iter_rules():
        path = rule.rule.replace("<entity_id>", "P0000001").replace("<path:filename>", "keys.js")
        for query in ("", "?token=wrong", "?token=نه"):
            method = "POST" if "POST" in rule.methods else "GET"
            reply = client.open(HOME + path + query, method=method, headers={"Origin": HOME})
            assert reply.status_code == 403, path
            assert "invented" not in reply.text and TOKEN not in str(reply.headers)


def test_the_token_becomes_a_cookie_that_scripts_and_other_sites_cannot_use(published):
    _, client = visitor(published)
    reply = client.get(f"{HOME}/?token={TOKEN}")
    assert "HttpOnly" in reply.headers["Set-Cookie"] and "SameSite=Strict" in reply.headers["Set-Cookie"]
    assert TOKEN not in reply.text
    assert reply.headers["Cache-Control"] == "no-store"
    assert client.get(f"{HOME}/queue").status_code == 200


@pytest.mark.parametrize("host", ["other.example:8765", "127.0.0.1:9", "127.0.0.1.other.example:8765"])
def test_another_host_header_is_refused_even_with_the_token(published, host):
    _, client = visitor(published)
    assert client.get(f"/?token={TOKEN}", headers={"Host": host}).status_code == 403


@pytest.mark.parametrize("origin", [None, "null", "http://other.example", "http://127.0.0.1:9"])
def test_a_form_from_another_origin_is_refused(office, origin):
    assert post(signed_in(office), "/decide", DECISION, origin).status_code == 403
    assert read_log(office.out).entries == ()


def test_behind_a_proxy_the_reviewer_is_who_signed_in(office):
    public = "https://review.example"
    _, client = visitor(office, public_url=public, user_header="X-User")
    headers = {TOKEN_HEADER: TOKEN, "Origin": public}
    assert client.post(f"{public}/decide", data=DECISION, headers=headers).status_code == 403
    named = headers | {"X-User": "سارا".encode().decode("latin-1")}
    reply = client.post(f"{public}/decide", data=DECISION, headers=named)
    assert reply.status_code == 303 and TOKEN not in str(reply.headers)
    assert read_log(office.out).entries[0].by == "سارا"


@pytest.mark.parametrize("back", ["//other.example", "https://other.example", "/\\other.example", "/\t/x"])
def test_a_form_returns_only_to_our_own_pages(office, back):
    assert post(signed_in(office), "/decide", DECISION | {"back": back}).location == "/?logged=1"


def test_a_contradiction_shows_its_chain(office):
    office.decide("different", "civil:C-2", "cemetery:B-2", why="They are sisters")
    reply = post(signed_in(office), "/decide", DECISION)
    assert reply.status_code == 409 and "They are sisters" in reply.text


def test_the_pages_follow_a_new_run_and_refuse_an_answer_to_the_old_one(office):
    client = signed_in(office)
    office.run(seed=1)
    assert "Run 2," in client.get(f"{HOME}/").text
    assert "new run" in post(client, "/decide", DECISION).text
    assert read_log(office.out).entries == ()


@pytest.mark.parametrize(
    ("path", "form", "status"),
    [
        ("/person/nobody", None, 404),
        ("/pair?left=civil:C-1", None, 400),
        ("/pair?left=civil:C-1&right=<b>x</b>", None, 400),
        ("/queue?skip=999999", None, 200),
        ("/decisions?before=x&logged=9", None, 200),
        ("/decide", DECISION | {"verdict": "undo"}, 400),
        ("/decide", DECISION | {"why": " "}, 400),
        ("/decide", DECISION | {"why": "x" * 100_000}, 413),
        ("/undo", {"number": "1", "by": "S"}, 400),
        ("/audit/draw", {"size": "3", "seed": "x"}, 400),
        ("/audit/answer", DECISION | {"sample": "../x"}, 404),
    ],
)
def test_bad_requests_get_a_page(office, path, form, status):
    client = signed_in(office)
    reply = post(client, path, form) if form else client.get(HOME + path)
    assert reply.status_code == status and "<b>x" not in reply.text


def test_a_fault_logs_nothing_personal(published, monkeypatch, caplog):
    name = "Zanganeh"

    def fail(*_, **__):
        raise ValueError(name)

    monkeypatch.setattr(reading_pages, "render", fail)
    _, client = visitor(published)
    with caplog.at_level(logging.ERROR):
        assert client.get(f"{HOME}/search?q={name}&token={TOKEN}").status_code == 500
    assert "ValueError" in caplog.text and name not in caplog.text


def test_it_listens_on_loopback_only_and_explains_a_busy_port():
    with listen(0) as listener:
        address, port = listener.getsockname()
        assert address == "127.0.0.1"
        with pytest.raises(InputError, match="in use"):
            listen(port)


def test_a_guessable_token_is_refused():
    with pytest.raises(InputError, match="too short"):
        Access("1234", 8765)


def test_an_audit_goes_on_across_runs_until_its_own_is_pruned(office):
    client = signed_in(office)
    post(client, "/audit/draw", {"size": "20", "seed": "1"})
    office.add_settings(keep={"runs": 2})
    office.run(seed=1)
    assert "Blind audit: 1 of 20" in client.get(f"{HOME}/audit").text
    office.run(seed=2)
    assert "has been pruned" in client.get(f"{HOME}/audit").text


def test_one_register_with_odd_ids_and_a_nameless_record_has_all_its_pages(office):
    shutil.rmtree(office.out)
    (office.folder / "odd.csv").write_text("id,name\na:1,\nb/2&,Ali Karimi\n")
    study = "name: odd\nregisters:\n  ثبت احوال: {path: odd.csv, columns: {record_id: id, full_name: name}}\n"
    (office.folder / "study.yaml").write_text(study, encoding="utf-8")
    office.run()
    client, (left, right) = signed_in(office), office.people()
    assert post(client, "/decide", DECISION | {"left": left, "right": right}).status_code == 303
    for path in ("", "queue", "audit", "model", "decisions", "report", "search", "pair", "record"):
        query = {"q": left, "name": left, "left": left, "right": right}
        assert client.get(f"{HOME}/{path}", query_string=query, follow_redirects=True).status_code == 200, (
            path
        )
