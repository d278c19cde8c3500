"""Writes a first study file for a set of registers."""

from collections.abc import Sequence
from pathlib import Path

from undercount.linkage.registers.drafting.draft import Draft, draft_registers
from undercount.linkage.registers.drafting.period import ProposedPeriod, propose_period
from undercount.linkage.registers.drafting.writing import study_text
from undercount.linkage.registers.formats.opening import TABLE_SUFFIXES
from undercount.linkage.registers.loading import LoadedRegister
from undercount.schemas.addresses import path_or_address
from undercount.schemas.errors import InputError
from undercount.schemas.files import replace_whole
from undercount.store.integrity import refuse_sealed


def write_study(
    given: Sequence[str], out: Path, overwrite: bool = False
) -> tuple[list[tuple[Draft, LoadedRegister]], ProposedPeriod | None]:
    files = [path_or_address(text) for text in given]
    if (
        out.is_dir()
        or out.suffix.lower() in TABLE_SUFFIXES
        or out.resolve() in [file.resolve() for file in files if isinstance(file, Path)]
    ):
        raise InputError("this is no name for a study file", "Give `--out` a name such as study.yaml.", out)
    if out.exists() and out.stat().st_size and not overwrite:
        raise InputError(
            "the file is there already", "Give `--out` another name, or add `--force` to write over it.", out
        )
    refuse_sealed(out, "--out")
    registers, scheme = draft_registers(files, out)
    period = propose_period([loaded for _, loaded in registers])
    name = out.resolve().parent.name if out.stem == "study" else out.stem
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        replace_whole(out, study_text(name or out.stem, registers, scheme, period).encode())
    except OSError as error:
        raise InputError(
            f"the file cannot be written ({error.strerror})", "Give `--out` another place.", out
        ) from None
    return registers, period
