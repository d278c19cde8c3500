import pytest

from undercount.audit.review.desk import Desk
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
