"""Judge a published run against a file of labels."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from undercount.linkage.people.counting import count_people
from undercount.schemas.arrays import to_numpy
from undercount.schemas.links import PAIR_SCHEMA, Linkage
from undercount.schemas.overlap import pattern_name
from undercount.simulation.evaluation.labels import LabelledPairs, Truth, read_labels
from undercount.simulation.evaluation.pairs import lower_first
from undercount.simulation.evaluation.scores import calibration, overlap_of, pairwise_scores, total_moved
from undercount.store.layout import StoredRun


@dataclass(frozen=True)
class Judge:
    """A run with its labels, ready to judge it or any other partition of its records."""

    run: StoredRun
    records: pa.Table
    person: NDArray[np.int64]
    labels: Truth | LabelledPairs

    def of_run(self) -> dict[str, Any]:
        with self.run.connect() as store:
            kept = store.sql("SELECT left_record, right_record, probability FROM pairs").df()
        pairs = lower_first(pd.MultiIndex.from_frame(kept[["left_record", "right_record"]]))
        if isinstance(self.labels, Truth):
            extent = {"labelled_records": int((self.labels.entity >= 0).sum())}
        else:
            extent = {"labelled_pairs": len(self.labels.same)}
        return {
            "run": self.run.id,
            "records": len(self.person),
            **extent,
            "labels_not_in_run": self.labels.unknown,
            **pairwise_scores(self.person, self.labels),
            "total_moved": self._moved(self.run.estimate.get("linkage", {}).get("overlap", {})),
            "calibration": calibration(pd.Series(kept["probability"].to_numpy(), pairs), self.labels),
        }

    def of_partition(self, person: NDArray) -> dict[str, Any]:
        """Its people are put in or out of the period by the same rules as the run's."""
        _, first, group = np.unique(person, return_index=True, return_inverse=True)
        certain = Linkage(
            person=first[group].astype(np.int32),
            probability=np.ones(len(person), np.float32),
            thin=np.zeros(len(person), bool),
            unsettled=np.zeros(0, np.int32),
            draws=np.zeros((0, 0), np.int32),
            pairs=PAIR_SCHEMA.empty_table(),
            model={},
        )
        # The strata are summed here, and a stored study's table of places is no longer at its path.
        study = self.run.study.model_copy(update={"places": None})
        table = count_people(self.records, certain, study, strata=()).table
        overlap = {
            pattern_name(at, len(table.lists)): count for at, count in enumerate(table.counts.sum(0).tolist())
        }
        return pairwise_scores(person, self.labels) | {"total_moved": self._moved(overlap)}

    def _moved(self, overlap: dict[str, float]) -> float | None:
        if not isinstance(self.labels, Truth) or not self.labels.complete:
            return None
        register = to_numpy(self.records["register"])
        return total_moved(overlap, overlap_of(self.labels.entity, register, len(self.run.registers)))


def open_judge(run: StoredRun, labels: Path) -> Judge:
    with run.connect() as store:
        records = store.sql("SELECT * EXCLUDE (record) FROM records ORDER BY record").to_arrow_table()
        entities = store.sql("SELECT register, record_id, entity_id FROM entities ORDER BY record").df()
    entities = entities.astype({"register": str})
    return Judge(run, records, pd.factorize(entities["entity_id"])[0], read_labels(labels, entities))


def evaluate_run(run: StoredRun, labels: Path, *, baseline: bool = False) -> dict[str, Any]:
    """The scores, for JSON; with `baseline`, also the Fellegi-Sunter classifier's on the same records."""
    judge = open_judge(run, labels)
    scores = judge.of_run()
    if baseline:
        from undercount.simulation.evaluation.baseline import cleaned_records, fellegi_sunter

        person = fellegi_sunter(cleaned_records(judge.records, run.study), len(judge.records))
        scores["baseline"] = judge.of_partition(person)
    return scores
