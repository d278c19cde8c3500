"""How often the headline's 95% interval holds a known total, on invented overlap tables.

    python -m benchmarks.estimation_coverage [--tables 1000] [--seed 0] [SCENARIO ...]

Unless a scenario says otherwise: 500 to 20,000 people, even on a log scale; main effects between -1 and 0.4;
each pair of lists dependent half the time, with a normal log odds ratio of 0.5 +- 0.6.
"""

import argparse
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from undercount.estimation.capture.headline import estimate_headline
from undercount.estimation.capture.patterns import Floats, membership
from undercount.estimation.capture.search import ranking, search_models
from undercount.estimation.capture.two_lists import log_interval
from undercount.schemas.overlap import OverlapTable


@dataclass(frozen=True)
class Scenario:
    lists: int = 3
    strata: int = 1
    people: tuple[int, int] = (500, 20_000)  # in each stratum
    main_effects: tuple[float, float] = (-1.0, 0.4)
    own_dependence: bool = False  # drawn afresh for each stratum
    frailty: float = 0.0  # the standard deviation of people's log odds of being listed
    uncovered: float = 0.0  # the share of strata that the last list does not cover
    unknown: float = 0.0  # the share of people whose stratum is missing
    cost: int = 1  # the number of tables is divided by this


SCENARIOS = {
    "three-lists": Scenario(),
    "30-strata": Scenario(strata=30, cost=2),
    "30-small-strata": Scenario(strata=30, people=(17, 670), cost=2),
    "30-tiny-strata": Scenario(strata=30, people=(10, 100), cost=2),
    "30-strata-own-dependence": Scenario(strata=30, own_dependence=True, cost=2),
    "30-small-strata-own-dependence": Scenario(strata=30, people=(17, 670), own_dependence=True, cost=2),
    "300-strata": Scenario(strata=300, people=(30, 3000), cost=5),
    "partial-coverage": Scenario(strata=6, uncovered=0.5, cost=2),
    "unknown-strata": Scenario(strata=4, unknown=0.2, cost=2),
    "four-lists": Scenario(lists=4, cost=2),
    "four-lists-sparse": Scenario(lists=4, people=(500, 5000), main_effects=(-4.0, -2.5), cost=2),
    "four-lists-30-strata": Scenario(lists=4, strata=30, people=(17, 670), cost=5),
    "five-lists-sparse": Scenario(lists=5, people=(500, 5000), main_effects=(-4.0, -2.5), cost=10),
    "six-lists": Scenario(lists=6, main_effects=(-2.5, -1.0), cost=10),
    "six-lists-sparse": Scenario(lists=6, people=(500, 5000), main_effects=(-4.0, -2.5), cost=10),
    "eight-lists-sparse": Scenario(lists=8, people=(500, 3000), main_effects=(-5.0, -3.0), cost=20),
    "unequal-people": Scenario(frailty=1.0, cost=2),
}


def invent_table(scenario: Scenario, rng: np.random.Generator) -> tuple[OverlapTable, Floats]:
    """A table and each stratum's true total."""
    on = membership(scenario.lists)
    pairs = np.array([on[:, i] * on[:, j] for i, j in combinations(range(scenario.lists), 2)])
    shape = (scenario.strata if scenario.own_dependence else 1, len(pairs))
    dependence = rng.normal(0.5, 0.6, shape) * (rng.random(shape) < 0.5)
    covered = np.ones((scenario.strata, scenario.lists), bool)
    covered[: round(scenario.uncovered * scenario.strata), -1] = False
    level = rng.uniform(*scenario.main_effects, covered.shape) @ on.T + dependence @ pairs
    kinds, shares = np.polynomial.hermite_e.hermegauss(9)
    odds = np.exp(level + scenario.frailty * kinds[:, None, None] * on.sum(axis=1)) * (~covered @ on.T == 0)
    chances = np.tensordot(shares / shares.sum(), odds / odds.sum(axis=2, keepdims=True), 1)
    truth = np.exp(rng.uniform(*np.log(scenario.people), scenario.strata)).astype(int)
    counts = rng.multinomial(truth, chances)
    counts[:, 0] = 0
    names = tuple("abcdefghij"[: scenario.lists])
    if scenario.strata == 1:
        return OverlapTable(names, counts), truth
    labels: list[tuple[str | None]] = [(str(stratum),) for stratum in range(scenario.strata)]
    if scenario.unknown:
        lost = rng.binomial(counts, scenario.unknown)
        counts, covered = (
            np.vstack([counts - lost, lost.sum(axis=0)]),
            np.vstack([covered, covered.any(axis=0)]),
        )
        labels.append((None,))
    return OverlapTable(names, counts, ("place",), tuple(labels), covered), truth


def best_model_by_aic(table: OverlapTable) -> list[float]:
    """The usual practice, on the table with its strata summed."""
    fits = search_models(table.counts.sum(axis=0).astype(float)).fits
    best = fits.take(ranking(fits, 2.0)[:1])
    seen, total = best.seen[0], best.seen[0] + best.unseen[0]
    low, high = log_interval(seen, total, best.variance[0])
    return [low, total, high]


def describe(totals: list, truths: list) -> str:
    low, middle, high = np.array(totals).T / np.array(truths)
    return (
        f"{np.mean((low <= 1) & (high >= 1)):7.1%}{np.median(high - low):8.1%}{np.median(middle - 1):+8.2%}"
    )


def measure(name: str, tables: int, seed: int) -> str:
    scenario, rng = SCENARIOS[name], np.random.default_rng(seed)
    headlines, best, truths, strata_covered = [], [], [], []
    tables = max(1, tables // scenario.cost)
    for _ in range(tables):
        table, truth = invent_table(scenario, rng)
        if headline := estimate_headline(table):
            headlines.append(headline.totals())
            best.append(best_model_by_aic(table))
            truths.append(truth.sum())
            low, _, high = headline.stratum_totals().T
            strata_covered.append(np.mean((low <= truth) & (truth <= high)))
    counted = f"{len(truths)}/{tables}"
    ours, usual = describe(headlines, truths), describe(best, truths)
    return f"{name:32}{counted:>10} {ours}{np.mean(strata_covered):8.1%}   {usual}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("scenarios", nargs="*", metavar="SCENARIO", help=", ".join(SCENARIOS))
    parser.add_argument("--tables", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if unknown := set(options.scenarios) - set(SCENARIOS):
        parser.error(f"no such scenario: {', '.join(sorted(unknown))}")
    print(f"{'':44}{'headline':34}best model by AIC")
    print(f"{'':33}estimated  covers   width   error  strata    covers   width   error")
    for name in options.scenarios or SCENARIOS:
        print(measure(name, options.tables, options.seed), flush=True)


if __name__ == "__main__":
    main()
