"""The job as a Prefect flow, with a task for each stage.

Prefect stores parameters, logs, artifacts, and exceptions with all their attributes. So tasks take no
parameters, their results stay in this process, bad input loses its example, and the text of an unforeseen
exception, which could quote a record, stays in the output folder.
"""

import contextlib
import itertools
import os
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from prefect import flow, get_client, get_run_logger, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.events import emit_event
from prefect.runtime import flow_run
from prefect.settings import get_current_settings
from prefect.states import Completed, Failed, State

from undercount.flows.pipeline import run_study
from undercount.flows.pipeline.job import Outcome, Result, Runner
from undercount.flows.scheduling.dask_cluster import scheduler_address
from undercount.flows.scheduling.summary import summary_markdown
from undercount.flows.sizes import read_memory_limit
from undercount.schemas.errors import InputError
from undercount.schemas.files import replace_text
from undercount.schemas.study_file import read_study
from undercount.store.inputs import LateInputError
from undercount.store.layout import FAULT_FILES, is_fault_file

READING_STAGES = ("look", "load")
WARNED = "undercount.guard.warned"  # the event of a run that was published though a guard warned

_examples: dict[str, str] = {}  # the last one taken from bad input, by the error's text, for the terminal


class StageError(RuntimeError):
    """An unforeseen fault, told without its text."""


def without_records(work: Callable[[], Result], out_dir: Path) -> Result:
    """Calls `work`. What it raises is raised anew, with nothing chained to it that could quote a record."""
    safe: Exception
    try:
        return work()
    except InputError as error:
        kind = LateInputError if isinstance(error, LateInputError) else InputError
        # As plain text: a `Message` keeps the values that it was made from.
        cause, remedy, file, place = (
            str(part or "") for part in (error.cause, error.remedy, error.file, error.place)
        )
        safe = kind(cause, remedy, file or None, place or None)
        if error.example:
            _examples.clear()
            _examples[str(safe)] = error.example
    except StageError as error:
        safe = StageError(*error.args)
    except Exception as error:
        safe = StageError(f"{type(error).__name__}. Its text may quote a record, so {_keep_fault(out_dir)}.")
    raise safe


def _keep_fault(out_dir: Path) -> str:
    files = (out_dir / FAULT_FILES.replace("*", f"-{n}" if n > 1 else "") for n in itertools.count(1))
    file = next(file for file in files if not os.path.lexists(file) or is_fault_file(file))
    try:
        replace_text(file, traceback.format_exc().encode(errors="backslashreplace").decode())
    except OSError:
        return "run with --no-prefect to see it"
    return f"it is in {file}"


@dataclass(kw_only=True)
class StagesAsTasks(Runner):
    out_dir: Path
    settle_seconds: float
    retries: int
    retry_seconds: float

    def run(self, stage: str, work: Callable[[], Result]) -> Result:
        @task(
            name=stage,
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=self.retries if stage in READING_STAGES else 0,
            retry_delay_seconds=self.retry_seconds,
            retry_condition_fn=_is_late,
        )
        def as_task() -> None:
            results.append(without_records(work, self.out_dir))

        results: list[Result] = []
        as_task()
        return results.pop()

    def tell(self, news: str) -> None:
        get_run_logger().info(news)

    @contextlib.contextmanager
    def cluster(self, dask: str | None, memory_limit: int | None, spill_dir: Path) -> Iterator[str | None]:
        with scheduler_address(dask, spill_dir) if dask else contextlib.nullcontext() as address:
            yield address


def _is_late(task: Any, task_run: Any, state: State) -> bool:
    return isinstance(state.result(raise_on_failure=False), LateInputError)


@flow(name="undercount", persist_result=False, log_prints=False)
def undercount(
    study: str,
    out: str,
    seed: int = 0,
    force: bool = False,
    accept: bool = False,
    memory_limit: str | None = None,
    dask: str | None = None,
    settle_seconds: float = 0,
    retries: int = 0,
    retry_seconds: float = 60,
) -> State:
    """Link the registers of a study, estimate the deaths that none recorded, and publish the result.

    Args:
        study: The absolute path of the study file.
        out: The absolute path of the output folder.
        seed: The same seed gives the same result.
        force: Run even if nothing has changed.
        accept: Publish even if a guard would hold the run.
        memory_limit: The most that the process may take, such as 2GB.
        dask: `local`, or the address of a Dask scheduler.
        settle_seconds: How long a file must have lain untouched before it is read.
        retries: How often to try again for a file that is missing or still being written.
        retry_seconds: How long to wait before each such try.
    """
    for name, path in (("study", study), ("out", out)):
        if not Path(path).expanduser().is_absolute():
            raise InputError(
                f"The parameter `{name}` is not an absolute path",
                "Give the whole path: a deployed run starts in a temporary folder.",
            )
    out_dir = Path(out).expanduser()

    def work() -> Outcome:
        return run_study(
            Path(study).expanduser(),
            out_dir,
            seed=seed,
            force=force,
            accept=accept,
            memory_limit=read_memory_limit(memory_limit),
            dask=dask or None,
            runner=StagesAsTasks(
                out_dir=out_dir, settle_seconds=settle_seconds, retries=retries, retry_seconds=retry_seconds
            ),
        )

    outcome = without_records(work, out_dir)
    for warning in outcome.warnings:
        get_run_logger().warning(warning)
    create_markdown_artifact(summary_markdown(outcome), key="undercount-summary")
    if outcome.alarms and outcome.status != "held":
        resource = {"prefect.resource.id": f"prefect.flow-run.{flow_run.id}"}
        emit_event(WARNED, resource, payload={"message": " ".join([outcome.sentence, *outcome.alarms])})
    # A held run counts as failed, so that whatever alerts on failures alerts on it.
    ending = Failed if outcome.status == "held" else Completed
    named: dict[str, Any] = {} if outcome.status == "published" else {"name": outcome.status.capitalize()}
    return ending(message=outcome.sentence, data=outcome, **named)


def run_as_flow(study: Path, out_dir: Path, **options: Any) -> Outcome:
    """For the command line. With no server configured, Prefect starts one for the length of the run."""
    read_study(study)
    url = get_current_settings().api.url
    if url:
        with get_client(sync_client=True) as client:
            if client.api_healthcheck() is not None:
                raise InputError(
                    "The Prefect server does not answer",
                    "Start it, correct PREFECT_API_URL, or add --no-prefect to run without it.",
                )
    state = undercount(str(study.absolute()), str(out_dir.absolute()), **options, return_state=True)
    result: Any = state.result(raise_on_failure=False)
    if isinstance(result, InputError):
        result.example = _examples.pop(str(result), None)
    if isinstance(result, BaseException):
        raise result
    return result
