"""How well we link with default settings, beside Splink and recordlinkage's Fellegi-Sunter classifier.

    python -m benchmarks.linkage_accuracy [FOLDER ...] [--only NAME ...] [--peers [splink] [recordlinkage]]

Every study.yaml under a FOLDER that has a truth.csv beside it is run, and then our own invented data: three
simulated worlds and the stand-ins for lists of war dead. The peers get the records as we clean them.
Splink's tuned F1 is the best, chosen with the labels in hand, of twelve cuts with and without EM.
"""

import argparse
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.splink_peer import CUTS
from benchmarks.standins.writing import STANDINS, write_standin
from benchmarks.trials import f1_and_moved, print_header, print_row, run_ours, run_splink, shown, simulated
from undercount.linkage.candidates.blocking import find_candidates
from undercount.linkage.candidates.screening import build_screen
from undercount.linkage.engines.engine import Engine, held
from undercount.linkage.fields.evidence import gather_evidence
from undercount.simulation.evaluation.baseline import cleaned_records, fellegi_sunter
from undercount.simulation.evaluation.judging import Judge
from undercount.simulation.evaluation.pairs import pairs_within, partition_of
from undercount.simulation.evaluation.scores import pairwise_scores
from undercount.simulation.scenario import Scenario

PEERS = {
    "splink": ("Splink F1", "Splink moved", "Splink F1, tuned"),
    "recordlinkage": ("recordlinkage F1", "recordlinkage moved"),
}


def studies(folders: list[Path], deaths: int, seed: int) -> dict[str, Callable[[Path], Path]]:
    """By name, what gives each study file, given a folder to write in."""
    found = [study for folder in folders for study in sorted(folder.rglob("study.yaml"))]
    worlds = {
        "simulated_typical": Scenario(deaths, seed),
        "simulated_harsh": Scenario(deaths, seed, "harsh"),
        "simulated_two_scripts": Scenario(deaths, seed, latin=True),
    }
    return {
        **{
            study.parent.name: lambda _, study=study: study
            for study in found
            if study.with_name("truth.csv").exists()
        },
        **{name: partial(simulated, scenario) for name, scenario in worlds.items()},
        **{name: partial(write_standin, name, size=deaths // 4, seed=seed) for name in STANDINS},
    }


def blocking_recall(judge: Judge) -> float | None:
    """The share of true pairs that blocking puts forward to be compared."""
    evidence, numbering = gather_evidence(judge.records, judge.run.study)
    position = numbering.position
    candidates = find_candidates(
        evidence, held(build_screen(evidence, Engine())), Engine(), len(evidence)
    ).pairs()
    true = pairs_within(judge.labels.entity)
    left, right = np.sort([position[true.get_level_values(end)] for end in (0, 1)], axis=0).astype(np.int64)
    return float((np.isin(left << 32 | right, candidates) | (left == right)).mean()) if len(true) else None


def calibration_cell(scores: dict[str, Any]) -> str:
    band = next((band for band in scores["calibration"] if band["from"] == 0.7), None)
    return f"{band['share_true']:.2f} of {band['pairs']:,}" if band else "-"


def splink_cells(judge: Judge, folder: Path) -> list[str]:
    untuned, _ = run_splink(judge, folder / "em", "--keep-links")
    without_em, _ = run_splink(judge, folder / "no-em", "--keep-links", "--no-em")
    tried = [untuned["f1"], without_em["f1"]]
    for file, cut in product(folder.glob("*/links.parquet"), CUTS):
        links = pd.read_parquet(file, filters=[("match_probability", ">=", cut)])
        person = partition_of(links["unique_id_l"], links["unique_id_r"], len(judge.records))
        tried.append(pairwise_scores(person, judge.labels)["f1"])
    return [*f1_and_moved(untuned), shown(max(filter(None, tried), default=None), ".4f")]


def recordlinkage_cells(judge: Judge) -> list[str]:
    person = fellegi_sunter(cleaned_records(judge.records, judge.run.study), len(judge.records))
    return f1_and_moved(judge.of_partition(person))


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folders", nargs="*", type=Path, metavar="FOLDER", help="of labelled studies")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="run only these, by the name in the table")
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=PEERS, help="give none to skip them")
    parser.add_argument(
        "--deaths", type=int, default=20_000, help="in a world; a stand-in list has a quarter"
    )
    parser.add_argument("--seed", type=int, default=0, help="of the invented data")
    options = parser.parse_args(arguments)
    if absent := [str(folder) for folder in options.folders if not any(folder.rglob("truth.csv"))]:
        parser.error(f"no labelled study under {', '.join(absent)}")
    available = studies(options.folders, options.deaths, options.seed)
    if set(options.only or ()) - set(available):
        parser.error(f"--only takes: {', '.join(available)}")

    ours = ("Precision", "Recall", "F1", "Total moved", "Blocking recall", "True, of pairs given 0.7-0.9")
    print_header("Data", "Records", *ours, *(header for peer in options.peers for header in PEERS[peer]))
    for name in options.only or available:
        with TemporaryDirectory() as folder:
            scratch = Path(folder)
            judge, _ = run_ours(available[name](scratch / "study"), scratch / "out")
            scores = judge.of_run()
            row = [
                name,
                f"{scores['records']:,}",
                shown(scores["precision"], ".4f"),
                shown(scores["recall"], ".4f"),
            ]
            row += [*f1_and_moved(scores), shown(blocking_recall(judge), ".4f"), calibration_cell(scores)]
            for peer in options.peers:
                row += (
                    splink_cells(judge, scratch / "splink")
                    if peer == "splink"
                    else recordlinkage_cells(judge)
                )
            print_row(row)


if __name__ == "__main__":
    main()
