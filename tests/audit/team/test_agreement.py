import pytest
from statsmodels.stats.inter_rater import fleiss_kappa
from statsmodels.stats.proportion import proportion_confint

from undercount.audit.decisions.log import Entry, Log
from undercount.audit.team.agreement import agreement, agreement_by_reviewer, first_two_opinions


def compared(*answers):
    """Each is a pair's number, a reviewer, and a verdict or the number of an entry to undo."""
    entries = [
        Entry(
            number=number, left=f"a:{pair}", right=f"b:{pair}", by=by, why="w", agrees_with=(),
            **({"verdict": said} if isinstance(said, str) else {"verdict": "undo", "undoes": said}),
        )
        for number, (pair, by, said) in enumerate(answers, 1)
    ]  # fmt: skip
    return first_two_opinions(Log(tuple(entries)))


def test_the_figures_are_those_of_statsmodels():
    said = [("same", "same")] * 20 + [("different", "different")] * 9 + [("same", "different")] * 6
    said += [("unsure", "same")] * 2
    pairs = compared(
        *((n, by, one) for n, both in enumerate(said) for by, one in zip("AB", both, strict=True))
    )
    found = agreement(pairs)
    assert (found.pairs, found.agreed, found.unsure) == (35, 29, 2)
    assert found.kappa == pytest.approx(fleiss_kappa([[2, 0]] * 20 + [[0, 2]] * 9 + [[1, 1]] * 6))
    assert found.interval == pytest.approx(proportion_confint(29, 35, method="wilson"))
    assert agreement_by_reviewer(pairs) == {"a": found, "b": found}


def test_a_mistake_undone_in_time_does_not_count_and_giving_way_afterwards_does_not_agree():
    mistake = [(1, "A", "different"), (1, "A", 1), (1, "A", "same"), (1, "B", "same")]
    giving_way = [(2, "A", "same"), (2, "B", "different"), (2, "B", 6), (2, "B", "same")]
    alone = [(3, "A", "same"), (3, "a", "same")]
    found = agreement(compared(*mistake, *giving_way, *alone))
    assert (found.pairs, found.agreed) == (2, 1)


def test_with_no_pairs_or_one_answer_throughout_there_is_no_kappa():
    assert (agreement([]).share, agreement([]).interval, agreement([]).kappa) == (None, None, None)
    assert agreement(compared((1, "A", "same"), (1, "B", "same"))).kappa is None
