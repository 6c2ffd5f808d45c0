"""Asking for formats to be identified."""

from starlette.responses import Response

from storage_api.api.operations import Call, Operation, Query
from storage_api.api.routes.jobs import submit
from storage_api.auth.caller import Scope
from storage_api.jobs.kinds.identification import IDENTIFICATION
from storage_api.model.job_documents import Identification
from storage_api.model.maintenance_jobs import IdentificationJob


def post_identification(call: Call[Query]) -> Response:
    """Begin to identify the formats under a path that are not yet identified."""
    return submit(call, IDENTIFICATION, call.body(IdentificationJob))


OPERATIONS = [
    Operation(
        "POST",
        "/api/identification",
        post_identification,
        body=IdentificationJob,
        scopes=(Scope.WRITE,),
        answers={202: Identification},
        tag="upkeep",
    ),
]
