import numpy as np
import pytest

from undercount.audit.decisions.log import read_log
from undercount.audit.review.queue import rank_doubts, still_open, worth_by_pattern
from undercount.estimation.capture.summary import estimate
from undercount.schemas.overlap import OverlapTable


def estimated(counts, model):
    lists = tuple("abc"[: len(counts).bit_length() - 1])
    return estimate(OverlapTable(lists, np.array([counts])), methods=(), model=model)


@pytest.mark.parametrize(
    ("counts", "model"),
    [([0, 1450, 1610, 960, 890, 2800, 460, 2540], "12,13"), ([0, 3000, 2000, 4000], None)],
)
def test_a_persons_worth_is_what_adding_them_does_to_the_total(counts, model):
    before = estimated(counts, model)
    for pattern, worth in enumerate(worth_by_pattern(before)[1:], start=1):
        more = np.array(counts) + (np.arange(len(counts)) == pattern)
        moved = estimated(more.tolist(), model)["headline"]["total"] - before["headline"]["total"]
        assert worth == pytest.approx(moved, abs=0.02)


def test_with_no_estimate_a_person_counts_as_one():
    assert worth_by_pattern(estimated([0, 50], None)).tolist() == [0, 1]


def test_the_queue_is_ordered_by_stake_and_loses_what_is_answered(office):
    doubts = rank_doubts(office.casebook())
    stakes = [doubt.stake for doubt in doubts]
    assert len(doubts) > 3 and stakes == sorted(stakes, reverse=True)
    assert (doubts[0].shift > 0) == doubts[0].linked

    first, second = doubts[:2]
    office.decide("unsure", first.left, first.right)
    office.decide("same", second.left, "civil:C-2")
    office.decide("different", "civil:C-2", second.right)
    waiting = still_open(doubts, read_log(office.out))
    assert first not in waiting and second not in waiting and doubts[-1] in waiting
