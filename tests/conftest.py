import gc
from pathlib import Path

import pytest

from tests.installs import from_git, from_wheel, repository  # noqa: F401  (fixtures)
from tests.offices import days_later, first_office, office  # noqa: F401  (fixtures)
from tests.servers import bucket, database, postgres_server, s3_server  # noqa: F401  (fixtures)

gc.set_threshold(50_000)  # with so much imported, Python's own pace of collecting slows the whole suite


@pytest.fixture(scope="session")
def shared():
    """The reference data that developers keep beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the reference data in ../shared is not present")
    return folder
