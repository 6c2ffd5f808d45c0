"""Replication, migration and adoption between storage roots."""

from starlette.responses import Response

from storage_api.api.operations import Call, Operation, Query
from storage_api.api.routes.jobs import submit
from storage_api.auth.caller import Scope
from storage_api.jobs.kinds.adoption import ADOPTION
from storage_api.jobs.kinds.maintenance import MIGRATION, REPLICATION
from storage_api.model import job_documents
from storage_api.model.maintenance_jobs import (
    AdoptionJob,
    MigrationJob,
    ReplicationJob,
)


def post_replication(call: Call[Query]) -> Response:
    """Bring every replica up to date under a path."""
    return submit(call, REPLICATION, call.body(ReplicationJob))


def post_migration(call: Call[Query]) -> Response:
    """Move everything under a path to another root."""
    return submit(call, MIGRATION, call.body(MigrationJob))


def post_adoption(call: Call[Query]) -> Response:
    """Copy the objects under a mounted path into the repository, with their whole history."""
    return submit(call, ADOPTION, call.body(AdoptionJob))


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
    Operation(
        "POST",
        "/api/adoption",
        post_adoption,
        body=AdoptionJob,
        scopes=(Scope.ADMIN,),
        answers={202: job_documents.Adoption},
        tag="upkeep",
    ),
]
