"""After a run is published in its folder, its results go to the study's database too."""

from importlib.util import find_spec

from undercount.flows.pipeline.job import Job
from undercount.schemas.errors import InputError
from undercount.schemas.extras import missing_extra
from undercount.schemas.study import Publish
from undercount.store.layout import StoredRun


def send(job: Job, run: StoredRun, target: Publish) -> None:
    """Also on a night with nothing new, so that a database that was down catches up."""
    history = [*(past for past in job.folder.published if past.id != run.id), run]
    try:
        if not find_spec("sqlalchemy"):
            raise missing_extra("sql", "SQLAlchemy")
        from undercount.store.database import publish_run

        if publish_run(run, history, target):
            job.runner.tell(f"The database now holds run {run.id}.")
    except InputError as error:
        remedy = f"{error.remedy} Run {run.id} is in the output folder, and the next `run` sends it again."
        raise type(error)(error.cause, remedy, error.file, error.place, error.example) from None
