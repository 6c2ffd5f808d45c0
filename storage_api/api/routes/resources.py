"""Reading a resource, its storage map or its inventory, and creating a container."""

from functools import partial
from typing import Any, Literal

from pydantic import Field
from starlette.responses import Response

from storage_api.api import memento
from storage_api.api.conditions import Revision, http_date, parse_http_date, require_revision
from storage_api.api.negotiation import send
from storage_api.api.operations import Call, Operation, Query
from storage_api.auth.caller import Scope
from storage_api.model.documents import BinaryDocument, ContainerDocument, StorageMapDocument
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.requests import NewContainer
from storage_api.repository.browse.resources import (
    PAGE_SIZE,
    View,
    look_at,
    raw_inventory,
    storage_map,
)
from storage_api.repository.editing.create import create_container


class VersionQuery(Query):
    version: str | None = Field(
        None, description="v2, a label, a mementoDateTime or a mementoTimestamp."
    )


class ResourceQuery(VersionQuery):
    view: Literal["lightweight"] | None = Field(None, description="No children, no storage map.")
    after: str | None = Field(None, description="Where a page starts; `next` supplies it.")
    limit: int = Field(PAGE_SIZE, ge=1, le=PAGE_SIZE)


def get_resource(call: Call[ResourceQuery]) -> Response:
    """Get the root, a container, a group or a binary."""
    query, asked = call.query, call.request.headers.get("accept-datetime")
    moment = parse_http_date(asked) if asked else None
    if asked and moment is None:
        raise RepositoryError(
            Code.INVALID_REQUEST, "Accept-Datetime must read like Thu, 14 Mar 2024 14:58:58 GMT."
        )
    lightweight = query.view == "lightweight"
    view = View(query.version, lightweight, query.after, query.limit, moment, packed=True)
    path = call.path
    shown = look_at(call.repo, call.caller, call.links, path, view)
    headers = {"Last-Modified": http_date(shown.modified)}
    if shown.versioned:
        negotiated = moment is not None and query.version is None
        headers |= memento.headers(call.links, path, shown.memento, negotiated=negotiated)
    return reply_with_resource(call, shown.document, 200, headers, shown.shows_damage)


def put_container(call: Call[Query]) -> Response:
    """Create a container outside any group, and any that are missing above it."""
    name, precondition = call.body(NewContainer).name, partial(require_revision, call.request)
    document = create_container(call.repo, call.caller, call.links, call.path, name, precondition)
    return reply_with_resource(call, document, 201, {"Location": document["@id"]})


def get_storage_map(call: Call[VersionQuery]) -> Response:
    """Get where the files of one version of a group are in storage."""
    return call.reply(
        storage_map(call.repo, call.caller, call.links, call.path, call.query.version)
    )


def get_inventory(call: Call[VersionQuery]) -> Response:
    """Get a group's OCFL inventory, exactly as it is stored."""
    data = raw_inventory(call.repo, call.caller, call.path, call.query.version)
    return send(call.request, data, "application/json")


def reply_with_resource(
    call: Call[Any],
    document: ContainerDocument | BinaryDocument,
    status: int,
    headers: dict[str, str],
    shows_damage: bool = False,
) -> Response:
    """Answer with a resource, its type, and an ETag that `If-Match` on a change will accept."""
    headers["X-Preservation-Resource-Type"] = document["type"]
    return call.reply(document, status, headers, Revision(document["lastModified"], shows_damage))


_RESOURCE = "/api/repository/{path:path}"


OPERATIONS = [
    Operation(
        "GET",
        _RESOURCE,
        get_resource,
        ResourceQuery,
        answers={200: ContainerDocument | BinaryDocument},
        tag="resources",
    ),
    Operation(
        "PUT",
        _RESOURCE,
        put_container,
        body=NewContainer,
        scopes=(Scope.WRITE,),
        answers={201: ContainerDocument},
        checks_conditions=True,
        tag="resources",
    ),
    Operation(
        "GET",
        "/api/ocfl/storagemap/{path:path}",
        get_storage_map,
        VersionQuery,
        answers={200: StorageMapDocument},
        tag="resources",
    ),
    Operation(
        "GET",
        "/api/ocfl/inventory/{path:path}",
        get_inventory,
        VersionQuery,
        answers={200: dict},
        tag="resources",
    ),
]
