import copy
import html
import re

import numpy as np
import pytest

from benchmarks.linked_people import invent_people
from benchmarks.registers_as_they_are import SITUATIONS, two
from undercount.audit.language import Language
from undercount.audit.report.disclosure import Disclosure
from undercount.audit.report.doubts import Doubts
from undercount.audit.report.facts import RunFacts
from undercount.audit.report.page import _explained, write_report
from undercount.cli.coverage_view import print_timelines
from undercount.cli.estimate_view import print_summary
from undercount.cli.terminal import span
from undercount.estimation.capture.summary import estimate
from undercount.flows.pipeline.headline import estimate_study
from undercount.flows.pipeline.late_months import told_as_late
from undercount.linkage.people.counting import count_people
from undercount.schemas.overlap import OverlapTable
from undercount.schemas.wording import Message

ENGLISH = Language("en")
GORGAN = [0, 145, 161, 96, 89, 280, 46, 254]


def estimated(world):
    made = invent_people(world, 0)
    counted = count_people(made.records, made.linkage, made.study)
    return estimate_study(counted, made.study, 0).result, counted.table


@pytest.fixture(scope="module")
def late_start():
    return estimated(two(second={"start": 100}, deaths=6000))


def facts(*warnings, alarms=()):
    return RunFacts("000001", "2024-01-01T00:00:00+00:00", 0, warnings=[*alarms, *warnings], alarms=alarms)


def leading(result, run=None, hide_below=0):
    return Doubts(result, run, Disclosure(hide_below, ENGLISH)).arranged()[0]


def written(tmp_path, result, table, **options):
    """The text of the first page, and of the rest."""
    write_report(tmp_path / "r.html", result, table, title="T", **options)
    parts = (
        (tmp_path / "r.html").read_text(encoding="utf-8").split("</style>")[1].split('<div class="details">')
    )
    return [" ".join(html.unescape(re.sub("<[^>]+>", " ", part)).split()) for part in parts]


def test_it_names_the_months_that_fail_and_says_each_warning_once(late_start, tmp_path):
    first, rest = written(tmp_path, *late_start)
    worst = min(late_start[0]["breakdown"]["month"], key=lambda month: month["seen"] / month["total"])
    assert f"overall Month: {worst['value']} {1 - worst['seen'] / worst['total']:.0%}" in first
    assert "b coverage limited by month" in first and "Only one register is at work" in first
    assert {(first + rest).count(warning) for warning in late_start[0]["headline"]["warnings"]} == {1}


def test_doubts_are_ranked_by_how_far_they_move_the_total(late_start):
    result = copy.deepcopy(late_start[0])
    total, unseen = result["headline"]["total"], result["headline"]["unregistered"]
    assumption, alone = leading(result)
    assert assumption.totals == pytest.approx((total - unseen / 2, total + unseen), rel=0.01)
    early = sum(month["total"] - month["seen"] for month in result["breakdown"]["month"][:3])
    assert early < alone.totals[1] - total < 1.2 * early
    for move, position in ((2 * unseen, 0), (0.02 * total, 2)):
        result["thin_records"] = {"people": 90, "total": total + move}
        assert leading(result)[position].code == "thin_records"
    result["thin_records"]["total"] = total + 1
    assert len(leading(result)) == 2


def test_a_collapsed_fit_comes_before_all_else_and_forbids_quoting(late_start, tmp_path):
    run = facts(Message("It failed.").coded("failed_linkage"), alarms=["It shrank.", "It jumped."])
    assert [doubt.code for doubt in leading(late_start[0], run)] == ["failed_linkage", "alarm", "assumption"]
    first, rest = written(tmp_path, *late_start, run=run)
    assert "Do not quote" in first and "It jumped." in rest
    assert "Do not quote" not in written(tmp_path, *late_start)[0]


def test_no_total_gives_a_hidden_count_away(late_start):
    run = facts(Message("Undated: {count}.", count=200).coded("maybe_out_of_scope"))
    assert leading(late_start[0], run)[2].code == "maybe_out_of_scope"
    assert len(leading(late_start[0], run, hide_below=201)) == 2


def test_late_reports_are_sized_and_the_guard_leaves_them_to_the_headline(late_start):
    result, _ = estimated(SITUATIONS["late-reports-of-two"])
    assert [doubt.code for doubt in leading(result)].count("coverage_late_reports") == 1
    assert told_as_late(result) == {"a", "b"} and told_as_late(late_start[0]) == set()


def test_a_bare_table_names_its_worst_stratum_unless_that_is_too_small(tmp_path):
    counts = np.array([GORGAN, [0, 50, 55, 10, 45, 12, 9, 3]])
    table = OverlapTable(tuple("abc"), counts, ("place",), (("town",), ("hills",)))
    assert "overall Place: hills" in written(tmp_path, estimate(table), table)[0]
    assert "hills" not in written(tmp_path, estimate(table), table, hide_below=185)[0]


