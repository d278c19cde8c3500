"""Reads all that a study names, without linking, and gathers every fault rather than the first."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from undercount.demography.population_file import read_population
from undercount.estimation.capture.models import parse_model
from undercount.linkage.names.parts import name_parts
from undercount.linkage.people.coverage import RegisterCoverage, coverage_before_linking
from undercount.linkage.registers.comparability import comparability_warnings
from undercount.linkage.registers.export import write_for_people
from undercount.linkage.registers.faults import load_or_faults
from undercount.linkage.registers.loading import LoadedRegister, combine_records
from undercount.linkage.registers.obstacles import estimate_obstacles
from undercount.linkage.registers.places import read_places
from undercount.linkage.registers.quality import register_quality
from undercount.schemas.databases import in_database
from undercount.schemas.errors import InputError
from undercount.schemas.study import Study
from undercount.schemas.study_file import read_study
from undercount.store.integrity import refuse_sealed


@dataclass(frozen=True)
class Checked:
    study: Study
    registers: list[LoadedRegister]
    quality: dict[str, dict[str, Any]]
    warnings: list[str]  # about the registers together
    obstacles: list[str]  # why a run would give no estimate
    errors: list[InputError]
    coverage: RegisterCoverage | None  # None unless every register was read
    names: dict[str, dict[str, Any]]  # by register: its cultures and its placeholders

    def as_json(self) -> dict[str, Any]:
        return {
            "study": self.study.name,
            "registers": {
                r.name: {
                    "account": r.account,
                    "quality": self.quality[r.name],
                    "names": self.names.get(r.name),
                }
                for r in self.registers
            },
            "warnings": self.warnings,
            "coverage": self.coverage
            and self.coverage.described()
            | {"findings": [{"code": code, "message": text} for code, text in self.coverage.findings()]},
            "no_estimate": self.obstacles,
            "errors": [str(error) for error in self.errors],
        }


def check_study(path: Path, problems_file: Path | None = None) -> Checked:
    study = read_study(path)
    errors = _faults_of(read_places, study)
    if errors:  # the registers can still be checked without the table
        study = study.model_copy(update={"places": None})
    registers = []
    for name in study.registers:
        if isinstance(outcome := load_or_faults(study, name), LoadedRegister):
            registers.append(outcome)
        else:
            errors += outcome
    if len(registers) == len(study.registers) and not any(len(one.records) for one in registers):
        errors.append(InputError("No register has any records", "Check that the files hold rows.", path))
    errors += _faults_of(read_population, study)
    if study.model and len(study.registers) > 1:
        errors += _faults_of(parse_model, study.model, list(study.registers), at=(path, "model"))
    if study.publish:
        errors += _faults_of(in_database, study.publish.database, lambda _: None)
    if problems_file and registers:
        _write_problems(registers, problems_file)
    quality = {register.name: register_quality(register, study) for register in registers}
    coverage, warnings = None, comparability_warnings(registers, study)
    names: dict[str, dict[str, Any]] = {}
    if len(registers) == len(study.registers):
        records = combine_records(registers)
        coverage = coverage_before_linking(records, study)
        errors += _faults_of(_read_names, records, study, names, warnings)
        warnings += [message for _, message in coverage.findings()]
    obstacles = list(estimate_obstacles(registers, study))
    return Checked(study, registers, quality, warnings, obstacles, errors, coverage, names)


def _read_names(records: pa.Table, study: Study, accounts: dict[str, Any], warnings: list[str]) -> None:
    records = records.filter(pc.invert(records["excluded"]))
    notes = name_parts(records, study).notes
    accounts |= {name: notes.account(index, records) for index, name in enumerate(study.registers)}
    warnings += notes.warnings(list(study.registers))


def _faults_of(
    work: Callable[..., object], *given: Any, at: tuple[Path, str] | None = None
) -> list[InputError]:
    try:
        work(*given)
    except InputError as error:
        return [InputError(error.cause, error.remedy, *at) if at else error]
    return []


def _write_problems(registers: list[LoadedRegister], path: Path) -> None:
    refuse_sealed(path, "--problems")
    try:
        if path.is_file() and path.stat().st_size:
            with path.open("rb") as file:
                if not file.read(30).startswith(b'\xef\xbb\xbf"register","file","row"'):
                    raise InputError(
                        "the file is there, and is no list of problems", "Give another name.", path
                    )
        path.touch(mode=0o600)  # it holds personal data
        write_for_people(pa.concat_tables(register.problems for register in registers), path)
    except OSError as error:
        raise InputError(
            f"the file cannot be written ({error.strerror})", "Give another place.", path
        ) from None
