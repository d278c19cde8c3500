"""Under Prefect, the Dask cluster is joined by prefect-dask."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from undercount.linkage.engines.local_cluster import local_cluster
from undercount.linkage.engines.opening import CONNECT_SECONDS, no_scheduler
from undercount.schemas.extras import missing_extra


@contextlib.contextmanager
def scheduler_address(dask: str, spill_dir: Path) -> Iterator[str]:
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise missing_extra("dask", "Dask") from None
    with (
        local_cluster(spill_dir) if dask == "local" else contextlib.nullcontext(dask) as given,
        DaskTaskRunner(address=given, client_kwargs={"timeout": CONNECT_SECONDS}) as runner,
    ):
        try:
            address = runner.client.scheduler.address
        except (OSError, ValueError):
            raise no_scheduler(dask) from None
        yield address
