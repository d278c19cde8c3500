"""The stages of a run, from reading its registers to a whole draft."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

from undercount.audit.blind.measure import latest_measurement
from undercount.audit.blind.teaching import blind_answers
from undercount.audit.decisions.binding import Binding, bind
from undercount.audit.report.page import write_report
from undercount.flows.pipeline.facts import Details, register_facts, report_facts
from undercount.flows.pipeline.guards import raise_alarms
from undercount.flows.pipeline.headline import estimate_study
from undercount.flows.pipeline.job import Job
from undercount.flows.pipeline.late_months import late_warnings, told_as_late
from undercount.flows.pipeline.loading import Loaded, load_registers
from undercount.flows.pipeline.memory import Memory
from undercount.flows.pipeline.start import Start, fingerprint
from undercount.linkage.engines.engine import Engine, Held, memory_for_whole_steps
from undercount.linkage.link import link_records
from undercount.linkage.people.counting import Counted, count_people
from undercount.linkage.people.missed_links import Measured
from undercount.linkage.people.relinking import relink_without_ids
from undercount.linkage.registers.agreement import register_agreement
from undercount.linkage.registers.places import read_places
from undercount.schemas.files import write_json
from undercount.schemas.links import Linkage
from undercount.schemas.threads import in_turn
from undercount.store.deaths_file import write_deaths
from undercount.store.inputs import take_inputs
from undercount.store.layout import EXPLAINER, STORE_FORMAT
from undercount.store.overlap_file import write_overlap
from undercount.store.pruning import oldest_kept
from undercount.store.versions import versions
from undercount.store.writer import RunWriter

HEADLINE = ("method", "total", "interval", "unregistered", "reason", "warnings")


@dataclass(frozen=True)
class Linked:
    linkage: Linkage
    decisions: Binding


@dataclass(frozen=True)
class Estimated:
    estimate: dict[str, Any]
    cross_checks: dict[str, Any] | None


def load(job: Job, start: Start, writer: RunWriter, memory: Memory, engine: Engine) -> Loaded:
    # Prefect tries this stage again after a file changed under it; the file is then hashed anew.
    inputs = start.inputs
    if inputs.first_changed():
        inputs = take_inputs(job.study, job.runner.settle_seconds, inputs.copies)
    reusable = None if job.options.force else start.last
    registers, loaded = load_registers(inputs, reusable, memory, engine)
    writer.side_by_side, engine.most_threads = memory.roomy, memory.most_threads
    if job.options.dask and engine.whole_steps_here:
        needed = memory_for_whole_steps(len(loaded.records)) / 1e9
        job.runner.tell(f"No Dask worker has {needed:.1f} GB, so the steps that need every record run here.")
    if _has_census(job):
        from undercount.demography.population_file import read_population

        read_population(job.study)  # so that a fault in it is told now, not after linking
    inputs.keep(job.folder)
    since = date.max if job.options.forget else oldest_kept(job.study.keep, job.started).date()
    writer.add_registers(registers, loaded.records, start.last, since, job.started.date())
    return loaded


def _has_census(job: Job) -> bool:
    """The demographic methods are slow to import, and most studies have no use for them."""
    return bool(job.study.population and job.study.population.path)


def link(job: Job, start: Start, loaded: Loaded, writer: RunWriter, engine: Engine) -> Linked:
    decisions = bind(start.log, loaded.records, list(job.study.registers))
    linkage = link_records(
        loaded.records,
        job.study,
        constraints=decisions.constraints,
        answers=blind_answers(job.folder.path, start.log, loaded.records, list(job.study.registers)),
        seed=job.options.seed,
        engine=engine,
        explainer_dir=job.folder.draft / EXPLAINER,
    )
    writer.add_links(loaded.records, decisions.constraints, engine.spill.within(linkage))
    return Linked(linkage, decisions)


def count(
    job: Job, start: Start, loaded: Loaded, linked: Linked, writer: RunWriter, engine: Engine
) -> Counted:
    records, linkage, study, seed = loaded.records, linked.linkage, job.study, job.options.seed

    def measure() -> Measured:
        trial = engine.whole(relink_without_ids, records, linkage, study, seed, engine).get()
        return Measured(trial, latest_measurement(job.folder.path, start.log))

    places = (
        read_places(study)
        if any(one.covers and one.covers.places for one in study.registers.values())
        else None
    )
    with ThreadPoolExecutor(1) as beside:
        measured = beside.submit(measure)
        counted = engine.whole(
            count_people, records, linkage, study, measured=Held(measured.result), seed=seed, places=places
        ).get()
    writer.add_entities(loaded.records, linked.linkage, counted)
    write_overlap(counted.table, job.folder.draft / "overlap.csv")
    return counted


def estimate(
    job: Job,
    loaded: Loaded,
    linked: Linked,
    counted: Counted,
    writer: RunWriter,
    memory: Memory,
    engine: Engine,
) -> Estimated:
    store_people = partial(writer.add_people, linked.linkage, counted)
    if memory.roomy and engine.whole_steps_here:
        found = estimate_study(counted, job.study, job.options.seed, engine.each, store_people)
    else:
        each = in_turn if engine.whole_steps_here else engine.each
        found = engine.whole(estimate_study, counted, job.study, job.options.seed, each).get()
        store_people(found.weights)
    result = found.result
    write_deaths(counted.deaths, found.deaths, job.folder.draft / "deaths.csv")
    write_json(job.folder.draft / "estimate.json", result)
    checks = None
    if _has_census(job):
        from undercount.demography.cross_checks import cross_check

        checks = cross_check(
            loaded.records,
            linked.linkage,
            job.study,
            result,
            job.options.seed,
            people=counted.people,
            weights=found.weights,
        )
        write_json(job.folder.draft / "demography.json", checks or {})
    loaded.inputs.require_side_files_unchanged()
    return Estimated(result, checks)


def guard(
    job: Job, start: Start, loaded: Loaded, linked: Linked, counted: Counted, estimated: Estimated
) -> Details:
    """Gathers the facts of the run, and judges them beside those of the last."""
    # Its figures still serve when its tables are damaged and no older run is kept.
    beside = start.last or next(reversed(job.folder.published), None)
    last = beside.details if beside else None
    before = last["registers"] if last else {}
    registers = register_facts(job, loaded, counted, before)
    alarms = raise_alarms(job.study, registers, estimated.estimate["headline"]["total"], last, job.started)
    if job.options.accept and any(alarm.guard == "stalled" for alarm in alarms):
        for facts in registers.values():  # or tomorrow's run would be held for the same
            facts["growth"] = facts["growth"] | {"since": job.started.isoformat()}
    told = told_as_late(estimated.estimate)
    late = [
        warning
        for name, facts in registers.items()
        if "late_months" not in job.study.guards.ignore and name not in told
        for warning in late_warnings(name, facts["months"], before.get(name, {}).get("months", {}))
    ]
    return {
        "format": STORE_FORMAT.current,
        "id": job.folder.next_id,
        "status": "held" if any(alarm.holds for alarm in alarms) and not job.options.accept else "published",
        "started": job.started.isoformat(),
        "seed": job.options.seed,
        "fingerprint": fingerprint(loaded.inputs, start.log, job.options.seed),
        "versions": versions(),
        "settings": loaded.inputs.settings,
        "inputs": loaded.inputs.described(),
        "decisions": linked.decisions.summary(),
        "registers": registers,
        "statuses": counted.notes["records_by_status"],
        "n_observed": estimated.estimate["n_observed"],
        "headline": {key: estimated.estimate["headline"].get(key) for key in HEADLINE},
        "completeness": estimated.estimate["completeness"],
        "model": linked.linkage.model,
        "guards": [
            {"guard": alarm.guard, "message": alarm.message, "holds": alarm.holds} for alarm in alarms
        ],
        "warnings": [
            *(alarm.message for alarm in alarms),
            *start.warnings,
            *loaded.warnings,
            *late,
            *linked.decisions.warnings(),
            *linked.linkage.model.get("warnings", ()),
            *counted.warnings,
        ],
    }


def report(
    job: Job,
    start: Start,
    details: Details,
    loaded: Loaded,
    linked: Linked,
    counted: Counted,
    estimated: Estimated,
    engine: Engine,
) -> None:
    agreement = engine.whole(register_agreement, loaded.records, linked.linkage.person, job.study).get()
    quality = {"format": STORE_FORMAT.current, "registers": loaded.quality, "agreement": agreement}
    write_json(job.folder.draft / "quality.json", quality)
    write_report(
        job.folder.draft / "report.html",
        estimated.estimate,
        counted.table,
        title=job.study.name,
        language=job.study.report.language,
        hide_below=job.study.report.hide_below,
        run=report_facts(job, start, details, quality, estimated.cross_checks),
    )


def store(job: Job, details: Details, writer: RunWriter, memory: Memory) -> Details:
    entities = writer.finish()
    for warning in memory.overrun(job.stopwatch.stages):
        job.runner.tell(warning)
    return details | {"entities": entities}
