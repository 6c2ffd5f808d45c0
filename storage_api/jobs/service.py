"""Submitting, showing, listing and cancelling jobs, within a caller's grants."""

import hashlib
import re
from collections.abc import Callable
from functools import partial
from typing import cast

import orjson
import sqlalchemy as sa

from storage_api.auth.caller import Caller, Scope
from storage_api.index.log import outbox
from storage_api.index.work import jobs
from storage_api.index.work.job_lists import JobFilter, page_of_jobs
from storage_api.index.work.jobs import Job, NewJob, Part, Visibility
from storage_api.jobs.hidden_sources import RedactedJob, as_seen_by
from storage_api.jobs.kinds.base import Ending, Kind, R
from storage_api.jobs.kinds.registry import KINDS
from storage_api.jobs.spelling import with_stored_paths
from storage_api.jobs.webhook_events import notices_of
from storage_api.model import paths
from storage_api.model.errors import Code, Fault, RepositoryError, printable
from storage_api.model.job_documents import JobDocument, JobList, JobStatus
from storage_api.model.paths import Links, with_query
from storage_api.model.requests import Body
from storage_api.model.times import parse_time
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import stored_path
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
    spelt = with_stored_paths(repo, caller, request)
    path = kind.admit(repo, caller, spelt)
    if key is not None and (earlier := _job_with_key(repo, caller, request, key)):
        return earlier
    with repo.database.reading() as connection:
        ahead = [job for job in jobs.unfinished_at(connection, path, limit=20) if not job.is_held]
    try:
        # An earlier job for the same group may still create the version that this one refers to.
        if kind.on_subtree or all(KINDS[job.type].on_subtree for job in ahead):
            kind.check(repo, spelt, path)
    except RepositoryError:
        if key is not None and (earlier := _job_with_key(repo, caller, request, key)):
            return earlier
        raise
    deposits = kind.deposits(repo, caller, request)
    checkpoint = kind.first_checkpoint(repo, spelt, path)
    heading, is_held = kind.heading(request), kind.needs_approval(repo, request)
    new = NewJob(
        type=kind.type,
        path=path,
        owner=caller.address,
        caller=caller.dumps(),
        writes=kind.writes(request),
        idempotency_key=key,
        fingerprint=fingerprint(request),
        heading=orjson.dumps(
            {**heading, **jobs.AWAITING_APPROVAL} if is_held else heading
        ).decode(),
    )
    with repo.database.writing() as connection:
        job = jobs.create(connection, new, _stored(spelt))
        if job:
            if checkpoint:
                jobs.write_part(connection, job.id, Part.CHECKPOINT, checkpoint)
            hold_deposits(connection, deposits, job.id)
            if not is_held:
                dispatch(connection, job)
    if job:
        return job
    # A concurrent request with the same key was recorded first.
    if key and (earlier := _job_with_key(repo, caller, request, key)):
        return earlier
    raise RepositoryError(Code.CONFLICT, "The job was not recorded. Submit it again.")


def fingerprint(request: Body) -> str:
    """A hash that is the same for requests that differ only in defaults or the order of keys."""
    fields = request.model_dump(mode="json", exclude_defaults=True)
    return hashlib.sha256(orjson.dumps(fields, option=orjson.OPT_SORT_KEYS)).hexdigest()


def find_job(repo: Repository, caller: Caller, job_id: str) -> Job:
    """A job that the caller may see."""
    visibility = _visible_to(caller)
    if re.fullmatch(r"[0-9a-f]{32}", job_id):
        with repo.database.reading() as connection:
            job = jobs.find_visible(connection, job_id, visibility)
        if job := job or _purge_for_approval(repo, caller, job_id):
            return as_seen_by(repo, caller, job)
    days = repo.settings.job_days
    hint = f" A finished job is kept for {days:g} days (job_days)." if days else ""
    raise RepositoryError(Code.NOT_FOUND, f"There is no job '{printable(job_id)}'.{hint}")


def show_job(repo: Repository, links: Links, job: Job) -> JobDocument:
    """A job in full. Until it finishes, this reads nothing but its row."""
    outcome = faults = None
    if job.status.is_finished:
        with repo.database.reading() as connection:
            outcome = jobs.read_part(connection, job.id, Part.RESULT)
            faults = jobs.read_part(connection, job.id, Part.FAULTS)
    if isinstance(job, RedactedJob):
        outcome, faults = job.redact(outcome), None
    shown = KINDS[job.type].show(outcome, job.path, links)
    return cast(JobDocument, {**brief(links, job), **shown, **orjson.loads(faults or job.faults)})


def request_of(repo: Repository, job: Job) -> dict[str, object]:
    """The fields that a job was submitted with."""
    with repo.database.reading() as connection:
        return dict(orjson.loads(jobs.read_part(connection, job.id, Part.REQUEST) or b"{}"))


def result_of(repo: Repository, job: Job) -> bytes:
    """What a job's kind stored when it finished."""
    with repo.database.reading() as connection:
        return jobs.read_part(connection, job.id, Part.RESULT) or b""


