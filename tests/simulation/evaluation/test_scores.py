import numpy as np
import pandas as pd
import pytest
import recordlinkage

from undercount.schemas.errors import InputError
from undercount.simulation.evaluation.labels import read_labels
from undercount.simulation.evaluation.pairs import pairs_within
from undercount.simulation.evaluation.scores import calibration, overlap_of, pairwise_scores, total_moved

RECORDS = pd.DataFrame({"register": list("aaabbb"), "record_id": ["01", "02", "x:3"] * 2})
PERSON = np.array([0, 1, 2, 0, 0, 5])
TRUTH = "register,record_id,entity_id\na,01,p\na,02,q\na,x:3,r\nb,01,p\nb,02,q\nb,x:3,s\n"


@pytest.fixture
def labels(tmp_path):
    def read(text, records=RECORDS):
        (tmp_path / "labels.csv").write_text(text, encoding="utf-8")
        return read_labels(tmp_path / "labels.csv", records)

    return read


def links(scores):
    return scores["true_links"], scores["false_links"], scores["missed_links"]


@pytest.mark.parametrize(
    "text",
    [
        TRUTH,
        TRUTH.replace(",0", ",").replace(",", ";").replace("record_id", "Record ID"),
        "left,right\nb:01,a:01\na:02,b:02\n",
    ],
)
def test_a_whole_truth_in_any_form(labels, text):
    truth = labels(text)
    scores = pairwise_scores(PERSON, truth)
    assert truth.complete
    assert (scores["precision"], scores["recall"], scores["f1"]) == pytest.approx((1 / 3, 1 / 2, 0.4))


def test_records_out_of_scope_unlabelled_or_not_in_the_run_are_left_out(labels):
    truth = labels("register,record_id,entity_id,in_scope\na,01,p,1\nb,01,p,1\nb,02,q,0\na,02,,1\nc,9,p,1\n")
    assert (truth.complete, truth.unknown) == (False, 1)
    assert links(pairwise_scores(PERSON, truth)) == (1, 0, 0)


@pytest.mark.parametrize(
    "text",
    [
        "left,right,same\nb:01,a:01,yes\na:01,b:01,1\na:01,b:02,no\na:02,b:02,TRUE\na:x:3,b:x:3,0\n",
        "register_1,id_1,register_2,id_2,match\nb,01,a,01,1\na,01,b,02,0\na,02,b,02,1\n",
    ],
)
def test_labelled_pairs(labels, text):
    assert links(pairwise_scores(PERSON, labels(text))) == (1, 1, 1)


def test_one_register_need_not_be_named(labels):
    assert labels("record_id,entity_id\n01,p\n02,p\n", RECORDS[:3]).entity.tolist() == [0, 0, -1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,age\nx,1\n", "neither the columns"),
        ("register,record_id,entity_id\nz,1,p\n", "names no record"),
        (TRUTH + "a,01,z\n", "row 2: The record is given two labels"),
        ("left,right,same\na:01,b:01,1\na:02,b:02,perhaps\n", "row 3: `same` is neither"),
        ("left,right,same\na:01,b:01,1\nb:01,a:01,0\n", "both same and different"),
        ("left,right,same\na:01,a:01,1\n", "with itself"),
        ("left,right,opinion\na:01,b:01,0\n", "No column says"),
        ("left,right,opinion,by\na:01,b:01,0,me\n", "No column says"),
    ],
)
def test_unusable_labels_get_their_cause(labels, text, message):
    with pytest.raises(InputError, match=message):
        labels(text)


def test_with_no_links_and_no_matches_no_ratio_is_made_up(labels):
    scores = pairwise_scores(np.arange(6), labels("register,record_id,entity_id\na,01,p\nb,01,q\n"))
    assert scores["precision"] is scores["recall"] is scores["f1"] is None


@pytest.mark.parametrize("seed", range(3))
def test_f1_is_that_of_the_listed_pairs(labels, seed):
    person, entity = np.random.default_rng(seed).integers(8, size=(2, 60))
    records = pd.DataFrame({"register": "a", "record_id": map(str, range(60))})
    truth = labels(records.assign(entity_id=entity).to_csv(index=False), records)
    expected = recordlinkage.fscore(pairs_within(entity), pairs_within(person))
    assert pairwise_scores(person, truth)["f1"] == pytest.approx(expected)


def test_calibration_by_band(labels):
    probability = pd.Series(np.float32([0.7, 0.8, 1.0]), pd.MultiIndex.from_tuples([(0, 3), (0, 4), (1, 4)]))
    bands = calibration(probability, labels(TRUTH))
    assert [(band["from"], band["pairs"], band["share_true"]) for band in bands] == [
        (0.7, 2, 0.5),
        (0.99, 1, 1),
    ]


def test_missed_links_raise_the_total():
    assert overlap_of(np.array([0, 0, 0, 1, -1]), np.array([0, 2, 2, 1, 0]), 3) == {"101": 1, "010": 1}
    true = {"100": 20, "010": 30, "011": 50, "001": 50}
    assert total_moved({"100": 20, "010": 40, "011": 40, "001": 60}, true) == pytest.approx(0.25)
    assert total_moved({"10": 60, "11": 40, "01": 60}, {"10": 50, "11": 50, "01": 50}) == pytest.approx(0.25)
    assert total_moved({"1": 5}, {"1": 4}) is None
