"""Deleting and purging an empty container, which is all that their server deletes."""

from dataclasses import replace
from typing import Any

from starlette.responses import Response

from storage_api.api.conditions import require_revision
from storage_api.api.operations import Call, Query
from storage_api.auth.caller import Scope
from storage_api.digirati.submitting import once_done, submit
from storage_api.index import queries
from storage_api.index.queries import Child
from storage_api.index.work import jobs
from storage_api.index.work.jobs import Job
from storage_api.jobs.kinds.purge import PURGE
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.maintenance_jobs import PurgeJob
from storage_api.repository.core.context import Repository
from storage_api.repository.editing.delete import delete, find_changeable

REASON = "An empty container, purged through the routes for Digirati's client."


class DeleteQuery(Query):
    purge: bool = False


def delete_container(call: Call[DeleteQuery]) -> Response:
    """Tombstone a container and, with `purge`, erase it in the same call."""
    path, purge = call.path, call.query.purge
    call.caller.require(Scope.PURGE if purge else Scope.WRITE, path)
    head = _empty_container(call, path).head
    require_revision(call.request, head.made)

    def unchanged(made: str) -> None:
        if made != head.made:
            raise RepositoryError(Code.CONFLICT, f"'{path}' has just changed. Try again.")

    if not (purge and head.deleted):
        delete(call.repo, call.caller, path, unchanged)
    return _purge(call, path) if purge else Response(status_code=204)


def _purge(call: Call[DeleteQuery], path: str) -> Response:
    def tombstone(repo: Repository, job: PurgeJob, holder: str) -> bytes | None:
        # A purge erases only the tombstone that its checkpoint names, so check that one's type.
        asked = PURGE.first_checkpoint(repo, job, holder)
        if asked != _empty_container(call, path).head.made.encode():
            raise RepositoryError(Code.CONFLICT, f"'{path}' has just changed. Try again.")
        return asked

    kind = replace(PURGE, first_checkpoint=tombstone)
    job = _held_purge(call.repo, path) or submit(call, kind, PurgeJob(path=path, reason=REASON))
    if job.is_held:
        raise RepositoryError(
            Code.CONFLICT,
            f"'{path}' is deleted, but will not be purged until a second person approves the job "
            f"{call.links.job(job.id)}.",
        )
    return once_done(call, job, lambda finished: Response(status_code=204))


def _held_purge(repo: Repository, path: str) -> Job | None:
    with repo.database.reading() as connection:
        return next((j for j in jobs.unfinished_at(connection, path, limit=20) if j.is_held), None)


def _empty_container(call: Call[Any], path: str) -> Child:
    def refusal(why: str) -> RepositoryError:
        message = (
            f"'{path or '/'}' {why}. Only an empty container outside any group is deleted here."
        )
        return RepositoryError(Code.INVALID_REQUEST, message)

    if not path:
        raise refusal("is the root")
    try:
        find_changeable(call.repo, call.caller, path)
    except RepositoryError as error:
        if error.code == Code.INSIDE_GROUP:
            raise refusal("is inside an ArchivalGroup") from error
        raise
    with call.repo.database.reading() as connection:
        found = queries.objects_among(connection, [path])
        holds_anything = queries.has_children(connection, path)
    if not found or found[0].object.type != "Container":
        raise refusal("is not a Container")
    if found[0].totals.children:
        raise refusal("is not empty")
    if call.query.purge and holds_anything:
        raise refusal("holds deleted things, which must be purged first")
    return found[0]
