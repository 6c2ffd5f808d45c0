"""Starting an audit, and the fixity report."""

from starlette.responses import Response

from storage_api.api.operations import Call, Operation, Query, UnderQuery
from storage_api.api.routes.jobs import submit
from storage_api.auth.caller import Scope
from storage_api.jobs.kinds.maintenance import AUDIT
from storage_api.model import documents, job_documents
from storage_api.model.maintenance_jobs import (
    FixityJob,
)
from storage_api.repository.fixity import report


def post_fixity(call: Call[Query]) -> Response:
    """Begin an audit of every copy under a path."""
    return submit(call, AUDIT, call.body(FixityJob))


def get_fixity(call: Call[UnderQuery]) -> Response:
    """Get the audit's coverage, its oldest check and its open problems."""
    return call.reply(report.report(call.repo, call.caller, call.links, call.query.under or ""))


OPERATIONS = [
    Operation(
        "GET",
        "/api/fixity",
        get_fixity,
        UnderQuery,
        answers={200: documents.FixityReport},
        tag="upkeep",
    ),
    Operation(
        "POST",
        "/api/fixity",
        post_fixity,
        body=FixityJob,
        scopes=(Scope.WRITE,),
        answers={202: job_documents.FixityCheck},
        tag="upkeep",
    ),
]
