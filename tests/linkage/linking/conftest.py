import pytest


@pytest.fixture(autouse=True)
def one_thread(monkeypatch):
    """On studies this small, more threads cost more than they save."""
    monkeypatch.setenv("UNDERCOUNT_THREADS", "1")
