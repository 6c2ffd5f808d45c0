"""Deleting, restoring and purging."""

from dataclasses import replace
from functools import partial

from pydantic import Field
from starlette.responses import Response

from storage_api.api.conditions import is_conditional_change, require_revision, state_tag
from storage_api.api.operations import Call, Operation, Query
from storage_api.api.routes.jobs import submit
from storage_api.auth.caller import Scope
from storage_api.jobs.kinds.maintenance import RESTORE
from storage_api.jobs.kinds.purge import PURGE
from storage_api.model import job_documents
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.maintenance_jobs import (
    PurgeJob,
    RestoreChoice,
    RestoreJob,
)
from storage_api.model.requests import parse
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import time_of_head
from storage_api.repository.editing.delete import RestoreCheckpoint, delete
from storage_api.repository.editing.file_purge import AskedFile


class DeleteQuery(Query):
    purge: bool = Field(False, description="Permanently erase what has been deleted.")
    reason: str | None = Field(None, description="Why it is purged. It is kept on record.")
    version: str | None = Field(None, description="Purge only what a file held in this version.")
    dry_run: bool = Field(False, description="Show what a purge would erase, and erase nothing.")


def delete_resource(call: Call[DeleteQuery]) -> Response:
    """Tombstone a group or an empty container or, with `purge`, erase one, or a removed file."""
    path, query = call.path, call.query

    def checked_head(repo: Repository, job: PurgeJob, holder: str) -> bytes | None:
        asked = PURGE.first_checkpoint(repo, job, holder)
        # An object's purge erases only the tombstone that its checkpoint names, so check that one.
        is_of_a_file = AskedFile.loads(asked) is not None
        made = time_of_head(repo, holder) if is_of_a_file else asked and asked.decode()
        require_revision(call.request, made or None)
        return asked

    if query.purge:
        fields = {"reason": query.reason or "", "version": query.version, "dryRun": query.dry_run}
        job = parse(PurgeJob, {"path": path, **fields}, "parameter")
        return submit(call, replace(PURGE, first_checkpoint=checked_head), job)
    given = {"reason": query.reason, "version": query.version, "dryRun": query.dry_run or None}
    for name in (name for name, value in given.items() if value is not None):
        raise RepositoryError(Code.INVALID_REQUEST, f"{name}: it goes with purge=true.")
    delete(call.repo, call.caller, path, partial(require_revision, call.request))
    tag = state_tag((time_of_head(call.repo, path) or "").encode())
    return Response(status_code=204, headers={"ETag": f'"{tag}"'})


def post_restore(call: Call[Query]) -> Response:
    """Make a past version, or the last one before a deletion, the new head."""
    job = parse(RestoreJob, {"path": call.path, "version": call.body(RestoreChoice).version})
    if not is_conditional_change(call.request):
        return submit(call, RESTORE, job)

    def checked_head(repo: Repository, job: RestoreJob, path: str) -> bytes:
        made = time_of_head(repo, path)
        require_revision(call.request, made)
        return RestoreCheckpoint(required_head=made or "").dumps()

    return submit(call, replace(RESTORE, first_checkpoint=checked_head), job)


OPERATIONS = [
    Operation(
        "DELETE",
        "/api/repository/{path:path}",
        delete_resource,
        DeleteQuery,
        answers={202: job_documents.Purge, 204: None},
        checks_conditions=True,
        tag="upkeep",
    ),
    Operation(
        "POST",
        "/api/restore/{path:path}",
        post_restore,
        body=RestoreChoice,
        scopes=(Scope.WRITE,),
        answers={202: job_documents.Restore},
        checks_conditions=True,
        tag="upkeep",
    ),
]
