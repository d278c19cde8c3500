"""The first stage: what is there tonight, and is any of it new?"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from undercount.audit.decisions.log import Log, read_log
from undercount.flows.pipeline.guards import Alarm, raise_alarms
from undercount.flows.pipeline.job import Job, Outcome
from undercount.schemas.errors import InputError
from undercount.schemas.files import has_hash
from undercount.schemas.wording import Message
from undercount.store import layout
from undercount.store.inputs import Inputs, copy_sources, digest, named_files, take_inputs
from undercount.store.integrity import read_seal
from undercount.store.latest import RESCUED
from undercount.store.layout import StoredRun
from undercount.store.pruning import oldest_kept, prune, prune_faults, runs_to_keep
from undercount.store.versions import versions


@dataclass(frozen=True)
class Start:
    inputs: Inputs
    log: Log  # the auditors' decisions, read once: those made during the run bind the next
    last: StoredRun | None  # the newest published run whose tables are sound; ids and guards go by it
    same_as: StoredRun | None = None  # a run made from just the same, if it can stand for this one
    warnings: tuple[str, ...] = ()
    unpruned: tuple[str, ...] = ()  # warnings too, but about the folder and not the results


def fingerprint(inputs: Inputs, log: Log, seed: int) -> str:
    """All that a run's results depend on. The log also holds the answers of blind audits."""
    return digest(inputs.settings, inputs.described(), log.head.hash, seed, versions())


def look(job: Job) -> Start:
    # First of all, so that `keep` holds on nights that fail, and lowering it can free a full disk.
    unpruned = prune_old(job, job.folder.runs)
    job.folder.make_scratch()
    inputs = take_inputs(job.study, job.runner.settle_seconds, copy_sources(job.study, job.folder))
    log = read_log(job.folder.path)
    last, warnings = _last_sound(job)
    # The newest run may be a held one, which the same inputs would only make again.
    candidates = [*job.folder.published[-1:], *(() if job.options.accept else job.folder.runs[-1:])]
    wanted = fingerprint(inputs, log, job.options.seed)
    same = [run for run in candidates if run.details["fingerprint"] == wanted and not job.options.force]
    if same and job.options.accept and _stalled_since(job, same[0]):
        same = []  # only a new run can record that the stall is accepted
    # The tables of `last` have just been checked, and they are most of its bytes.
    if same and _sound(same[0], lambda name: name != layout.DATABASE or same[0] is not last):
        return Start(inputs, log, last, same_as=same[0], unpruned=unpruned)
    return Start(inputs, log, last, warnings=warnings)


def prune_old(job: Job, runs: Sequence[StoredRun]) -> tuple[str, ...]:
    """Gives warnings about what is left."""
    out_dir, keep = job.folder.path, job.study.keep
    left = prune(out_dir, runs, runs_to_keep(runs, keep, job.started), named_files(job.study))
    left += prune_faults(out_dir, oldest_kept(keep, job.started))
    warnings = []
    if left:
        more = f" and {len(left) - 1} more" if len(left) > 1 else ""
        warnings.append(
            f"Personal data is kept past `keep` in {left[0]}{more}. "
            "It was altered, is in use or cannot be removed: delete it yourself when you can."
        )
    if (out_dir / RESCUED).exists():
        warnings.append(
            f"Files that were added to `latest`, or changed in it, are now in {out_dir / RESCUED}."
        )
    return tuple(warnings)


def _last_sound(job: Job) -> tuple[StoredRun | None, tuple[str, ...]]:
    warnings: list[str] = []
    for run in reversed([run for run in job.folder.published if not run.pruned]):
        if _sound(run, lambda name: name == layout.DATABASE):
            return run, tuple(warnings)
        warnings.append(
            Message(
                "The tables of run {run} are damaged, so people first seen in it have new ids now.",
                run=run.id,
            )
        )
    return None, tuple(warnings)


def _sound(run: StoredRun, wanted: Callable[[str], bool]) -> bool:
    try:
        sealed = read_seal(run.folder).files
        return all(has_hash(run.folder / name, sealed[name]) for name in filter(wanted, sealed))
    except InputError:
        return False


def _stalled_since(job: Job, run: StoredRun) -> list[Alarm]:
    """Set beside itself, a run can raise no alarm but that a register has stalled."""
    details = run.details
    return raise_alarms(job.study, details["registers"], details["headline"]["total"], details, job.started)


def stand_still(job: Job, start: Start, run: StoredRun) -> Outcome:
    """Nothing has changed but the date, which can still make a register stalled."""
    then = [Alarm(**alarm) for alarm in run.details["guards"]]
    alarms = _stalled_since(job, run) if run.published else then
    outdated = {alarm.message for alarm in then if alarm.guard == "stalled"}
    warnings = [alarm.message for alarm in alarms] + [
        text for text in run.details["warnings"] if text not in outdated
    ]
    held_for = tuple(alarm.message for alarm in alarms if alarm.holds)
    return Outcome(
        "held" if held_for else "unchanged",
        run,
        (*dict.fromkeys(warnings), *start.unpruned),
        held_for,
        tuple(alarm.message for alarm in alarms),
    )
