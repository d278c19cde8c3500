"""A register that holds next to nothing about its dead must not make the undercount vanish."""

import numpy as np
import pandas as pd
import pytest

import undercount

SYLLABLES = ["ba", "ren", "ko", "mil", "tus", "da", "vor", "li", "gen", "sha", "pu", "zet"]
DEATHS = 200


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_given_names_alone_never_bring_the_total_down_to_those_seen_in_silence(seed, tmp_path):
    random = np.random.default_rng(seed)

    def names(count, length):
        return random.choice(["".join(parts) for parts in random.choice(SYLLABLES, (count, length))], DEATHS)

    def days(start, span):
        return (np.datetime64(start) + random.integers(span, size=DEATHS)).astype(str)

    people = pd.DataFrame(
        {
            "given_name": names(40, 3),
            "sex": random.choice(["male", "female"], DEATHS),
            "place": names(5, 2),
            "family_name": names(120, 4),
            "birth_date": days("1930-01-01", 20_000),
            "death_date": days("2023-01-01", 365),
        }
    )
    frames = {name: people[random.random(DEATHS) < 0.58] for name in ("civil", "health", "burial")}
    frames["health"] = frames["health"].iloc[:, :3]
    registers = {name: {"columns": {field: field for field in frame}} for name, frame in frames.items()}
    results = undercount.run({"registers": registers, "strata": ["sex"]}, tmp_path / "out", frames=frames)
    headline = results.estimate["headline"]
    codes = [detail["code"] for detail in headline["warning_details"]]
    assert headline["unregistered"] >= 0.5 or "at_the_floor" in codes
    assert headline["interval"][0] <= DEATHS or "seen_too_high" in codes
    assert "linkage_dominates" in codes and headline["interval"][1] > 1.1 * DEATHS
