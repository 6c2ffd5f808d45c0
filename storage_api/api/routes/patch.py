"""Changing a resource's name, tags or limits."""

from functools import partial

from starlette.responses import Response

from storage_api.api.conditions import Revision, require_revision
from storage_api.api.operations import Call, Operation, Query
from storage_api.api.routes.resources import reply_with_resource
from storage_api.auth.caller import Scope
from storage_api.model.documents import (
    BinaryDocument,
    ContainerDocument,
    Receipt,
)
from storage_api.model.properties import Patch
from storage_api.repository.browse.resources import View, browse
from storage_api.repository.editing.patch import patch


def patch_resource(call: Call[Query]) -> Response:
    """Change a resource's name, tags or limits. The answer is its lightweight view."""
    path = call.path
    patch(call.repo, call.caller, path, call.body(Patch), partial(require_revision, call.request))
    document = browse(
        call.repo, call.caller.also_reading(), call.links, path, View(lightweight=True)
    )
    if not call.caller.has(Scope.READ):
        # Otherwise an empty patch would let a caller read without the read scope.
        receipt = {"@id": document["@id"], "type": document["type"]}
        return call.reply(receipt, revision=Revision(document["lastModified"]))
    return reply_with_resource(call, document, 200, {})


OPERATIONS = [
    Operation(
        "PATCH",
        "/api/repository/{path:path}",
        patch_resource,
        body=Patch,
        scopes=(Scope.WRITE,),
        answers={200: ContainerDocument | BinaryDocument | Receipt},
        checks_conditions=True,
        tag="collections",
    ),
]
