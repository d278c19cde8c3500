"""Gives the engine that a run asked for."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from hashlib import sha256
from pathlib import Path

from undercount.linkage.engines.engine import Engine
from undercount.linkage.engines.local_cluster import local_cluster
from undercount.linkage.engines.stranded import freeing_stranded
from undercount.schemas.errors import InputError
from undercount.schemas.extras import missing_extra
from undercount.schemas.spill import Spill

CONNECT_SECONDS = 30  # a scheduler that is starting up answers within this
_RUN_BY_WORKERS = ("linkage", "estimation", "schemas", "store", "flows")


@contextmanager
def open_engine(
    dask: str | None = None,
    spill: Spill | None = None,
    spill_dir: Path | None = None,
) -> Iterator[Engine]:
    """`dask` is `local` or a scheduler's address."""
    if dask is None:
        yield Engine(spill)
        return
    try:
        from dask import config
        from distributed import Client
    except ImportError:
        raise missing_extra("dask", "Dask") from None
    from undercount.linkage.engines.cluster import ClusterEngine

    with ExitStack() as stack:
        stack.enter_context(config.set({"distributed.admin.large-graph-warning-threshold": "100GB"}))
        address = stack.enter_context(local_cluster(spill_dir)) if dask == "local" else dask
        try:
            client = stack.enter_context(
                Client(
                    address, timeout=CONNECT_SECONDS, set_as_default=False, direct_to_workers=dask == "local"
                )
            )
        except (OSError, ValueError):
            raise no_scheduler(dask) from None
        digests = client.run(_code_digest, on_error="return")
        if set(digests.values()) - {_code_digest()}:
            raise InputError(
                f"The workers at {dask} have another version of undercount",
                "Install this same version on every worker, and restart them.",
            )
        engine = ClusterEngine(client, spill)
        with freeing_stranded(client, engine.run):
            yield engine


def _code_digest() -> str:
    package = Path(__file__).parents[2]
    sources = sorted(path for name in _RUN_BY_WORKERS for path in (package / name).rglob("*.py"))
    return sha256("".join(path.read_text(encoding="utf-8") for path in sources).encode()).hexdigest()


def no_scheduler(address: str) -> InputError:
    return InputError(
        f"No Dask scheduler answers at {address}", "Give `local`, or an address such as tcp://HOST:8786."
    )
