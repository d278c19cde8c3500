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
import psutil
import pytest
import yaml

from tests.installs import call, their_project
from undercount.store.layout import open_run

PATIENCE = 400

# Each flow run is a line of JSON on standard input. They share a process, since Prefect is slow to import.
FLOW_RUNS = """
import json, sys
from undercount.flows.scheduling.flow import undercount
from undercount.flows.pipeline import stages

def link_records(records, *_, **__):
    raise KeyError(records["national_id"].to_pylist())

sound = stages.link_records
for line in sys.stdin:
    parameters = json.loads(line)
    stages.link_records = link_records if parameters.pop("faulty", False) else sound
    print(undercount(**parameters, return_state=True).state_details.flow_run_id, flush=True)
"""

WEBHOOK = """
from prefect.blocks.notifications import CustomWebhookNotificationBlock as Webhook
Webhook(name="office", url="http://127.0.0.1:PORT", json_data={"text": "{{body}}"}).save("office")
"""


class Server:
    def __init__(self, office, port):
        self.office, self.port, self.home = office, port, office.out / "prefect"
        self.environment = office.watched_environment() | {"PREFECT_HOME": str(self.home)}

    def start(self):
        # A leap day, so that the schedule itself starts no run during the tests.
        when = ("--cron", "30 3 29 2 *", "--timezone", "Asia/Tehran")
        quick = {"PREFECT_WORKER_QUERY_SECONDS": "1", "PREFECT_SERVER_UI_ENABLED": "false"}
        words = ("schedule", self.office.study, "--out", self.office.out, "--port", self.port, *when)
        self.process = self.office.start(*words, environment=quick)
        assert "is scheduled" in self.process.stdout.readline(), self.process.stderr.read()
        login = tuple((self.home / "password").read_text().strip().split(":"))
        self.api = httpx.Client(
            base_url=f"http://127.0.0.1:{self.port}/api", auth=login, timeout=60, trust_env=False
        )

    def trigger(self, name, **parameters):
        deployment = self.get(f"deployments/name/undercount/{name}")["id"]
        return self.post(f"deployments/{deployment}/create_flow_run", parameters=parameters)["id"]

    def ending(self, run):
        eventually(lambda: self.get(f"flow_runs/{run}")["end_time"])
        return self.get(f"flow_runs/{run}")["state"]

    def get(self, path):
        return self.ask("GET", path).json()

    def post(self, path, **body):
        return self.ask("POST", path, body).json()

    def ask(self, method, path, body=None):
        # The server answers 503 while its SQLite file is busy, and Prefect's own client then asks again.
        for _ in range(10):
            response = self.api.request(method, path, json=body)
            if response.status_code != httpx.codes.SERVICE_UNAVAILABLE:
                break
            time.sleep(1)
        return response.raise_for_status()

    def of_run(self, kind, run):
        if kind == "logs":
            return self.post("logs/filter", logs={"flow_run_id": {"any_": [run]}})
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
    server = Server(office, port)
    try:
        server.start()
        yield server
    finally:
        server.process.terminate()
        server.process.communicate()
    assert server.process.returncode == 0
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
    run = server.trigger("on-demand", seed=5, force=True)
    assert server.ending(run)["message"] == "Published run 000002."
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


@pytest.fixture(scope="module")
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


def test_a_run_that_is_published_with_a_guards_warning_raises_an_alert(server, flow_runs, office, alerts):
    office.write("cemetery", office.rows("cemetery")[:100])
    assert flow_runs(office)()["state_name"] == "Completed"
    eventually(lambda: any("Published run 000002. Register cemetery shrank" in alert for alert in alerts))


