"""The record of each job: what was asked, who is running it, and how it ended."""

import uuid
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import orjson
import sqlalchemy as sa

from ocfl_layout.inventory import timestamp
from storage_api.index.database import Database, insert
from storage_api.index.prepared import Prepared
from storage_api.index.queries import columns
from storage_api.index.tables import job_parts, jobs
from storage_api.model.errors import Fault
from storage_api.model.job_documents import Status
from storage_api.repository.core.task import Progress

_FAULTS_IN_BRIEF = 20
"""How many errors and warnings a job's own row holds, for lists. Its `faults` part has all."""


class Job(NamedTuple):
    """A job's row."""

    sequence: int
    id: str
    type: str
    path: str
    owner: str
    caller: str
    fingerprint: str
    heading: str
    status: Status
    created: str
    begun: str | None
    finished: str | None
    files_done: int
    files_total: int
    bytes_done: int
    bytes_total: int
    faults: str
    cancelled: bool
    queue: str | None
    """`None` while a command runs the job in its own process."""
    workflow: str | None
    worker: str | None
    runs: int
    """How often it has been claimed. Only the run that made the latest claim may write."""
    deaths: int
    """How many runs were cut short, rather than stepping aside in good order."""


UNFINISHED = jobs.c.finished.is_(None)
JOBS = sa.select(*columns(jobs, Job))
_JOB = Prepared(JOBS.where(jobs.c.id == sa.bindparam("id")))


def select(
    connection: sa.Connection, *conditions: sa.ColumnElement[bool], limit: int | None = None
) -> list[Job]:
    """Jobs, newest first."""
    statement = JOBS.where(*conditions).order_by(jobs.c.sequence.desc()).limit(limit)
    return list(map(Job._make, connection.execute(statement)))


def find(database: Database, job_id: str) -> Job | None:
    """The job with this id."""
    with database.reading() as connection:
        return next(map(Job._make, _JOB.rows(connection, id=job_id)), None)


def create(connection: sa.Connection, request: bytes, **values: object) -> Job | None:
    """Add a waiting job, unless its owner has used its idempotency key."""
    fresh = {
        "id": uuid.uuid4().hex,
        "status": "waiting",
        "created": _now(),
        "faults": faults_text([], []),
        "cancelled": False,
        "runs": 0,
        "deaths": 0,
        **_counts(Progress()),
    }
    statement = insert(connection, jobs).values({**fresh, **values}).on_conflict_do_nothing()
    row = connection.execute(statement.returning(*columns(jobs, Job))).first()
    if row is None:
        return None
    write_part(connection, row.id, "request", request)
    return Job._make(row)


def acquire(database: Database, job: Job, worker: str) -> Job | None:
    """Begin a run, unless the job has finished or has been claimed since it was read."""
    values = {
        "status": "running",
        "begun": job.begun or _now(),
        "worker": worker,
        "runs": job.runs + 1,
        "deaths": job.deaths + (job.status == "running"),
    }
    statement = _own(job).where(jobs.c.workflow == job.workflow).values(values)
    with database.writing() as connection:
        row = connection.execute(statement.returning(*columns(jobs, Job))).first()
    return Job._make(row) if row else None


def report(
    connection: sa.Connection, job: Job, progress: Progress, **values: object
) -> bool | None:
    """Record progress. Returns whether the job is cancelled, or `None` if it is another's now."""
    statement = _own(job).values({**_counts(progress), **values}).returning(jobs.c.cancelled)
    cancelled: bool | None = connection.scalar(statement)
    return cancelled


def finish(
    connection: sa.Connection,
    job: Job,
    progress: Progress,
    errors: Sequence[Fault],
    warnings: Sequence[Fault] = (),
) -> bool:
    """End a job. Returns False, changing nothing, if it is another's now."""
    brief = faults_text(errors[:_FAULTS_IN_BRIEF], warnings[:_FAULTS_IN_BRIEF])
    status = "completedWithErrors" if errors else "completed"
    if report(connection, job, progress, status=status, finished=_now(), faults=brief) is None:
        return False
    if max(len(errors), len(warnings)) > _FAULTS_IN_BRIEF:
        write_part(connection, job.id, "faults", faults_text(errors, warnings).encode())
    return True


def faults_text(errors: Sequence[Fault], warnings: Sequence[Fault]) -> str:
    """Errors and warnings as they are stored, which is as a client sees them."""
    lists = {"errors": errors, "warnings": warnings}
    return orjson.dumps(
        {key: [f._asdict() for f in faults] for key, faults in lists.items()}
    ).decode()


def read_part(connection: sa.Connection, job_id: str, part: str) -> bytes | None:
    """One of a job's large values: `request`, `notes`, `outcome` or `faults`."""
    data: bytes | None = connection.scalar(sa.select(job_parts.c.data).where(_part(job_id, part)))
    return data


def write_part(connection: sa.Connection, job_id: str, part: str, data: bytes | None) -> None:
    """Set one of a job's large values, or with `None` remove it."""
    connection.execute(job_parts.delete().where(_part(job_id, part)))
    if data is not None:
        connection.execute(job_parts.insert(), {"job": job_id, "part": part, "data": data})


def _part(job_id: str, part: str) -> sa.ColumnElement[bool]:
    return sa.and_(job_parts.c.job == job_id, job_parts.c.part == part)


def _own(job: Job) -> sa.Update:
    return jobs.update().where(jobs.c.id == job.id, jobs.c.runs == job.runs, UNFINISHED)


def _counts(progress: Progress) -> dict[str, int]:
    names = ("files_done", "files_total", "bytes_done", "bytes_total")
    return {name: getattr(progress, name) for name in names}


def _now() -> str:
    return timestamp(datetime.now(UTC))
