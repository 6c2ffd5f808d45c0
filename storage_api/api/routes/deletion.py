"""Deleting, restoring and purging."""

from pydantic import Field
from starlette.responses import Response

from storage_api.api.negotiation import require_state
from storage_api.api.operations import Call, Operation, Query
from storage_api.api.routes.jobs import submit
from storage_api.auth.caller import Scope
from storage_api.jobs.kinds.maintenance import PURGE, RESTORE
from storage_api.model import job_documents
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.maintenance_jobs import (
    PurgeJob,
    RestoreChoice,
    RestoreJob,
)
from storage_api.model.requests import parse
from storage_api.repository.editing.delete import delete


class DeleteQuery(Query):
    purge: bool = Field(False, description="Permanently erase what has been deleted.")
    reason: str | None = Field(None, description="Why it is purged. It is kept on record.")


def delete_resource(call: Call[DeleteQuery]) -> Response:
    """Tombstone a group or an empty container or, with `purge`, erase one that is tombstoned."""
    if call.query.purge:
        job = parse(PurgeJob, {"path": call.path, "reason": call.query.reason or ""}, "parameter")
        return submit(call, PURGE, job)
    if call.query.reason is not None:
        raise RepositoryError(Code.INVALID_REQUEST, "reason: it goes with purge=true.")
    delete(call.repo, call.caller, call.path, lambda state: require_state(call.request, state))
    return Response(status_code=204)


def post_restore(call: Call[Query]) -> Response:
    """Make a past version, or the last one before a deletion, the new head."""
    choice = call.body(RestoreChoice)
    return submit(call, RESTORE, parse(RestoreJob, {"path": call.path, "version": choice.version}))


OPERATIONS = [
    Operation(
        "DELETE",
        "/api/repository/{path:path}",
        delete_resource,
        DeleteQuery,
        answers={202: job_documents.Purge, 204: None},
        tag="upkeep",
    ),
    Operation(
        "POST",
        "/api/restore/{path:path}",
        post_restore,
        body=RestoreChoice,
        scopes=(Scope.WRITE,),
        answers={202: job_documents.Restore},
        tag="upkeep",
    ),
]
