"""Replication and migration between storage roots."""

from starlette.responses import Response

from storage_api.api.operations import Call, Operation, Query
from storage_api.api.routes.jobs import submit
from storage_api.auth.caller import Scope
from storage_api.jobs.kinds.maintenance import MIGRATION, REPLICATION
from storage_api.model import job_documents
from storage_api.model.maintenance_jobs import (
    MigrationJob,
    ReplicationJob,
)


def post_replication(call: Call[Query]) -> Response:
    """Bring every replica up to date under a path."""
    return submit(call, REPLICATION, call.body(ReplicationJob))


def post_migration(call: Call[Query]) -> Response:
    """Move everything under a path to another root."""
    return submit(call, MIGRATION, call.body(MigrationJob))


OPERATIONS = [
    Operation(
        "POST",
        "/api/replication",
        post_replication,
        body=ReplicationJob,
        scopes=(Scope.ADMIN,),
        answers={202: job_documents.Copying},
        tag="upkeep",
    ),
    Operation(
        "POST",
        "/api/migration",
        post_migration,
        body=MigrationJob,
        scopes=(Scope.ADMIN,),
        answers={202: job_documents.Copying},
        tag="upkeep",
    ),
]
