"""From raw registers to the headline: how often its 95% interval holds the true number of deaths.

    python -m benchmarks.interval_coverage [--sets 5] [--deaths 20000] [--errors ...] [--dependence ...]

Each set is a world with its own seed. Linkage bias is the headline over the headline that the same estimator
gives on the true overlap table of that world, less one; its standard error is over the sets.
"""

import argparse
import sys
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks.trials import print_header, print_row, simulated
from undercount.estimation.capture.summary import estimate
from undercount.flows.pipeline import run_study
from undercount.linkage.people.best import best_rows
from undercount.schemas.arrays import to_numpy
from undercount.schemas.overlap import OverlapTable
from undercount.simulation.evaluation.judging import Judge, open_judge
from undercount.simulation.scenario import ERROR_SCALE, LOG_ODDS_RATIO, Scenario


@dataclass(frozen=True)
class Trial:
    scenario: Scenario
    linked: dict[str, Any]  # the run's headline
    perfect: dict[str, Any]  # the headline from the true table
    seen_error: float  # people counted over people truly on a list, less one

    def covers(self, headline: dict[str, Any]) -> bool:
        return (
            bool(headline["interval"])
            and headline["interval"][0] <= self.scenario.deaths <= headline["interval"][1]
        )


def true_table(judge: Judge) -> OverlapTable:
    """By the sex that each true person's records give, as the study is stratified by it."""
    rows = np.flatnonzero(judge.labels.entity >= 0)
    records, lists = judge.records.take(rows), tuple(judge.run.registers)
    person = np.unique(judge.labels.entity[rows], return_inverse=True)[1]
    pattern = np.zeros(person.max() + 1, np.int64)
    np.bitwise_or.at(pattern, person, 1 << to_numpy(records["register"]).astype(np.int64))
    sex = np.array(best_rows(records, person)["sex"].to_pylist())
    sexes = [value for value in ("female", "male", None) if (sex == value).any()]
    counts = np.stack([np.bincount(pattern[sex == value], minlength=1 << len(lists)) for value in sexes])
    return OverlapTable(lists, counts, ("sex",), tuple((value,) for value in sexes))


def run_trial(scenario: Scenario) -> Trial:
    with TemporaryDirectory() as folder:
        study = simulated(scenario, Path(folder) / "world")
        run = run_study(study, Path(folder) / "out").run
        table = true_table(open_judge(run, study.with_name("truth.csv")))
        seen_error = run.estimate["n_observed"] / table.counts.sum() - 1
        return Trial(scenario, run.estimate["headline"], estimate(table, methods=())["headline"], seen_error)


def summary(trials: list[Trial]) -> list[str]:
    """A set with no estimate counts as a miss."""
    covered = [
        f"{sum(trial.covers(getattr(trial, kind)) for trial in trials)} of {len(trials)}"
        for kind in ("linked", "perfect")
    ]
    trials = [trial for trial in trials if trial.linked["total"] and trial.perfect["total"]]
    if not trials:
        return [*covered, *"-----"]
    widths = [
        np.median([np.ptp(getattr(trial, kind)["interval"]) / trial.scenario.deaths for trial in trials])
        for kind in ("linked", "perfect")
    ]
    bias = np.array([trial.linked["total"] / trial.perfect["total"] - 1 for trial in trials])
    spread = f" ± {bias.std(ddof=1) / np.sqrt(len(bias)):.2%}" if len(bias) > 1 else ""
    error = np.mean([trial.linked["total"] / trial.scenario.deaths - 1 for trial in trials])
    seen = np.mean([trial.seen_error for trial in trials])
    return [
        *covered,
        *(f"{width:.1%}" for width in widths),
        f"{error:+.2%}",
        f"{bias.mean():+.2%}{spread}",
        f"{seen:+.2%}",
    ]


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--sets", type=int, default=5, help="for each kind of errors and of dependence")
    parser.add_argument("--deaths", type=int, default=20_000)
    parser.add_argument("--errors", nargs="+", choices=ERROR_SCALE, default=["typical", "harsh"])
    parser.add_argument("--dependence", nargs="+", choices=LOG_ODDS_RATIO, default=list(LOG_ODDS_RATIO))
    parser.add_argument("--latin", action="store_true", help="with the fourth register")
    parser.add_argument("--seed", type=int, default=0, help="of the first set")
    options = parser.parse_args(arguments)

    print_header(
        "Errors", "Dependence", "Covered", "Covered, true table", "Median width", "Width, true table",
        "Mean error", "Linkage bias", "Error in people seen",
    )  # fmt: skip
    trials: list[Trial] = []
    for errors, dependence in product(options.errors, options.dependence):
        for _ in range(options.sets):
            trials.append(
                run_trial(
                    Scenario(options.deaths, options.seed + len(trials), errors, dependence, options.latin)
                )
            )
            print(f"seed {trials[-1].scenario.seed}: {trials[-1].linked['interval']}", file=sys.stderr)
        print_row([errors, dependence, *summary(trials[-options.sets :])])
    print_row(["all", "all", *summary(trials)])


if __name__ == "__main__":
    main()
