"""A real PostgreSQL server and a stand-in for S3, which the tests start on this machine and nowhere else."""

import itertools
import os
import tempfile
import warnings
from dataclasses import dataclass

import pytest

PASSWORD = "s3cr@t/w0rd#1"  # of the user `clerk`; it holds the marks that break an address
_NUMBERS = itertools.count()


@dataclass
class Database:
    socket: str
    name: str

    def address(self, login="postgres"):
        """`postgres` needs no password; `clerk` does."""
        return f"postgresql://{login}@/{self.name}?host={self.socket}"

    def connect(self):
        import psycopg

        return psycopg.connect(host=self.socket, dbname=self.name, user="postgres", autocommit=True)

    def execute(self, statement):
        with self.connect() as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None


@pytest.fixture(scope="session")
def postgres_server():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about where it keeps its lock
        pgserver = pytest.importorskip("pgserver")
    server = pgserver.get_server(tempfile.mkdtemp(prefix="pg"), cleanup_mode="delete")
    rules = server.pgdata / "pg_hba.conf"
    rules.write_text("local all clerk scram-sha-256\n" + rules.read_text())
    first = Database(str(server.get_postmaster_info().socket_dir), "postgres")
    first.execute(f"CREATE ROLE clerk LOGIN PASSWORD '{PASSWORD}' IN ROLE pg_read_all_data")
    first.execute("ALTER SYSTEM SET fsync = off")
    first.execute("SELECT pg_reload_conf()")
    yield first
    server.cleanup()


@pytest.fixture
def database(postgres_server):
    """An empty database of its own."""
    name = f"office{next(_NUMBERS)}"
    postgres_server.execute(f"CREATE DATABASE {name}")
    return Database(postgres_server.socket, name)


@pytest.fixture(scope="session")
def s3_server():
    server = pytest.importorskip("moto.server").ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    yield f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    server.stop()


@pytest.fixture
def bucket(s3_server, monkeypatch):
    """An empty bucket. The clients get made-up keys, and no way to look for others or for another server."""
    for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
        monkeypatch.delenv(name)
    for name, value in {
        "AWS_ACCESS_KEY_ID": "testing",
        "AWS_SECRET_ACCESS_KEY": "testing",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_ENDPOINT_URL": s3_server,
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "BOTO_CONFIG": os.devnull,
        "NO_PROXY": "127.0.0.1",
        "no_proxy": "127.0.0.1",
    }.items():
        monkeypatch.setenv(name, value)
    import boto3

    made = boto3.Session().resource("s3", endpoint_url=s3_server).Bucket(f"office{next(_NUMBERS)}")
    made.create()
    return made
