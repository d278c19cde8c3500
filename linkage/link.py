"""Works out which records are one person."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np
import pyarrow as pa

from undercount.linkage.assembly import assemble
from undercount.linkage.candidates.blocking import Candidates, find_candidates
from undercount.linkage.candidates.screening import Screen, build_screen
from undercount.linkage.engines.engine import Engine, Held
from undercount.linkage.fields.evidence import Evidence, gather_evidence
from undercount.linkage.fitting.ahead import compiling_ahead
from undercount.linkage.fitting.describing import describe
from undercount.linkage.fitting.faults import repeated_rows
from undercount.linkage.fitting.fit import fit_model
from undercount.linkage.partitions.chain import derive_seed
from undercount.linkage.partitions.publishing import draw_count, draw_part, published
from undercount.linkage.stored_model import StoredModel, save_model
from undercount.linkage.thin_records import too_thin
from undercount.schemas.arrays import to_numpy
from undercount.schemas.links import Answer, Constraint, Linkage
from undercount.schemas.study import Study

Judged = TypeVar("Judged", Constraint, Answer)


def link_records(
    records: pa.Table,
    study: Study,
    *,
    constraints: Sequence[Constraint] = (),
    answers: Sequence[Answer] = (),
    seed: int = 0,
    engine: Engine | None = None,
    explainer_dir: Path | None = None,
    study_size: int | None = None,
) -> Linkage:
    """If the records are a sample, `study_size` has them searched no harder than the whole study was."""
    engine = engine or Engine()
    duplicates = [register.duplicates for register in study.registers.values()]
    may_be_copy = np.array(duplicates)[to_numpy(records["register"])]
    may_be_copy[[row for c in constraints for row in (c.left, c.right)]] = False
    engine.plan_for(len(records))
    evidence, numbering = engine.whole(gather_evidence, records, study, may_be_copy, engine).get()
    engine.keep(engine.spill.within(evidence))
    position = numbering.position
    decided = _renumbered(constraints, position)

    study_size = study_size or len(evidence)
    with compiling_ahead(engine):
        candidates, thin, information = _screened(evidence, decided, study_size, engine)
    fit = fit_model(
        evidence,
        candidates.found,
        duplicates,
        decided,
        _renumbered(answers, position),
        seed,
        engine,
        study_size,
    )
    if explainer_dir:
        save_model(explainer_dir, StoredModel(evidence, fit.model, fit.problem.chance, position))

    count = draw_count(study_size)
    job = (fit.model, derive_seed(seed, 0), count)
    drawn = fit.problem.on_each(fit.problem.bundles(fit.person, engine), draw_part, job, engine)
    people = engine.whole(published, drawn, len(evidence)).get()
    account = describe(fit, candidates, people, list(study.registers), engine)
    account["warnings"] += repeated_rows(evidence, numbering, to_numpy(records["row"]), list(study.registers))
    account["warnings"] += numbering.name_warnings
    return engine.whole(assemble, drawn, count, numbering, thin, information, account, engine).get()


def _screened(
    evidence: Evidence, decided: Sequence[Constraint], study_size: int, engine: Engine
) -> tuple[Candidates, np.ndarray, np.ndarray]:
    """The pairs to compare; and per record, whether it is too thin to link, and how much it says."""
    screen = engine.whole(build_screen, evidence, engine)
    thin, information = engine.whole(_how_telling, evidence, screen).get()
    thin[[end for c in decided if c.same for end in (c.left, c.right)]] = False
    return find_candidates(evidence, screen, engine, study_size, thin), thin, information


def _how_telling(evidence: Evidence, screen: Held[Screen]) -> tuple[np.ndarray, np.ndarray]:
    return too_thin(evidence, screen.get()), screen.get().information


def _renumbered(pairs: Sequence[Judged], position: np.ndarray) -> list[Judged]:
    """In the linker's numbering. An excluded record, or a record with its exact copy, is no pair there."""
    moved = (replace(pair, left=int(position[pair.left]), right=int(position[pair.right])) for pair in pairs)
    return [pair for pair in moved if min(pair.left, pair.right) >= 0 and pair.left != pair.right]
