"""Erases whoever is no longer in the registers from all that an output folder keeps."""

from dataclasses import dataclass, replace
from pathlib import Path

from undercount.audit.casebook import Casebook
from undercount.audit.decisions.erasure import about_lost_records, erase_entries
from undercount.audit.team.access_log import forget_records
from undercount.flows.pipeline import run_job
from undercount.flows.pipeline.job import Job, Options, Outcome, Runner
from undercount.schemas.study import Study
from undercount.schemas.study_file import read_study
from undercount.store import pruning
from undercount.store.folder import claim, explaining_disk_faults
from undercount.store.inputs import named_files
from undercount.store.layout import open_run


@dataclass(frozen=True)
class Erased:
    outcome: Outcome  # if it is held, nothing was erased
    entries: tuple[int, ...] = ()  # of the log, that named a record which is gone
    entries_erased: bool = False
    left: tuple[Path, ...] = ()  # files that may hold personal data and are not ours to delete

    @property
    def complete(self) -> bool:
        return self.outcome.status != "held" and not self.left and (self.entries_erased or not self.entries)


def erase(study_path: Path, out_dir: Path, options: Options, by: str | None, runner: Runner) -> Erased:
    """`by` signs the erasure of entries of the decision log; without it they stay.

    Runs are sealed, so none is rewritten: a new one is made, and all the others are pruned.
    """
    study = read_study(study_path)
    options = replace(options, seed=open_run(out_dir).details["seed"], force=True, forget=True)
    outcome = _run(study, out_dir, options, runner)
    if outcome.status == "held":
        return Erased(outcome)
    entries = about_lost_records(out_dir, outcome.run)
    if by:
        with explaining_disk_faults(out_dir):
            erase_entries(out_dir, entries, by)
    if entries and by:
        # The run that stays must be one that `rerun` can make from the log as it is now.
        outcome = _run(study, out_dir, replace(options, accept=True), runner)
    with claim(out_dir, runner.tell) as folder:
        with explaining_disk_faults(out_dir):
            forget_records(out_dir, Casebook(outcome.run).existing)
        left = [
            *pruning.prune(folder.path, folder.runs, folder.published[-1:], named_files(study)),
            *pruning.prune_faults(folder.path),
            *pruning.foreign_files(folder.path, folder.runs),
        ]
    return Erased(outcome, entries, bool(by), tuple(left))


def _run(study: Study, out_dir: Path, options: Options, runner: Runner) -> Outcome:
    with claim(out_dir, runner.tell) as folder:
        return run_job(Job(study, folder, options, runner))
