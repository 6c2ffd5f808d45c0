"""A group's PREMIS document."""

from starlette.responses import Response, StreamingResponse

from storage_api.api.operations import Call, Operation
from storage_api.api.routes.resources import VersionQuery
from storage_api.repository.premis.document import XML, premis_of


def get_premis(call: Call[VersionQuery]) -> Response:
    """Get a group's files, events and agents as PREMIS 3 XML."""
    document = premis_of(call.repo, call.caller, call.path, call.query.version)
    return StreamingResponse(document, media_type=XML)


OPERATIONS = [
    Operation(
        "GET",
        "/api/premis/{path:path}",
        get_premis,
        VersionQuery,
        answers={200: str},
        media_type=XML,
        tag="upkeep",
    ),
]
