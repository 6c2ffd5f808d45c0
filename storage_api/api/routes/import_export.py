"""Starting an import or an export."""

from starlette.responses import Response

from storage_api.api.operations import Call, Operation, Query
from storage_api.api.routes.jobs import submit
from storage_api.auth.caller import Scope
from storage_api.jobs.kinds.registry import EXPORT, IMPORT
from storage_api.model.import_job import ImportJob
from storage_api.model.job_documents import (
    Export,
    ImportJobResult,
)
from storage_api.model.requests import ExportJob


def post_import(call: Call[Query]) -> Response:
    """Begin an import."""
    return submit(call, IMPORT, call.body(ImportJob))


def post_export(call: Call[Query]) -> Response:
    """Begin an export."""
    return submit(call, EXPORT, call.body(ExportJob))


OPERATIONS = [
    Operation(
        "POST",
        "/api/import",
        post_import,
        body=ImportJob,
        scopes=(Scope.WRITE,),
        answers={202: ImportJobResult},
        tag="jobs",
    ),
    Operation(
        "POST",
        "/api/export",
        post_export,
        body=ExportJob,
        scopes=(Scope.EXPORT,),
        answers={202: Export},
        tag="jobs",
    ),
]
