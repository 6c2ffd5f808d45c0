"""Submitting, listing, polling and cancelling jobs."""

from typing import Any

from pydantic import Field
from starlette.responses import Response

from storage_api.api.operations import Call, NewestFirstQuery, Operation, Query
from storage_api.jobs import service
from storage_api.jobs.kinds.base import Kind, R
from storage_api.model.job_documents import (
    Copying,
    Export,
    FixityCheck,
    ImportJobResult,
    JobList,
    Purge,
    Restore,
    Status,
)


class JobsQuery(NewestFirstQuery):
    status: Status | None = None
    under: str | None = Field(None, description="A repository path.")


def get_jobs(call: Call[JobsQuery]) -> Response:
    """List jobs, newest first."""
    return call.reply(service.list_jobs(call.repo, call.caller, call.links, **dict(call.query)))


def get_job(call: Call[Query]) -> Response:
    """Get a job, with its progress or its result."""
    job = service.find_job(call.repo, call.caller, call.request.path_params["id"])
    return call.reply(service.show_job(call.repo, call.links, job))


def delete_job(call: Call[Query]) -> Response:
    """Cancel a job. Poll it to learn whether it stopped or had already committed."""
    job = service.cancel_job(call.repo, call.caller, call.request.path_params["id"])
    return call.reply(service.show_job(call.repo, call.links, job), 202)


def submit(call: Call[Any], kind: Kind[R], request: R) -> Response:
    """Record a job, and answer 202 with it."""
    key = call.request.headers.get("idempotency-key")
    job = service.submit(call.repo, call.caller, kind, request, call.services.dispatch, key)
    call.services.wake()
    document = service.show_job(call.repo, call.links, job)
    return call.reply(document, 202, {"Location": document["@id"]})


_ANY_JOB = ImportJobResult | Export | FixityCheck | Copying | Restore | Purge


OPERATIONS = [
    Operation("GET", "/api/jobs", get_jobs, JobsQuery, answers={200: JobList}, tag="jobs"),
    Operation("GET", "/api/jobs/{id}", get_job, answers={200: _ANY_JOB}, tag="jobs"),
    Operation("DELETE", "/api/jobs/{id}", delete_job, answers={202: _ANY_JOB}, tag="jobs"),
]
