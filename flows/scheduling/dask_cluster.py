"""Under Prefect, the Dask cluster is started or joined by prefect-dask."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from undercount.linkage.engines.cluster import CONNECT_SECONDS, local_settings, no_scheduler
from undercount.schemas.extras import missing_extra


@contextlib.contextmanager
def scheduler_address(dask: str, spill_dir: Path) -> Iterator[str]:
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise missing_extra("dask", "Dask") from None
    if dask == "local":
        runner = DaskTaskRunner(cluster_kwargs=local_settings(spill_dir))
    else:
        runner = DaskTaskRunner(address=dask, client_kwargs={"timeout": CONNECT_SECONDS})
    with runner:
        try:
            address = runner.client.scheduler.address
        except (OSError, ValueError):
            raise no_scheduler(dask) from None
        yield address
