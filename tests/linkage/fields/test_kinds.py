import re
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.linkage.fields.comparing import compared, levels
from tests.linkage.linking.invented import link, simulated
from undercount.linkage.explainer import Explainer
from undercount.linkage.fields import kinds
from undercount.linkage.fields.comparison import NOT_COMPARED
from undercount.linkage.fields.filler_dates import known_parts
from undercount.linkage.model.limits import MOST_LEVELS
from undercount.schemas.errors import InputError

MANUAL = Path(__file__).parents[3] / "docs" / "architecture.md"


@pytest.mark.parametrize("kind", kinds.all_kinds().values(), ids=kinds.all_kinds())
def test_levels_have_distinct_ids_and_fit_the_tables(kind):
    assert kind.levels[0] == NOT_COMPARED
    assert len({level.full_id for level in kind.levels}) == len(kind.levels) <= MOST_LEVELS


@pytest.fixture
def manual_kind(tmp_path, monkeypatch):
    """The example of the manual, as one more file among the kinds."""
    source, test = re.findall(r"```python\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)
    (tmp_path / "blood.py").write_text(source, encoding="utf-8")
    monkeypatch.setattr(kinds, "__path__", [*kinds.__path__, str(tmp_path)])
    kinds.all_kinds.cache_clear()
    yield test
    kinds.all_kinds.cache_clear()
    del sys.modules[f"{kinds.__name__}.blood"]


def test_one_file_adds_a_kind_that_links_and_is_explained(manual_kind, tmp_path):
    exec(manual_kind, {"compared": compared})
    groups = ["A+", "A-", "B+", "O+", "O-", "AB+"]
    people = {who: number for number, who in enumerate(dict.fromkeys(row["who"] for row in simulated()))}
    rows = [row | {"extra_blood": groups[people[row["who"]] % 6]} for row in simulated()]
    linked = link(rows, settings={"kinds": {"blood": "blood_group"}}, explainer_dir=tmp_path / "model")
    pair = next(pair for pair in linked.linkage.pairs.to_pylist() if pair["linked"])
    found = {
        one.field: one for one in Explainer(tmp_path / "model").explain(pair["left"], pair["right"]).fields
    }
    assert found["extra_blood"].level == "same" and 4 < found["extra_blood"].ratio < 8


def test_an_unknown_kind_is_refused_with_the_known_ones():
    assert {"coordinates", "date", "id", "name", "number", "text"} <= set(kinds.extra_kinds())
    with pytest.raises(InputError, match=f"one of {', '.join(kinds.extra_kinds())}[.]"):
        compared("nmber", ("1", "2"))


def test_numbers():
    others = [(str(height), str(height + 1)) for height in range(100, 300, 2)]
    pairs = [
        ("170", "170.0"),
        ("۱۷۰", "170 cm"),
        ("170", "171,5"),
        ("170", "180"),
        ("110", "280"),
        ("tall", "170"),
    ]
    assert compared("number", *pairs, *others)[:6] == [
        "same",
        "same",
        "very_near",
        "near",
        "different",
        "missing",
    ]


def test_ids_of_other_schemes():
    pairs = [("AB-123 456", "ab123456"), ("0012345", "12345"), ("X123456", "X123465"), ("X123456", "Y999111")]
    assert compared("id", *pairs, ("9999999", "9999999")) == [
        "same",
        "same",
        "one_digit",
        "different",
        "missing",
    ]


def test_further_names():
    pairs = [("Anna O'Neil", "ANNA ONEIL"), ("Maria Costa", "Costa, Maria"), ("Maria Costa", "Piet Vos")]
    assert compared("name", *pairs) == ["same", "close", "different"]


def test_further_dates_in_any_calendar():
    pairs = [
        ("1402/01/15", "1402/1/15"),
        ("1402/01/15", "1402/01/16"),
        ("1402/01/15", "1402/01"),
        ("1402/01/15", "1390/07/22"),
    ]
    assert compared("date", *pairs) == ["same", "one_day", "same", "different"]


def test_coordinates():
    here = "36.8400, 54.4400"
    there = [
        "36,8401 54,4401",
        "36.845°N 54.44°E",
        "36.87;54.44",
        "37.0,54.44",
        "36.84 55.3",
        "-36.84 54.44",
        "0 0",
    ]
    found = compared("coordinates", *((here, other) for other in there))
    assert found == ["spot", "1_km", "5_km", "25_km", "100_km", "different", "missing"]


def test_places_in_parts():
    here = ("North", "Hill", "Oakby")
    there = [here, ("North", "Hill", "Oakbi"), ("North", "Hill", "Elmsworth"), ("North", "Vale", "Ashton")]
    there += [
        ("South", "Bay", "Cove"),
        ("North", "Hill", ""),
        ("", "Hill", ""),
        ("North", "Vale", ""),
        ("", "", ""),
    ]
    rows = [place for other in there for place in (here, other)]
    columns = dict(zip("pdv", map(list, zip(*rows, strict=True)), strict=True))
    found = levels(columns, "place", {"columns": {"place": list("pdv")}})
    assert found == [
        "same",
        "same",
        "one_part",
        "region",
        "different",
        "within",
        "within",
        "region",
        "missing",
    ]


def test_a_code_of_a_place_counts_only_under_its_parent():
    columns = {"p": ["1", "2", "1", "1"], "d": ["7", "7", "7", "2"]}
    assert levels(columns, "place", {"columns": {"place": ["p", "d"]}}) == ["different", "one_part"]


def dates(size, first=1940, last=2000):
    return np.random.default_rng(0).integers([first, 1, 1], [last, 13, 29], (size, 3))


@pytest.mark.parametrize("filler", [(1, 1), (7, 1), (12, 31)], ids=str)
def test_a_day_that_is_heaped_every_year_stands_for_its_year(filler):
    written = dates(2000)
    written[:60, 1:] = filler
    known = known_parts(written, np.arange(2000) // 1000, births=True)
    assert (known[:60] == 1).all() and (known[1000:] == 3).all() and (known[60:] == 3).mean() > 0.99


def test_one_heaped_date_of_birth_stands_for_nothing():
    written = dates(1000)
    written[:30] = (1970, 3, 21)
    known = known_parts(written, np.zeros(1000, int), births=True)
    assert (known[:30] == 0).all() and (known[30:] == 3).all()


def test_a_disaster_is_no_filler_but_the_first_of_every_month_is():
    written = dates(2000, 2018, 2022)
    written[:800] = (2019, 11, 15)
    assert (known_parts(written, np.zeros(2000, int), births=False) == 3).all()
    written[800:1200, 2] = 1
    known = known_parts(written, np.zeros(2000, int), births=False)
    assert (known[:800] == 3).all() and (known[800:1200] < 3).all()


@pytest.mark.parametrize(("text", "number"), [("3 200", "3200"), ("0,250", "0.25"), ("3,200", None)])
def test_a_number_that_can_be_read_in_two_ways_is_not_guessed(text, number):
    assert kinds.all_kinds()["number"].parse(text) == number
