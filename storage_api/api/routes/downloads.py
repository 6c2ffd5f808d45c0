"""Download links."""

from pydantic import Field
from starlette.responses import Response

from storage_api.api.operations import Call, Operation, Query
from storage_api.api.responses import NOT_STORED
from storage_api.model.deposit_documents import (
    LinkDocument,
)
from storage_api.repository.downloads.links import link_to


class LinkQuery(Query):
    version: str | None = Field(None, description="The head, if absent.")
    paths: list[str] = Field([], description="Only these, within the group or the folder.")


def get_link(call: Call[LinkQuery]) -> Response:
    """Get a short-lived URL that downloads a binary, or a group or a folder as a ZIP."""
    query = call.query
    link = link_to(call.repo, call.caller, call.links, call.path, query.version, query.paths)
    return call.reply(link, headers=NOT_STORED)


OPERATIONS = [
    Operation(
        "GET",
        "/api/links/{path:path}",
        get_link,
        LinkQuery,
        answers={200: LinkDocument},
        tag="deposits",
    ),
]
