"""Sets up a comparison for each field that the study has, and compares pairs of records on them all."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from undercount.linkage.engines.engine import Engine
from undercount.linkage.fields.comparison import MISSING, NO_TERM, Comparison, Joint, Rows
from undercount.linkage.fields.hashing import Hashes, as_shares
from undercount.linkage.fields.kinds import all_kinds
from undercount.linkage.fields.ordering import content_order
from undercount.linkage.fields.redundancy import with_dependence
from undercount.linkage.fields.source import Source
from undercount.linkage.names.parts import name_parts
from undercount.linkage.names.words import WordLists
from undercount.linkage.pair_keys import PairKeys, pair_keys
from undercount.schemas.arrays import to_numpy
from undercount.schemas.records import EXTRA_PREFIX
from undercount.schemas.reordered import Reordered
from undercount.schemas.sorting import stable_order
from undercount.schemas.study import Study


@dataclass(frozen=True)
class Compared:
    """Pairs of records with their outcome in each field."""

    left: Rows
    right: Rows
    level: NDArray[np.uint8]  # (field, pair)
    term: NDArray[np.int32]  # (field, pair)

    def __len__(self) -> int:
        return len(self.left)

    @property
    def columns(self) -> tuple[np.ndarray, ...]:
        return self.left, self.right, self.level, self.term

    def keys(self) -> PairKeys:
        return pair_keys(self.left, self.right)

    @classmethod
    def joined(cls, parts: Sequence["Compared"]) -> "Compared":
        """There is at least one."""
        columns = zip(*(part.columns for part in parts), strict=True)
        return parts[0] if len(parts) == 1 else cls(*(np.concatenate(one, axis=-1) for one in columns))

    def take(self, rows: np.ndarray | slice) -> "Compared":
        if isinstance(rows, slice):
            return Compared(*(column[..., rows] for column in self.columns))
        return Compared(*(column.take(rows, axis=-1) for column in self.columns))


@dataclass(frozen=True)
class Evidence:
    register: NDArray[np.int8]
    fields: dict[str, Comparison]
    hashes: Hashes  # per record, of what it says; a stored model has none

    def __len__(self) -> int:
        return len(self.register)

    def sample(self, size: int) -> np.ndarray:
        """About so many records, each by its own hash."""
        return np.flatnonzero(as_shares(self.hashes) * len(self) < size)

    def shuffled(self, size: int) -> Rows:
        """About so many records that lie together, and so hold whole people, in the order of their hashes."""
        first = max(len(self) - size, 0) // 2
        return (first + stable_order(self.hashes[first : first + size])).astype(np.int32)

    def unidentified(self) -> NDArray[np.bool_]:
        """Records with nothing that says who the person was."""
        identified = np.zeros(len(self), bool)
        for field in self.fields.values():
            identified |= field.identifies() & (not field.follows)
        return ~identified

    def compare(self, left: Rows, right: Rows) -> Compared:
        pairs, (left, right) = (
            (left, right),
            np.array([left, right], np.intp),
        )  # NumPy looks these up quickest
        level = np.zeros((len(self.fields), len(left)), np.uint8)
        term = np.zeros((len(self.fields), len(left)), np.int32)
        for index, comparison in enumerate(self.fields.values()):
            level[index], term[index] = comparison.compare(left, right)
        levels, terms = dict(zip(self.fields, level, strict=True)), dict(zip(self.fields, term, strict=True))
        joint = Joint(self.fields, left, right, levels, terms)
        for field in {field.kind: field for field in self.fields.values()}.values():
            field.revise(joint)
        for name, field in self.fields.items():
            if field.follows:
                said = (levels[field.follows] != MISSING) & (joint.alike(name) == joint.alike(field.follows))
                levels[name][said], terms[name][said] = MISSING, NO_TERM
        return Compared(*pairs, level, term)


@dataclass(frozen=True)
class Numbering:
    """The linker numbers records in an order of its own, without the excluded and without exact copies."""

    rows: Rows  # per record of the linker: its row in the records table
    position: Rows  # per row: the linker's record that stands for it; -1 if excluded
    name_warnings: tuple[str, ...] = ()  # about names that were taken out, or cannot be compared


def gather_evidence(
    records: pa.Table,
    study: Study,
    may_be_copy: NDArray[np.bool_] | None = None,
    engine: Engine | None = None,
) -> tuple[Evidence, Numbering]:
    engine = engine or Engine()
    rows = np.flatnonzero(~to_numpy(records["excluded"])).astype(np.int32)
    lists = WordLists(study.words)
    names = name_parts(Reordered(records, rows), study, lists)
    found = content_order(
        records, rows, names, np.ones(len(records), bool) if may_be_copy is None else may_be_copy
    )
    original = found.first == np.arange(len(rows))
    position = np.full(len(records), -1, np.int32)
    position[rows[found.order]] = (np.cumsum(original) - 1)[found.first]
    order, hashes = found.order[original], found.hashes[original]
    linked = Reordered(records, rows[order])
    source = Source(study, linked, names, order, lists, stable_order(hashes).astype(np.int32))
    numbering = Numbering(rows[order], position, tuple(names.notes.warnings(list(study.registers))))
    return Evidence(to_numpy(linked["register"]), _read_fields(source, engine), hashes), numbering


def _read_fields(source: Source, engine: Engine) -> dict[str, Comparison]:
    kinds = all_kinds()

    def read(what: type[Comparison] | str) -> list[Comparison]:
        if not isinstance(what, str):
            return engine.spill.within(what.read(source))
        kind = kinds[source.study.kinds.get(what.removeprefix(EXTRA_PREFIX), "text")]
        return engine.spill.within([kind.from_column(what, source.records[what], source)])

    extras = [
        name for name in source.records.column_names if name.startswith(EXTRA_PREFIX) and source.has(name)
    ]
    wanted: list[type[Comparison] | str] = [*kinds.values(), *extras]
    found = chain.from_iterable(engine.each(read, wanted))
    return with_dependence(
        {field.name: field for field in found if np.count_nonzero(field.rank) > 1}, source.shuffled
    )
