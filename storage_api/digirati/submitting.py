"""Submitting a job as their server does: one at a time for a group, and sometimes waiting."""

from collections.abc import Callable, Mapping
from typing import Any

import orjson
import sqlalchemy as sa
from starlette.responses import Response

from storage_api.api.operations import Call
from storage_api.api.prefer import LONGEST_WAIT, AfterWaiting
from storage_api.index.work import jobs
from storage_api.index.work.jobs import Job, Part
from storage_api.jobs import service
from storage_api.jobs.kinds.base import Kind, R
from storage_api.model.errors import Code, Fault, RepositoryError

_MOST_AHEAD = 1000


def submit(
    call: Call[Any],
    kind: Kind[R],
    request: R,
    parts: Mapping[Part, object] | None = None,
    *,
    alone: bool = False,
) -> Job:
    """Record a job with some `parts`. If `alone`, refuse it while its group has one of its kind."""

    def dispatch(connection: sa.Connection, job: Job) -> None:
        others = jobs.unfinished_at(connection, job.path, limit=_MOST_AHEAD) if alone else []
        if any(other.type == job.type and other.id != job.id for other in others):
            message = f"Another {kind.action} of '{job.path}' has not finished. Try again later."
            raise RepositoryError(Code.CONFLICT, message)
        for part, value in (parts or {}).items():
            jobs.write_part(connection, job.id, part, orjson.dumps(value))
        call.services.dispatch(connection, job)

    key = call.request.headers.get("idempotency-key")
    job = service.submit(call.repo, call.caller, kind, request, dispatch, key)
    call.services.wake()
    return job


def once_done(call: Call[Any], job: Job, respond: Callable[[Job], Response]) -> Response:
    """Answer when a job has succeeded. They take any 2xx for that, so all else is an error."""

    def outcome() -> Response:
        latest = service.find_job(call.repo, call.caller, job.id)
        if not latest.status.is_finished:
            message = f"The job {call.links.job(job.id)} has not finished yet. It will carry on."
            raise RepositoryError(Code.UNFINISHED, message)
        if errors := service.brief(call.links, latest)["errors"]:
            raise RepositoryError.listing([Fault(**error) for error in errors])
        return respond(latest)

    return AfterWaiting(call.services.job_watch, job.id, LONGEST_WAIT, outcome)
