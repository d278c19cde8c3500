"""The last stage: seal the draft, move it into the history, and prune."""

from typing import Any

from undercount.flows.pipeline.job import Job, Outcome, now
from undercount.flows.pipeline.start import Start, prune_old
from undercount.schemas.files import secure, write_json
from undercount.store.integrity import seal_run
from undercount.store.layout import RUN_FILE


def publish(job: Job, start: Start, details: dict[str, Any]) -> Outcome:
    """Only the hashing and the renames come after the timings are written."""
    with job.stopwatch.timing("publish"):
        secure(job.folder.draft)
    details = details | {"finished": now().isoformat(), "stages": list(job.stopwatch.stages)}
    write_json(job.folder.draft / RUN_FILE, details)
    seal_run(job.folder.draft, start.log.head)
    run = job.folder.keep_draft()
    unpruned = prune_old(job, (*job.folder.runs, run))
    held_for = (
        () if run.published else tuple(alarm["message"] for alarm in details["guards"] if alarm["holds"])
    )
    alarms = () if job.options.accept else tuple(alarm["message"] for alarm in details["guards"])
    return Outcome(details["status"], run, (*details["warnings"], *unpruned), held_for, alarms)
