"""What every linkage benchmark does: make a world, run the job or a peer on it, and print a row."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import splink_peer
from benchmarks.measuring import UNDERCOUNT, Cost, measure
from undercount.schemas.arrays import to_numpy
from undercount.simulation.evaluation.baseline import cleaned_records
from undercount.simulation.evaluation.judging import Judge, open_judge
from undercount.simulation.saving import save_world
from undercount.simulation.scenario import Scenario
from undercount.simulation.world import invent_world
from undercount.store.layout import open_run


def simulated(scenario: Scenario, folder: Path) -> Path:
    return save_world(invent_world(scenario), folder)


def simulated_once(scenario: Scenario, worlds: Path) -> Path:
    """Millions of records take minutes to invent, so a world that is there already is used again."""
    folder = worlds / f"{scenario.deaths}-{scenario.seed}-{scenario.errors}-{scenario.shape}"
    return folder / "study.yaml" if (folder / "study.yaml").exists() else simulated(scenario, folder)


def run_ours(study: Path, out_dir: Path, *options: str) -> tuple[Judge, Cost]:
    """The whole job, as a user starts it. The truth is the truth.csv beside the study."""
    cost = measure(*UNDERCOUNT, "run", study.resolve(), "--out", out_dir.resolve(), *options)
    return open_judge(open_run(out_dir), study.with_name("truth.csv")), cost


def run_splink(judge: Judge, folder: Path, *options: str) -> tuple[dict[str, Any], Cost]:
    study = judge.run.study
    duplicate_free = [at for at, register in enumerate(study.registers.values()) if not register.duplicates]
    splink_peer.prepare(
        cleaned_records(judge.records, study), to_numpy(judge.records["register"]), duplicate_free, folder
    )
    cost = measure(sys.executable, "-m", "benchmarks.splink_peer", folder.resolve(), *options)
    return judge.of_partition(np.load(folder / "person.npy")), cost


def print_header(*headers: str) -> None:
    print_row(headers)
    print("|---" * len(headers) + "|")


def print_row(cells: Iterable[object]) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def f1_and_moved(scores: dict[str, Any]) -> list[str]:
    return [shown(scores["f1"], ".4f"), shown(scores["total_moved"], "+.2%")]


def shown(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)
