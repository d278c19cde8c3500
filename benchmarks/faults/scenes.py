"""An office's folder just before a command, and what must be true of it after a fault."""

import json
import shutil
import time
from collections.abc import Iterator
from contextlib import chdir
from dataclasses import dataclass
from pathlib import Path

import yaml

from benchmarks.faults.disk import KILLED, Ending
from undercount.audit.casebook import Casebook
from undercount.audit.decisions.log import ERASED, read_log
from undercount.audit.recording import Proposal, record_decisions
from undercount.audit.verification import verify
from undercount.flows.pipeline import run_study
from undercount.simulation.saving import save_world
from undercount.simulation.scenario import Scenario
from undercount.simulation.world import invent_world
from undercount.store import layout

DEATHS = 40
STUDY, OUT = Path("data/study.yaml"), Path("out")
RUN = ("run", str(STUDY), "--out", str(OUT), "--no-prefect")
SIGNED = ("--by", "A", "--why", "test")
MINE = b"a file of the user's own"


@dataclass(frozen=True)
class Scene:
    name: str
    words: tuple[str, ...]
    folder: Path  # it is copied for each fault
    links: bool = True

    @property
    def with_draft(self) -> bool:
        return self.name == "run that prunes"


def set_scenes(top: Path, seed: int) -> list[Scene]:
    """One history, copied at each point where a command is to meet faults."""
    scenes: list[Scene] = []

    def scene(name: str, *words: str, links: bool = True) -> Path:
        scenes.append(Scene(name, words, Path(shutil.copytree(".", top / name, symlinks=links)), links))
        return top / name

    def plant(*names: str) -> None:
        for name in names:
            (OUT / name).parent.mkdir(parents=True, exist_ok=True)
            (OUT / name).write_bytes(MINE)

    def drop_last_row() -> None:
        file = STUDY.with_name("health.csv")
        file.write_bytes(b"".join(file.read_bytes().splitlines(keepends=True)[:-1]))

    def record(register: str, row: int) -> str:
        lines = STUDY.with_name(f"{register}.csv").read_text(encoding="utf-8").splitlines()
        return f"{register}:{lines[row].partition(',')[0]}"

    world = invent_world(Scenario(DEATHS, seed))
    world.study.pop("population", None)
    save_world(world, top / "history" / STUDY.parent)
    with chdir(top / "history"):
        STUDY.write_text(yaml.safe_dump(world.study | {"keep": {"runs": 2}}, sort_keys=False))
        plant("notes.txt", "cache/notes.txt")
        scene("first run", *RUN)
        run_study(STUDY, OUT)
        plant("inputs/notes.txt", ".work/notes.txt", "runs/notes.txt")
        scene(
            "first decision",
            "decide",
            str(OUT),
            "different",
            record("civil", 1),
            record("health", 1),
            *SIGNED,
        )
        decided = [
            Proposal("different", record("civil", 1), record("health", row), "A", "test") for row in (1, -1)
        ]
        record_decisions(OUT, Casebook(layout.open_run(OUT)), decided)
        rows = [f"different,{record('civil', row)},{record('health', row)}\n" for row in range(2, 8)]
        Path("decided.csv").write_text("".join(["verdict,left,right\n", *rows]))
        scene("six decisions", "decide", str(OUT), "--from", "decided.csv", *SIGNED)
        scene("undo", "decide", str(OUT), "undo", "1", *SIGNED)
        drop_last_row()
        run_study(STUDY, OUT)
        scene("erase", "erase", str(STUDY), "--out", str(OUT), "--decisions", "--by", "A")
        (scenes[-1].folder / OUT / "inputs/notes.txt").unlink()  # or it would rightly exit 1
        drop_last_row()
        scene("run that prunes", *RUN)
        scene("the same with no links", *RUN, links=False)
        STUDY.write_text(yaml.safe_dump(world.study | {"keep": {"days": 0}}, sort_keys=False))
        run_study(STUDY, OUT)
        scene("pruning alone", *RUN)
    time.sleep(1)  # for the last run to be more than 0 days old
    return scenes


@dataclass(frozen=True)
class State:
    """Of the folder OUT."""

    latest: int  # 0 if no run is published
    seals: dict[str, bytes]  # by run
    results: bytes
    entries: list[str]  # what each entry of the log says
    hashes: list[str]
    mine: set[Path]
    files: set[str]

    @classmethod
    def now(cls) -> "State":
        runs, entries = layout.run_folders(OUT), read_log(OUT).entries
        latest = OUT / layout.LATEST
        if runs and not latest.exists():  # only with no links, and the commands then read the newest run
            latest = runs[-1]
        files = [path for path in OUT.rglob("*") if path.is_file()]
        return cls(
            int(json.loads((latest / "run.json").read_bytes())["id"]) if runs else 0,
            {run.name: (run / "hashes.json").read_bytes() for run in runs},
            b"".join((latest / name).read_bytes() for name in ("entities.csv", "overlap.csv") if runs),
            [f"{entry.verdict} {entry.left} {entry.right}" for entry in entries],
            [entry.hash for entry in entries],
            {path for path in files if path.name == "notes.txt" and path.read_bytes() == MINE},
            {str(path) for path in files if path.suffix != ".lock"},
        )


def losses(before: State, now: State) -> Iterator[str]:
    if (OUT / layout.MARKER).exists():
        yield from verify(OUT).faults
    if now.mine != before.mine:
        yield "a file of the user's is lost"
    if not now.seals.items() >= before.seals.items() or now.latest < before.latest:
        yield "a published run is lost"
    if now.hashes[: len(before.hashes)] != before.hashes:
        yield "a decision is lost"


def untruths(scene: Scene, ending: Ending, before: State, now: State, whole: State) -> Iterator[str]:
    """`whole` is what the command leaves when nothing fails."""
    if now.entries not in (before.entries, whole.entries):
        yield "the log holds part of what was written"
    done = (now.latest, now.entries, now.results) == (whole.latest, whole.entries, whole.results)
    undone = (now.seals, now.entries) == (before.seals, before.entries)
    erasing = scene.words[0] == "erase"  # it goes by steps, and may stop after any
    if ending.status == 0 and not (done and (not erasing or _personal(now) == _personal(whole))):
        yield "it said that it was done, and it was not"
    elif ending.status == 2 and not (undone or erasing):
        yield "it said that it failed, and it did not"
    elif ending.status not in (0, 2, KILLED) and not (erasing and ending.status == 1):
        yield f"it exited {ending.status}"


def unfinished(scene: Scene, again: Ending, now: State, whole: State) -> Iterator[str]:
    """After the command was given once more, on a sound disk."""
    already_undone = scene.name == "undo" and "has been undone" in again.said
    if again.status and not already_undone:
        yield f"the next try exited {again.status}: {again.said[-300:]}"
    if (now.entries, now.results) != (whole.entries, whole.results):
        yield "the next try gave another result"
    if scene.words[0] == "erase":
        if len(_personal(now)) != len(_personal(whole)) or ERASED not in now.entries[-1]:
            yield "the next try did not erase it all"
    elif now.files != whole.files:
        yield f"the next try left other files: {sorted(now.files ^ whole.files)[:3]}"


def _personal(state: State) -> set[str]:
    return {
        file
        for file in state.files
        if Path(file).name not in (*layout.KEPT_FOR_GOOD, layout.PRUNED, ".last-night.json")
    }
