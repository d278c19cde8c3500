"""Our whole job against Splink's linking alone, in turn, on the same simulated registers.

    python -m benchmarks.speed [--records 36000 183000 1000000] [--shapes ...] [--no-peers] [--no-start-up]

Ours is `undercount run` from CSV files to published results, with the report and the demographic checks.
Splink starts from a Parquet file of records that we have cleaned, and stops at clusters. Both times include
starting Python and importing. Add 5000000 to --records for the largest size.
"""

import argparse
from itertools import product
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import get_args

from benchmarks.measuring import UNDERCOUNT, Cost, machine, measure
from benchmarks.trials import f1_and_moved, print_header, print_row, run_ours, run_splink, simulated
from undercount.simulation.scenario import Scenario, Shape

RECORDS_PER_DEATH = 1.81
SMALL_STUDY = 2500
REPEATS = 5


def start_up(scratch: Path, study: Path) -> None:
    def run(out: str, **environment: str) -> Cost:
        return measure(*UNDERCOUNT, "run", study, "--out", scratch / out, **environment)

    def show(what: str, costs: list[Cost]) -> None:
        print_row(
            [
                what,
                *(
                    f"{median(getattr(cost, kind) for cost in costs):.2f}"
                    for kind in ("seconds", "cpu_seconds")
                ),
            ]
        )

    print_header("Start-up", "Seconds", "CPU seconds")
    show(f"--help, median of {REPEATS}", [measure(*UNDERCOUNT, "--help") for _ in range(REPEATS)])
    show(
        f"{SMALL_STUDY:,} records, median of {REPEATS}", [run(f"small{number}") for number in range(REPEATS)]
    )
    show("the same, first run, compiling", [run("cold", NUMBA_CACHE_DIR=str(scratch / "empty"))])
    show("the same, again, with nothing changed", [run("small0")])
    print()


def cost_cells(cost: Cost) -> list[str]:
    return [f"{cost.seconds:.1f}", f"{cost.cpu_seconds:.1f}", f"{cost.peak_bytes / 1e9:.2f}"]


def race(scenario: Scenario, peers: bool, run_options: list[str], stages: bool) -> None:
    with TemporaryDirectory() as folder:
        scratch = Path(folder)
        judge, ours = run_ours(simulated(scenario, scratch / "world"), scratch / "out", *run_options)
        row = [scenario.shape, f"{len(judge.records):,}", *cost_cells(ours), *f1_and_moved(judge.of_run())]
        if peers:
            scores, theirs = run_splink(judge, scratch / "splink")
            row += [*cost_cells(theirs), *f1_and_moved(scores), f"{theirs.seconds / ours.seconds:.1f}"]
        if stages:
            row.append(
                ", ".join(f"{stage['stage']} {stage['seconds']:.1f}" for stage in judge.run.details["stages"])
            )
        print_row(row)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--records", nargs="*", type=int, default=[36_000, 183_000, 1_000_000], help="about")
    parser.add_argument("--shapes", nargs="+", choices=get_args(Shape), default=["ordinary"])
    parser.add_argument("--errors", choices=("typical", "harsh"), default="typical")
    parser.add_argument("--no-peers", action="store_true", help="skip Splink")
    parser.add_argument(
        "--no-start-up", action="store_true", help="skip --help, the small study and compiling"
    )
    parser.add_argument("--stages", action="store_true", help="show the seconds of each of our stages")
    parser.add_argument("--memory-limit", metavar="SIZE", help="passed to our run")
    parser.add_argument("--seed", type=int, default=0, help="of the simulated registers")
    options = parser.parse_args(arguments)

    print(machine(), end="\n\n")
    with TemporaryDirectory() as folder:
        small = simulated(
            Scenario(round(SMALL_STUDY / RECORDS_PER_DEATH), options.seed), Path(folder) / "world"
        )
        run_ours(small, Path(folder) / "warm")  # so that compiled code is cached
        if not options.no_start_up:
            start_up(Path(folder), small)

    figures = ("seconds", "CPU seconds", "peak GB", "F1", "total moved")
    peers = [] if options.no_peers else [*(f"Splink {figure}" for figure in figures), "Times faster"]
    print_header(
        "Shape", "Records", *(f"Our {figure}" for figure in figures), *peers, *["Stages"] * options.stages
    )
    run_options = ["--memory-limit", options.memory_limit] if options.memory_limit else []
    for shape, records in product(options.shapes, options.records):
        scenario = Scenario(round(records / RECORDS_PER_DEATH), options.seed, options.errors, shape=shape)
        race(scenario, not options.no_peers, run_options, options.stages)


if __name__ == "__main__":
    main()
