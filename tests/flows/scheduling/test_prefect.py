"""Against a real Prefect server and worker on loopback, started as the docs say."""

import json
import socket
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import httpx
import pytest

from undercount.store.layout import open_run

PATIENCE = 400

# Each flow run is a line of JSON on standard input. They share a process, since Prefect is slow to import.
FLOW_RUNS = """
import json, sys
from undercount.flows.scheduling.flow import undercount
from undercount.flows.pipeline import stages

def link_records(records, *_, **__):
    raise KeyError(records["national_id"].to_pylist())

for line in sys.stdin:
    parameters = json.loads(line)
    if parameters.pop("faulty", False):
        stages.link_records = link_records
    print(undercount(**parameters, return_state=True).state_details.flow_run_id, flush=True)
"""

WEBHOOK = """
from prefect.blocks.notifications import CustomWebhookNotificationBlock as Webhook
Webhook(name="office", url="http://127.0.0.1:PORT", json_data={"text": "{{body}}"}).save("office")
"""


class Server:
    def __init__(self, office, port):
        self.office, self.home = office, office.out / "prefect"
        login = tuple((self.home / "password").read_text().strip().split(":"))
        self.api = httpx.Client(
            base_url=f"http://127.0.0.1:{port}/api", auth=login, timeout=60, trust_env=False
        )
        self.environment = office.watched_environment() | {"PREFECT_HOME": str(self.home)}

    def get(self, path):
        return self.api.get(path).raise_for_status().json()

    def post(self, path, **body):
        # The server answers 503 while its SQLite file is busy, and Prefect's own client then asks again.
        for _ in range(10):
            response = self.api.post(path, json=body)
            if response.status_code != httpx.codes.SERVICE_UNAVAILABLE:
                break
            time.sleep(1)
        return response.raise_for_status().json()

    def of_run(self, kind, run):
        return self.post(f"{kind}/filter", flow_runs={"id": {"any_": [run]}})


def eventually(look):
    deadline = time.monotonic() + PATIENCE
    while not (found := look()):
        assert time.monotonic() < deadline
        time.sleep(0.5)
    return found


@pytest.fixture(scope="module")
def server(first_office, tmp_path_factory):
    office = first_office.copy_to(tmp_path_factory.mktemp("prefect") / "office")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    # A leap day, so that the schedule itself starts no run during the tests.
    when = ("--cron", "30 3 29 2 *", "--timezone", "Asia/Tehran")
    quick = {"PREFECT_WORKER_QUERY_SECONDS": "1", "PREFECT_SERVER_UI_ENABLED": "false"}
    process = office.start(
        "schedule", office.study, "--out", office.out, "--port", port, *when, environment=quick
    )
    try:
        assert "is scheduled" in process.stdout.readline(), process.stderr.read()
        yield Server(office, port)
    finally:
        process.terminate()
        process.communicate()
    assert process.returncode == 0
    assert office.connections() == []
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", port))


@pytest.fixture(scope="module")
def flow_runs(server):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", FLOW_RUNS], env=server.environment, **pipes) as process:

        def start(office, **parameters):
            """Gives a function that waits for the end of the flow run."""
            print(
                json.dumps({"study": str(office.study), "out": str(office.out), **parameters}),
                file=process.stdin,
            )
            process.stdin.flush()
            return lambda: server.get(f"flow_runs/{process.stdout.readline().strip()}")

        yield start


def test_both_deployments_are_in_place_behind_a_password(server):
    nightly, on_demand = (
        server.get(f"deployments/name/undercount/{name}") for name in ("nightly", "on-demand")
    )
    [schedule] = nightly["schedules"]
    assert schedule["active"] and schedule["schedule"]["timezone"] == "Asia/Tehran"
    assert on_demand["schedules"] == []
    for deployment in (nightly, on_demand):
        assert deployment["global_concurrency_limit"] is None
        assert deployment["parameters"]["study"] == str(server.office.study)
    assert server.api.post("deployments/filter", auth=None).status_code == 401


