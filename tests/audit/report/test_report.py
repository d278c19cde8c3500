import csv
import html
import json
import re

import numpy as np
import pytest

from undercount.audit.axes import axis_over, ratio_axis
from undercount.audit.report.page import write_report
from undercount.estimation.capture.summary import estimate
from undercount.schemas.overlap import OverlapTable
from undercount.store.overlap_file import read_overlap

GORGAN = [0, 145, 161, 96, 89, 280, 46, 254]


def text_of(page):
    return " ".join(html.unescape(re.sub(r"<style>.*</style>|<[^>]+>", " ", page, flags=re.S)).split())


def section(page, name):
    return re.search(f'<section id="{name}">.*?</section>', page, re.S)[0]


def table_of(counts, lists="abc"):
    return OverlapTable(tuple(lists), np.array([counts]))


@pytest.fixture
def report(tmp_path):
    def write(table, methods=None, model=None, **options):
        result = estimate(table, methods=methods, model=model)
        write_report(tmp_path / "report.html", result, table, title="Title", **options)
        return (tmp_path / "report.html").read_text(encoding="utf-8")

    return write


def test_it_leads_with_the_answer(report):
    page = report(table_of(GORGAN), model="13,2")
    lead = text_of(re.search('<p class="lead">.*?</p>', page, re.S)[0])
    assert lead.startswith(
        "About 1,280 people died. The registers recorded 1,071 of them; about 209 , or 16.3%"
    )
    assert "add 19.5% to it" in text_of(page)
    assert "a and c 9.26" in text_of(section(page, "dependence"))


def test_the_overlaps_are_drawn_with_their_own_registers(report):
    plot = section(report(table_of(GORGAN)), "overlap")
    counts = re.findall(r'<td>(\d+)<i class="tone-0"', plot)
    rows = [re.findall(r'<td class="(on)?[^"]*"', row) for row in plot.split("<tbody>")[1].split("<tr>")[1:]]
    drawn = {
        sum(bool(row[n]) << i for i, row in enumerate(rows)): int(count) for n, count in enumerate(counts)
    }
    assert drawn == dict(list(enumerate(GORGAN))[1:])


def test_every_method_is_on_the_plot(tmp_path):
    table, slow = table_of(GORGAN), {"total": 1311.5, "interval": [1143, None]}
    result = estimate(table) | estimate(table, methods=["heterogeneity", "graph_average"])
    write_report(tmp_path / "r.html", result | {"stepwise": slow, "latent_class": slow}, table, title="T")
    plot = text_of(section((tmp_path / "r.html").read_text(encoding="utf-8"), "methods-compared"))
    for method in ("Headline", "a × b , a × c 1,382", "a and b 1,233", "a and c 1,279", "Mth Darroch 1,279"):
        assert method in plot
    for method in (
        "Sample coverage 1,324",
        "Stepwise",
        "over graphs 1,295",
        "Latent classes 1,312 (1,143–∞)",
    ):
        assert method in plot


@pytest.mark.parametrize("language", ["en", "fa"])
@pytest.mark.parametrize(
    "table",
    [table_of([0, 40], "a"), table_of([0, 30, 20, 0], "ab"), table_of([0] * 8), table_of([0, 0, 9, 5], "ab")],
)
def test_with_no_estimate_it_gives_the_reason_and_no_number(report, table, language):
    page = report(table, language=language)
    assert 'id="completeness"' not in page and not re.search(r"\b(None|nan|inf)\b", text_of(page))
    assert language == "fa" or estimate(table)["headline"]["reason"] in text_of(page)


def test_every_reference_table_gets_a_report(report, shared):
    for path in sorted((shared / "reference/mse").glob("*.csv")):
        text = text_of(report(read_overlap(path), language="fa", hide_below=5))
        assert not re.search(r"\b(None|nan|inf|the)\b", text), path.name


def test_any_sparse_table_gets_a_report(report):
    rng = np.random.default_rng(0)
    for trial in range(60):
        n_lists, n_strata = rng.integers(1, 5), rng.integers(1, 4)
        counts = rng.poisson(10 ** rng.uniform(-1, 2.5, (n_strata, 2**n_lists))) * (np.arange(2**n_lists) > 0)
        labels = (("male",), ("female",), (None,))[:n_strata]
        table = OverlapTable(tuple("abcd"[:n_lists]), counts, ("sex",), labels)
        text = text_of(report(table, language=("en", "fa")[trial % 2], hide_below=trial % 3 * 5))
        assert not re.search(r"\b(None|nan|inf)\b", text), counts


