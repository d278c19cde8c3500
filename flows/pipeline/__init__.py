"""The main job, written once. The command line, the Python API and the Prefect flow all run this."""

from pathlib import Path
from typing import Any

from undercount.flows.pipeline.job import Job, Options, Outcome, Runner, now
from undercount.flows.pipeline.publishing import publish
from undercount.flows.pipeline.sending import send
from undercount.flows.pipeline.start import Start, look, stand_still
from undercount.schemas.study_file import read_study
from undercount.store.folder import claim
from undercount.store.last_night import Night, note_night


def run_study(
    study_path: Path | str,
    out_dir: Path | str,
    *,
    seed: int = 0,
    force: bool = False,
    accept: bool = False,
    memory_limit: int | None = None,
    dask: str | None = None,
    runner: Runner | None = None,
) -> Outcome:
    """Runs a study and publishes it in `out_dir`, unless nothing has changed or a guard holds it back."""
    study, options = read_study(study_path), Options(seed, force, accept, memory_limit, dask)
    runner = runner or Runner()
    with claim(Path(out_dir), runner.tell) as folder:
        return run_job(Job(study, folder, options, runner))


def run_job(job: Job) -> Outcome:
    start = job.stage(look, job)
    if start.same_as:
        outcome, newest = job.stage(stand_still, job, start, start.same_as), job.folder.runs[-1].id
    else:
        outcome, newest = job.stage(publish, job, start, make_draft(job, start)), job.folder.next_id
    status = "unsent"
    try:
        if job.study.publish and outcome.status != "held":
            job.stage(send, job, outcome.run, job.study.publish)
        status = outcome.status
    finally:
        note_night(job.folder.path, Night(now().isoformat(), status, newest, list(outcome.alarms)))
    return outcome


def make_draft(job: Job, start: Start) -> dict[str, Any]:
    """Files -> records -> people -> overlaps -> estimate -> report, in `job.folder.draft`. Gives run.json."""
    # A night with nothing new does not wait for these to be imported.
    from undercount.flows.pipeline import stages
    from undercount.flows.pipeline.memory import Memory
    from undercount.linkage.engines.opening import open_engine
    from undercount.store.writer import RunWriter

    memory = Memory.within(job.options.memory_limit, job.folder.work / "spill")
    spill_dir = job.folder.work / "workers"
    with (
        memory.spill,
        job.runner.cluster(job.options.dask, job.options.memory_limit, spill_dir) as dask,
        open_engine(dask, memory.spill, spill_dir=spill_dir) as engine,
        RunWriter(job.folder, job.study, engine) as writer,
    ):
        engine.check = writer.raise_if_failed
        loaded = job.stage(stages.load, job, start, writer, memory, engine)
        linked = job.stage(stages.link, job, start, loaded, writer, engine)
        counted = job.stage(stages.count, job, start, loaded, linked, writer, engine)
        estimated = job.stage(stages.estimate, job, loaded, linked, counted, writer, memory, engine)
        details = job.stage(stages.guard, job, start, loaded, linked, counted, estimated)
        job.stage(stages.report, job, start, details, loaded, linked, counted, estimated, engine)
        return job.stage(stages.store, job, details, writer, memory)
