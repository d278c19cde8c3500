"""The whole job, on registers invented for the purpose."""

from pathlib import Path
from typing import Any

from undercount.flows.pipeline import run_study
from undercount.flows.pipeline.job import Outcome, Runner
from undercount.schemas.errors import InputError
from undercount.simulation.saving import save_world
from undercount.simulation.scenario import Scenario
from undercount.simulation.world import invent_world
from undercount.store.layout import MARKER, list_runs

REGISTERS = "registers"
DISTRICTS = 6
STUDY_NAME = "demo-of-invented-registers"


def run_demo(out_dir: Path, deaths: int, seed: int, runner: Runner) -> tuple[Outcome, dict[str, Any]]:
    """Returns the run and the truth."""
    if (out_dir / MARKER).exists() and any(run.study.name != STUDY_NAME for run in list_runs(out_dir)):
        raise InputError(
            "It holds the results of another study, which the demo would replace",
            "Give --out a new or an empty folder.",
            out_dir,
        )
    world = invent_world(Scenario(deaths, seed, districts=DISTRICTS, situations=("late-start", "uneven")))
    world.study["name"] = STUDY_NAME
    study = save_world(world, out_dir / REGISTERS)
    return run_study(study, out_dir, seed=seed, accept=True, runner=runner), world.truth
