"""Every route against every role, with passwords and behind a proxy."""

import re

import pytest

from undercount.audit.blind.sample import read_samples
from undercount.audit.decisions.log import read_log
from undercount.audit.team import accounts
from undercount.audit.team.access_log import read_visits
from undercount.audit.team.roles import Role

LADDER = [None, "Vida", "Reza", "Azar", "Mina"]  # nobody, a viewer, a reader, an auditor, a manager
# Each route, and the first on the ladder who may have it.
ROUTES = {
    "GET /static/<path:filename>": None,
    "GET /shared.css": None,
    "GET /sign-in": None,
    "POST /sign-in": None,
    "GET /": "Vida",
    "GET /report": "Vida",
    "GET /account": "Vida",
    "POST /account": "Vida",
    "GET /search": "Reza",
    "GET /record": "Reza",
    "GET /person/<entity_id>": "Reza",
    "GET /pair": "Reza",
    "GET /decisions": "Reza",
    "GET /model": "Reza",
    "GET /team": "Reza",
    "GET /queue": "Azar",
    "POST /decide": "Azar",
    "POST /undo": "Azar",
    "GET /audit": "Azar",
    "POST /audit/answer": "Azar",
    "POST /audit/draw": "Mina",
    "GET /access": "Mina",
    "POST /sign-out": "Vida",
}
NEED_A_PASSWORD = {"POST /sign-in", "POST /account", "POST /sign-out"}
PERSONAL = ("زنگنه", "C-1", "H-1", "Jamshid")
QUERY = "?q=Zanganeh&name=civil:C-1&left=civil:C-1&right=health:H-1&logged=1"


def test_no_route_is_left_out(team):
    rules = team.app.url_map.iter_rules()
    assert {
        f"{method} {rule}" for rule in rules for method in rule.methods - {"HEAD", "OPTIONS"}
    } == ROUTES.keys()


@pytest.mark.parametrize("proxy", [False, True], ids=["password", "proxy"])
@pytest.mark.parametrize("name", LADDER)
def test_every_route_against_every_role(team, name, proxy):
    office = team.office
    office.decide("same", "civil:C-1", "health:H-1", by=name or "Azar", why="Jamshid")
    team["Mina"].post("/audit/draw", size=20, seed=1)
    [sample] = read_samples(office.out)
    form = {
        "left": sample.questions[0].left, "right": sample.questions[0].right, "verdict": "unsure", "why": "w",
        "by": "Someone Else", "run": "000001", "number": 1, "sample": sample.name, "size": 20, "seed": 2,
        "name": "Vida", "password": team.password, "new": "another few words", "again": "another few words",
    }  # fmt: skip
    if proxy:
        team.serve(user_header="X-User")
        browser = team.anonymous(X_Undercount_Token=team.token, X_User=name or "Nobody")
    else:
        browser = team[name] if name else team.anonymous(X_Undercount_Token=team.token, X_User="Mina")

    for route, least in ROUTES.items():
        method, path = route.split()
        path = path.replace("<entity_id>", office.people()["civil:C-1"]).replace("<path:filename>", "keys.js")
        before = read_log(office.out).head, read_samples(office.out), accounts.read_accounts(office.out)
        caller = team.anonymous() if route == "POST /sign-in" and not proxy else browser
        reply = caller.post(path, **form) if method == "POST" else caller.get(path + QUERY)
        to_sign_in = (reply.location or "").startswith("/sign-in?")
        if LADDER.index(name) < LADDER.index(least) or (proxy and not name):
            assert reply.status_code == 403 or (to_sign_in and not name), route
            assert before == (
                read_log(office.out).head,
                read_samples(office.out),
                accounts.read_accounts(office.out),
            )
        elif proxy and route in NEED_A_PASSWORD:
            assert reply.status_code == 404, route
        else:
            assert (
                reply.status_code in ((303,) if method == "POST" else (200, 302, 303)) and not to_sign_in
            ), route
        if name in (None, "Vida") and not to_sign_in:  # its link, and the language's, repeat the query
            shown = "".join(line for line in reply.text.splitlines() if 'class="language"' not in line)
            assert not [text for text in PERSONAL if text in shown], route
    assert {entry.by for entry in read_log(office.out).entries[1:]} == ({name} & {"Azar", "Mina"})


@pytest.mark.parametrize("name", LADDER[1:])
def test_the_pages_offer_only_what_the_role_allows(team, name):
    team.office.decide("same", "civil:C-1", "health:H-1")
    browser = team[name]
    pages = [
        browser.get(path + QUERY) for path in ("/", "/pair", "/team", "/audit", "/decisions", "/account")
    ]
    offered = {
        path
        for page in pages
        for path in re.findall(r'(?:href|action)="(/[a-z/-]*)[?"]', page.text)
        if page.status_code == 200
    }
    allowed = {
        route.split()[1] for route, least in ROUTES.items() if LADDER.index(least) <= LADDER.index(name)
    }
    assert "/report" in offered and offered <= allowed


def test_a_route_that_nobody_marked_is_a_managers(team):
    team.app.add_url_rule("/new", "new", lambda: "secret")
    assert [team[name].get("/new").status_code for name in ("Azar", "Mina")] == [403, 200]


def test_only_a_manager_withdraws_the_decision_of_another(team):
    team["Azar"].answer("same")
    assert team["Babak"].post("/undo", number=1).status_code == 403
    assert next(read_visits(team.office.out)).event == "refused"
    assert team["Mina"].post("/undo", number=1).status_code == 303
    assert [(entry.verdict, entry.by) for entry in read_log(team.office.out).entries] == [
        ("same", "Azar"),
        ("undo", "Mina"),
    ]


def test_behind_a_proxy_a_name_counts_only_with_the_token_and_until_it_is_revoked(team):
    accounts.add_account(team.office.out, "سارا کریمی", Role.auditor, None)
    team.serve(user_header="X-User")
    typed = "سارا كريمي".encode().decode("latin-1")
    assert team.anonymous(X_User=typed).get("/queue").status_code == 403
    browser = team.anonymous(X_User=typed, X_Undercount_Token=team.token)
    browser.answer("same")
    assert read_log(team.office.out).entries[0].by == "سارا کریمی"
    accounts.revoke(team.office.out, "سارا کریمی")
    assert browser.get("/report").status_code == 403
