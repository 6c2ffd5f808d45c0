"""Submitting, showing, listing and cancelling jobs, within a caller's grants."""

import hashlib
import re
from collections.abc import Callable
from functools import partial
from typing import cast

import orjson
import sqlalchemy as sa

from storage_api.auth.caller import Caller, Scope
from storage_api.index.paging import page_of
from storage_api.index.queries import within, within_any
from storage_api.index.tables import jobs
from storage_api.jobs import records
from storage_api.jobs.kinds.base import Kind, R
from storage_api.jobs.kinds.registry import KINDS
from storage_api.jobs.records import UNFINISHED, Job
from storage_api.model import paths
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.model.job_documents import JobDocument, JobList
from storage_api.model.paths import Links, with_query
from storage_api.model.requests import Body
from storage_api.repository.core.context import Repository
from storage_api.repository.core.task import Progress
from storage_api.repository.deposits.lifecycle import hold_deposits

CANCELLED = Fault(Code.CANCELLED, "The job was cancelled.")

Dispatch = Callable[[sa.Connection, Job], None]
"""Hands a new job to whatever will run it, in the transaction that records it."""


def submit(
    repo: Repository,
    caller: Caller,
    kind: Kind[R],
    request: R,
    dispatch: Dispatch,
    key: str | None = None,
) -> Job:
    """Record a job durably, or refuse it. The same idempotency `key` gives the same job."""
    path = kind.admit(repo, caller, request)
    if key is not None and (earlier := _repeated(repo, caller, request, key)):
        return earlier
    with repo.database.reading() as connection:
        ahead = records.select(connection, UNFINISHED, jobs.c.path == path, limit=20)
    try:
        # Jobs that are ahead of this one may yet make the version that it speaks of.
        if kind.on_subtree or all(KINDS[job.type].on_subtree for job in ahead):
            kind.check(repo, request, path)
    except RepositoryError:
        if key is not None and (earlier := _repeated(repo, caller, request, key)):
            return earlier
        raise
    deposits = kind.deposits(repo, caller, request)
    with repo.database.writing() as connection:
        job = records.create(
            connection,
            _stored(request),
            type=kind.type,
            path=path,
            owner=caller.address,
            writes=kind.writes(request),
            caller=caller.dumps(),
            idempotency_key=key,
            fingerprint=fingerprint(request),
            heading=orjson.dumps(kind.heading(request)).decode(),
        )
        if job:
            hold_deposits(connection, deposits, job.id)
            dispatch(connection, job)
    # A request with the same key got in first.
    if job := job or (_repeated(repo, caller, request, key) if key else None):
        return job
    raise RepositoryError(Code.CONFLICT, "The job was not recorded. Submit it again.")


def fingerprint(request: Body) -> str:
    """Equal for equal requests, however they were spelt."""
    return hashlib.sha256(request.model_dump_json(exclude_defaults=True).encode()).hexdigest()


def find_job(repo: Repository, caller: Caller, job_id: str) -> Job:
    """A job that the caller may see: their own, or with `read` any in their subtrees."""
    job = records.find(repo.database, job_id) if re.fullmatch(r"[0-9a-f]{32}", job_id) else None
    if job and caller.covers(job.path) and (caller.has(Scope.READ) or job.owner == caller.address):
        return job
    raise RepositoryError(Code.NOT_FOUND, f"There is no job '{job_id}'.")


def show_job(repo: Repository, links: Links, job: Job) -> JobDocument:
    """A job in full. Until it finishes, this reads nothing but its row."""
    outcome = faults = None
    if job.finished:
        with repo.database.reading() as connection:
            outcome = records.read_part(connection, job.id, "outcome")
            faults = records.read_part(connection, job.id, "faults")
    shown = KINDS[job.type].show(outcome, job.path, links)
    return cast(JobDocument, {**brief(links, job), **shown, **orjson.loads(faults or job.faults)})


def request_of(repo: Repository, job: Job) -> dict[str, object]:
    """The fields that a job was submitted with."""
    with repo.database.reading() as connection:
        return dict(orjson.loads(records.read_part(connection, job.id, "request") or b"{}"))


