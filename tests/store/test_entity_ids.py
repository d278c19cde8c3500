import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from undercount.store.entity_ids import Inheritance, assign_ids, events, id_texts


def inherited(last, former=None, gone=(), next_id=10):
    last = np.array(last, np.int64)
    former = np.zeros_like(last) if former is None else np.array(former, np.int64)
    return Inheritance(last, former, np.setdiff1d(np.r_[last, np.array(gone, np.int64)], [0]), next_id)


def outcome(person, inheritance):
    ids = assign_ids(np.array(person, np.int32), inheritance)
    rows = events(ids, inheritance, "2").to_pylist()
    numbers = [
        (row["event"], int(row["old_id"][1:]), row["new_id"] and int(row["new_id"][1:])) for row in rows
    ]
    return ids.tolist(), numbers


def test_new_people_are_numbered_in_order_of_their_first_record():
    assert outcome([3, 1, 1, 3], inherited([0, 0, 0, 0], next_id=1)) == ([1, 2, 2, 1], [])


def test_a_late_record_takes_its_persons_id():
    assert outcome([0, 0, 2], inherited([0, 4, 0])) == ([4, 4, 10], [])


def test_a_merge_keeps_the_id_with_most_records_and_then_the_oldest():
    assert outcome([0, 0, 0], inherited([2, 5, 5])) == ([5, 5, 5], [("merged", 2, 5)])
    assert outcome([0, 0], inherited([5, 2])) == ([2, 2], [("merged", 5, 2)])


def test_a_split_leaves_the_id_with_the_larger_part_and_then_the_first():
    assert outcome([0, 1, 1], inherited([3, 3, 3])) == ([10, 3, 3], [("split", 3, 10)])
    assert outcome([0, 1], inherited([3, 3])) == ([3, 10], [("split", 3, 10)])


def test_a_vanished_person_is_recorded_and_their_id_is_not_given_out():
    assert outcome([0, 1], inherited([1, 0], gone=[2])) == ([1, 10], [("gone", 2, None)])


def test_a_record_that_comes_back_gets_its_id_but_takes_it_from_nobody():
    assert outcome([0], inherited([0], former=[7])) == ([7], [("returned", 7, 7)])
    assert outcome([0, 0, 2], inherited([0, 0, 7], former=[7, 7, 0])) == ([10, 10, 7], [])


def test_no_records_give_no_ids():
    assert outcome([], inherited([], gone=[1])) == ([], [("gone", 1, None)])


def test_ids_grow_past_their_padding():
    assert id_texts(np.array([1, 123456789])).to_pylist() == ["P0000001", "P123456789"]


@settings(derandomize=True, deadline=None)
@given(st.data(), st.integers(1, 12))
def test_ids_follow_the_partition_whatever_its_labels(data, size):
    def numbers(most):
        return np.array(data.draw(st.lists(st.integers(0, most), min_size=size, max_size=size)))

    person, inheritance = numbers(size - 1).astype(np.int32), inherited(numbers(6))
    ids = assign_ids(person, inheritance)
    assert ((ids[:, None] == ids) == (person[:, None] == person)).all()
    assert all(number >= 10 or number in inheritance.last[ids == number] for number in ids)
    relabelled = np.array(data.draw(st.permutations(range(size))), np.int32)[person]
    assert (assign_ids(relabelled, inheritance) == ids).all()
    assert (assign_ids(person, inherited(ids, next_id=99)) == ids).all()
