"""Runs a command in a forked process, on the failing disk of disk.c."""

import ctypes
import mmap
import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile

from undercount.cli.app import main

FAULTS = ("none", "kill", "failed write", "short write", "full disk")
KILLED = -signal.SIGKILL
PATIENCE_SECONDS = 120


class Plan(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_int) for name in ("fault", "at", "percent", "no_links", "writes", "struck")),
        ("folder", ctypes.c_char * 1024),
        ("where", ctypes.c_char * 1200),
        ("kinds", ctypes.c_byte * 4096),
    )


@dataclass(frozen=True)
class Write:
    """Any call that changes the disk: also a flush, a rename, a deletion or a change of permissions."""

    carries_data: bool
    in_draft: bool


@dataclass(frozen=True)
class Ending:
    status: int
    said: str
    struck: str | None  # the call that met the fault, and its file
    writes: list[Write]


def build_disk(folder: Path) -> Path:
    library = folder / "disk.so"
    source = Path(__file__).with_name("disk.c")
    subprocess.run(["cc", "-shared", "-fPIC", "-O1", "-o", library, source, "-ldl"], check=True)
    return library


def attempt(
    words: Sequence[str], folder: Path, links: bool, fault: str = "none", at: int = 0, percent: int = 50
) -> Ending:
    """Only writes under `folder` count, and they are numbered from 1."""
    plan = Plan.from_buffer(mmap.mmap(-1, ctypes.sizeof(Plan)))
    plan.fault, plan.at, plan.percent, plan.no_links = FAULTS.index(fault), at, percent, not links
    plan.folder = bytes(folder)
    with TemporaryFile() as output:
        sys.stdout.flush()
        if not (child := os.fork()):
            status: object = 99
            try:
                signal.alarm(PATIENCE_SECONDS)
                os.dup2(output.fileno(), 1)
                os.dup2(output.fileno(), 2)
                ctypes.CDLL(None).watch(ctypes.byref(plan))
                sys.argv = ["undercount", *words]
                main()
            except SystemExit as stopped:
                status = stopped.code or 0
                sys.stdout.flush()
            finally:
                os._exit(status if isinstance(status, int) else 99)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        output.seek(0)
        said = output.read().decode(errors="replace")
    writes = [Write(bool(kind & 1), bool(kind & 2)) for kind in plan.kinds[1 : plan.writes + 1]]
    return Ending(status, said, plan.where.decode() if plan.struck else None, writes)
