"""The record of each job: what was requested, who is running it, and how it ended."""

import uuid
from collections.abc import Collection, Mapping, Sequence
from datetime import UTC, datetime
from enum import StrEnum
from typing import Any, NamedTuple, Protocol

import orjson
import sqlalchemy as sa

from ocfl_layout.inventory import timestamp
from storage_api.index.database import Database, built_once
from storage_api.index.prepared import Prepared
from storage_api.index.queries import columns, within_any
from storage_api.index.tables import job_parts, jobs
from storage_api.model.errors import Fault
from storage_api.model.job_documents import JobStatus

_FAULTS_IN_ROW = 20
"""How many errors and warnings a job's own row holds, for lists. `Part.FAULTS` has them all."""
AWAITING_APPROVAL = {"approvedBy": None}
"""What the heading of a held job has."""
# No reason can pass for this, because its quotation marks would be escaped.
_UNAPPROVED_TEXT = orjson.dumps(AWAITING_APPROVAL).decode().strip("{}")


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
    status: JobStatus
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
    """How often it has been acquired. Only the run that acquired it last may write."""
    deaths: int
    """How many runs ended without finishing the job or putting it back in a queue."""

    @property
    def is_held(self) -> bool:
        """Whether it waits for approval, and so has been given to no process or queue."""
        return _UNAPPROVED_TEXT in self.heading and not self.status.is_finished

    @property
    def may_have_partial_work(self) -> bool:
        """False for a job that is new, or that its last run put back in a queue cleanly."""
        return self.status is not JobStatus.WAITING or self.deaths > 0


class NewJob(NamedTuple):
    """The columns that are fixed when a job is submitted."""

    type: str
    path: str
    owner: str
    caller: str
    writes: bool
    idempotency_key: str | None
    fingerprint: str
    heading: str


class Part(StrEnum):
    """A value of a job that can be large, and so is stored outside its row."""

    REQUEST = "request"
    CHECKPOINT = "notes"
    RESULT = "outcome"
    FAULTS = "faults"
    REFERENCES = "references"
    """The submitter's own URIs for the job, which are given back with its result."""
    REPLACEMENTS = "replacements"
    """Text to replace, and its replacement, in the names of the files that an export writes."""
    PURGED_NAMES = "purged names"
    """What was purged while the job ran. It is deleted as the job ends."""


class Counts(Protocol):
    """A job's progress."""

    files_done: int
    files_total: int
    bytes_done: int
    bytes_total: int


class Visibility(NamedTuple):
    """Which jobs a caller may see: those in these subtrees and, if given, with this owner."""

    subtrees: Sequence[str]
    owner: str | None


UNFINISHED = jobs.c.finished.is_(None)
UNAPPROVED = jobs.c.heading.contains(_UNAPPROVED_TEXT)
"""True of an unfinished job that `is_held`."""
_COUNTS = ("files_done", "files_total", "bytes_done", "bytes_total")
JOBS = sa.select(*columns(jobs, Job))
_JOB = Prepared(JOBS.where(jobs.c.id == sa.bindparam("id")))
_ALL_COLUMNS = columns(jobs, Job)
_AT_PATH = Prepared(
    JOBS.where(UNFINISHED, jobs.c.path == sa.bindparam("path"))
    .order_by(jobs.c.sequence.desc())
    .limit(sa.bindparam("most", type_=sa.Integer()))
    .offset(0)
)
_creating = built_once(
    lambda insert: insert(jobs).on_conflict_do_nothing().returning(*_ALL_COLUMNS)
)
# These match only while the job is unfinished and no later run has acquired it. Each sets the
# columns that it is given.
_RUN = jobs.update().where(
    jobs.c.id == sa.bindparam("job"), jobs.c.runs == sa.bindparam("run"), UNFINISHED
)
_REPORT = _RUN.returning(jobs.c.cancelled)
_MOVE = _RUN.where(jobs.c.workflow.is_not_distinct_from(sa.bindparam("flow"))).returning(
    *_ALL_COLUMNS
)
_PART = sa.and_(job_parts.c.job == sa.bindparam("job"), job_parts.c.part == sa.bindparam("part"))
_READ_PART = sa.select(job_parts.c.data).where(_PART)
_DELETE_PART, _ADD_PART = job_parts.delete().where(_PART), job_parts.insert()


def find(database: Database, job_id: str) -> Job | None:
    """The job with this id."""
    with database.reading() as connection:
        return next(map(job_of, _JOB.rows(connection, id=job_id)), None)


def find_visible(connection: sa.Connection, job_id: str, visibility: Visibility) -> Job | None:
    """The job with this id, if it is visible."""
    return next(iter(_select(connection, jobs.c.id == job_id, visible(visibility))), None)


