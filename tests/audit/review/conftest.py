import re
from dataclasses import dataclass, field
from html import unescape

import pytest
from argon2 import PasswordHasher, profiles

from undercount.audit.review.access import Access
from undercount.audit.review.app import create_app
from undercount.audit.team import accounts
from undercount.audit.team.roles import Role

TOKEN = "a-token-for-the-tests"
HOME = "http://127.0.0.1:8765"
PASSWORD = "several unrelated words"
STAFF = {"Vida": "viewer", "Reza": "reader", "Azar": "auditor", "Babak": "auditor", "Mina": "manager"}


@dataclass
class Browser:
    client: object
    headers: dict = field(default_factory=dict)

    def get(self, path):
        return self.client.get(HOME + path, headers=self.headers)

    def post(self, path, **form):
        return self.client.post(HOME + path, data=form, headers=self.headers | {"Origin": HOME})

    def form(self, path="/queue"):
        """The hidden fields of the answer that a page asks for."""
        page = self.get(path).text.partition('id="answer"')[2].partition("</form>")[0]
        return {
            name: unescape(value) for name, value in re.findall(r'"hidden" name="(\w+)" value="(.*?)"', page)
        }

    def pair(self, path="/queue"):
        form = self.form(path)
        return {form["left"], form["right"]} if form else None

    def answer(self, verdict, path="/queue", why="Because"):
        form = self.form(path)
        assert self.post("/decide", **form, verdict=verdict, why=why).status_code == 303
        return {form["left"], form["right"]}


class Team:
    password, token = PASSWORD, TOKEN

    def __init__(self, office):
        self.office = office
        for name, role in STAFF.items():
            accounts.add_account(office.out, name, Role(role), PASSWORD)
        self.serve()

    def serve(self, **access):
        self.app = create_app(self.office.out, Access(TOKEN, 8765, **access))

    def anonymous(self, **headers):
        return Browser(
            self.app.test_client(), {name.replace("_", "-"): text for name, text in headers.items()}
        )

    def __getitem__(self, name):
        browser = self.anonymous()
        assert browser.post("/sign-in", name=name, password=PASSWORD).status_code == 303
        return browser


@pytest.fixture
def team(office, monkeypatch):
    monkeypatch.setattr(accounts, "HASHER", PasswordHasher.from_parameters(profiles.CHEAPEST))
    return Team(office)


@pytest.fixture
def careful_team(team):
    team.office.add_settings(review={"second_opinion": True})
    team.office.run()
    return team