@pytest.mark.parametrize("language", ["en", "fa"])
def test_it_fits_the_first_screen(late_start, tmp_path, page, language):
    written(tmp_path, *late_start, language=language, run=facts(alarms=["Register a has not grown."]))
    page.set_viewport_size({"width": 1280, "height": 900})
    page.goto((tmp_path / "r.html").as_uri())
    box = page.locator(".brief").bounding_box()
    assert box["y"] + box["height"] < 900


def test_no_bound_is_printed_as_certain():
    assert ENGLISH.span([0.99678, 1.0], 2, True) == "at least 99.67%"
    assert ENGLISH.span([1.0, 1.0], 0, True) == "at least 99%"
    assert ENGLISH.span([0.9, 1.2], 0, True) == "90%–120%"
    assert span([0.9, 0.9999], ".1%") == "at least 90.0%"
    assert [ENGLISH.percent(share, 2) for share in (0.9999, 0.99999, 1)] == ["99.99%", ">99.99%", "100%"]
    assert ENGLISH.say("{share:.0%}", share=0.997) == "&gt;99%"
    for low, high in np.sort(1 - 10 ** np.random.default_rng(0).uniform(-7, 0, (200, 2))).tolist():
        assert all("100" not in ENGLISH.span([low, high], decimals, True) for decimals in range(3))


def test_thin_months_are_not_warned_of_again_where_the_register_is_known_to_be_absent(late_start):
    result, warning = late_start[0], Message("Far fewer.").coded("thin_months")
    first, *_, last = ({"by_month": [{"month": time, "flag": "gap"}]} for time in result["coverage"]["times"])
    assert _explained(warning, "b", first, result)
    assert not _explained(warning, "b", last, result) and not _explained(warning, "a", first, result)


def test_a_list_that_may_be_a_copy_leads_the_doubts(tmp_path):
    table = OverlapTable(("a", "b"), np.array([[0, 400, 10, 3000]]))
    result = estimate(table)
    assert leading(result)[0].code == "near_copy"
    first, _ = written(tmp_path, result, table)
    assert first.index("may be only a lower limit") < first.index("people died")
    assert "probably lies between" not in first


def test_five_long_names_do_not_shrink_the_printed_page(tmp_path, page):
    names = tuple(f"DeathsReportedToTheOfficeOf_{letter}" for letter in "abcde")
    table = OverlapTable(names, np.array([[0, *np.random.default_rng(0).integers(5, 200, 31)]]))
    written(tmp_path, estimate(table), table)
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 690, "height": 900})  # A4 within its margins
    page.goto((tmp_path / "r.html").as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") <= 690


@pytest.mark.parametrize(
    ("cells", "unsound"),
    [((7600, 8700, 2), True), ((60, 50, 4), True), ((9000, 9000, 40), True), ((400, 400, 60), False)],
)
def test_a_total_that_is_guesswork_is_not_to_be_quoted(cells, unsound, tmp_path, capsys):
    table = OverlapTable(("a", "b"), np.array([[0, *cells]]))
    result = estimate(table)
    first, rest = written(tmp_path, result, table)
    print_summary(result)
    printed = capsys.readouterr().out
    assert ("Do not quote" in first) == printed.startswith("Do not quote") == unsound
    assert printed.split("Warning: ")[1].startswith("The lists overlap little") == unsound
    for warning in result["headline"]["warnings"]:
        assert (first + rest).count(warning) == printed.count(warning) == 1


def test_the_terminal_puts_the_gravest_warning_first_and_sizes_it(late_start, capsys):
    result = late_start[0]
    undated = Message("Undated: {count}.", count=result["n_observed"] // 2).coded("maybe_out_of_scope")
    print_summary(result, ["A stray byte.", undated])
    first, *_, last = capsys.readouterr().out.split("Warning: ")[1:]
    said, _, total = first.strip(".\n").partition(" The total could be ")
    assert (said, last) == (undated, "A stray byte.\n")
    assert int(total.replace(",", "")) == pytest.approx(result["headline"]["total"] / 2, abs=2)


def test_a_register_without_dates_is_not_drawn_as_one_without_deaths(capsys):
    registers = {
        name: {"counts": counts, "states": ["covered"] * 2} for name, counts in (("a", [0, 0]), ("b", [0, 9]))
    }
    print_timelines({"times": ["2023-01", "2023-02"], "registers": registers})
    assert [line.split() for line in capsys.readouterr().out.splitlines()[-2:]] == [
        ["no", "dates", "a"],
        ["▁▁▁███", "b"],
    ]
