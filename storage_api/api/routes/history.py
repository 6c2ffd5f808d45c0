"""Differences between versions, a file's history, and Memento TimeMaps."""

from pydantic import Field
from starlette.responses import Response

from storage_api.api import memento
from storage_api.api.negotiation import send
from storage_api.api.operations import Call, Operation, Query
from storage_api.model.documents import (
    DiffDocument,
    HistoryDocument,
)
from storage_api.repository.browse import history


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
    """Get the history of one file, oldest first, followed back through its renames."""
    return call.reply(history.file_history(call.repo, call.caller, call.links, call.path))


def get_timemap(call: Call[Query]) -> Response:
    """Get the Memento TimeMap of a group, or of something in one."""
    versions = history.versions_holding(call.repo, call.caller, call.path)
    return send(call.request, memento.timemap(call.links, call.path, versions), memento.LINK_FORMAT)


OPERATIONS = [
    Operation(
        "GET",
        "/api/diff/{path:path}",
        get_diff,
        DiffQuery,
        answers={200: DiffDocument},
        tag="history",
    ),
    Operation(
        "GET",
        "/api/history/{path:path}",
        get_history,
        answers={200: HistoryDocument},
        tag="history",
    ),
    Operation(
        "GET",
        "/api/timemap/{path:path}",
        get_timemap,
        answers={200: str},
        media_type=memento.LINK_FORMAT,
        tag="history",
    ),
]
