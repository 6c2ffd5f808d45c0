"""Finding binaries by a part of their path."""

from pydantic import ConfigDict, Field, field_validator
from pydantic_core import PydanticUseDefault
from starlette.responses import Response

from storage_api.api.operations import Call, Query
from storage_api.auth.caller import Scope
from storage_api.digirati.addresses import encoded
from storage_api.digirati.documents import reply
from storage_api.index.reading.path_search import files_with


class SearchQuery(Query):
    model_config = ConfigDict(extra="ignore")

    text: str = Field(min_length=1, max_length=1024)
    page: int = Field(0, ge=0, le=2**31 - 1)
    page_size: int = Field(50, ge=1, le=500)

    @field_validator("page", "page_size", mode="before")
    @classmethod
    def _blank_is_absent(cls, value: object) -> object:
        if value == "":
            raise PydanticUseDefault
        return value


def get_search(call: Call[SearchQuery]) -> Response:
    """A page of the binaries in the caller's subtrees whose path has the text, newest first."""
    call.caller.require(Scope.READ)
    query, subtrees = call.query, call.caller.visible_within("")
    with call.repo.database.reading() as connection:
        start = query.page * query.page_size
        found, total = files_with(connection, query.text, subtrees, start, query.page_size)
    results = [
        {
            "fedoraId": f"info:fedora/{encoded(file.group, file.path)}",
            "mimeType": file.content_type,
            "contentSize": file.size,
            "created": file.created,
            "lastModified": file.modified,
        }
        for file in found
    ]
    page = {"page": query.page, "pageSize": query.page_size}
    return reply({"total": total, "count": len(results), **page, "results": results})
