"""Our whole job against Splink's linking alone, in turn, on the same simulated registers.

    python -m benchmarks.speed [--deaths 20000 100000 553000] [--against CHECKOUT] [--no-peers] [--shapes ...]

Ours is `undercount run` from CSV files to published results, with the report and the demographic checks.
Splink starts from a Parquet file of records that we have cleaned, and stops at clusters. Both times include
starting Python and importing. A death makes about 1.8 records.
"""

import argparse
import shutil
import sys
import tomllib
from collections.abc import Callable
from itertools import product
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import get_args

from benchmarks.measuring import ROOT, Cost, machine, measure
from benchmarks.trials import (
    f1_and_moved,
    print_header,
    print_row,
    run_ours,
    run_splink,
    simulated,
    simulated_once,
)
from undercount.simulation.evaluation.judging import open_judge
from undercount.simulation.scenario import Scenario, Shape
from undercount.store.layout import open_run

SMALL_STUDY = 1400  # deaths
REPEATS = 5


def run_checkout(checkout: Path, *arguments: str | Path, **environment: str) -> Cost:
    """Another version of undercount, with the libraries that are installed here."""
    settings = tomllib.loads((checkout / "pyproject.toml").read_text(encoding="utf-8"))
    module, function = settings["project"]["scripts"]["undercount"].split(":")
    code = f"from {module} import {function}; {function}()"
    path = str(checkout / "src" if (checkout / "src").exists() else checkout)
    return measure(sys.executable, "-c", code, *arguments, folder=checkout, PYTHONPATH=path, **environment)


def start_up(scratch: Path, study: Path, checkouts: list[Path]) -> None:
    def show(what: str, repeats: int, command: Callable[[Path, Path], Cost]) -> None:
        outs = [scratch / f"{position}" for position in range(len(checkouts))]
        costs = [
            [command(one, out / str(turn)) for one, out in zip(checkouts, outs, strict=True)]
            for turn in range(repeats)
        ]
        print_row(
            [what, *(f"{median(cost.seconds for cost in own):.2f}" for own in zip(*costs, strict=True))]
        )

    def run(checkout: Path, out: Path, **environment: str) -> Cost:
        return run_checkout(checkout, "run", study, "--out", out, **environment)

    def run_cold(checkout: Path, out: Path) -> Cost:
        return run(checkout, out.with_name("cold"), NUMBA_CACHE_DIR=str(out.with_name("empty")))

    print_header("Start-up", "Seconds", *["Seconds of the other version"] * (len(checkouts) - 1))
    show(f"--help, median of {REPEATS}", REPEATS, lambda checkout, _: run_checkout(checkout, "--help"))
    show(f"{SMALL_STUDY:,} deaths, median of {REPEATS}", REPEATS, run)
    show("the same, again, with nothing changed", REPEATS, run)
    show("the same, first run, compiling", 1, run_cold)
    print()


def cost_cells(cost: Cost) -> list[str]:
    return [f"{cost.seconds:.1f}", f"{cost.cpu_seconds:.1f}", f"{cost.peak_bytes / 1e9:.2f}"]


def middle(costs: list[Cost]) -> Cost:
    return sorted(costs, key=lambda cost: cost.seconds)[len(costs) // 2]


def race(scenario: Scenario, options: argparse.Namespace) -> None:
    with TemporaryDirectory() as folder:
        scratch = Path(folder)
        study = simulated_once(scenario, options.worlds or scratch).resolve()
        costs, others = [], []
        for _ in range(options.repeats):  # in turn, so that a machine's slow spells fall on both
            for out in ("out", "other"):
                shutil.rmtree(scratch / out, ignore_errors=True)
            judge, cost = run_ours(study, scratch / "out")
            costs.append(cost)
            if options.against:
                others.append(run_checkout(options.against, "run", study, "--out", scratch / "other"))
        ours = middle(costs)
        row = [scenario.shape, f"{len(judge.records):,}", *cost_cells(ours), *f1_and_moved(judge.of_run())]
        rivals = []
        if options.against:
            other = open_judge(open_run(scratch / "other"), study.with_name("truth.csv"))
            rivals.append((other.of_run(), middle(others)))
        if not options.no_peers:
            rivals.append(run_splink(judge, scratch / "splink"))
        for scores, theirs in rivals:
            row += [*cost_cells(theirs), *f1_and_moved(scores), f"{theirs.seconds / ours.seconds:.2f}"]
        if options.stages:
            row.append(
                ", ".join(f"{stage['stage']} {stage['seconds']:.1f}" for stage in judge.run.details["stages"])
            )
        print_row(row)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--deaths", nargs="*", type=int, default=[20_000, 100_000, 553_000])
    parser.add_argument(
        "--against",
        type=lambda text: Path(text).resolve(),
        metavar="CHECKOUT",
        help="of another version, to run too",
    )
    parser.add_argument("--worlds", type=Path, metavar="FOLDER", help="to keep the invented registers in")
    parser.add_argument("--shapes", nargs="+", choices=get_args(Shape), default=["ordinary"])
    parser.add_argument("--errors", choices=("typical", "harsh"), default="typical")
    parser.add_argument("--repeats", type=int, default=1, help="runs of each version, to take the median of")
    parser.add_argument("--no-peers", action="store_true", help="skip Splink")
    parser.add_argument(
        "--no-start-up", action="store_true", help="skip --help, the small study and compiling"
    )
    parser.add_argument("--stages", action="store_true", help="show the seconds of each of our stages")
    parser.add_argument("--seed", type=int, default=0, help="of the simulated registers")
    options = parser.parse_args(arguments)

    print(machine(), end="\n\n")
    checkouts = [ROOT, *filter(None, [options.against])]
    with TemporaryDirectory() as folder:
        small = simulated(Scenario(SMALL_STUDY, options.seed), Path(folder) / "world")
        for position, checkout in enumerate(checkouts):  # so that compiled code is cached
            run_checkout(checkout, "run", small, "--out", Path(folder) / f"warm{position}")
        if not options.no_start_up:
            start_up(Path(folder), small, checkouts)

    figures = ("seconds", "CPU seconds", "peak GB", "F1", "total moved")
    rivals = ["Other version"] * bool(options.against) + ["Splink"] * (not options.no_peers)
    theirs = [f"{rival} {figure}" for rival in rivals for figure in (*figures, "seconds over ours")]
    print_header(
        "Shape", "Records", *(f"Our {figure}" for figure in figures), *theirs, *["Stages"] * options.stages
    )
    for shape, deaths in product(options.shapes, options.deaths):
        race(Scenario(deaths, options.seed, options.errors, shape=shape), options)


if __name__ == "__main__":
    main()
