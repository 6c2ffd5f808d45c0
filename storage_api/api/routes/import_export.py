"""Starting an import, a batch of them or an export."""

from pydantic import Field
from starlette.responses import Response

from storage_api.api.operations import Call, Operation, Query
from storage_api.api.routes.jobs import submit
from storage_api.auth.caller import Scope
from storage_api.jobs.batches import list_items
from storage_api.jobs.kinds.batch import BATCH
from storage_api.jobs.kinds.exports import EXPORT
from storage_api.jobs.kinds.imports import IMPORT
from storage_api.model.batch_job import BatchJob
from storage_api.model.import_job import ImportJob
from storage_api.model.job_documents import (
    BatchImport,
    BatchItemList,
    Export,
    ImportJobResult,
    ItemStatusName,
)
from storage_api.model.requests import ExportJob


class ItemsQuery(Query):
    status: ItemStatusName | None = None
    after: int | None = Field(None, ge=1, le=2**31 - 1, description="Where a page starts.")
    limit: int = Field(100, ge=1, le=1000)


def post_import(call: Call[Query]) -> Response:
    """Begin an import."""
    return submit(call, IMPORT, call.body(ImportJob))


def post_batch(call: Call[Query]) -> Response:
    """Begin the import of many groups, as one job."""
    return submit(call, BATCH, call.body(BatchJob))


def get_items(call: Call[ItemsQuery]) -> Response:
    """List the groups of a batch import, with what has become of each."""
    job_id, query = call.request.path_params["id"], dict(call.query)
    return call.reply(list_items(call.repo, call.caller, call.links, job_id, **query))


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
        "/api/import/batch",
        post_batch,
        body=BatchJob,
        scopes=(Scope.WRITE,),
        answers={202: BatchImport},
        tag="jobs",
    ),
    Operation(
        "GET",
        "/api/jobs/{id}/items",
        get_items,
        ItemsQuery,
        answers={200: BatchItemList},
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
