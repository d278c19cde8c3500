"""What every stage of a run is given, and what a run comes to."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal, ParamSpec, TypeVar

from undercount.flows.pipeline.stopwatch import Stopwatch
from undercount.schemas.errors import InputError
from undercount.schemas.study import Study
from undercount.store.folder import OutputFolder, explaining_disk_faults
from undercount.store.layout import StoredRun

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class Runner:
    """Calls the stages, quietly and in this process. The terminal and Prefect each have one of their own."""

    settle_seconds: float = 0  # how long an input must have lain untouched before it is read

    def run(self, stage: str, work: Callable[[], Result]) -> Result:
        return work()

    def tell(self, news: str) -> None:
        pass

    @contextlib.contextmanager
    def cluster(self, dask: str | None, memory_limit: int | None, spill_dir: Path) -> Iterator[str | None]:
        """What the linker is told of Dask."""
        yield dask


@dataclass(frozen=True)
class Options:
    seed: int = 0
    force: bool = False  # run although nothing has changed
    accept: bool = False  # publish although a guard would hold the run
    memory_limit: int | None = None
    dask: str | None = None
    forget: bool = False  # remember no record that has vanished

    def __post_init__(self) -> None:
        if not 0 <= self.seed < 2**32:
            raise InputError("The seed is out of range", f"Give a whole number from 0 to {2**32 - 1}.")


def now() -> datetime:
    return datetime.now(UTC).replace(microsecond=0)


@dataclass(frozen=True)
class Job:
    study: Study
    folder: OutputFolder
    options: Options
    runner: Runner
    started: datetime = field(default_factory=lambda: now())
    stopwatch: Stopwatch = field(default_factory=Stopwatch)

    def stage(
        self, work: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Result:
        def timed() -> Result:
            with self.stopwatch.timing(work.__name__), explaining_disk_faults(self.folder.path):
                return work(*args, **kwargs)

        return self.runner.run(work.__name__, timed)


@dataclass(frozen=True)
class Outcome:
    status: Literal["published", "unchanged", "held"]
    run: StoredRun  # the run that was made or, if nothing has changed, the one that stands
    warnings: tuple[str, ...]  # beside those of the estimate
    held_for: tuple[str, ...] = ()
    alarms: tuple[str, ...] = ()  # what the guards said tonight, unless it was accepted

    @property
    def sentence(self) -> str:
        if self.status == "held":
            return f"Held, and `latest` is as it was. {' '.join(self.held_for)}"
        if self.status == "unchanged":
            return f"Nothing has changed since run {self.run.id}, which stands."
        return f"Published run {self.run.id}."
