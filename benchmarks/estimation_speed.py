"""Processor time of the estimators, on invented overlap tables.

python -m benchmarks.estimation_speed [--seed 0] [FIVE_LIST_TABLE ...]
"""

import argparse
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from statsmodels.genmod.families import Poisson
from statsmodels.genmod.generalized_linear_model import GLM
from threadpoolctl import threadpool_limits

from benchmarks.estimation_coverage import Scenario, invent_table
from benchmarks.trials import simulated
from undercount import estimate
from undercount.estimation.capture.models import all_models, designs_of
from undercount.estimation.capture.patterns import Floats
from undercount.estimation.capture.search import search_models
from undercount.estimation.capture.stepwise import stepwise
from undercount.flows.pipeline import run_study
from undercount.simulation import scenario as invented
from undercount.store.overlap_file import read_overlap

GORGAN = Path(__file__).resolve().parents[1] / "examples" / "gorgan.csv"


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return float(np.median(times))


def compare_with_statsmodels(name: str, counts: Floats) -> None:
    designs = [designs_of([model], 5)[0].T for model in all_models(5)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        loop = seconds(lambda: [GLM(counts[1:], x, family=Poisson()).fit().aic for x in designs], repeats=1)
    ours = seconds(lambda: search_models(counts))
    print(f"{name} ({(counts[1:] == 0).sum()} empty cells)")
    print(f"  all 6,893 models: {ours:.2f} s; looping statsmodels: {loop:.1f} s ({loop / ours:.0f} times)")
    print(f"  stepwise with 1,000 bootstrap replicates: {seconds(lambda: stepwise(counts, 0)):.2f} s")


def share_of_a_run(deaths: int, seed: int) -> None:
    with TemporaryDirectory() as folder:
        world = invented.Scenario(deaths, seed, situations=("late-start", "uneven"))
        stages = run_study(simulated(world, Path(folder) / "world"), Path(folder) / "out").run.details[
            "stages"
        ]
    took = {stage["stage"]: stage["cpu_seconds"] for stage in stages}
    print(f"a run of {deaths:,} deaths takes {sum(took.values()):.1f} s of CPU")
    for stage in ("count", "estimate"):
        print(f"  {stage}: {took[stage]:.1f} s, {took[stage] / sum(took.values()):.0%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("tables", nargs="*", type=Path, metavar="FIVE_LIST_TABLE")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--run", type=int, metavar="DEATHS", help="only time the stages of a whole run")
    options = parser.parse_args()
    if options.run:
        share_of_a_run(options.run, options.seed)
        return
    rng = np.random.default_rng(options.seed)
    threadpool_limits(1)

    five_lists = {
        "five lists, dense": invent_table(Scenario(5, people=(10_000, 10_001)), rng)[0],
        "five lists, sparse": invent_table(Scenario(5, people=(3000, 3001), main_effects=(-4, -2)), rng)[0],
    }
    for name, table in (five_lists | {str(path): read_overlap(path) for path in options.tables}).items():
        compare_with_statsmodels(name, table.counts.sum(axis=0).astype(float))

    print("the default methods, with 100 linkage draws")
    for lists, strata in ((3, 1), (3, 2), (3, 440), (4, 2), (4, 440), (5, 1), (8, 1), (10, 1)):
        main_effects = (-1.0, 0.4) if lists < 6 else (-3.0, -2.0)
        table = invent_table(Scenario(lists, strata, (300, 5000), main_effects), rng)[0]
        draws = table.counts + rng.integers(-1, 2, (100, *table.counts.shape)) * (table.counts > 0)
        took = seconds(partial(estimate, replace(table, draws=draws)))
        print(f"  {lists} lists, {strata} strata: {took:.2f} s")

    print("`undercount estimate` on three lists, by the clock, start-up included")
    for copies in (1, 200):
        start = time.perf_counter()
        program = [sys.executable, "-c", "from undercount.cli.app import main; main()"]
        subprocess.run([*program, "estimate", "--json", *[GORGAN] * copies], check=True, capture_output=True)
        print(f"  {copies} tables: {time.perf_counter() - start:.2f} s")


if __name__ == "__main__":
    main()
