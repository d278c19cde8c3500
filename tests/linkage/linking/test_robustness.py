"""More information, or junk, must leave the other links about as they were."""

from functools import cache

import numpy as np
import pytest

from tests.linkage.linking.invented import link, pairs_of, row, simulated, without
from undercount.linkage.fitting import fit
from undercount.linkage.model import error_rates

SYLLABLES = ["ba", "ren", "ko", "mil", "tus", "da", "vor", "li", "gen", "sha", "pu", "zet"]


def words(random, count, length):
    return ["".join(parts) for parts in random.choice(SYLLABLES, (count, length))]


@cache
def families(seed=0, surnames=None):
    """Households that died together, on two lists that have no ages and no ids."""
    random, rows = np.random.default_rng(seed), []
    given, towns = sorted(set(words(random, 90, 3))), words(random, 12, 3)
    homes = random.choice(words(random, surnames, 4), 250) if surnames else words(random, 130, 4)
    for home, family in enumerate(homes):
        day = str(np.datetime64("2020-01-01") + random.integers(700))
        shared = {"family_name": family, "death_date": day, "place": random.choice(towns)}
        for name in random.choice(given, random.integers(1, 6), replace=False):
            rows += [row((home, name), on, given_name=name, **shared) for on in "ab" if random.random() < 0.6]
    return rows


@cache
def plain(world):
    rows = {
        "families": families,
        "namesakes": lambda: families(surnames=25),  # in which no link is sure without all its fields
        "simulated": lambda: without(simulated(), "national_id"),
    }[world]()
    return rows, link(rows)


def wrong(linked, rows):
    return len(pairs_of(linked.person[: len(rows)].tolist()) ^ pairs_of([entry["who"] for entry in rows]))


def column(kind, rows, random):
    jobs = words(random, 40, 3)
    own = {who: random.choice(jobs) for who in dict.fromkeys(entry["who"] for entry in rows)}
    return {
        "right": [own[entry["who"]] for entry in rows],
        "random": random.choice(jobs, len(rows)),
        "unique": [f"{number * 7919 % 10007}x" for number in range(len(rows))],
        "constant": ["farmer"] * len(rows),
        "nearly empty": [own[entry["who"]] if random.random() < 0.02 else "" for entry in rows],
        "coded by register": [entry["register"] for entry in rows],
        "the family name again": [entry.get("family_name", "") for entry in rows],
        "the given name again": [entry.get("given_name", "") for entry in rows],
        "the month": [entry.get("death_date", "")[:7] for entry in rows],
        "half empty": [own[entry["who"]] if random.random() < 0.5 else "" for entry in rows],
    }[kind]


COLUMNS = ["right", "random", "unique", "constant", "nearly empty", "half empty", "coded by register"]
COLUMNS += ["the family name again", "the given name again", "the month"]


@pytest.mark.parametrize("world", ["families", "namesakes", "simulated"])
@pytest.mark.parametrize("kind", COLUMNS)
def test_an_extra_column_does_no_harm(world, kind):
    rows, before = plain(world)
    cells = column(kind, rows, np.random.default_rng(1))
    after = link([entry | {"extra_job": cell} for entry, cell in zip(rows, cells, strict=True)])
    assert wrong(after, rows) <= wrong(before, rows) + 4


@pytest.mark.parametrize("field", ["father_name", "cause", "national_id"])
def test_a_nearly_empty_field_does_no_harm(field):
    rows, before = plain("families")
    cells = [
        f"{entry['who'][0] * 7919 + 10**6}" if field == "national_id" else entry["family_name"][::-1]
        for entry in rows
    ]
    after = link(
        [
            entry | {field: cell} if n % 50 == 0 else entry
            for n, (entry, cell) in enumerate(zip(rows, cells, strict=True))
        ]
    )
    assert wrong(after, rows) <= wrong(before, rows) + 4


@pytest.mark.parametrize(
    "junk", ["copies", "copies that must be kept apart", "empty but for a place", "one day"]
)
def test_a_block_of_junk_rows_does_no_harm(junk):
    rows, before = plain("families")
    random = np.random.default_rng(2)
    block = {
        "empty but for a place": [row(n, "a", place=rows[0]["place"]) for n in range(800)],
        "one day": [
            row(n, "a", given_name=name, family_name="test", death_date="2020-01-01", place="test")
            for n, name in enumerate(words(random, 800, 6))
        ],
    }.get(junk, [rows[0] | {"family_name": "pasted"}] * 800)
    after = link([*rows, *block], duplicates="apart" not in junk)
    assert wrong(after, rows) <= wrong(before, rows) + 4
    if junk == "copies":
        assert any("repeated 800 times" in warning for warning in after.linkage.model["warnings"])


def test_a_sound_fit_raises_no_alarm():
    assert [plain(world)[1].linkage.model["warnings"] for world in ("families", "simulated")] == [[], []]


def test_a_fit_that_links_nothing_says_so(monkeypatch):
    monkeypatch.setattr(error_rates, "_shares", lambda _, counts: np.full(counts.shape, 1e-9))
    warnings = link(simulated()).linkage.model["warnings"]
    assert any("has failed" in warning and warning.code == "failed_linkage" for warning in warnings)


def test_a_fit_that_merges_families_says_so(monkeypatch):
    ties = fit.Ties.learn

    def no_kin(self, person):
        households = ties(self, person)
        households.shares[:] = 0
        return households

    monkeypatch.setattr(fit.Ties, "learn", no_kin)
    assert any(
        "relatives for one person" in warning for warning in link(families()).linkage.model["warnings"]
    )


@pytest.mark.parametrize("seed", range(3))
def test_an_unrelated_record_leaves_the_others_as_they_were(seed):
    rows = simulated(1000, errors="harsh")
    name = words(np.random.default_rng(seed), 2, 4)
    more = [
        *rows,
        row("new", "civil", given_name=name[0], family_name=name[1], death_date=f"2020-0{seed + 4}-09"),
    ]
    before, after = link(rows, seed=seed), link(more, seed=seed)
    assert len(pairs_of(before.person.tolist()) ^ pairs_of(after.person.tolist())) <= 1
    moved = np.abs(
        before.linkage.probability[before.position] - after.linkage.probability[after.position[:-1]]
    )
    assert np.count_nonzero(before.linkage.probability < 1) > 50 > 5 * np.count_nonzero(moved > 0.05)


def nameless(register, number, day, place, **more):
    return row(("nameless", number), register, death_date=day, place=place, age=20 + number, **more)


@pytest.mark.parametrize("other", ["a", "c"], ids=["among the named", "in a register with no names"])
def test_nameless_records_link_on_a_telling_day_place_and_age(other):
    named = [entry | {"age": sum(map(ord, f"{entry['who']}")) % 80} for entry in families()]
    days = [str(np.datetime64("2020-01-03") + 23 * number) for number in range(30)]
    rows = [nameless(on, n, day, named[7 * n]["place"]) for n, day in enumerate(days) for on in ("b", other)]
    linked = link([*rows, *named])
    assert not linked.thin[:60].any()
    assert len(linked.errors(60)["missed"]) <= 3 and not linked.errors(60)["false"]


def test_the_unidentified_dead_of_one_event_are_set_aside():
    bodies = [nameless("a", number, "2020-05-05", families()[0]["place"]) for number in range(10)]
    assert link([*bodies, *(entry | {"age": 50} for entry in families())]).thin[:10].all()
