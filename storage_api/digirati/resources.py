"""Reading resources, storage maps and bytes, and creating containers."""

from functools import partial
from typing import cast

from starlette.responses import Response

from storage_api.api.conditions import require_revision
from storage_api.api.operations import Call, Query
from storage_api.api.routes.resources import VersionQuery
from storage_api.auth.caller import Scope
from storage_api.digirati import documents
from storage_api.digirati.addresses import Addresses
from storage_api.digirati.bodies import ContainerBody
from storage_api.digirati.spelling import stored_spelling
from storage_api.model import paths
from storage_api.model.documents import ContainerDocument
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.paths import STORED_LINKS
from storage_api.repository.browse.resources import View, browse, storage_map
from storage_api.repository.core.lookup import time_of_head
from storage_api.repository.downloads.links import link_to
from storage_api.repository.editing.create import create_container
from storage_api.repository.objects.parents import refuse_inside_group

_TYPE = "X-Preservation-Resource-Type"


class ResourceQuery(VersionQuery):
    view: str | None = None


def get_resource(call: Call[ResourceQuery]) -> Response:
    """A resource with all its children: their client follows no `next`."""
    is_head = call.request.method == "HEAD"
    view = View(call.query.version, lightweight=is_head or call.query.view == "lightweight")
    look = partial(browse, call.repo, call.caller, STORED_LINKS, stored_spelling(call, call.path))
    whole = look(view)
    if is_head:
        response = Response(headers={_TYPE: whole["type"]}, media_type="application/json")
        del response.headers["content-length"]
        return response
    page = container = cast(ContainerDocument, whole)
    while page.get("next"):
        last = paths.last_name(page["containers"][-1]["objectPath"])
        page = cast(ContainerDocument, look(view._replace(after=last)))
        container["containers"] += page.get("containers", [])
    document = documents.resource(Addresses(call.links.base), whole)
    return documents.reply(document, headers={_TYPE: whole["type"]})


def put_container(call: Call[Query]) -> Response:
    """Create a container, in one that exists."""
    name, path = call.body(ContainerBody).name, call.path
    call.caller.require(Scope.WRITE, path)
    parent = paths.parent_of(path)
    # What lies above a caller's subtree is not theirs to create first, or to learn of.
    if parent and call.caller.covers(parent) and time_of_head(call.repo, parent) is None:
        refuse_inside_group(call.repo, path)
        raise RepositoryError(Code.CONFLICT, f"There is no container '{parent}'. Create it first.")
    precondition = partial(require_revision, call.request)
    created = create_container(call.repo, call.caller, STORED_LINKS, path, name, precondition)
    addresses = Addresses(call.links.base)
    headers = {"Location": addresses.resource(path), _TYPE: created["type"]}
    return documents.reply(documents.resource(addresses, created), 201, headers)


def get_storage_map(call: Call[VersionQuery]) -> Response:
    """Where the files of one version of a group are in storage."""
    path = call.path
    ours = storage_map(call.repo, call.caller, call.links, path, call.query.version)
    return documents.reply(documents.storage_map(Addresses(call.links.base), ours, path))


def get_content(call: Call[VersionQuery]) -> Response:
    """Redirect to a signed link that downloads a binary."""
    path = stored_spelling(call, call.path)
    no_binary = RepositoryError(Code.NOT_FOUND, f"There is no Binary at '{path}'.")
    try:
        link = link_to(call.repo, call.caller, call.links, path, call.query.version)
    except RepositoryError as error:
        if error.code == Code.NOT_A_BINARY:
            raise no_binary from error
        raise
    if link["digest"] is None:
        raise no_binary
    # The link is a credential.
    return Response(status_code=307, headers={"Location": link["url"], "Cache-Control": "no-store"})
