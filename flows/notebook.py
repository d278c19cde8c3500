"""The Python API: run a study, and get its results as pandas frames."""

import copy
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow.parquet

from undercount.flows.pipeline import run_job
from undercount.flows.pipeline.job import Job, Options, Runner
from undercount.flows.sizes import read_memory_limit
from undercount.linkage.registers.formats.typed import from_frame
from undercount.schemas.errors import InputError
from undercount.schemas.study import Study
from undercount.schemas.study_file import read_study, study_from_settings
from undercount.store.folder import claim
from undercount.store.layout import LATEST, StoredRun, open_run


@dataclass(frozen=True, repr=False)
class Results:
    """One run of a study. Later runs in the same folder do not change it."""

    _run: StoredRun

    def __repr__(self) -> str:
        details, total = self._run.details, self._run.details["headline"]["total"]
        answer = "no estimate" if total is None else f"about {total:,.0f} in all"
        return (
            f"<Results of run {self._run.id} ({details['status']}): {details['n_observed']:,} seen, {answer}>"
        )

    @property
    def folder(self) -> Path:
        """Where its files are, report.html among them."""
        return self._run.folder

    @property
    def estimate(self) -> dict[str, Any]:
        """estimate.json."""
        return copy.deepcopy(self._run.estimate)

    @property
    def details(self) -> dict[str, Any]:
        """run.json: its status, settings, counts, timings and warnings."""
        return copy.deepcopy(self._run.details)

    def entities(self) -> pd.DataFrame:
        """Every record once, with its person, its status and the probability of its link."""
        return self.query("SELECT * EXCLUDE (record, thin) FROM entities ORDER BY record")

    def people(self) -> pd.DataFrame:
        """One best row for each person, with the record that each value came from."""
        self._run.require_whole()
        return pyarrow.parquet.read_table(self.folder / "people.parquet").to_pandas(date_as_object=False)

    def overlap(self) -> pd.DataFrame:
        """The counted people, by the registers that they are on and by stratum."""
        table = pd.read_csv(self.folder / "overlap.csv", dtype=str, keep_default_na=False, na_values=[""])
        return table.astype(dict.fromkeys([*self._run.registers, "count"], "int64"))

    def query(self, sql: str) -> pd.DataFrame:
        """Any query of the run's DuckDB tables."""
        with self._run.connect() as connection:
            return connection.sql(sql).df()


def open_results(out: Path | str, run: str | int = LATEST) -> Results:
    """A run in an output folder: the latest published, or the one with this number."""
    return Results(open_run(out, run))


def run(
    study: Path | str | Mapping[str, Any],
    out: Path | str,
    *,
    frames: Mapping[str, pd.DataFrame] | None = None,
    seed: int = 0,
    force: bool = False,
    accept: bool = False,
    memory_limit: str | int | None = None,
    dask: str | None = None,
) -> Results:
    """Does what `undercount run` does. A run that a guard holds back is returned too, with a warning.

    `study` is a study file, or a mapping with the same keys. A register named in `frames` is read from that
    frame, and in a mapping it needs no `path`.
    """
    frames = {} if frames is None else frames
    if not isinstance(frames, Mapping):
        raise InputError("`frames` does not name its frames", 'Write frames={"REGISTER": frame}.')
    options = Options(seed, force, accept, read_memory_limit(memory_limit), dask)
    checked = _from_mapping(study, frames) if isinstance(study, Mapping) else read_study(study)
    if unknown := [name for name in frames if name not in checked.registers]:
        raise InputError(
            f"The study has no register `{unknown[0]}`", f"Name the frames {', '.join(checked.registers)}."
        )
    runner = Runner()
    with claim(Path(out), runner.tell) as folder:
        folder.make_scratch()
        outcome = run_job(Job(_over_frames(checked, frames, folder.work), folder, options, runner))
    if outcome.status == "held":
        warnings.warn(outcome.sentence, stacklevel=2)
    return Results(outcome.run)


def _from_mapping(settings: Mapping[str, Any], frames: Mapping[str, pd.DataFrame]) -> Study:
    settings = {"name": "study", **settings}
    if isinstance(settings.get("registers"), Mapping):
        settings["registers"] = {
            name: {"path": name, **register} if name in frames and isinstance(register, Mapping) else register
            for name, register in settings["registers"].items()
        }
    return study_from_settings(settings, Path.cwd())


def _over_frames(study: Study, frames: Mapping[str, pd.DataFrame], folder: Path) -> Study:
    """Saved as files, frames are hashed, kept and made again like any other input."""
    registers = dict(study.registers)
    for position, (name, register) in enumerate(study.registers.items(), start=1):
        if name in frames:
            file = folder / f"frame-{position}.parquet"
            text = from_frame(frames[name], name)
            pyarrow.parquet.write_table(pyarrow.table(text.columns, text.headers), file)
            registers[name] = register.model_copy(update={"path": file})
    return study.model_copy(update={"registers": registers})
