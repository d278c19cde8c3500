from collections import Counter
from itertools import combinations

import numpy as np
import pytest

from undercount.audit.blind import measure
from undercount.audit.blind.drawing import allocate, draw_sample
from undercount.audit.blind.measure import accuracy, latest_measurement
from undercount.audit.blind.sample import Stratum, keep_sample
from undercount.audit.decisions.log import read_log
from undercount.audit.recording import Proposal, record_decisions

STRATA = [Stratum(True, 0.99, 1, 9000), Stratum(True, 0, 0.99, 1000), Stratum(False, 0, 1, 2000)]


def test_a_seed_fixes_the_sample(published):
    casebook = published.casebook()
    first, again, other = (draw_sample(casebook, 60, seed) for seed in (1, 1, 2))
    assert first.questions == again.questions != other.questions
    assert len({question.pair for question in first.questions}) == 60
    strata = [question.stratum for question in first.questions]
    assert set(strata) == set(range(len(first.strata))) and strata != sorted(strata)


def test_allocation_covers_every_stratum_and_never_asks_for_more_than_it_holds():
    asked = allocate(200, np.array([500_000, 3, 4000]), np.array([1.0, 0.5, 0.5]))
    assert asked.sum() == 200 and asked[1] == 3 and asked[0] > asked[2] >= 10


def test_strata_are_weighted_by_their_size():
    tallies = [Counter(same=50), Counter(same=25, different=25), Counter(same=5, different=45)]
    result = accuracy(STRATA, tallies, seed=0)
    assert result["precision"]["estimate"] == pytest.approx(9500 / 10_000)
    assert result["recall"]["estimate"] == pytest.approx(9500 / 9700)


def test_unsure_answers_widen_the_interval():
    sure = [Counter(same=50), Counter(same=40, different=10), Counter(different=50)]
    plain = accuracy(STRATA, sure, 0)["precision"]
    doubting = accuracy(STRATA, [sure[0] + Counter(unsure=10), *sure[1:]], 0)["precision"]
    assert doubting["estimate"] == plain["estimate"]
    assert doubting["interval"][0] < plain["interval"][0] - 0.1


def test_intervals_cover_the_truth(monkeypatch):
    monkeypatch.setattr(measure, "SIMULATIONS", 1000)
    rng, trials, covered = np.random.default_rng(0), 300, Counter()
    for seed in range(trials):
        matches = rng.binomial([9000, 1000, 2000], rng.uniform([0.97, 0.5, 0], [1, 0.95, 0.3]))
        found = rng.hypergeometric(matches, [9000, 1000, 2000] - matches, 60)
        result = accuracy(STRATA, [Counter(same=n, different=60 - n) for n in found], seed)
        truth = {"precision": matches[:2].sum() / 10_000, "recall": matches[:2].sum() / matches.sum()}
        covered.update(
            k for k, value in truth.items() if result[k]["interval"][0] <= value <= result[k]["interval"][1]
        )
    assert min(covered["precision"], covered["recall"]) >= 0.92 * trials


def test_an_audit_of_every_pair_finds_the_true_precision_and_reaches_the_report(office):
    casebook, truth, people = office.casebook(), office.truth(), office.people()
    sample = draw_sample(casebook, 5000, seed=0)
    assert len(sample.questions) == sum(stratum.pairs for stratum in sample.strata)
    keep_sample(office.out, sample)
    answers = [
        Proposal(
            "same" if truth[q.left] == truth[q.right] else "different", q.left, q.right, "T", "w", sample.name
        )
        for q in sample.questions
    ]
    record_decisions(office.out, casebook, answers[:-1])
    assert latest_measurement(office.out, read_log(office.out)) is None
    record_decisions(office.out, casebook, answers[-1:])

    links = [(a, b) for a, b in combinations(people, 2) if people[a] == people[b]]
    precision = sum(truth[a] == truth[b] for a, b in links) / len(links)
    measured = latest_measurement(office.out, read_log(office.out))["precision"]
    assert [measured["estimate"], *measured["interval"]] == pytest.approx([precision] * 3)
    office.run()
    report = (office.out / "latest/report.html").read_text(encoding="utf-8")
    assert f"<dd>{precision:.1%}<small>of the links made are right" in report
    # The model learns from the answers, so some links may move; but none is bound.
    assert office.casebook().query("FROM constraints") == []
