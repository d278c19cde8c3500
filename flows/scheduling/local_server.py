"""A Prefect server and a worker on this machine, with the deployments of prefect.yaml in place."""

import contextlib
import json
import os
import secrets
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import httpx
import psutil
import yaml
from filelock import FileLock, Timeout

from undercount.flows.scheduling import NO_ANALYTICS, restart
from undercount.schemas.errors import InputError
from undercount.schemas.files import replace_text
from undercount.store.layout import PREFECT_HOME, has_own_prefect

POOL = "undercount"
USER = "undercount"
START_SECONDS = 300
PREFECT = (sys.executable, "-m", "prefect", "--no-prompt")


@dataclass(frozen=True)
class LocalServer:
    home: Path
    port: int
    password: str

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.port}"

    @property
    def environment(self) -> dict[str, str]:
        """Settings for another server, or for Prefect Cloud, must not lead this one's runs astray."""
        foreign = ("PREFECT_API_", "PREFECT_PROFILE", "PREFECT_SERVER_DATABASE_", "PREFECT_SERVER_API_")
        inherited = {name: value for name, value in os.environ.items() if not name.startswith(foreign)}
        no_proxy = ",".join(filter(None, ("127.0.0.1", os.environ.get("no_proxy"))))
        own = {"PREFECT_HOME": str(self.home), restart.MARK: str(self.home), "no_proxy": no_proxy}
        return inherited | NO_ANALYTICS | own

    def answers(self, path: str) -> bool:
        try:
            response = httpx.get(f"{self.url}/api/{path}", auth=(USER, self.password), trust_env=False)
        except httpx.HTTPError:
            return False
        return response.is_success

    def post(self, path: str, body: dict[str, Any]) -> Any:
        """The server answers 503 while its database is busy."""
        with httpx.Client(auth=(USER, self.password), trust_env=False, timeout=60) as client:
            for _ in range(30):
                response = client.post(f"{self.url}/api/{path}", json=body)
                if response.status_code != httpx.codes.SERVICE_UNAVAILABLE:
                    break
                time.sleep(1)
        return response.raise_for_status().json()


def deployments(
    study: Path, out_dir: Path, cron: str | None, timezone: str | None, extra: dict[str, Any]
) -> str:
    """prefect.yaml, filled in."""
    # A wheel holds it beside this file, and a checkout at its top.
    places = (Path(__file__).with_name("prefect.yaml"), Path(__file__).resolve().parents[2] / "prefect.yaml")
    project = yaml.safe_load(next(place for place in places if place.exists()).read_text(encoding="utf-8"))
    for deployment in project["deployments"]:
        deployment["parameters"] |= {"study": str(study), "out": str(out_dir), **extra}
        for schedule in deployment.get("schedules", ()):
            schedule |= {"cron": cron or schedule["cron"], "timezone": timezone or schedule["timezone"]}
            _check_schedule(schedule["cron"], schedule["timezone"])
    return yaml.safe_dump(project, sort_keys=False)


def _check_schedule(cron: str, timezone: str) -> None:
    from prefect.client.schemas.schedules import CronSchedule

    try:
        ZoneInfo(timezone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"`{timezone}` is not a time zone", "Give one such as Asia/Tehran or UTC.") from None
    try:
        CronSchedule(cron=cron)
    except ValueError:
        raise InputError(
            f"`{cron}` is not a cron schedule",
            "Give minute, hour, day, month and weekday, such as '30 3 * * *'.",
        ) from None


