"""Writes a first study file for a set of registers."""

from pathlib import Path

from undercount.linkage.registers.drafting.draft import Draft, draft_registers
from undercount.linkage.registers.drafting.writing import study_text
from undercount.linkage.registers.formats.opening import TABLE_SUFFIXES
from undercount.linkage.registers.loading import LoadedRegister
from undercount.schemas.errors import InputError
from undercount.schemas.files import replace_whole
from undercount.store.integrity import refuse_sealed


def write_study(files: list[Path], out: Path, overwrite: bool = False) -> list[tuple[Draft, LoadedRegister]]:
    if (
        out.is_dir()
        or out.suffix.lower() in TABLE_SUFFIXES
        or out.resolve() in [file.resolve() for file in files]
    ):
        raise InputError("this is no name for a study file", "Give `--out` a name such as study.yaml.", out)
    if out.exists() and out.stat().st_size and not overwrite:
        raise InputError(
            "the file is there already", "Give `--out` another name, or add `--force` to write over it.", out
        )
    refuse_sealed(out, "--out")
    registers, scheme = draft_registers(files, out)
    name = out.resolve().parent.name if out.stem == "study" else out.stem
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        replace_whole(out, study_text(name or out.stem, registers, scheme).encode())
    except OSError as error:
        raise InputError(
            f"the file cannot be written ({error.strerror})", "Give `--out` another place.", out
        ) from None
    return registers
