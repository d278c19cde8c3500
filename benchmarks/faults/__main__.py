"""Injects faults at each write of `run`, `decide`, `erase` and pruning. It needs Linux and `cc`.

python -m benchmarks.faults [--faults N] [--seed N] [--json]
"""

import argparse
import gc
import json
import os
import random
import shutil
import subprocess
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from dataclasses import dataclass
from importlib import import_module
from itertools import chain, zip_longest
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.faults.disk import FAULTS, Write, attempt, build_disk
from benchmarks.faults.scenes import OUT, Scene, State, losses, set_scenes, unfinished, untruths
from undercount.schemas.errors import InputError

TOP = "UNDERCOUNT_FAULTS_IN"


@dataclass(frozen=True)
class Trial:
    scene: Scene
    fault: str
    at: int
    percent: int


@contextmanager
def in_a_copy(scene: Scene) -> Iterator[Path]:
    copy = scene.folder.with_name("copy")
    shutil.copytree(scene.folder, copy, symlinks=True)
    with chdir(copy):
        yield copy / OUT
    shutil.rmtree(copy)


def rehearse(scene: Scene) -> tuple[State, State, list[Write]]:
    with in_a_copy(scene) as out:
        before, ending = State.now(), attempt(scene.words, out, scene.links)
        if ending.status or not ending.writes:
            raise RuntimeError(f"{scene.name} fails, or is not watched, with no fault: {ending.said}")
        return before, State.now(), ending.writes


def suffer(trial: Trial, before: State, whole: State, tried_again: set[object]) -> dict[str, Any]:
    scene, wrong = trial.scene, []
    with in_a_copy(scene) as out:
        ending = attempt(scene.words, out, scene.links, trial.fault, trial.at, trial.percent)
        try:
            now = State.now()
            wrong += [*losses(before, now), *untruths(scene, ending, before, now, whole)]
            # Most faults leave the folder in one of a few shapes.
            if (left := (scene, now.latest, shape(out))) not in tried_again:
                tried_again.add(left)
                again = attempt(scene.words, out, scene.links)
                now = State.now()
                wrong += [*losses(before, now), *unfinished(scene, again, now, whole)]
        except (InputError, OSError, ValueError) as error:
            wrong.append(f"the folder cannot be read: {error}")
    found = {"scene": scene.name, "fault": trial.fault, "at": trial.at, "struck": ending.struck}
    return found | {"status": ending.status, "wrong": wrong, "said": ending.said[-600:] if wrong else ""}


def shape(out: Path) -> frozenset[tuple[Path, int]]:
    """Its paths, with the size of each file that the next command reads though it may be cut short."""
    return frozenset(
        (path, path.lstat().st_size * (path.match("decisions.*") or path.match("job/run/run.json")))
        for path in out.rglob("*")
    )


def plan(writes: dict[Scene, list[Write]], seed: int) -> list[Trial]:
    """In an order whose first few trials already have each scene and each fault.

    The draft of a run is written in the same way in every scene, and is most of its writes. So each write to
    it meets one fault, in one scene. Every other write meets every fault.
    """
    chance, trials = random.Random(seed), defaultdict(list)
    for scene, made in writes.items():
        for at, write in enumerate(made, 1):
            faults = [fault for fault in FAULTS[1:] if write.carries_data or fault != "short write"]
            for fault in chance.sample(faults, scene.with_draft) if write.in_draft else faults:
                trials[scene, fault].append(Trial(scene, fault, at, chance.randrange(101)))
    kinds = len(FAULTS) - 1
    turns = [
        (scene, FAULTS[1 + (turn + n) % kinds]) for turn in range(kinds) for n, scene in enumerate(writes)
    ]
    groups = [chance.sample(trials[key], len(trials[key])) for key in turns]
    return [trial for trial in chain(*zip_longest(*groups)) if trial]


def print_table(results: list[dict[str, Any]], writes: dict[Scene, list[Write]]) -> None:
    print("| Command | Writes |", " | ".join(fault.capitalize() for fault in FAULTS[1:]), "| Went wrong |")
    print("|---" * (len(FAULTS) + 2) + "|")
    for scene, made in writes.items():
        own = [result for result in results if result["scene"] == scene.name]
        struck = Counter(result["fault"] for result in own if result["struck"])
        cells = [len(made), *(struck[fault] for fault in FAULTS[1:]), sum(bool(r["wrong"]) for r in own)]
        print(f"| {scene.name} |", " | ".join(map(str, cells)), "|")
    print(f"{sum(bool(result['struck']) for result in results):,} faults struck.")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, help="only so many, chosen by the seed")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--json", action="store_true", help="print each trial")
    given = parser.parse_args()
    if TOP not in os.environ:
        with TemporaryDirectory() as folder:
            preloaded = {TOP: os.path.realpath(folder), "LD_PRELOAD": str(build_disk(Path(folder)))}
            command = [sys.executable, "-m", __package__, *sys.argv[1:]]
            return subprocess.run(command, env=os.environ | preloaded).returncode

    for module in (
        "cli.audit_view",
        "cli.run_view",
        "audit.decisions.decision_file",
        "flows.pipeline.erasing",
    ):
        import_module(f"undercount.{module}")
    # Setting the scenes also warms this process, so that a fork of it has nothing to import or compile.
    rehearsed = {scene: rehearse(scene) for scene in set_scenes(Path(os.environ[TOP]), given.seed)}
    writes = {scene: found[2] for scene, found in rehearsed.items()}
    results, tried_again = [], set()
    gc.freeze()
    trials = plan(writes, given.seed)[: given.faults]
    print(f"Trying {len(trials):,} faults...", file=sys.stderr)
    for trial in trials:
        results.append(suffer(trial, *rehearsed[trial.scene][:2], tried_again))
        if given.json or results[-1]["wrong"]:
            print(json.dumps(results[-1]), flush=True)
    if not given.json:
        print_table(results, writes)
    return any(result["wrong"] for result in results)


if __name__ == "__main__":
    sys.exit(main())
