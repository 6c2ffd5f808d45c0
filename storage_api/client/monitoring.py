"""How the repository is doing, and what has happened in it."""

from collections.abc import Iterator
from datetime import date
from typing import Any, cast

from storage_api.client.requests import route_to, time_text
from storage_api.client.responses import health_report_of
from storage_api.client.transport import Transport
from storage_api.model.documents import (
    EventDocument,
    FixityReport,
)
from storage_api.model.status import StatusReport


class MonitoringMethods:
    """The part of `Client` that reports on the repository."""

    _transport: Transport

    def status(self) -> StatusReport:
        """What needs attention, within the client's subtrees."""
        return cast(StatusReport, self._transport.get("/api/status"))

    def fixity(self, under: str | None = None) -> FixityReport:
        """The audit's coverage, its oldest check and its open problems."""
        return cast(FixityReport, self._transport.get("/api/fixity", {"under": under}))

    def events(
        self,
        *,
        under: str | None = None,
        type: str | None = None,
        since: str | date | None = None,
        until: str | date | None = None,
        page_size: int | None = None,
    ) -> Iterator[EventDocument]:
        """The event log, newest first. `type` is an action or a PREMIS event type."""
        times = {"since": time_text(since), "until": time_text(until)}
        query = {"under": under, "type": type, **times, "limit": page_size}
        yield from self._transport.items("/api/events", query)

    def premis(self, path: str, *, version: str | None = None) -> str:
        """A group's files, events and agents, as PREMIS 3 XML."""
        return self._transport.text(route_to("premis", path), {"version": version})

    def health(self) -> dict[str, Any]:
        """Whether the database and the main root are working. It needs no token."""
        return dict(self._transport.public("/health", health_report_of))

    def metrics(self) -> str:
        """The metrics, in Prometheus's text format."""
        return self._transport.text("/metrics")
