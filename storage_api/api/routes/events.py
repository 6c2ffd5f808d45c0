"""The event log."""

from typing import Literal

from pydantic import Field
from starlette.responses import Response

from storage_api.api.negotiation import ALL_TYPES, preferred
from storage_api.api.operations import Call, NewestFirstQuery, Operation, UnderQuery
from storage_api.api.responses import CSV, csv_download
from storage_api.model import documents
from storage_api.repository.browse.events import Selection, events_as_csv, list_events


class EventsQuery(NewestFirstQuery, UnderQuery):
    type: str | None = Field(None, description="An action, or a PREMIS event type.")
    since: str | None = Field(None, description="A date or a time, in ISO 8601.")
    until: str | None = Field(None, description="A date or a time, which is included.")
    format: Literal["csv"] | None = Field(None, description="The same as Accept: text/csv.")


def get_events(call: Call[EventsQuery]) -> Response:
    """Get a page of the event log, newest first, or all of it as CSV."""
    chosen = Selection(**call.query.model_dump(exclude={"format"}))
    if call.query.format or preferred(call.request, (*ALL_TYPES, CSV)) == CSV:
        return csv_download(call.request, "events", events_as_csv(call.repo, call.caller, chosen))
    return call.reply(list_events(call.repo, call.caller, call.links, chosen))


OPERATIONS = [
    Operation(
        "GET",
        "/api/events",
        get_events,
        EventsQuery,
        answers={200: documents.EventList},
        tag="upkeep",
    ),
]
