import random
from itertools import product

from undercount.audit.decisions.consistency import Web
from undercount.audit.decisions.log import Entry

RECORDS = "abcde"


def said(verdict, left, right, **more):
    return Entry(verdict=verdict, left=left, right=right, by="T", why="w", **more)


def test_refuses_exactly_what_no_partition_can_satisfy():
    rng = random.Random(0)
    refusals = 0
    for _ in range(60):
        web = Web([])
        partitions = [dict(zip(RECORDS, labels, strict=True)) for labels in product(*map(range, range(1, 6)))]
        for _ in range(9):
            entry = said(rng.choice(["same", "different"]), *rng.sample(RECORDS, 2))
            fitting = [
                p for p in partitions if (p[entry.left] == p[entry.right]) == (entry.verdict == "same")
            ]
            chain = web.contradicting(entry)
            assert bool(chain) == (not fitting)
            if chain:
                refusals += 1
                here = entry.left
                for link in chain:
                    (here,) = link.pair - {here}
                assert here == entry.right
                assert sum(link.verdict == "different" for link in chain) == (entry.verdict == "same")
            else:
                web.add(entry)
                partitions = fitting
    assert refusals > 50


def test_unsure_and_blind_answers_bind_nothing():
    web = Web([said("unsure", "a", "b"), said("different", "a", "b", audit="f00d")])
    assert web.settling("a", "b") == []
