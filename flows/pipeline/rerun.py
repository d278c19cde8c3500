"""Makes an old run again from what was kept of it, and says whether it comes out the same."""

import filecmp
from dataclasses import replace
from pathlib import Path
from typing import Any

from undercount.audit.decisions.log import read_log, require_head
from undercount.flows.pipeline import make_draft
from undercount.flows.pipeline.job import Job, Options, Runner
from undercount.flows.pipeline.start import Start
from undercount.store.changes import compare
from undercount.store.folder import claim
from undercount.store.inputs import restore_study, take_inputs
from undercount.store.integrity import read_seal
from undercount.store.layout import StoredRun, check_format, open_run

RESULTS = ("entities.csv", "overlap.csv", "estimate.json")


def make_again(out_dir: Path, run: str, listed: int, runner: Runner) -> dict[str, Any]:
    check_format(out_dir)
    with claim(out_dir, runner.tell) as folder:
        folder.make_scratch()
        old = open_run(folder.path, run)
        old.require_whole()
        study = restore_study(old, folder.path, folder.work / "restored")
        log, head = read_log(folder.path), read_seal(old.folder).decisions
        require_head(log, head, f"run {old.id}", folder.path)
        # Ids come down from the old run itself, so they are the same if and only if the people are.
        inputs = replace(take_inputs(study), settings=old.details["settings"])  # addresses, not their copies
        start = Start(inputs, log.until(head.entries), last=old)
        job = Job(study, folder, Options(old.details["seed"], force=True), runner)
        new = StoredRun(folder.draft, make_draft(job, start))
        differing = [name for name in RESULTS if not filecmp.cmp(old.folder / name, new.folder / name, False)]
        return {
            "run": old.id,
            "same": not differing,
            "differing": differing,
            "changes": compare(old, new, listed) | {"new": None},
        }
