"""The headline on registers that start late, miss places or register unevenly, with faultless linkage.

    python -m benchmarks.registers_as_they_are [--worlds 40] [--seed 0] [SITUATION ...]

The study file says nothing of the cause. "Told" is the share of worlds in which a run, and `check`, warn of
what a register covers: it should be all of them where there is a gap, and none where there is not.
"""

import argparse

import numpy as np

from benchmarks.linked_people import Register, World, invent_people
from undercount.flows.pipeline.headline import estimate_study
from undercount.linkage.people.counting import count_people
from undercount.linkage.people.coverage import coverage_before_linking


def three(
    first: dict | None = None, second: dict | None = None, third: dict | None = None, **more: float
) -> World:
    changes = zip((0.65, 0.55, 0.5), (first or {}, second or {}, third or {}), strict=True)
    return World(
        tuple(Register(**{"rate": rate} | change) for rate, change in changes), dependence=0.4, **more
    )


def two(first: dict | None = None, second: dict | None = None, **more: float) -> World:
    return World(three(first, second).registers[:2], **more)


WITH_CAUSES = three(second={"gives_cause": True}).registers
INJURIES = Register(0.8, injuries_only=True, gives_cause=True)
WITH_GAPS = {
    "two-start-late": three(second={"start": 120}, third={"start": 90}),
    "late-start-of-two": two(second={"start": 100}),
    "gap-and-early-end": three({"gap": (150, 215)}, third={"end": 280}),
    "missing-places": three(second={"misses_places": (0, 1, 2)}, third={"misses_places": (2, 3, 4)}),
    "missing-places-of-two": two(second={"misses_places": (0, 1, 2)}),
    "late-start-and-missing-places": two({"start": 90}, {"misses_places": (0, 1, 2)}),
    "uneven-with-gaps": three(second={"start": 100}, third={"misses_places": (0, 1, 2)}, uneven=1),
    "infant-register": World((*two().registers, Register(0.8, ages=(0, 0))), uneven=1),
    "injury-register": World((*WITH_CAUSES, INJURIES), dependence=0.4),
    "late-reports": three({"delay": 20}, {"delay": 35}, {"delay": 5}),
    "late-reports-of-two": two({"delay": 14}, {"delay": 30}),
    "small-late-start": three(second={"start": 120}, deaths=800),
}
WITHOUT_GAPS = {
    "two-uneven": two(uneven=1, deaths=20_000),
    "two-uneven-small": two(uneven=1, deaths=3000),
    "two-uneven-100-places": two(uneven=1, places=100, deaths=20_000),
    "two-remote-places": two(uneven=1.3, places=8, miswritten=0.07, deaths=20_000),
    "three-uneven": three(uneven=1, deaths=20_000),
    "three-even": three(),
    "thin-register": three(third={"rate": 0.02}, uneven=1),
    "seasonal": three(third={"season": 1.2}, season=0.5),
    "small": three(deaths=300),
}
SITUATIONS = WITH_GAPS | WITHOUT_GAPS


def measure(name: str, worlds: int, seed: int) -> str:
    world, totals, told = SITUATIONS[name], [], []
    for number in range(seed, seed + worlds):
        made = invent_people(world, number)
        counted = count_people(made.records, made.linkage, made.study)
        headline = estimate_study(counted, made.study, 0).result["headline"]
        totals.append([headline["interval"][0], headline["total"], headline["interval"][1]])
        findings = (counted.coverage.findings(), coverage_before_linking(made.records, made.study).findings())
        told.append([any(found) for found in findings])
    low, total, high = np.array(totals).T / world.deaths
    figures = (
        f"{np.mean((low <= 1) & (high >= 1)):.0%}",
        f"{np.mean(total - 1):+.1%}",
        f"{np.mean(abs(total - 1)):.1%}",
        f"{np.median(high - low):.1%}",
        *(f"{share:.0%}" for share in np.mean(told, axis=0)),
    )
    return f"| {name} | {' | '.join(figures)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("situations", nargs="*", metavar="SITUATION", help=", ".join(SITUATIONS))
    parser.add_argument("--worlds", type=int, default=40)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if unknown := set(options.situations) - set(SITUATIONS):
        parser.error(f"no such situation: {', '.join(sorted(unknown))}")
    print(
        "| Situation | Covered | Mean error | Mean size of error | Median width | Run tells | Check tells |"
    )
    print("|---" * 7 + "|")
    for name in options.situations or SITUATIONS:
        print(measure(name, options.worlds, options.seed), flush=True)


if __name__ == "__main__":
    main()
