"""The flat list of the binaries under a path."""

from pydantic import Field
from starlette.responses import Response

from storage_api.api.operations import Call, Operation
from storage_api.api.routes.resources import VersionQuery
from storage_api.model.documents import FileList
from storage_api.repository.browse.files import list_files
from storage_api.repository.browse.resources import PAGE_SIZE


class FilesQuery(VersionQuery):
    after: str | None = Field(None, description="Where a page starts; `next` supplies it.")
    limit: int = Field(PAGE_SIZE, ge=1, le=PAGE_SIZE)


def get_files(call: Call[FilesQuery]) -> Response:
    """List the binaries at any depth under a container, a group or a folder."""
    return call.reply(list_files(call.repo, call.caller, call.links, call.path, **dict(call.query)))


OPERATIONS = [
    Operation(
        "GET",
        "/api/files/{path:path}",
        get_files,
        FilesQuery,
        answers={200: FileList},
        tag="resources",
    ),
]
