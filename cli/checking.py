"""Reads all that a study names, without linking, and gathers every register's fault rather than the first."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa

from undercount.demography.population_file import read_population
from undercount.linkage.people.coverage import RegisterCoverage, coverage_before_linking
from undercount.linkage.registers.comparability import comparability_warnings
from undercount.linkage.registers.export import write_for_people
from undercount.linkage.registers.loading import LoadedRegister, combine_records, load_register
from undercount.linkage.registers.places import read_places
from undercount.linkage.registers.quality import register_quality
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
    errors: list[InputError]
    coverage: RegisterCoverage | None  # None unless every register was read

    def as_json(self) -> dict[str, Any]:
        return {
            "study": self.study.name,
            "registers": {
                r.name: {"account": r.account, "quality": self.quality[r.name]} for r in self.registers
            },
            "warnings": self.warnings,
            "coverage": self.coverage
            and self.coverage.described()
            | {"findings": [{"code": code, "message": text} for code, text in self.coverage.findings()]},
            "errors": [str(error) for error in self.errors],
        }


def check_study(path: Path, problems_file: Path | None = None) -> Checked:
    study = read_study(path)
    read_places(study)
    registers, errors = [], []
    for name in study.registers:
        try:
            registers.append(load_register(study, name))
        except InputError as error:
            errors.append(error)
    try:
        read_population(study)
    except InputError as error:
        errors.append(error)
    if problems_file and registers:
        _write_problems(registers, problems_file)
    quality = {register.name: register_quality(register, study) for register in registers}
    coverage, warnings = None, comparability_warnings(registers, study)
    if len(registers) == len(study.registers):
        coverage = coverage_before_linking(combine_records(registers), study)
        warnings += [message for _, message in coverage.findings()]
    return Checked(study, registers, quality, warnings, errors, coverage)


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
