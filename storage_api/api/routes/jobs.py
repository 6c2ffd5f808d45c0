"""Submitting, listing, awaiting and cancelling jobs."""

from typing import Any

from pydantic import Field
from sqlalchemy.exc import SQLAlchemyError
from starlette.responses import Response

from storage_api.api.operations import Call, NewestFirstQuery, Operation, Query
from storage_api.api.prefer import AfterWaiting, applied, preferred_wait
from storage_api.auth.caller import Scope
from storage_api.index.work.jobs import Job
from storage_api.jobs import approval, service
from storage_api.jobs.kinds.base import Kind, R
from storage_api.model.job_documents import (
    Adoption,
    BatchImport,
    Copying,
    Export,
    FixityCheck,
    Identification,
    ImportJobResult,
    JobList,
    Purge,
    Restore,
    Status,
)


class JobsQuery(NewestFirstQuery):
    status: Status | None = None
    under: str | None = Field(None, description="A repository path.")
    type: str | None = Field(None, description="A job's type, or its action in the event log.")
    since: str | None = Field(None, description="Submitted at or after this date or time.")


def get_jobs(call: Call[JobsQuery]) -> Response:
    """List jobs, newest first."""
    return call.reply(service.list_jobs(call.repo, call.caller, call.links, **dict(call.query)))


def get_job(call: Call[Query]) -> Response:
    """Get a job, with its progress or its result."""
    job = service.find_job(call.repo, call.caller, call.request.path_params["id"])
    return _reply_with_job(call, job, 200, {})


def delete_job(call: Call[Query]) -> Response:
    """Cancel a job. Poll it to learn whether it stopped or had already committed."""
    job = service.cancel_job(call.repo, call.caller, call.request.path_params["id"])
    return _reply_with_job(call, job, 202, {})


def post_approval(call: Call[Query]) -> Response:
    """Approve a purge that someone else has asked for."""
    job_id = call.request.path_params["id"]
    job = approval.approve(call.repo, call.caller, job_id, call.services.dispatch)
    call.services.wake()
    return _reply_with_job(call, job, 202, {"Location": call.links.job(job.id)})


def submit(call: Call[Any], kind: Kind[R], request: R) -> Response:
    """Record a job, and answer 202 with it."""
    key = call.request.headers.get("idempotency-key")
    job = service.submit(call.repo, call.caller, kind, request, call.services.dispatch, key)
    call.services.wake()
    return _reply_with_job(call, job, 202, {"Location": call.links.job(job.id)})


def _reply_with_job(call: Call[Any], job: Job, status: int, headers: dict[str, str]) -> Response:
    """Answer at once or, if the request prefers to wait, when the job has finished."""

    def reply(latest: Job) -> Response:
        document = service.show_job(call.repo, call.links, latest)
        return call.reply(document, status, {**headers, "Vary": "Prefer"})

    seconds = preferred_wait(call.request)
    if seconds is None:
        return reply(job)
    if seconds == 0 or job.status.is_finished:
        response = reply(job)
        response.headers.update(applied(seconds))
        return response

    def reply_later() -> Response:
        try:
            return reply(service.find_job(call.repo, call.caller, job.id))
        except SQLAlchemyError:
            # The job was accepted. An error would tell the client to submit it again.
            return reply(job)

    return AfterWaiting(call.services.job_watch, job.id, seconds, reply_later)


_ANY_JOB = (
    ImportJobResult
    | BatchImport
    | Export
    | FixityCheck
    | Copying
    | Adoption
    | Restore
    | Purge
    | Identification
)


OPERATIONS = [
    Operation("GET", "/api/jobs", get_jobs, JobsQuery, answers={200: JobList}, tag="jobs"),
    Operation("GET", "/api/jobs/{id}", get_job, answers={200: _ANY_JOB}, tag="jobs"),
    Operation("DELETE", "/api/jobs/{id}", delete_job, answers={202: _ANY_JOB}, tag="jobs"),
    Operation(
        "POST",
        "/api/jobs/{id}/approval",
        post_approval,
        scopes=(Scope.PURGE,),
        answers={202: Purge},
        tag="jobs",
    ),
]
