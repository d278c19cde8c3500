"""A register's copy on this machine, and errors that still name its address."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from undercount.linkage.registers.files import as_headers
from undercount.schemas.addresses import Address
from undercount.schemas.errors import InputError
from undercount.schemas.study import Register, Study

EVERY_FILE = "**/*"


@dataclass(frozen=True)
class Copy:
    address: Address
    folder: Path  # holds nothing else
    path: Path  # what a study would give to read the copy
    prefix: str  # stands in messages for the folder

    def name_in(self, error: InputError) -> None:
        error.rename(f"{self.folder}{os.sep}", self.prefix)


def fetch(
    address: Address,
    folder: Path,
    table: str | None = None,
    query: str | None = None,
    key: Iterable[str] = (),
) -> Copy:
    """`key` names the columns that tell a database's rows apart, if they are known."""
    folder.mkdir(mode=0o700, parents=True)
    if query or address.is_database:
        from undercount.linkage.registers.sources.snapshots import take_snapshot

        take_snapshot(address, table, query, tuple(key), folder)
        return Copy(address, folder, folder / EVERY_FILE, f"{address}#")
    from undercount.linkage.registers.sources.objects import download

    prefix, is_folder = download(address, folder)
    return Copy(address, folder, folder if is_folder else folder / EVERY_FILE, prefix)


def fetch_register(register: Register, folder: Path) -> Copy:
    assert isinstance(register.path, Address)
    key = as_headers(register.columns.get("record_id", ()))
    return fetch(register.path, folder, register.table, register.query, key)


def over_copies(study: Study, copies: dict[str, Copy]) -> Study:
    registers = {
        name: register.model_copy(update={"path": copies[name].path}) if name in copies else register
        for name, register in study.registers.items()
    }
    return study.model_copy(update={"registers": registers})


@contextmanager
def naming_addresses(copies: Iterable[Copy]) -> Iterator[None]:
    """An error about a copy is raised as one about what was copied."""
    try:
        yield
    except InputError as error:
        for copy in copies:
            copy.name_in(error)
        raise


@contextmanager
def on_this_machine(study: Study, name: str) -> Iterator[tuple[Study, list[Copy]]]:
    """The study with that register copied, if it is at an address, for as long as it is being read."""
    if not isinstance(study.registers[name].path, Address):
        yield study, []
        return
    with scratch_folder() as scratch:
        copy = fetch_register(study.registers[name], scratch / "copy")
        with naming_addresses([copy]):
            yield over_copies(study, {name: copy}), [copy]


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """For commands that keep nothing. Only its owner can open it."""
    with tempfile.TemporaryDirectory(prefix="undercount-") as folder:
        yield Path(folder)
