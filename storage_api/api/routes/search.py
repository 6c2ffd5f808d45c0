"""Searching the index."""

from starlette.responses import Response

from storage_api.api.operations import Call, Operation, Query
from storage_api.model.documents import (
    SearchResults,
)
from storage_api.model.search import Search
from storage_api.repository.browse.search import search


class SearchQuery(Search, Query):
    pass


def get_search(call: Call[SearchQuery]) -> Response:
    """Find resources that meet every filter."""
    return call.reply(search(call.repo, call.caller, call.links, call.query))


OPERATIONS = [
    Operation(
        "GET",
        "/api/search",
        get_search,
        SearchQuery,
        answers={200: SearchResults},
        tag="collections",
    ),
]
