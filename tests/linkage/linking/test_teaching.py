"""Auditors' answers on some pairs change how the others like them are judged."""

import numpy as np
import pytest

from tests.linkage.linking.invented import link
from tests.linkage.linking.test_robustness import families
from undercount.schemas.links import Answer


@pytest.fixture(scope="module")
def world():
    """One list often has another family name, which no other field can vouch for. Gives those pairs too."""
    rows = [
        dict(entry)
        for seed in range(3)
        for entry in (one | {"who": (seed, one["who"])} for one in families(seed))
    ]
    rows = [entry | {"death_date": entry["death_date"][:7], "place": ""} for entry in rows]
    pairs = [(n - 1, n) for n in range(1, len(rows)) if rows[n]["who"] == rows[n - 1]["who"]][::5]
    for number, (_, later) in enumerate(pairs):
        rows[later]["family_name"] = rows[-1 - 3 * number]["family_name"]
    return rows, pairs, link(rows)


def chance(linked, pairs):
    return np.mean([linked.chance(*pair) for pair in pairs])


def test_decisions_teach(world):
    rows, pairs, untaught = world
    taught = link(rows, same=pairs[:25])
    assert chance(taught, pairs[25:]) > chance(untaught, pairs[25:]) + 0.1


def test_a_blind_answer_teaches_for_all_the_pairs_that_it_stands_for(world):
    rows, pairs, untaught = world

    def taught(same, stands_for, decided=()):
        answers = [Answer(*untaught.position[list(pair)], same, stands_for) for pair in pairs[-3:]]
        return chance(link(rows, answers=answers, same=decided), pairs[10:-3])

    assert taught(True, 25) > taught(True, 0.2) + 0.3
    assert taught(False, 25, pairs[:10]) < taught(False, 0.2, pairs[:10]) - 0.1


def test_a_blind_answer_binds_nothing(world):
    rows, _, untaught = world
    sure = next(pair for pair in untaught.linkage.pairs.to_pylist() if pair["probability"] == 1)
    person = link(rows, answers=[Answer(sure["left"], sure["right"], False, 5)]).linkage.person
    assert person[sure["left"]] == person[sure["right"]]
