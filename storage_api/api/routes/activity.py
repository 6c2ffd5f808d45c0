"""The IIIF Change Discovery stream."""

import re

from starlette.responses import Response

from storage_api.api.negotiation import represent
from storage_api.api.operations import Call, Operation, Query
from storage_api.api.responses import JSON_LD
from storage_api.model.documents import (
    ActivityCollection,
    ActivityPage,
)
from storage_api.model.errors import Code, RepositoryError
from storage_api.repository.browse import activity

_STREAM_TYPES = (f'{JSON_LD};profile="{activity.CONTEXT}"', "application/json")


def get_activity(call: Call[Query]) -> Response:
    """Get the IIIF Change Discovery stream of groups."""
    return _stream(call, activity.collection(call.repo, call.caller, call.links))


def get_activity_page(call: Call[Query]) -> Response:
    """Get one page of the stream."""
    number = call.request.path_params["number"]
    if not re.fullmatch(r"[0-9]{1,15}", number):
        raise RepositoryError(Code.NOT_FOUND, f"The activity stream has no page '{number}'.")
    return _stream(call, activity.page(call.repo, call.caller, call.links, int(number)))


def _stream(call: Call[Query], document: ActivityCollection | ActivityPage) -> Response:
    return represent(
        call.request, {"@context": activity.CONTEXT, **document}, 200, {}, offered=_STREAM_TYPES
    )


OPERATIONS = [
    Operation(
        "GET",
        "/api/activity/collection",
        get_activity,
        answers={200: ActivityCollection},
        tag="history",
    ),
    Operation(
        "GET",
        "/api/activity/page/{number}",
        get_activity_page,
        answers={200: ActivityPage},
        tag="history",
    ),
]
