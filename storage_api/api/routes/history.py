"""What changed, and when."""

import re

from pydantic import Field
from starlette.responses import Response

from storage_api.api import memento
from storage_api.api.negotiation import represent, send
from storage_api.api.operations import Call, Operation, Query
from storage_api.api.responses import JSON_LD
from storage_api.model.documents import (
    ActivityCollection,
    ActivityPage,
    DiffDocument,
    HistoryDocument,
)
from storage_api.model.errors import Code, RepositoryError
from storage_api.repository.browse import activity, history

_STREAM_TYPES = (f'{JSON_LD};profile="{activity.CONTEXT}"', "application/json")


class DiffQuery(Query):
    start: str | None = Field(None, alias="from", description="The version before `to`, if absent.")
    to: str | None = Field(None, description="The head, if absent.")


def get_diff(call: Call[DiffQuery]) -> Response:
    """Compare two versions of a group. Renames are found by digest."""
    query = call.query
    return call.reply(
        history.diff(call.repo, call.caller, call.links, call.path, query.start, query.to)
    )


def get_history(call: Call[Query]) -> Response:
    """Get the life of one file, oldest first, followed back through its renames."""
    return call.reply(history.file_history(call.repo, call.caller, call.links, call.path))


def get_timemap(call: Call[Query]) -> Response:
    """Get the Memento TimeMap of a group, or of something in one."""
    versions = history.versions_holding(call.repo, call.caller, call.path)
    return send(call.request, memento.timemap(call.links, call.path, versions), memento.LINK_FORMAT)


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
    Operation("GET", "/api/diff/{path:path}", get_diff, DiffQuery, answers={200: DiffDocument}),
    Operation("GET", "/api/history/{path:path}", get_history, answers={200: HistoryDocument}),
    Operation(
        "GET",
        "/api/timemap/{path:path}",
        get_timemap,
        answers={200: str},
        media_type=memento.LINK_FORMAT,
    ),
    Operation("GET", "/api/activity/collection", get_activity, answers={200: ActivityCollection}),
    Operation("GET", "/api/activity/page/{number}", get_activity_page, answers={200: ActivityPage}),
]