def test_a_triggered_deployment_publishes_with_a_task_for_each_stage(server):
    deployment = server.get("deployments/name/undercount/on-demand")["id"]
    run = server.post(f"deployments/{deployment}/create_flow_run", parameters={"seed": 5, "force": True})[
        "id"
    ]
    eventually(lambda: server.get(f"flow_runs/{run}")["end_time"])
    assert server.get(f"flow_runs/{run}")["state"]["message"] == "Published run 000002."
    published = open_run(server.office.out)
    assert (published.details["seed"], server.office.faults()) == (5, ())
    stages = {stage["stage"] for stage in published.details["stages"]}
    eventually(lambda: {task["name"].split("-")[0] for task in server.of_run("task_runs", run)} == stages)
    [summary] = server.of_run("artifacts", run)
    assert f"People seen: {published.estimate['n_observed']}" in summary["data"]


def test_a_late_file_is_waited_for(server, flow_runs, office):
    late = office.file("health").rename(office.folder / "late.csv")
    end = flow_runs(office, retries=100, retry_seconds=1, force=True)
    eventually(lambda: any("no such file" in log["message"] for log in server.post("logs/filter")))
    late.rename(office.file("health"))
    assert end()["state_name"] == "Completed"
    assert open_run(office.out).id == "000002"
    assert flow_runs(office)()["state_name"] == "Unchanged"


@pytest.fixture
def alerts(server):
    """What a webhook receives, with the automation that the docs give."""
    received = []

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(self.rfile.read(int(self.headers["Content-Length"])).decode())
            self.send_response(204)
            self.end_headers()

    docs = (Path(__file__).parents[3] / "docs" / "nightly.md").read_text(encoding="utf-8")
    with HTTPServer(("127.0.0.1", 0), Hook) as hook:
        threading.Thread(target=hook.serve_forever, daemon=True).start()
        program = WEBHOOK.replace("PORT", str(hook.server_port)) + docs.split("```python")[1].split("```")[0]
        subprocess.run([sys.executable, "-c", program], env=server.environment, check=True)
        yield received
        hook.shutdown()


def test_a_held_run_fails_under_that_name_and_raises_an_alert(server, flow_runs, office, alerts):
    office.set(guards={"hold": ["shrank"]})
    office.write("health", office.rows("health")[:100])
    state = flow_runs(office)()["state"]
    assert (state["type"], state["name"]) == ("FAILED", "Held")
    assert "Register health shrank" in state["message"]
    eventually(lambda: any("Register health shrank" in alert for alert in alerts))


def test_run_goes_through_a_configured_server_and_prefect_dask(server, office):
    pytest.importorskip("prefect_dask")
    configured = {"PREFECT_HOME": str(server.home), "PREFECT_API_URL": str(server.api.base_url)}
    words = ("run", office.study, "--out", office.out, "--force", "--dask", "local", "--json")
    output, log = office.start(*words, environment=configured).communicate()
    assert json.loads(output)["run"] == "000002", log
    assert "prefect.task_runner.dask" in log and "Task run 'link" in log
    for name in ("entities.csv", "estimate.json"):
        assert len({(run / name).read_bytes() for run in (office.out / "runs").iterdir()}) == 1
    assert office.connections() == []


def test_failures_show_and_no_record_reaches_the_server(server, flow_runs, office):
    private, rows = office.personal_data(), office.rows("civil")
    office.write("civil", rows[1:])  # with no header, the first person is taken for one
    started = time.monotonic()
    refused = flow_runs(office, retries=1, retry_seconds=PATIENCE)()["state"]
    assert refused["type"] == "FAILED" and "there is no column" in refused["message"]
    assert time.monotonic() - started < PATIENCE  # bad input is not tried again

    office.write("civil", rows)
    faulty = flow_runs(office, faulty=True, force=True)()
    assert faulty["state_type"] == "FAILED" and "KeyError" in faulty["state"]["message"]
    assert any(cell in (office.out / "last-fault.txt").read_text(encoding="utf-8") for cell in private)
    own_logs = {"flow_run_id": {"any_": [faulty["id"]]}}
    eventually(
        lambda: any("in state Failed" in log["message"] for log in server.post("logs/filter", logs=own_logs))
    )

    with closing(sqlite3.connect(server.home / "prefect.db")) as database:
        stored = "\n".join(database.iterdump()) + (server.home / "log.txt").read_text(encoding="utf-8")
    assert "KeyError" in stored
    assert [cell for cell in private if cell in stored or json.dumps(cell)[1:-1] in stored] == []