def idempotency_key_of(connection: sa.Connection, job: Job) -> str | None:
    """The key that a job was submitted with."""
    key: str | None = connection.scalar(
        sa.select(jobs.c.idempotency_key).where(jobs.c.id == job.id)
    )
    return key


def find_by_idempotency_key(connection: sa.Connection, owner: str, key: str) -> Job | None:
    """The job that this owner submitted with this key."""
    found = _select(connection, jobs.c.owner == owner, jobs.c.idempotency_key == key)
    return next(iter(found), None)


def held(connection: sa.Connection, visibility: Visibility) -> list[Job]:
    """The visible jobs that wait for approval, oldest first."""
    return _select(connection, UNFINISHED, UNAPPROVED, visible(visibility))[::-1]


def mark_approved(connection: sa.Connection, job_id: str, approver: str) -> Job | None:
    """Record who approved a job, unless it is no longer held. The caller must dispatch it."""
    job = next(iter(_select(connection, jobs.c.id == job_id)), None)
    if job is None or not job.is_held:
        return None
    heading = orjson.dumps({**orjson.loads(job.heading), "approvedBy": approver}).decode()
    unchanged = jobs.c.id == job_id, jobs.c.heading == job.heading, UNFINISHED, ~jobs.c.cancelled
    statement = jobs.update().where(*unchanged).values(heading=heading).returning(*_ALL_COLUMNS)
    return next(map(job_of, connection.execute(statement)), None)


def unfinished_at(connection: sa.Connection, path: str, *, limit: int) -> list[Job]:
    """The unfinished jobs for exactly this path, newest first."""
    return list(map(job_of, _AT_PATH.rows(connection, path=path, most=limit)))


def unfinished_among(connection: sa.Connection, job_ids: Collection[str]) -> set[str]:
    """Those of these ids whose jobs have not finished."""
    return set(connection.scalars(sa.select(jobs.c.id).where(jobs.c.id.in_(job_ids), UNFINISHED)))


def unfinished_before(connection: sa.Connection, job: Job, queue: str) -> list[Job]:
    """The unfinished jobs in a queue that have this job's path and were submitted before it."""
    earlier = jobs.c.path == job.path, jobs.c.sequence < job.sequence
    return _select(connection, UNFINISHED, *earlier, jobs.c.queue == queue)


def unfinished_in_commands(connection: sa.Connection, job_type: str, path: str) -> list[Job]:
    """The unfinished jobs of a type for a path that commands began, newest first."""
    matching = jobs.c.path == path, jobs.c.type == job_type
    return _select(connection, UNFINISHED, ~UNAPPROVED, jobs.c.queue.is_(None), *matching)


def unfinished_with_worker(connection: sa.Connection) -> list[Job]:
    """The unfinished jobs that are assigned to a process, alive or dead, newest first."""
    return _select(connection, UNFINISHED, jobs.c.worker.is_not(None))


def unfinished_with_workflow(connection: sa.Connection) -> list[Job]:
    """The unfinished jobs that have been given to the job engine, newest first."""
    return _select(connection, UNFINISHED, jobs.c.workflow.is_not(None))


def create(connection: sa.Connection, new: NewJob, request: bytes) -> Job | None:
    """Add a waiting job, unless its owner has already used its idempotency key."""
    values = {
        **new._asdict(),
        "id": uuid.uuid4().hex,
        "status": JobStatus.WAITING.value,
        "created": _now(),
        "faults": _faults_text([], []),
        "cancelled": False,
        "runs": 0,
        "deaths": 0,
        **dict.fromkeys(_COUNTS, 0),
    }
    row = connection.execute(_creating(connection), values).first()
    if row is None:
        return None
    connection.execute(_ADD_PART, {"job": row.id, "part": Part.REQUEST.value, "data": request})
    return job_of(row)


def assign(connection: sa.Connection, job: Job, worker: str) -> None:
    """Name the process that will run a job, so that the job is taken over if that process dies."""
    connection.execute(jobs.update().where(jobs.c.id == job.id).values(worker=worker))


def mark_queued(
    connection: sa.Connection, job: Job, queue: str, workflow: str, *, died: bool
) -> bool:
    """Record that a job waits in a queue. Returns False if it has changed since it was read."""
    values = {
        "queue": queue,
        "workflow": workflow,
        "worker": None,
        "status": JobStatus.WAITING.value,
        "deaths": job.deaths + 1 if died else job.deaths,
    }
    return _move(connection, job, values) is not None


def acquire(database: Database, job: Job, worker: str) -> Job | None:
    """Begin a run, unless the job has finished or has been acquired since it was read."""
    last_run_died = job.status is JobStatus.RUNNING
    values = {
        "status": JobStatus.RUNNING.value,
        "begun": job.begun or _now(),
        "worker": worker,
        "runs": job.runs + 1,
        "deaths": job.deaths + 1 if last_run_died else job.deaths,
    }
    with database.writing() as connection:
        return _move(connection, job, values)