def brief(links: Links, job: Job) -> JobDocument:
    """A job as a list shows it: without its lists of files, and with only its first faults."""
    faults = orjson.loads(job.faults)
    document: JobDocument = {
        "@id": links.job(job.id),
        "type": job.type,
        "status": job.status,
        "created": job.created,
        "createdBy": Caller.loads(job.caller).name,
        "dateBegun": job.begun,
        "dateFinished": job.finished,
        "progress": {
            "filesDone": job.files_done,
            "filesTotal": job.files_total,
            "bytesDone": job.bytes_done,
            "bytesTotal": job.bytes_total,
        },
        "errors": faults["errors"],
        "warnings": faults["warnings"],
    }
    document["under" if KINDS[job.type].on_subtree else "archivalGroup"] = links.resource(job.path)
    document.update(orjson.loads(job.heading))
    return document


def list_jobs(
    repo: Repository,
    caller: Caller,
    links: Links,
    *,
    status: str | None = None,
    under: str | None = None,
    before: int | None = None,
    limit: int = 100,
) -> JobList:
    """A page of the jobs that the caller may see, newest first."""
    conditions = [_visible_to(caller), within(jobs.c.path, paths.from_reference(under or ""))]
    if status:
        conditions.append(jobs.c.status == status)
    with repo.database.reading() as connection:
        rows, total, onward = page_of(connection, records.JOBS.where(*conditions), before, limit)
    uri = partial(with_query, f"{links.base}/api/jobs", status=status, under=under)
    return {
        "@id": uri(before=before, limit=limit),
        "items": [brief(links, Job._make(row)) for row in rows],
        "totalItems": total,
        "next": uri(before=onward, limit=limit) if onward else None,
    }


def cancel_job(repo: Repository, caller: Caller, job_id: str) -> Job:
    """Stop a job: at once if it is waiting, else at its next chunk. A commit is never undone."""
    job = find_job(repo, caller, job_id)
    if job.owner != caller.address and not caller.has(Scope.ADMIN):
        raise RepositoryError(Code.FORBIDDEN, "Only its creator, or an admin, can cancel a job.")
    if job.finished and not job.cancelled:
        raise RepositoryError(Code.CONFLICT, "The job has finished, so it cannot be cancelled.")
    with repo.database.writing() as connection:
        connection.execute(
            jobs.update().where(jobs.c.id == job.id, UNFINISHED).values(cancelled=True)
        )
        # A job that is waiting has nothing half done: it is new, or it stepped aside in good order.
        if job.status == "waiting" and not job.deaths:
            records.finish(connection, job, Progress(), [CANCELLED])
    return find_job(repo, caller, job_id)


def _stored(request: Body) -> bytes:
    return request.model_dump_json(by_alias=True, exclude_unset=True).encode()


def _repeated(repo: Repository, caller: Caller, request: Body, key: str) -> Job | None:
    if not re.fullmatch(r"[ -~]{1,255}", key):
        raise RepositoryError(
            Code.INVALID_REQUEST, "Idempotency-Key takes 1 to 255 printable ASCII characters."
        )
    with repo.database.reading() as connection:
        found = records.select(
            connection, jobs.c.owner == caller.address, jobs.c.idempotency_key == key
        )
    # The bodies of two kinds of job can be the same.
    if found and (
        found[0].fingerprint != fingerprint(request)
        or not isinstance(request, KINDS[found[0].type].request)
    ):
        raise RepositoryError(
            Code.IDEMPOTENCY_KEY_REUSED,
            f"The Idempotency-Key was used for a different request, job {found[0].id}.",
        )
    return found[0] if found else None


def _visible_to(caller: Caller) -> sa.ColumnElement[bool]:
    """The rule of `find_job`, for a list."""
    covered = within_any(jobs.c.path, caller.grants.under)
    return covered if caller.has(Scope.READ) else sa.and_(covered, jobs.c.owner == caller.address)
