"""What a run knows of itself, for run.json and for its report. None of it is personal data."""

from typing import Any

import numpy as np

from undercount.audit.blind.measure import latest_measurement
from undercount.audit.report.facts import RunFacts
from undercount.flows.pipeline.guards import Facts, growth
from undercount.flows.pipeline.job import Job
from undercount.flows.pipeline.late_months import count_by_month
from undercount.flows.pipeline.loading import Loaded
from undercount.flows.pipeline.start import Start
from undercount.linkage.people.counting import Counted
from undercount.schemas.arrays import to_numpy

Details = dict[str, Any]  # run.json


def register_facts(job: Job, loaded: Loaded, counted: Counted, before: Facts) -> Facts:
    months = count_by_month(loaded.records, job.study, job.started.date())
    register, status = to_numpy(loaded.records["register"]), to_numpy(counted.status.indices)
    names = counted.status.dictionary.to_pylist()
    return {
        name: facts
        | {
            "statuses": dict(
                zip(
                    names,
                    np.bincount(status[register == position], minlength=len(names)).tolist(),
                    strict=True,
                )
            ),
            "months": months[name],
            "growth": growth(facts["records"], before.get(name), job.started),
        }
        for position, (name, facts) in enumerate(loaded.facts.items())
    }


def report_facts(
    job: Job, start: Start, details: Details, quality: dict[str, Any], cross_checks: dict[str, Any] | None
) -> RunFacts:
    def of_registers(key: str) -> dict[str, Any]:
        return {name: facts[key] for name, facts in details["registers"].items()}

    period = job.study.period
    return RunFacts(
        run_id=details["id"],
        made_at=details["started"],
        seed=details["seed"],
        version=details["versions"]["undercount"],
        period=(period.start, period.end) if period else None,
        statuses=of_registers("statuses"),
        accounts=of_registers("account"),
        quality=quality["registers"],
        agreement=quality["agreement"],
        model=details["model"],
        decisions=details["decisions"],
        blind_audit=latest_measurement(job.folder.path, start.log),
        history=[
            {
                "run_id": run["id"],
                "made_at": run["started"],
                "n_observed": run["n_observed"],
                "total": run["headline"]["total"],
                "interval": run["headline"]["interval"],
            }
            for run in (*(run.details for run in job.folder.published), details)
        ],
        warnings=details["warnings"],
        alarms=[alarm["message"] for alarm in details["guards"]],
        cross_checks=_section(cross_checks, job),
    )


def _section(cross_checks: dict[str, Any] | None, job: Job) -> str:
    if not cross_checks:
        return ""
    from undercount.demography.pages.section import render_section

    return render_section(cross_checks, job.study.report.language, job.study.report.hide_below)
