"""Fixity, replication, migration, deletion, and the log of them all."""

from typing import Literal

from pydantic import Field
from starlette.responses import Response, StreamingResponse

from storage_api.api.negotiation import ALL_TYPES, preferred, require_state
from storage_api.api.operations import Call, NewestFirstQuery, Operation, Query
from storage_api.api.routes.jobs import submit
from storage_api.jobs.kinds.maintenance import AUDIT, MIGRATION, PURGE, REPLICATION, RESTORE
from storage_api.model import documents, job_documents
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.maintenance_jobs import (
    FixityJob,
    MigrationJob,
    PurgeJob,
    ReplicationJob,
    RestoreChoice,
    RestoreJob,
)
from storage_api.model.requests import parse
from storage_api.repository.browse.events import Selection, events_as_csv, list_events
from storage_api.repository.editing.delete import delete
from storage_api.repository.fixity import report

CSV = "text/csv"


class DeleteQuery(Query):
    purge: bool = Field(False, description="Erase what has been deleted, for good.")
    reason: str | None = Field(None, description="Why it is purged. It is kept on record.")


class UnderQuery(Query):
    under: str | None = Field(None, description="A repository path.")


class EventsQuery(NewestFirstQuery, UnderQuery):
    type: str | None = Field(None, description="An action, or a PREMIS event type.")
    since: str | None = Field(None, description="A date or a time, in ISO 8601.")
    until: str | None = Field(None, description="A date or a time, which is included.")
    format: Literal["csv"] | None = Field(None, description="The same as Accept: text/csv.")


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


def post_fixity(call: Call[Query]) -> Response:
    """Begin an audit of every copy under a path."""
    return submit(call, AUDIT, call.body(FixityJob))


def post_replication(call: Call[Query]) -> Response:
    """Bring every replica up to date under a path."""
    return submit(call, REPLICATION, call.body(ReplicationJob))


def post_migration(call: Call[Query]) -> Response:
    """Move everything under a path to another root."""
    return submit(call, MIGRATION, call.body(MigrationJob))


def get_fixity(call: Call[UnderQuery]) -> Response:
    """Get the audit's coverage, its oldest check and its open problems."""
    return call.reply(report.report(call.repo, call.caller, call.links, call.query.under or ""))


def get_events(call: Call[EventsQuery]) -> Response:
    """Get a page of the event log, newest first, or all of it as CSV."""
    chosen = Selection(**call.query.model_dump(exclude={"format"}))
    if call.query.format or preferred(call.request, (*ALL_TYPES, CSV)) == CSV:
        headers = {"Content-Disposition": 'attachment; filename="events.csv"', "Vary": "Accept"}
        return StreamingResponse(events_as_csv(call.repo, call.caller, chosen), 200, headers, CSV)
    return call.reply(list_events(call.repo, call.caller, call.links, chosen))


OPERATIONS = [
    Operation(
        "DELETE",
        "/api/repository/{path:path}",
        delete_resource,
        DeleteQuery,
        answers={202: job_documents.Purge, 204: None},
    ),
    Operation(
        "POST",
        "/api/restore/{path:path}",
        post_restore,
        body=RestoreChoice,
        answers={202: job_documents.Restore},
    ),
    Operation("GET", "/api/fixity", get_fixity, UnderQuery, answers={200: documents.FixityReport}),
    Operation(
        "POST", "/api/fixity", post_fixity, body=FixityJob, answers={202: job_documents.FixityCheck}
    ),
    Operation(
        "POST",
        "/api/replication",
        post_replication,
        body=ReplicationJob,
        answers={202: job_documents.Copying},
    ),
    Operation(
        "POST",
        "/api/migration",
        post_migration,
        body=MigrationJob,
        answers={202: job_documents.Copying},
    ),
    Operation("GET", "/api/events", get_events, EventsQuery, answers={200: documents.EventList}),
]
