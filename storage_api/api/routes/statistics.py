"""Totals of what the repository holds."""

from starlette.responses import Response

from storage_api.api.operations import Call, Operation, UnderQuery
from storage_api.model.documents import (
    Statistics,
)
from storage_api.repository.browse.statistics import statistics


def get_stats(call: Call[UnderQuery]) -> Response:
    """Get totals by content type and by day, and the bytes that deduplication has saved."""
    return call.reply(statistics(call.repo, call.caller, call.links, call.query.under or ""))


OPERATIONS = [
    Operation(
        "GET", "/api/stats", get_stats, UnderQuery, answers={200: Statistics}, tag="collections"
    ),
]
