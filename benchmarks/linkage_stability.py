"""How much the links move when nothing that matters has changed.

    python -m benchmarks.linkage_stability [--deaths N] [--trials N]

Each trial links invented registers with harsh errors three times: as they are, with one unrelated record
added, and with another seed. It counts the published pairs that differ, and how far the two seeds differ in
the probabilities of the doubtful pairs, beside what 100 independent draws would give.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa

from benchmarks.trials import print_header, print_row, simulated
from undercount.linkage.link import link_records
from undercount.linkage.registers.loading import combine_records, load_register
from undercount.schemas.links import Linkage
from undercount.schemas.study_file import read_study
from undercount.simulation.evaluation.pairs import pairs_within
from undercount.simulation.scenario import Scenario


def records_of(scenario: Scenario) -> tuple:
    with TemporaryDirectory() as folder:
        study = read_study(simulated(scenario, Path(folder)))
        return combine_records(load_register(study, name) for name in study.registers), study


def changed_pairs(one: Linkage, other: Linkage) -> int:
    return len(pairs_within(one.person).symmetric_difference(pairs_within(other.person)))


def disagreement(one: Linkage, other: Linkage) -> tuple[int, float, float]:
    """The doubtful pairs; the root mean square difference on them; and that of independent draws."""
    a, b = (run.pairs.to_pandas().set_index(["left", "right"]).probability for run in (one, other))
    a, b = a.align(b, fill_value=0)
    mean = (a + b) / 2
    doubtful = mean.between(0.1, 0.9)
    independent = 2 * mean * (1 - mean) / len(one.draws)
    return int(doubtful.sum()), ((a - b)[doubtful] ** 2).mean() ** 0.5, independent[doubtful].mean() ** 0.5


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--deaths", type=int, default=3000)
    parser.add_argument("--trials", type=int, default=5)
    options = parser.parse_args(arguments)
    print_header(
        "Records",
        "Changed by a record",
        "Changed by the seed",
        "Doubtful pairs",
        "Seeds differ by",
        "Independent draws",
    )
    for trial in range(options.trials):
        records, study = records_of(Scenario(options.deaths, trial, "harsh"))
        others, _ = records_of(Scenario(100, 1000 + trial))
        unrelated = others.filter(np.arange(len(others)) == len(others) - 1)
        before, again = (link_records(records, study, seed=seed) for seed in (0, 1))
        after = link_records(pa.concat_tables([records, unrelated]).combine_chunks(), study)
        doubtful, found, expected = disagreement(before, again)
        changed = [changed_pairs(before, after), changed_pairs(before, again), doubtful]
        print_row([f"{len(records):,}", *map(str, changed), f"{found:.3f}", f"{expected:.3f}"])


if __name__ == "__main__":
    main()
