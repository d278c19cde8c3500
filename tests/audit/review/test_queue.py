import numpy as np
import pytest

from undercount.audit.decisions.log import Entry, read_log
from undercount.audit.review.desk import Desk
from undercount.audit.review.progress import measure_progress
from undercount.audit.review.queue import Doubt, rank_doubts, worth_by_pattern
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
    waiting = Desk(office.casebook().run).worklist(read_log(office.out)).waiting
    assert first not in waiting and second not in waiting and doubts[-1] in waiting


def test_progress_in_round_figures():
    # The interval's variance is 400, and linkage makes a tenth of it. Each of eight pairs makes 4.
    headline = {"interval": [1000 - 39.2, 1000 + 39.2], "variance_share": {"linkage": 0.1}}
    doubts = [Doubt(f"a:{n}", f"b:{n}", True, chance=0.5, shift=4) for n in range(8)]
    applied = [Entry(verdict="same", left="a:x", right="b:x", by=by, why="w", variance=10) for by in "AB"]
    progress = measure_progress(headline, doubts, unsettled=doubts[2:], waiting=doubts[3:], applied=applied)
    assert progress.settled == pytest.approx((10 + 8) / 50, abs=0.001)
    assert progress.beyond_queue == pytest.approx((8 + 4) / 50, abs=0.001)
    assert progress.reach == pytest.approx(1.96 * 20**0.5, abs=0.001)
    assert (progress.tolerance, progress.needed) == (pytest.approx(3.92), 4)
    nothing = measure_progress({"interval": None, "variance_share": None}, [], [], [], [])
    assert (nothing.settled, nothing.needed) == (1, 0)


def test_pooled_registers_are_worth_what_their_pool_is():
    on = np.random.default_rng(0).random((3000, 12)) < np.linspace(0.3, 0.05, 12)
    counts = np.bincount(on[on.any(axis=1)] @ (1 << np.arange(12)), minlength=1 << 12)
    worth = worth_by_pattern(estimate(OverlapTable(tuple("abcdefghijkl"), counts[None]), methods=()))
    assert worth[1 << 11] == worth[1 << 10] > 1
