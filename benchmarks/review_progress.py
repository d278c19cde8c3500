"""Whether the queue's progress tells the truth: answer it from an invented truth, run again, and compare.

    python -m benchmarks.review_progress [--worlds 10] [--deaths 3000]

The queue is answered until it says that more review would no longer move the total, and then to its end.
"""

import argparse
import csv
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.trials import print_header, print_row, simulated
from undercount.audit.decisions.log import read_log
from undercount.audit.recording import Proposal, record_decisions
from undercount.audit.review.desk import Desk
from undercount.audit.review.queue import Doubt
from undercount.flows.pipeline import run_study
from undercount.simulation.scenario import Scenario


def trial(folder: Path, scenario: Scenario) -> list[object]:
    study, out = simulated(scenario, folder / "world"), folder / "out"
    with study.with_name("truth.csv").open(encoding="utf-8", newline="") as file:
        truth = {f"{row[0]}:{row[1]}": row[2] for row in csv.reader(file)}
    desk = Desk(run_study(study, out).run)

    def total_after(doubts: list[Doubt]) -> float:
        answers = [
            Proposal(
                "same" if truth[one.left] == truth[one.right] else "different",
                one.left,
                one.right,
                "Truth",
                "Known",
            )
            for one in doubts
        ]
        record_decisions(out, desk.casebook, answers)
        return run_study(study, out).run.estimate["headline"]["total"]

    first, start = desk.casebook.run.estimate["headline"]["total"], desk.worklist(read_log(out))
    enough = total_after(start.waiting[: start.progress.needed])
    last = total_after(start.waiting[start.progress.needed :])
    return [
        len(start.waiting),
        f"{start.progress.reach:.1f}",
        f"{last - first:+.1f}",
        start.progress.needed,
        f"{start.progress.tolerance:.1f}",
        f"{last - enough:+.1f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--worlds", type=int, default=10)
    parser.add_argument("--deaths", type=int, default=3000)
    arguments = parser.parse_args()
    print_header("Errors", "Pairs", "Could move", "Moved", "Enough after", "Then under", "Then moved")
    for seed in range(arguments.worlds):
        errors = "harsh" if seed % 2 else "typical"
        with TemporaryDirectory() as folder:
            print_row(
                [errors, *trial(Path(folder), Scenario(deaths=arguments.deaths, seed=seed, errors=errors))]
            )


if __name__ == "__main__":
    main()