@pytest.mark.parametrize(
    ("flows_is_a_package", "entrypoint"),
    [(True, "undercount.flows.scheduling.flow.undercount"), (False, "flows.scheduling.flow.undercount")],
)
def test_the_wheel_deploys_and_runs_in_a_users_own_project(
    server, office, from_wheel, tmp_path, flows_is_a_package, entrypoint
):
    from_wheel.borrow_kernels()
    project = their_project(tmp_path / "project", flows_is_a_package)
    only_the_wheel = {"PYTHONPATH": str(server.office.folder / "watch"), "DO_NOT_TRACK": "1"}
    inside = {"cwd": project, "env": server.environment | only_the_wheel}
    words = ("schedule", office.study, "--out", office.out, "--print")
    ours = yaml.safe_load(call(from_wheel.path("scripts") / "undercount", *words, **inside))["deployments"][1]
    worker = {"command": f"{from_wheel.python} -m prefect.engine", "env": only_the_wheel}
    pool = {"name": "undercount", "job_variables": worker}
    name = f"in-a-project-{flows_is_a_package}"
    deployments = [
        ours | {"name": name, "entrypoint": entrypoint, "work_pool": pool},
        {"name": name + "-etl", "entrypoint": "flows/etl.py:etl", "work_pool": pool},
    ]
    pull = [{"prefect.deployments.steps.set_working_directory": {"directory": str(project)}}]
    (project / "prefect.yaml").write_text(yaml.safe_dump({"pull": pull, "deployments": deployments}))
    call(from_wheel.python, "-m", "prefect", "--no-prompt", "deploy", "--all", **inside)
    assert server.get(f"deployments/name/etl/{name}-etl")["entrypoint"] == "flows/etl.py:etl"
    run = server.trigger(name, force=True, settle_seconds=0)
    assert server.ending(run)["message"] == "Published run 000002."
    assert len({(run / "entities.csv").read_bytes() for run in (office.out / "runs").iterdir()}) == 1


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

    office.write("civil", [*rows, rows[1]])
    assert "repeats" in flow_runs(office)()["state"]["message"]
    private.add(rows[1][0])
    office.write("civil", [rows[0], *([*row[:7], row[2], *row[8:]] for row in rows[1:])])
    assert flow_runs(office)()["state_type"] == "FAILED"  # surnames for dates
    office.file("civil").unlink()
    assert flow_runs(office, retries=1, retry_seconds=0)()["state_type"] == "FAILED"

    office.write("civil", rows)
    (office.out / "last-fault.txt").write_text("the user's own")
    faulty = flow_runs(office, faulty=True, force=True)()
    assert faulty["state_type"] == "FAILED" and "KeyError" in faulty["state"]["message"]
    assert any(cell in (office.out / "last-fault-2.txt").read_text(encoding="utf-8") for cell in private)
    eventually(
        lambda: any("in state Failed" in log["message"] for log in server.of_run("logs", faulty["id"]))
    )

    with closing(sqlite3.connect(server.home / "prefect.db")) as database:
        stored = "\n".join(database.iterdump())
    assert "KeyError" in stored
    assert [cell for cell in private if cell in stored or json.dumps(cell)[1:-1] in stored] == []
    assert len([name for name in server.office.holding("InputError") if "/storage/" in name]) >= 4
    assert [name for name in server.office.holding(*private) if name.startswith("prefect/")] == []


def test_a_restart_in_mid_run_marks_that_run_crashed_and_goes_on(server):
    office, deployment = server.office, server.get("deployments/name/undercount/on-demand")["id"]
    # As the first release deployed it.
    server.ask("PATCH", f"deployments/{deployment}", {"concurrency_limit": 1})
    late = office.file("health").rename(office.folder / "late.csv")
    cut_short = server.trigger("on-demand", retries=100, retry_seconds=PATIENCE)
    eventually(lambda: any("no such file" in log["message"] for log in server.of_run("logs", cut_short)))
    assert "already on a schedule" in str(
        office.command("schedule", office.study, "--out", office.out).exception
    )

    # The server outlives the schedule, and still has its port.
    schedule = psutil.Process(server.process.pid)
    [worker] = [child for child in schedule.children() if "worker" in child.cmdline()]
    for process in (schedule, worker, *worker.children(recursive=True)):
        process.kill()
    server.process.communicate()
    late.rename(office.file("health"))
    server.start()
    assert server.ending(cut_short)["type"] == "CRASHED"
    crashes = {"event": {"name": ["prefect.flow-run.Crashed"]}}  # which the automation of the docs expects
    eventually(lambda: cut_short in str(server.post("events/filter", filter=crashes)["events"]))
    assert server.ending(server.trigger("on-demand", seed=6))["message"].startswith("Published run")
