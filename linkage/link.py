"""Works out which records are one person."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from undercount.linkage.candidates.blocking import find_candidates
from undercount.linkage.candidates.screening import Screen, build_screen
from undercount.linkage.engines.engine import Engine
from undercount.linkage.explainer import save_explainer
from undercount.linkage.fields.comparison import Rows
from undercount.linkage.fields.evidence import Evidence, gather_evidence
from undercount.linkage.model.describing import describe
from undercount.linkage.model.fitting import derive_seed, fit_model
from undercount.linkage.names.parts import PARTS
from undercount.linkage.partitions.publishing import Drawn, draw_part
from undercount.schemas.arrays import to_arrow, to_numpy
from undercount.schemas.links import PAIR_SCHEMA, Constraint, Linkage
from undercount.schemas.study import Study

# Records too spoilt to be tried as a pair grow in step with those that are tried and stay in doubt.
# On invented
# registers, `benchmarks.interval_coverage` finds about this many links missed for each record's
# worth of doubt.
_MISSED_PER_DOUBT = 0.3
_DRAWS = 100
_LARGE_STUDY = 150_000
_MOST_LOOKALIKES = 3


def link_records(
    records: pa.Table,
    study: Study,
    *,
    constraints: Sequence[Constraint] = (),
    seed: int = 0,
    engine: Engine | None = None,
    explainer_dir: Path | None = None,
) -> Linkage:
    engine = engine or Engine()
    duplicates = [register.duplicates for register in study.registers.values()]
    may_be_copy = np.array(duplicates)[to_numpy(records["register"])]
    may_be_copy[[row for c in constraints for row in (c.left, c.right)]] = False
    evidence, rows, position = gather_evidence(records, study.words, may_be_copy)
    screen = build_screen(evidence)
    candidates = find_candidates(evidence, screen, engine)
    decided = [Constraint(int(position[c.left]), int(position[c.right]), c.same) for c in constraints]
    too_thin = _too_thin(evidence, screen)
    too_thin[[end for c in decided if c.same for end in (c.left, c.right)]] = False
    candidates = candidates.without(too_thin)
    fit = fit_model(evidence, candidates.pairs, duplicates, decided, seed, engine)
    # In a very large study the draws' tables hardly differ, and half as many show how much.
    count = _DRAWS if len(rows) < _LARGE_STUDY else _DRAWS // 2
    drawn = list(
        engine.map(draw_part, (fit.model, derive_seed(seed, 0), count), fit.problem.parts(fit.person))
    )
    if explainer_dir:
        save_explainer(explainer_dir, evidence, fit.model, fit.problem.strangers, position)

    own_person, own_probability = np.empty(len(rows), np.int32), np.empty(len(rows), np.float32)
    own_person[_joined(drawn, "records")] = _joined(drawn, "person")
    own_probability[_joined(drawn, "records")] = _joined(drawn, "probability")
    included = np.flatnonzero(position >= 0).astype(np.int32)
    person, probability = np.arange(len(records), dtype=np.int32), np.ones(len(records), np.float32)
    person[included], probability[rows] = rows[own_person[position[included]]], own_probability
    thin = np.zeros(len(records), bool)
    thin[included] = too_thin[position[included]]

    # A copy goes wherever its original does.
    column = np.full(len(rows), -1)
    column[_joined(drawn, "unsettled")] = np.arange(len(_joined(drawn, "unsettled")))
    copies = included[rows[position[included]] != included]
    following = copies[column[position[copies]] >= 0]
    draws = engine.joined([np.empty((count, 0), np.int32), *(rows[part.draws] for part in drawn)])
    return Linkage(
        person,
        probability,
        thin,
        unsettled=np.append(rows[_joined(drawn, "unsettled")], following),
        draws=engine.joined([draws, draws[:, column[position[following]]]]),
        pairs=_pairs_table(drawn, rows, person, copies, position[copies], screen),
        model=describe(fit, candidates, own_person, list(study.registers), engine),
        missed_links=_MISSED_PER_DOUBT * float((1 - probability.astype(np.float64)).sum()),
    )


def _joined(drawn: list[Drawn], name: str) -> np.ndarray:
    return np.concatenate([getattr(part, name) for part in drawn] or [np.empty(0, np.int32)])


def _too_thin(evidence: Evidence, screen: Screen) -> np.ndarray:
    """Records that several strangers would match in every field, and the unidentified among the named."""
    faceless, register = evidence.faceless(), evidence.register
    names = [evidence.fields[part].rank > 0 for part in PARTS if part in evidence.fields]
    named = np.any([np.zeros(len(register), bool), *names], axis=0)
    exceptions = (np.bincount(register, named) > np.bincount(register) / 2)[register]
    needed = np.log(max(len(register), 1) / _MOST_LOOKALIKES)
    return faceless & exceptions | (screen.information < np.where(faceless, max(needed, np.log(100)), needed))


def _pairs_table(
    drawn: list[Drawn], rows: Rows, person: Rows, copies: Rows, originals: Rows, screen: Screen
) -> pa.Table:
    ends = [
        np.append(rows[_joined(drawn, "left")], rows[originals]),
        np.append(rows[_joined(drawn, "right")], copies),
    ]
    left, right = np.sort(ends, axis=0)
    weight = np.append(_joined(drawn, "weight"), screen.information[originals] / np.log(10))
    probability = np.append(_joined(drawn, "pair_probability"), np.ones(len(copies)))
    columns = (
        left,
        right,
        weight.astype(np.float32),
        probability.astype(np.float32),
        person[left] == person[right],
    )
    return pa.Table.from_arrays([to_arrow(column) for column in columns], schema=PAIR_SCHEMA)
