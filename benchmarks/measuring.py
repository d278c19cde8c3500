"""Run a command in a process of its own, and measure its time and memory."""

import contextlib
import os
import platform
import re
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile

import psutil

ROOT = Path(__file__).resolve().parents[1]
UNDERCOUNT = (sys.executable, "-c", "from undercount.cli.app import main; main()")
SECONDS_BETWEEN_LOOKS = 0.02


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    peak_bytes: int
    own_cpu_seconds: float  # without the processes that it started


def measure(*command: str | Path, folder: Path = ROOT, **environment: str) -> Cost:
    """From start to exit, imports included. Memory is the most that was resident."""
    # With a Prefect server configured, a run would go through it. An install has its bytecode kept.
    unwanted = ("PREFECT_API_URL", "PYTHONDONTWRITEBYTECODE")
    inherited = {name: value for name, value in os.environ.items() if name not in unwanted}
    with TemporaryFile() as output:
        started, before, peak = time.perf_counter(), os.times(), 0
        own = 0.0
        process = psutil.Popen(
            command, cwd=folder, env=inherited | environment, stdout=output, stderr=subprocess.STDOUT
        )
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                peak, own = max(peak, peak_of(process)), sum(process.cpu_times()[:2])
            time.sleep(SECONDS_BETWEEN_LOOKS)
        seconds, after = time.perf_counter() - started, os.times()
        if process.returncode:
            output.seek(0)
            raise RuntimeError(f"{command} exited {process.returncode}:\n{output.read().decode()[-3000:]}")
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    return Cost(seconds, cpu, peak, own)


def peak_of(process: psutil.Process) -> int:
    """Linux keeps a mark that no spike escapes."""
    with contextlib.suppress(OSError):
        if mark := re.search(
            r"VmHWM:\s*(\d+) kB", Path(f"/proc/{process.pid}/status").read_text(encoding="utf-8")
        ):
            return int(mark[1]) * 1024
    return process.memory_info().rss


def machine() -> str:
    memory = psutil.virtual_memory().total / 2**30
    system = f"{platform.system()} {platform.machine()}"
    return f"{system}, {os.cpu_count()} cores, {memory:.0f} GB, Python {platform.python_version()}"