def test_names_of_lists_and_strata_stay_text(report):
    table = OverlapTable(("<i>a", "b&{x}", "c"), np.array([GORGAN, GORGAN]), ("place",), (("<u>",), ("y",)))
    page = report(table)
    assert "<i>a" not in page and "<u>" not in page
    assert "<i>a" in text_of(page) and "b&{x}" in text_of(page)


def test_a_hidden_count_cannot_be_read_off_a_bar_or_found_by_subtraction(report):
    def columns(small):
        page = report(table_of([0, 145, 161, 96, 89, 280, small, 257 - small]), model="1,2,3", hide_below=10)
        return re.findall(r'<td>([^<]+)<i class="tone-0" style="--to:([\d.]+)', section(page, "overlap"))

    assert columns(3) == columns(7)
    assert [count for count, _ in columns(3)] == ["≈280", "≈250", "≈160", "≈150", "≈100", "≈90", "&lt;10"]


def test_small_counts_are_hidden_in_strata_and_warnings_too(report):
    labels = (("north",), ("hamlet",), (None,))
    counts = np.array([GORGAN, [0, 2, 0, 1, 0, 0, 0, 4], [0, 3, 0, 0, 0, 0, 0, 0]])
    text = text_of(report(OverlapTable(tuple("abc"), counts, ("place",), labels), hide_below=10))
    assert re.search("hamlet [†‡ ]*<10 – – – –", text)
    assert "unknown (<10)" in text
    assert "too few to publish" in text_of(report(table_of([0, 2, 1, 3], "ab"), hide_below=10))


def test_a_runs_report_is_whole_self_contained_and_names_nobody(office):
    office.run(seed=1)
    page = (office.out / "latest/report.html").read_text(encoding="utf-8")
    sections = (
        "completeness overlap methods-compared dependence assumption uncertainty accounting quality trend"
    )
    assert set(re.findall('<a href="#([^"]+)"', page)) >= {*sections.split(), "methods"}
    assert not re.search(r'<script|<link(?! rel="icon" href="data:,")|src=|url\(|href="(?!#|data:)', page)
    for column in ("record_id", "national_id", "family_name", "full_name"):
        values = office.casebook().query(f"SELECT DISTINCT {column} FROM records WHERE length({column}) > 3")
        assert [value for (value,) in values if value in page] == []

    with (office.out / "latest/entities.csv").open(encoding="utf-8") as file:
        civil = [row for row in csv.DictReader(file) if row["register"] == "civil"]
    people = {row["entity_id"] for row in civil if row["status"] == "counted"}
    ledger = text_of(section(page, "accounting"))
    assert f"Records read {len(civil)} " in ledger and f"People counted {len(people)} " in ledger


def test_in_persian_it_is_mirrored_and_has_no_english_or_latin_digits(office, page):
    office.add_settings(report={"language": "fa"})
    office.run()
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto((office.out / "latest/report.html").as_uri())
    text = page.inner_text("main")
    total = json.loads((office.out / "latest/estimate.json").read_text())["headline"]["total"]
    assert f"{total:.0f}".translate(str.maketrans("0123456789", "۰۱۲۳۴۵۶۷۸۹")) in page.inner_text(".lead")
    own_names = (
        r"invented-1399|civil|health|cemetery|undercount|\d+\.\d+\.\d+|d00\d|[AB]IC|GGB|SEG(-delta)?|`\w+`"
    )
    assert re.findall("[A-Za-z0-9]+", re.sub(own_names, "", text, flags=re.A)) == []
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    ticks = [tick.bounding_box()["x"] for tick in page.locator("#completeness .tick").all()]
    assert ticks == sorted(ticks, reverse=True)


def test_axes_enclose_their_values():
    rng = np.random.default_rng(0)
    for _ in range(300):
        values = (
            rng.normal() * 10 ** rng.uniform(0, 6) + rng.normal(size=3) * 10 ** rng.uniform(-2, 6)
        ).tolist()
        axis = axis_over(values)
        assert all(map(axis.holds, values)) and 2 <= len(axis.ticks) <= 7
    assert ratio_axis([0.8, 9.3]).ticks == (0.5, 1, 2, 5, 10)
    assert axis_over([7, 7]).holds(7)
