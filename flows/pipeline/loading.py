"""Reads the registers of a study side by side, or takes from the last run those that have not changed."""

from collections import Counter
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from undercount.flows.pipeline.memory import Memory
from undercount.linkage.engines.engine import Engine
from undercount.linkage.registers.comparability import comparability_warnings
from undercount.linkage.registers.loading import LoadedRegister, combine_records, load_register
from undercount.linkage.registers.quality import register_quality
from undercount.linkage.registers.sources.copies import naming_addresses
from undercount.schemas.errors import InputError
from undercount.schemas.wording import Message
from undercount.store.inputs import Inputs
from undercount.store.layout import StoredRun
from undercount.store.reuse import stored_register
from undercount.store.versions import versions

_TEXT_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".psv", ".dat", ".jsonl", ".ndjson")


@dataclass(frozen=True)
class Loaded:
    inputs: Inputs
    records: pa.Table
    facts: dict[str, dict[str, Any]]  # of each register, for run.json
    quality: dict[str, dict[str, Any]]
    warnings: list[str]


def load_registers(
    inputs: Inputs, last: StoredRun | None, memory: Memory, engine: Engine
) -> tuple[list[LoadedRegister], Loaded]:
    lines, largest = _size_of_texts(inputs)
    memory.plan_for(lines, largest)

    def load(name: str) -> tuple[LoadedRegister, dict[str, Any]]:
        key = inputs.register_key(name, versions())
        if last and last.details["registers"].get(name, {}).get("key") == key:
            register, reused = stored_register(last, name), True
        else:
            register, reused = load_register(inputs.study, name, engine), False
        size = len(memory.spill.within(register).records)
        engine.plan_for(size)
        return register, {
            "key": key,
            "reused": reused,
            "records": size,
            "columns": register.original.column_names,
            "filled": {
                field: cells["read"] / max(size, 1) for field, cells in register.account["fields"].items()
            },
            "account": register.account,
        }

    names = list(inputs.study.registers)
    try:
        with (
            naming_addresses(inputs.copies.values()),
            ThreadPoolExecutor(memory.registers_at_once(largest)) as threads,
        ):
            registers, facts = zip(*threads.map(load, names), strict=True)
            quality = list(
                threads.map(lambda one: engine.whole(register_quality, one, inputs.study).get(), registers)
            )
    except Exception:
        inputs.require_unchanged()  # a file caught half written is late, not malformed
        raise
    if not any(len(register.records) for register in registers):
        raise InputError(
            "No register has any records",
            "Check that the files hold rows under their headers.",
            next((str(copy.address) for copy in inputs.copies.values()), inputs.files[0].path),
        )
    size = sum(len(register.records) for register in registers)
    memory.plan_for(size, largest)
    engine.plan_for(size)
    warnings = [
        *(
            Message("{register}: {warning}", register=register.name, warning=warning)
            for register in registers
            for warning in register.account["warnings"]
        ),
        *engine.whole(comparability_warnings, list(registers), inputs.study).get(),
    ]
    facts_by_name, quality_by_name = (dict(zip(names, found, strict=True)) for found in (facts, quality))
    records = engine.whole(_combined, registers, engine).get()
    return list(registers), Loaded(inputs, records, facts_by_name, quality_by_name, warnings)


def _combined(registers: Iterable[LoadedRegister], engine: Engine) -> pa.Table:
    return engine.spill.table(combine_records(registers))


def _size_of_texts(inputs: Inputs) -> tuple[int, int]:
    """The lines of the registers that are plain text, and the bytes of the largest of them."""
    lines, sizes = 0, Counter[tuple[str, ...]]()
    for file in inputs.files:
        if file.setting[0] == "registers" and file.path.suffix.lower() in _TEXT_SUFFIXES:
            sizes[file.setting] += file.state[0]
            with (
                suppress(OSError),
                file.path.open("rb") as text,
            ):  # reading it in earnest will tell of a fault
                while piece := text.read(1 << 20):
                    lines += piece.count(b"\n")
    return lines, max(sizes.values(), default=0)
