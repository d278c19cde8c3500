"""The engine on a Dask cluster. A worker holds what all parts share, and the few parts that it is
working on."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from hashlib import sha256
from pathlib import Path
from typing import Any

from undercount.linkage.engines.engine import MOST_WORKERS, Engine, Part, Result, Shared, in_order
from undercount.schemas.errors import InputError
from undercount.schemas.extras import missing_extra
from undercount.schemas.spill import Spill

CONNECT_SECONDS = 30  # a scheduler that is starting up answers within this


class ClusterEngine(Engine):
    def __init__(self, client: Any, spill: Spill | None = None, most_threads: int | None = None) -> None:
        super().__init__(spill, most_threads)
        self._client = client
        self._kept: dict[
            int, tuple[object, Any]
        ] = {}  # by id; the value is held so that its id stays its own

    def keep(self, value: object) -> None:
        self._kept[id(value)] = value, self._sent(value)

    def map(
        self, work: Callable[[Shared, Part], Result], shared: Shared, parts: Iterable[Part]
    ) -> Iterator[Result]:
        several = type(shared) is tuple
        members: Any = shared if several else [shared]
        held = [self._kept[id(one)][1] if id(one) in self._kept else self._sent(one) for one in members]
        futures = (
            self._client.submit(_Sealed((work, part, several)).work_on, *held, pure=False)
            for part in self._checked(parts)
        )
        yield from in_order(futures, 2 * max(sum(self._client.nthreads().values()), 1))

    def _sent(self, value: object) -> Any:
        # Submitted and not scattered, so that the scheduler can send it again when a worker dies.
        return self._client.submit(_Sealed(value).open, pure=False)


class _Sealed:
    """Keeps Dask from searching the contents for tasks, and its logs from showing them."""

    def __init__(self, contents: Any) -> None:
        self._contents = contents

    def open(self) -> "_Sealed":
        return self

    def work_on(self, *held: "_Sealed") -> Any:
        work, part, several = self._contents
        members = tuple(one._contents for one in held)
        return work(members if several else members[0], part)


@contextmanager
def connect(dask: str, spill_dir: Path | None) -> Iterator[Any]:
    try:
        from dask import config
        from distributed import Client, LocalCluster
    except ImportError:
        raise missing_extra("dask", "Dask") from None
    with ExitStack() as stack:
        stack.enter_context(config.set({"distributed.admin.large-graph-warning-threshold": "100GB"}))
        address = stack.enter_context(LocalCluster(**local_settings(spill_dir))) if dask == "local" else dask
        try:
            client = stack.enter_context(Client(address, timeout=CONNECT_SECONDS, set_as_default=False))
        except (OSError, ValueError):
            raise no_scheduler(dask) from None
        if set(client.run(_code_digest).values()) - {_code_digest()}:
            raise InputError(
                f"The workers at {dask} have another version of undercount",
                "Install this same version on every worker, and restart them.",
            )
        yield client


def _code_digest() -> str:
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return sha256("".join(path.read_text(encoding="utf-8") for path in sources).encode()).hexdigest()


def local_settings(spill_dir: Path | None) -> dict[str, Any]:
    return {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        "n_workers": max(2, min(os.cpu_count() or 1, MOST_WORKERS)),
        "threads_per_worker": 1,
        "local_directory": spill_dir and str(spill_dir),
        "silence_logs": logging.ERROR,
    }


def no_scheduler(address: str) -> InputError:
    return InputError(
        f"No Dask scheduler answers at {address}", "Give `local`, or an address such as tcp://HOST:8786."
    )
