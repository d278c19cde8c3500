"""From raw registers to the headline: how often its 95% interval holds the true number of deaths.

    python -m benchmarks.interval_coverage [--sets 5] [--deaths 20000] [--errors ...] [--dependence ...]
        [--situations NAME,... ...] [--districts N]

Each set is a world with its own seed. Linkage bias is the headline over the headline that the same estimator
gives with the true links of that world, less one; its standard error is over the sets.
"""

import argparse
import sys
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks.linked_people import faultless
from benchmarks.trials import print_header, print_row, simulated
from undercount.flows.pipeline import run_study
from undercount.flows.pipeline.headline import estimate_study
from undercount.linkage.people.counting import count_people
from undercount.simulation.evaluation.judging import open_judge
from undercount.simulation.evaluation.labels import Truth
from undercount.simulation.scenario import ERROR_SCALE, LOG_ODDS_RATIO, Scenario, read_situations


@dataclass(frozen=True)
class Trial:
    scenario: Scenario
    linked: dict[str, Any]  # the run's headline
    perfect: dict[str, Any]  # the headline with the true links
    seen_error: float  # people counted over people truly on a list, less one

    def covers(self, headline: dict[str, Any]) -> bool:
        return (
            bool(headline["interval"])
            and headline["interval"][0] <= self.scenario.deaths <= headline["interval"][1]
        )


def run_trial(scenario: Scenario) -> Trial:
    with TemporaryDirectory() as folder:
        study = simulated(scenario, Path(folder) / "world")
        run = run_study(study, Path(folder) / "out").run
        judge = open_judge(run, study.with_name("truth.csv"))
        assert isinstance(judge.labels, Truth)
        in_scope = np.flatnonzero(judge.labels.entity >= 0)
        counted = count_people(
            judge.records.take(in_scope), faultless(judge.labels.entity[in_scope]), run.study
        )
        perfect = estimate_study(counted, run.study, 0).result
        seen_error = run.estimate["n_observed"] / perfect["n_observed"] - 1
        return Trial(scenario, run.estimate["headline"], perfect["headline"], seen_error)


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
    parser.add_argument(
        "--situations", nargs="+", default=[""], help="each as `simulate --situation` takes it"
    )
    parser.add_argument("--districts", type=int)
    parser.add_argument("--latin", action="store_true", help="with the fourth register")
    parser.add_argument("--seed", type=int, default=0, help="of the first set")
    options = parser.parse_args(arguments)

    print_header(
        "Situation", "Errors", "Dependence", "Covered", "Covered, true links", "Median width",
        "Width, true links", "Mean error", "Linkage bias", "Error in people seen",
    )  # fmt: skip
    trials: list[Trial] = []
    for situation, errors, dependence in product(options.situations, options.errors, options.dependence):
        scenario = Scenario(options.deaths, 0, errors, dependence, options.latin, options.districts)
        for _ in range(options.sets):
            seed = options.seed + len(trials)
            trials.append(run_trial(replace(scenario, seed=seed, situations=read_situations(situation))))
            print(f"seed {seed}: {trials[-1].linked['interval']}", file=sys.stderr)
        print_row([situation or "ordinary", errors, dependence, *summary(trials[-options.sets :])])
    print_row(["all", "all", "all", *summary(trials)])


if __name__ == "__main__":
    main()