def report(
    connection: sa.Connection, job: Job, progress: Counts, warning: Fault | None = None
) -> bool | None:
    """Record progress, and a warning that replaces the last one.

    Returns whether the job has been cancelled, or `None` if another run has acquired it.
    """
    values = {"faults": _faults_text([], [warning])} if warning else {}
    return _record_progress(connection, job, progress, **values)


def mark_cancelled(connection: sa.Connection, job: Job) -> None:
    """Ask an unfinished job to stop. Its run finds out when it next reports."""
    connection.execute(jobs.update().where(jobs.c.id == job.id, UNFINISHED).values(cancelled=True))


def finish(
    connection: sa.Connection,
    job: Job,
    progress: Counts,
    errors: Sequence[Fault],
    warnings: Sequence[Fault] = (),
) -> bool:
    """End a job. Returns False, changing nothing, if another run has acquired it."""
    status = JobStatus.COMPLETED_WITH_ERRORS if errors else JobStatus.COMPLETED
    values = {
        "status": status.value,
        "finished": _now(),
        "faults": _faults_text(errors[:_FAULTS_IN_ROW], warnings[:_FAULTS_IN_ROW]),
    }
    if _record_progress(connection, job, progress, **values) is None:
        return False
    if max(len(errors), len(warnings)) > _FAULTS_IN_ROW:
        write_part(connection, job.id, Part.FAULTS, _faults_text(errors, warnings).encode())
    return True


def disown(connection: sa.Connection, owner: str) -> None:
    """Detach a removed caller's jobs, so that a new caller with the same name does not own them."""
    owned = jobs.update().where(jobs.c.owner == owner)
    connection.execute(owned.values(owner=f"{owner}#removed", idempotency_key=None))


def clear_finished(connection: sa.Connection, path: str) -> None:
    """Clear the stored requests, results and faults of an object's finished jobs."""
    finished = jobs.c.path == path, jobs.c.finished.is_not(None)
    ids = sa.select(jobs.c.id).where(*finished)
    connection.execute(job_parts.delete().where(job_parts.c.job.in_(ids)))
    connection.execute(jobs.update().where(*finished).values(faults=_faults_text([], [])))


def read_part(connection: sa.Connection, job_id: str, part: Part) -> bytes | None:
    """One of a job's large values."""
    data: bytes | None = connection.scalar(_READ_PART, {"job": job_id, "part": part.value})
    return data


def write_part(connection: sa.Connection, job_id: str, part: Part, data: bytes | None) -> None:
    """Set one of a job's large values, or with `None` remove it."""
    connection.execute(_DELETE_PART, {"job": job_id, "part": part.value})
    if data is not None:
        connection.execute(_ADD_PART, {"job": job_id, "part": part.value, "data": data})


def _select(connection: sa.Connection, *conditions: sa.ColumnElement[bool]) -> list[Job]:
    statement = JOBS.where(*conditions).order_by(jobs.c.sequence.desc())
    return list(map(job_of, connection.execute(statement)))


def job_of(row: Sequence[Any]) -> Job:
    """A row of `JOBS` as a job."""
    job = Job._make(row)
    return job._replace(status=JobStatus(job.status))


def visible(visibility: Visibility) -> sa.ColumnElement[bool]:
    """True of the jobs that a caller may see."""
    in_subtrees = within_any(jobs.c.path, visibility.subtrees)
    if visibility.owner is None:
        return in_subtrees
    return sa.and_(in_subtrees, jobs.c.owner == visibility.owner)


def _record_progress(
    connection: sa.Connection, job: Job, progress: Counts, **values: str
) -> bool | None:
    counts = {name: getattr(progress, name) for name in _COUNTS}
    given = {"job": job.id, "run": job.runs, **counts, **values}
    cancelled: bool | None = connection.scalar(_REPORT, given)
    return cancelled


def _move(connection: sa.Connection, job: Job, values: Mapping[str, object]) -> Job | None:
    """Change a job, unless it has been acquired or queued since it was read."""
    given = {"job": job.id, "run": job.runs, "flow": job.workflow, **values}
    row = connection.execute(_MOVE, given).first()
    return job_of(row) if row else None


def _faults_text(errors: Sequence[Fault], warnings: Sequence[Fault]) -> str:
    """Errors and warnings as they are stored, which is also how a client sees them."""
    stored = {
        "errors": [fault._asdict() for fault in errors],
        "warnings": [fault._asdict() for fault in warnings],
    }
    return orjson.dumps(stored).decode()


def _now() -> str:
    return timestamp(datetime.now(UTC))
