from pathlib import Path

import pytest

from tests.installs import from_git, from_wheel, repository  # noqa: F401  (fixtures)
from tests.offices import days_later, first_office, office  # noqa: F401  (fixtures)
from tests.servers import bucket, database, postgres_server, s3_server  # noqa: F401  (fixtures)


@pytest.fixture(scope="session")
def shared():
    """The reference data that developers keep beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the reference data in ../shared is not present")
    return folder
