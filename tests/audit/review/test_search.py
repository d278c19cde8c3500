import csv
import random

import pyarrow as pa
import pytest
import yaml

from undercount.audit.review.desk import Desk
from undercount.audit.review.search import _holding
from undercount.store.layout import open_run


@pytest.fixture(scope="module")
def desk(published):
    return Desk(open_run(published.out))


@pytest.mark.parametrize(
    "text",
    [
        "جمشید زنگنه",
        "زنگنه جمشيد",
        "زنگ",
        "جمشید زنگ نه",
        "Jamshid Zanganeh",
        "JAMSHEED zangeneh",
        "Haj Jamshid Zangene",
        "جمشید برزو",
        "0499370899",
        "499370899",
        "۰۴۹-۹۳۷۰۸۹-۹",
        "health:H-1",
        "b-1",
    ],
)
def test_finds_the_person_first(published, desk, text):
    assert next(iter(desk.search(text).people)) == published.people()["civil:C-1"]


def test_finds_a_person_by_their_id(published, desk):
    entity_id = published.people()["civil:C-2"]
    assert list(desk.search(entity_id.lower()).people) == [entity_id]


@pytest.mark.parametrize("text", ["qxqxqx", "%", "'; DROP TABLE records; --", "0", "\0", "$1 ?"])
def test_anything_else_finds_nobody(desk, text):
    assert desk.search(text).people == {}


def test_finds_people_by_their_mothers_and_spouses_names(office):
    path = office.folder / "civil.csv"
    with path.open(encoding="utf-8-sig") as file:
        header, *rows = csv.reader(file)
    relatives = {"C-1": ["گلچهره", ""], "C-2": ["", "سیاوش بهمنش"]}
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(
            [[*header, "mother", "spouse"], *([*row, *relatives.get(row[0], ["", ""])] for row in rows)]
        )
    study = yaml.safe_load((office.folder / "study.yaml").read_text(encoding="utf-8"))
    study["registers"]["civil"]["columns"] |= {"mother_name": "mother", "spouse_name": "spouse"}
    (office.folder / "study.yaml").write_text(yaml.safe_dump(study, sort_keys=False), encoding="utf-8")
    office.run()
    desk, people = Desk(open_run(office.out)), office.people()
    assert list(desk.search("جمشید گلچهره").people) == [people["civil:C-1"]]
    assert list(desk.search("Siavash Behmanesh").people) == [people["civil:C-2"]]


@pytest.mark.parametrize("seed", range(5))
def test_a_word_is_found_in_the_names_that_hold_it_and_never_across_two(seed):
    draw = random.Random(seed)
    names = ["".join(draw.choices("abعل", k=draw.randrange(5))) for _ in range(200)]
    for word in ("a", "ab", "عل", "aعb", "b" * 900):
        assert _holding(pa.array(names), word).tolist() == [n for n, name in enumerate(names) if word in name]
