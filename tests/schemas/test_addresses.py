import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import TypeAdapter
from sqlalchemy import make_url

from undercount.schemas.addresses import Address, Location
from undercount.schemas.errors import InputError


@pytest.mark.parametrize(
    ("typed", "shown"),
    [
        ("postgresql://me:hunter2@localhost:5432/db", "postgresql://me:***@localhost:5432/db"),
        ("postgresql://me@office:hun@t/er 2@localhost/db", "postgresql://me@office:***@localhost/db"),
        ("postgresql://localhost/db?password=hunter2&a=b", "postgresql://localhost/db?password=***&a=b"),
        ("mssql+pyodbc:///?odbc_connect=UID=me;PWD=hunter2", "mssql+pyodbc:///?odbc_connect=***"),
        ("https://localhost/a.csv?X-Amz-Signature=hunter2", "https://localhost/a.csv?X-Amz-Signature=***"),
        ("mysql://me:hunter2@localhost/db?user=a@b", "mysql://me:***@localhost/db?user=a@b"),
        ("postgresql://localhost:5432/db?user=me@office", None),
        ("postgresql://me:${PASSWORD}@localhost/db", None),
        ("postgresql://${prefect:user}:${prefect:civil}@localhost/db", None),
        ("s3://bucket/2023/deaths-??.csv", None),
    ],
)
def test_an_address_never_shows_its_password(typed, shown):
    adapter = TypeAdapter(Location)
    address = adapter.validate_python(typed)
    assert str(address) == adapter.dump_python(address, mode="json") == (shown or typed)
    assert "hunter2" not in repr(address) + repr(adapter.dump_python(address))


def test_paths_stay_paths():
    for text in ("a.csv", "C://deaths/a.csv", "months/*.csv"):
        assert TypeAdapter(Location).validate_python(text) == Path(text)


def test_an_error_hides_the_password_of_a_mistyped_address():
    error = InputError(
        "there is no such file", "Correct it.", Path("/study/postgresql:/me:hunter2@localhost")
    )
    assert "hunter2" not in str(error) + repr(error)


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.text(st.sampled_from("aZ9@/:#?&+ é$"), min_size=1, max_size=12))
def test_any_password_reaches_the_driver_whole(password):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PASSWORD", password)
        patch.setenv("WHOLE", f"postgresql://me:{password}@localhost:1/db")
        for typed in ("postgresql://me:${PASSWORD}@localhost:1/db", "${WHOLE}"):
            url = make_url(Address(typed).revealed())
            assert (url.password, url.host, url.database) == (password, "localhost", "db")


def test_a_variable_that_is_not_set_is_named(monkeypatch):
    monkeypatch.delenv("PASSWORD", raising=False)
    with pytest.raises(InputError, match="PASSWORD is not set"):
        Address("postgresql://me:${PASSWORD}@localhost/db").revealed()


def test_a_password_from_a_prefect_secret(monkeypatch):
    def load(name, **_):
        if name != "civil":
            raise ValueError("as Prefect does for a block that it lacks")
        return SimpleNamespace(get=lambda: "hun@ter2")

    monkeypatch.setitem(
        sys.modules, "prefect.blocks.system", SimpleNamespace(Secret=SimpleNamespace(load=load))
    )
    address = Address("postgresql://me:${prefect:civil}@localhost/db")
    assert make_url(address.revealed()).password == "hun@ter2"
    assert address.scrubbed("no entry for hun@ter2") == "no entry for ***"
    with pytest.raises(InputError, match="no secret `health`"):
        Address("postgresql://me:${prefect:health}@localhost/db").revealed()
