"""The repository's resources, and the OCFL behind them."""

from typing import Literal

from pydantic import Field
from starlette.responses import Response

from storage_api.api.calls import Call, Operation, Query
from storage_api.model.documents import BinaryDocument, ContainerDocument, StorageMapDocument
from storage_api.model.requests import NewContainer
from storage_api.repository.browse import PAGE_SIZE, View, browse, raw_inventory, storage_map
from storage_api.repository.containers import create_container


class VersionQuery(Query):
    version: str | None = Field(None, description="v2, a mementoDateTime or a mementoTimestamp.")


class ResourceQuery(VersionQuery):
    view: Literal["lightweight"] | None = Field(None, description="No children, no storage map.")
    after: str | None = Field(None, description="Where a page starts; `next` supplies it.")
    limit: int = Field(PAGE_SIZE, ge=1, le=PAGE_SIZE)


def get_resource(call: Call[ResourceQuery]) -> Response:
    """Get the root, a container, a group or a binary."""
    query = call.query
    view = View(query.version, query.view == "lightweight", query.after, query.limit)
    document = browse(call.repo, call.caller, call.links, call.path, view)
    return call.reply(document, X_Preservation_Resource_Type=document["type"])


def put_container(call: Call[Query]) -> Response:
    """Create a container outside any group, and any that are missing above it."""
    document = create_container(
        call.repo, call.caller, call.links, call.path, call.body(NewContainer).name
    )
    return call.reply(
        document, 201, Location=document["@id"], X_Preservation_Resource_Type=document["type"]
    )


def get_storage_map(call: Call[VersionQuery]) -> Response:
    """Get where the files of one version of a group lie in storage."""
    return call.reply(
        storage_map(call.repo, call.caller, call.links, call.path, call.query.version)
    )


def get_inventory(call: Call[VersionQuery]) -> Response:
    """Get a group's OCFL inventory, exactly as it is stored."""
    data = raw_inventory(call.repo, call.caller, call.path, call.query.version)
    return Response(data, media_type="application/json")


_RESOURCE = "/api/repository/{path:path}"

OPERATIONS = [
    Operation(
        "GET",
        _RESOURCE,
        get_resource,
        ResourceQuery,
        answers={200: ContainerDocument | BinaryDocument},
    ),
    Operation("PUT", _RESOURCE, put_container, body=NewContainer, answers={201: ContainerDocument}),
    Operation(
        "GET",
        "/api/ocfl/storagemap/{path:path}",
        get_storage_map,
        VersionQuery,
        answers={200: StorageMapDocument},
    ),
    Operation(
        "GET", "/api/ocfl/inventory/{path:path}", get_inventory, VersionQuery, answers={200: dict}
    ),
]