def brief(links: Links, job: Job) -> JobDocument:
    """A job as a list shows it: without its lists of files, and with only its first faults."""
    kind, faults = KINDS[job.type], orjson.loads(job.faults)
    document: JobDocument = {
        "@id": links.job(job.id),
        "type": job.type,
        "status": job.status.value,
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
    document["under" if kind.on_subtree else "archivalGroup"] = links.resource(job.path)
    document.update(kind.implied_heading(job) | orjson.loads(job.heading))
    return document


def list_jobs(
    repo: Repository,
    caller: Caller,
    links: Links,
    *,
    status: str | None = None,
    under: str | None = None,
    type: str | None = None,
    since: str | None = None,
    before: int | None = None,
    limit: int = 100,
) -> JobList:
    """A page of the jobs that the caller may see, newest first."""
    wanted = JobFilter(
        _visible_to(caller),
        under=stored_path(repo, caller, paths.from_reference(under or "")),
        status=_status_named(status) if status else None,
        types=_types_named(type) if type else None,
        since=parse_time("since", since) if since else None,
    )
    with repo.database.reading() as connection:
        found, total, next_before = page_of_jobs(connection, wanted, before, limit)
    filters = {"status": status, "under": under, "type": type, "since": since}
    uri = partial(with_query, f"{links.base}/api/jobs", **filters)
    return {
        "@id": uri(before=before, limit=limit),
        "items": [brief(links, as_seen_by(repo, caller, job)) for job in found],
        "totalItems": total,
        "next": uri(before=next_before, limit=limit) if next_before else None,
    }


def cancel_job(repo: Repository, caller: Caller, job_id: str) -> Job:
    """Stop a job: at once if it is waiting, else at its next chunk. A commit is never undone."""
    job = find_job(repo, caller, job_id)
    # Whoever could approve a purge may also turn it down.
    may_decline = job.is_held and caller.has(Scope.PURGE)
    if job.owner != caller.address and not (caller.has(Scope.ADMIN) or may_decline):
        raise RepositoryError(Code.FORBIDDEN, "Only its creator, or an admin, can cancel a job.")
    if job.status.is_finished and not job.cancelled:
        raise RepositoryError(Code.CONFLICT, "The job has finished, so it cannot be cancelled.")
    with repo.database.writing() as connection:
        jobs.mark_cancelled(connection, job)
        if not job.may_have_partial_work and jobs.finish(connection, job, Progress(), [CANCELLED]):
            outbox.post(connection, notices_of(job, Ending(errors=[CANCELLED])))
    return find_job(repo, caller, job_id)


def _purge_for_approval(repo: Repository, caller: Caller, job_id: str) -> Job | None:
    """Someone who may approve a purge may see it, even without the scope `read`."""
    job = jobs.find(repo.database, job_id) if caller.has(Scope.PURGE) else None
    was_held = job is not None and "approvedBy" in orjson.loads(job.heading)
    return job if job and was_held and caller.covers(job.path) else None


def _status_named(name: str) -> JobStatus:
    try:
        return JobStatus(name)
    except ValueError:
        message = f"status: must be one of {', '.join(JobStatus)}."
        raise RepositoryError(Code.INVALID_REQUEST, message) from None


def _types_named(name: str) -> list[str]:
    """A kind of job goes by its `type`, and by its action in the event log."""
    if types := [kind.type for kind in KINDS.values() if name in (kind.type, kind.action)]:
        return types
    actions = dict.fromkeys(kind.action for kind in KINDS.values())
    message = f"type: must be a job's type, or one of {', '.join(actions)}."
    raise RepositoryError(Code.INVALID_REQUEST, message)


def _stored(request: Body) -> bytes:
    return request.model_dump_json(by_alias=True, exclude_unset=True).encode()


def _job_with_key(repo: Repository, caller: Caller, request: Body, key: str) -> Job | None:
    if not re.fullmatch(r"[ -~]{1,255}", key):
        raise RepositoryError(
            Code.INVALID_REQUEST, "Idempotency-Key takes 1 to 255 printable ASCII characters."
        )
    with repo.database.reading() as connection:
        job = jobs.find_by_idempotency_key(connection, caller.address, key)
    # Two kinds of job can have identical bodies, so the kind is compared too.
    if job and not (isinstance(request, KINDS[job.type].request) and _is_repeat_of(job, request)):
        raise RepositoryError(
            Code.IDEMPOTENCY_KEY_REUSED,
            f"The Idempotency-Key was used for a different request, job {job.id}.",
        )
    return job


def _is_repeat_of(job: Job, request: Body) -> bool:
    """A job of schema 0001 has a fingerprint of the keys in the order in which they were sent."""
    as_sent = request.model_dump_json(exclude_defaults=True).encode()
    return job.fingerprint in (fingerprint(request), hashlib.sha256(as_sent).hexdigest())


def _visible_to(caller: Caller) -> Visibility:
    """Within their subtrees, a caller sees their own jobs or, with `read`, everyone's."""
    if caller.grants.scopes == {Scope.METRICS}:
        raise RepositoryError(
            Code.INSUFFICIENT_SCOPE, "The scope 'metrics' gives no access to jobs."
        )
    return Visibility(caller.grants.under, None if caller.has(Scope.READ) else caller.address)
