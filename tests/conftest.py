import gc
import os
from pathlib import Path

import pytest

from tests.installs import from_git, from_wheel, repository  # noqa: F401  (fixtures)
from tests.offices import days_later, first_office, office  # noqa: F401  (fixtures)
from tests.servers import bucket, database, postgres_server, s3_server  # noqa: F401  (fixtures)

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle threads would spin on the other workers' cores
gc.set_threshold(50_000)  # with so much imported, Python's own pace of collecting slows the whole suite

SLOWEST = ("test_prefect", "test_mishaps", "test_faults", "test_in_browser", "test_docs", "test_history")


def pytest_collection_modifyitems(items):
    """The slowest files start early, so that no worker is left alone at the end. Only one starts before the
    rest have run a while, since each would otherwise compile the same kernels."""
    files = list(dict.fromkeys(item.path for item in items))
    quick = [file for file in files if {"estimation", "registers"} & set(file.parts)]
    slow = [file for name in SLOWEST for file in files if file.stem == name]
    place = {file: at for at, file in enumerate(dict.fromkeys([*slow[:1], *quick, *slow, *files]))}
    items.sort(key=lambda item: place[item.path])


@pytest.fixture(scope="session")
def shared():
    """The reference data that developers keep beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the reference data in ../shared is not present")
    return folder