def serve(
    out_dir: Path, project: str, port: int, ready: Callable[[LocalServer], None], tell: Callable[[str], None]
) -> None:
    """Runs until it is interrupted, or until the server or the worker stops."""
    with contextlib.suppress(KeyboardInterrupt), contextlib.ExitStack() as running:
        home = running.enter_context(_own_home(out_dir))
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        _require_free(port)
        server, log_file = _configure(home, port), home / "log.txt"
        replace_text(home / "prefect.yaml", project)
        log = running.enter_context(log_file.open("wb"))
        processes: list[subprocess.Popen] = []

        def start(*command: str) -> subprocess.Popen:
            return running.enter_context(_process(server, log, *command))

        def wait_until(done: Callable[[], bool], seconds: float = START_SECONDS) -> None:
            deadline = time.monotonic() + seconds
            while not done():
                if time.monotonic() > deadline or any(process.poll() is not None for process in processes):
                    raise InputError("Prefect stopped, or did not start", "This log says why.", log_file)
                time.sleep(0.25)

        processes.append(start("server", "start", "--host", "127.0.0.1", "--port", str(port)))
        wait_until(lambda: server.answers("ready"))
        if crashed := restart.mark_crashed(server.post, POOL):
            tell(f"Runs that were under way when the schedule stopped are now marked crashed: {crashed}.")
        # The worker makes its pool itself; `work-pool create` would fetch from the internet.
        worker = ("--pool", POOL, "--type", "process", "--limit", "1", "--install-policy", "never")
        processes.append(start("worker", "start", *worker))
        wait_until(lambda: server.answers(f"work_pools/{POOL}"))
        if start("deploy", "--all").wait():
            raise InputError("The deployments could not be made", "This log says why.", log_file)
        ready(server)
        wait_until(lambda: False, float("inf"))


@contextlib.contextmanager
def _own_home(out_dir: Path) -> Iterator[Path]:
    """The folder of the server's database, settings and log, with nothing running from it before or after."""
    home = out_dir / PREFECT_HOME
    if not has_own_prefect(out_dir):
        if home.is_file() or any(path.name != "password.new" for path in home.glob("*")):
            raise InputError(
                "undercount did not make it", "Move it away, or give --out another folder.", home
            )
        home.mkdir(mode=0o700, exist_ok=True)
    if not (home / "password").exists():  # whoever reaches the server can make its worker run any command
        replace_text(home / "password", f"{USER}:{secrets.token_urlsafe(24)}\n")
    home.chmod(0o700)
    try:
        lock = FileLock(home / ".lock", mode=0o600).acquire(blocking=False)
    except Timeout:
        raise InputError("This folder is already on a schedule", "Stop that one first.", out_dir) from None
    with lock:
        restart.stop_all(home)
        try:
            yield home
        finally:
            restart.stop_all(home)


def _require_free(port: int) -> None:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError:
        raise InputError(
            f"Port {port} is in use", "Stop what is using it, or give another with --port."
        ) from None


def _configure(home: Path, port: int) -> LocalServer:
    login = (home / "password").read_text(encoding="utf-8").strip()
    server = LocalServer(home, port, login.partition(":")[2])
    settings = {
        "PREFECT_API_URL": f"{server.url}/api",
        "PREFECT_API_AUTH_STRING": login,
        "PREFECT_SERVER_API_AUTH_STRING": login,
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        "PREFECT_UI_STATIC_DIRECTORY": str(home / "ui"),
    }
    lines = "".join(f"{name} = {json.dumps(value, ensure_ascii=False)}\n" for name, value in settings.items())
    replace_text(home / "profiles.toml", f'active = "undercount"\n\n[profiles.undercount]\n{lines}')
    return server


@contextlib.contextmanager
def _process(server: LocalServer, log: IO[bytes], *command: str) -> Iterator[subprocess.Popen]:
    process = subprocess.Popen(
        [*PREFECT, *command],
        cwd=server.home,
        env=server.environment,
        stdin=subprocess.DEVNULL,
        stdout=log,
        stderr=log,
        umask=0o077,
    )
    try:
        yield process
    finally:
        _stop(process)


def _stop(process: subprocess.Popen) -> None:
    """Along with what it started."""
    if process.poll() is None:
        with contextlib.suppress(psutil.NoSuchProcess):
            own = psutil.Process(process.pid)
            restart.stop([own], [own, *own.children(recursive=True)])
