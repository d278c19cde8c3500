"""The real server, in a real Chromium."""

import re
import subprocess
import sys
from contextlib import contextmanager
from urllib.parse import urljoin

import pytest
from playwright.sync_api import expect

from undercount.audit.decisions.log import read_log

PATIENCE = 120_000  # a first explanation may compile the model's code


@contextmanager
def serving(office):
    """Gives the address that `review` prints."""
    command = [sys.executable, "-c", "from undercount.cli.app import main; main()", "review", office.out]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().strip()
        finally:
            server.kill()


@pytest.fixture
def home(office, page):
    with serving(office) as address:
        page.set_default_timeout(PATIENCE)
        page.goto(address)
        yield page.url


def press(page, *keys):
    """The last key loads a page."""
    for key in keys[:-1]:
        page.keyboard.press(key)
    with page.expect_navigation():
        page.keyboard.press(keys[-1])


def pair_shown(page):
    return frozenset(page.input_value(f"#answer [name={side}]") for side in ("left", "right"))


def test_from_search_to_decision_to_the_next_run(office, page, home):
    assert "token" not in home
    page.keyboard.type("Jamshid Zanganeh")
    press(page, "Enter")
    page.click(".results a >> nth=0")
    expect(page.locator("h1")).to_have_text("جمشید زنگنه")
    expect(page.locator(".records")).to_contain_text("17 Bahman 1399")
    assert "ت" in page.locator(".records mark").all_inner_texts()
    expect(page.locator(".evidence >> nth=0")).to_contain_text("times likelier for one person")

    page.click("text=Confirm or overrule this link >> nth=0")
    left, right = pair_shown(page)
    page.get_by_label("Your name").fill("سارا احمدی")
    page.get_by_label("Reason").fill("Two cousins")
    page.click("#answer button.different")
    expect(page.locator(".entries")).to_contain_text("Takes effect at the next run")
    assert [(e.verdict, e.by, e.why) for e in read_log(office.out).entries] == [
        ("different", "سارا احمدی", "Two cousins")
    ]

    office.run()
    assert office.people()[left] != office.people()[right]
    page.reload()
    expect(page.locator("h1")).to_have_text("The run counts them as two people")
    page.click("text=Checked against the source")
    page.click("#answer button.same")
    expect(page.locator("main")).to_contain_text("Two cousins")
    expect(page.locator("h1")).to_contain_text("contradicts")


def test_the_queue_and_the_blind_audit_are_worked_from_the_keyboard(office, page, home):
    page.goto(urljoin(home, "queue"))
    first = pair_shown(page)
    page.keyboard.press("s")  # asks for the name, then for the reason
    page.keyboard.type("Sud\nSaid so")
    press(page, "Enter")
    second = pair_shown(page)
    press(page, "4", "u")
    press(page, "z")
    assert first != second == pair_shown(page)
    press(page, "n")
    assert pair_shown(page) != second
    press(page, "p")
    with page.expect_navigation():  # on a Persian layout
        for key, code in (("ی", "KeyD"), ("۲", "Digit2")):
            page.dispatch_event("body", "keydown", {"key": key, "code": code})
    assert [(e.verdict, e.pair, e.by, e.why) for e in read_log(office.out).standing] == [
        ("same", first, "Sud", "Said so"),
        ("different", second, "Sud", "Relatives or namesakes"),
    ]

    page.goto(urljoin(home, "audit"))
    page.get_by_label("Pairs").fill("20")
    page.click("text=Draw the sample")
    truth = office.truth()
    for _ in range(20):
        page.wait_for_load_state()
        assert not any(hint in page.content() for hint in ("/person/", "likelier", "Linked", "Not linked"))
        left, right = pair_shown(page)
        press(page, "s" if truth[left] == truth[right] else "d")
    expect(page.locator(".figures")).to_contain_text("Precision")


def test_every_page_fits_a_phone_in_both_directions_and_keeps_markup_as_text(office, page, home):
    office.decide("same", "civil:C-2", "cemetery:B-2", by=office.markup, why=office.markup)
    people = office.people()
    with_markup = [
        f"person/{people['civil:C-2']}",
        "pair?left=civil:C-2&right=cemetery:B-2",
        "decisions",
        "search?q=C-2",
    ]
    page.set_viewport_size({"width": 360, "height": 740})
    for language, direction in (("fa", "rtl"), ("en", "ltr")):
        page.goto(urljoin(home, f"?language={language}"))
        for path in (*with_markup, "", "queue", "audit", "model", f"person/{people['civil:C-1']}", "nowhere"):
            page.goto(urljoin(home, path))
            assert page.evaluate("getComputedStyle(document.body).direction") == direction
            assert page.evaluate("document.documentElement.scrollWidth") <= 360, (language, path)
            assert page.locator("img").count() == 0
            assert (office.markup in page.inner_text("main")) or path not in with_markup


def test_two_auditors_work_at_once_and_a_third_settles_their_disagreement(careful_team, browser, page):
    def sign_in(tab, name):
        tab.set_default_timeout(PATIENCE)
        tab.goto(urljoin(home, "queue"))
        tab.get_by_label("Your name").fill(name)
        tab.get_by_label("Password").fill(careful_team.password)
        press(tab, "Enter")

    def answer_together(keys):
        with azar.expect_navigation(), babak.expect_navigation():
            for tab, key in keys.items():
                tab.evaluate(
                    "key => setTimeout(() => document.querySelector(`[data-key=${key}]`).click(), 50)", key
                )

    with serving(careful_team.office) as home, browser.new_context() as second_browser:
        assert "token" not in home
        azar, babak = page, second_browser.new_page()
        sign_in(azar, "azar")
        sign_in(babak, "Babak")
        hers, his = pair_shown(azar), pair_shown(babak)
        assert hers.isdisjoint(his)
        for tab, reason in ((azar, "Her reason"), (babak, "His reason")):
            tab.get_by_label("Reason").fill(reason)
        answer_together({azar: "s", babak: "s"})

        # Whoever was quicker may have been given a fresh pair, before the other's opinion was in.
        for path in ("queue?skip=20", "queue"):
            for tab in (azar, babak):
                tab.goto(urljoin(home, path))
        for tab, wanted in ((azar, his), (babak, hers)):
            assert pair_shown(tab) == wanted
            expect(tab.locator("main")).to_contain_text("Hidden until a second reviewer has answered")
            expect(tab.locator("main")).not_to_contain_text(re.compile("(Her|His) reason"))
            tab.get_by_label("Reason").fill("A second look")
        answer_together({azar: "s", babak: "d"})
        assert pair_shown(azar).isdisjoint(pair_shown(babak)) and hers not in map(pair_shown, (azar, babak))

        azar.click(".who")
        azar.click("text=Sign out")
        sign_in(page, "Mina")
        assert pair_shown(page) == hers
        expect(page.locator(".entries")).to_contain_text("Her reason")
        press(page, "3", "d")
        page.click("nav >> text=Team")
        expect(page.locator("#agreement")).to_contain_text("1 of 2")

        page.set_viewport_size({"width": 360, "height": 740})
        for language in ("fa", "en"):
            for path in ("team", "access", "account", "queue"):
                page.goto(urljoin(home, f"{path}?language={language}"))
                assert page.evaluate("document.documentElement.scrollWidth") <= 360, (language, path)

    binding = {(e.pair, e.verdict, e.by) for e in read_log(careful_team.office.out).standing if e.binds}
    assert binding == {(his, "same", "Azar"), (hers, "different", "Mina")}
