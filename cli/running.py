"""`run`, the main job, and `schedule`, which has Prefect run it every night."""

import json
import os
from typing import Annotated

import typer

from undercount.cli.options import AsJson, Folder, Out, Seed, StudyFile, switch
from undercount.schemas.errors import InputError

commands = typer.Typer()

MemoryLimit = Annotated[
    str | None,
    typer.Option(metavar="SIZE", help="The most that the process may take, such as 2GB."),
]
Accept = Annotated[bool, switch("--accept", "Publish even if a guard would hold the run.")]
Strict = Annotated[bool, switch("--strict", "Exit 1 also if a guard warned of a run that was published.")]
Dask = Annotated[
    str | None, typer.Option(metavar="local|ADDRESS", help="Run on Dask: a local cluster, or a scheduler's.")
]


@commands.command(rich_help_panel="Run a study")
def run(
    study: StudyFile,
    out: Out,
    seed: Seed = 0,
    force: Annotated[bool, switch("--force", "Run even if nothing has changed.")] = False,
    accept: Accept = False,
    memory_limit: MemoryLimit = None,
    dask: Dask = None,
    prefect: Annotated[
        bool | None,
        switch("--prefect/--no-prefect", "Run as a Prefect flow. By default, if PREFECT_API_URL is set."),
    ] = None,
    as_json: AsJson = False,
    strict: Strict = False,
) -> None:
    """Link the registers of a study, and estimate the deaths that none of them recorded.

    The results are in DIR/latest. The exit status is 1 if a guard holds the run back.

    Example: undercount run study.yaml --out results
    """
    from undercount.cli import run_view
    from undercount.flows.sizes import read_memory_limit

    limit = read_memory_limit(memory_limit)
    if prefect or (prefect is None and os.environ.get("PREFECT_API_URL")):
        from undercount.flows.scheduling.flow import run_as_flow

        outcome = run_as_flow(
            study, out, seed=seed, force=force, accept=accept, memory_limit=memory_limit, dask=dask
        )
    else:
        from undercount.flows.pipeline import run_study

        progress = run_view.Progress()
        outcome = run_study(
            study, out, seed=seed, force=force, accept=accept, memory_limit=limit, dask=dask, runner=progress
        )
    if as_json:
        print(json.dumps(run_view.outcome_as_json(outcome)))
        run_view.print_warnings(outcome)
    else:
        run_view.print_outcome(outcome, out)
    if outcome.status == "held" or (strict and outcome.alarms):
        raise typer.Exit(1)


@commands.command(rich_help_panel="Keep it running")
def status(
    folder: Folder,
    max_age: Annotated[
        float, typer.Option(metavar="HOURS", min=0, help="How long ago a run may last have ended well.")
    ] = 30,
    strict: Strict = False,
    as_json: AsJson = False,
) -> None:
    """Say whether the results are fresh and sound, for a monitor.

    The exit status is 1 if the newest good run is too old or damaged, or if the last run was held.

    Example: undercount status results --max-age 30
    """
    from dataclasses import asdict

    from undercount.audit.health import check_health
    from undercount.cli.status_view import print_health
    from undercount.flows.pipeline import job

    health = check_health(folder, max_age, strict, job.now())
    if as_json:
        print(json.dumps({"ok": not health.problems, **asdict(health)}))
    else:
        print_health(health)
    raise typer.Exit(1 if health.problems else 0)


@commands.command(rich_help_panel="Keep it running")
def erase(
    study: StudyFile,
    out: Out,
    decisions: Annotated[
        bool, switch("--decisions", "Also erase the log's entries about records that are gone.")
    ] = False,
    by: Annotated[str, typer.Option(metavar="NAME", help="Who erases them.", show_default=False)] = "",
    accept: Accept = False,
    memory_limit: MemoryLimit = None,
    dask: Dask = None,
) -> None:
    """Erase whoever is no longer in the registers, at once, from all that the output folder keeps.

    Take the person's rows out of every register first. It makes a new run, and prunes all the others.
    The exit status is 1 if anything is left, and it says what.

    Example: undercount erase study.yaml --out results
    """
    from undercount.cli.run_view import Progress
    from undercount.cli.status_view import print_erased
    from undercount.flows.pipeline import erasing
    from undercount.flows.pipeline.job import Options
    from undercount.flows.sizes import read_memory_limit

    if decisions != bool(by.strip()):
        raise InputError("The log says who erased its entries", "Give --decisions and --by NAME together.")
    options = Options(accept=accept, memory_limit=read_memory_limit(memory_limit), dask=dask)
    erased = erasing.erase(study, out, options, by.strip() or None, Progress())
    print_erased(erased, out)
    raise typer.Exit(0 if erased.complete else 1)


@commands.command(rich_help_panel="Keep it running")
def schedule(
    study: StudyFile,
    out: Out,
    cron: Annotated[
        str | None, typer.Option(metavar="'M H D M W'", help="When to run.", show_default="0 2 * * *")
    ] = None,
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="The time zone of --cron.", show_default="UTC")
    ] = None,
    port: Annotated[
        int, typer.Option(metavar="N", min=1, max=65535, help="The server's port, on 127.0.0.1.")
    ] = 4200,
    seed: Seed = 0,
    memory_limit: MemoryLimit = None,
    dask: Dask = None,
    only_print: Annotated[
        bool, switch("--print", "Start nothing: print the deployments, for a Prefect server of your own.")
    ] = False,
) -> None:
    """Start a local Prefect server and worker that run a study every night, until you stop them.

    Example: undercount schedule study.yaml --out results --timezone Asia/Tehran
    """
    import shlex
    import sys
    from importlib.util import find_spec

    from undercount.flows.pipeline.job import Options
    from undercount.flows.scheduling import local_server
    from undercount.flows.sizes import read_memory_limit
    from undercount.schemas.extras import missing_extra
    from undercount.schemas.study_file import read_study
    from undercount.store.folder import claim, explaining_disk_faults
    from undercount.store.layout import MARKER, check_format

    # What is wrong now is better told now than at two in the morning.
    read_study(study)
    Options(seed, memory_limit=read_memory_limit(memory_limit))
    if dask and not find_spec("prefect_dask"):
        raise missing_extra("dask", "Dask")
    parameters = {"seed": seed, "memory_limit": memory_limit, "dask": dask}
    project = local_server.deployments(study.absolute(), out.absolute(), cron, timezone, parameters)
    if only_print:
        print(project, end="")
        return

    def tell(news: str) -> None:
        typer.echo(news, err=True)

    if (out / MARKER).exists():  # a run that outlived the last schedule may still hold it
        check_format(out)
    else:
        with claim(out, tell):
            pass

    def ready(server: local_server.LocalServer) -> None:
        typer.echo(
            f"The nightly run is scheduled. Leave this running; Ctrl-C stops it.\n"
            f"Prefect's pages: {server.url} (the sign-in is in {server.home / 'password'})\n"
            f"To run now: DO_NOT_TRACK=1 PREFECT_HOME={shlex.quote(str(server.home))} "
            f"{shlex.quote(sys.executable)} -m prefect deployment run undercount/on-demand --watch"
        )

    tell("Starting a Prefect server and a worker...")
    with explaining_disk_faults(out.resolve()):
        local_server.serve(out.resolve(), project, port, ready, tell)
