"""The health check, the status report and Prometheus metrics."""

import orjson
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from starlette.responses import Response

from storage_api.api.health import HealthReport
from storage_api.api.negotiation import send
from storage_api.api.operations import Call, Operation, Query
from storage_api.api.responses import render
from storage_api.auth.caller import Scope
from storage_api.model.status import StatusReport
from storage_api.repository.status.report import describe


def get_health(call: Call[Query]) -> Response:
    """Check that the database and the storage root answer."""
    report = call.services.health.report()
    return render(report, 200 if report["status"] == "ok" else 503, media_type="application/json")


def get_status(call: Call[Query]) -> Response:
    """Get what needs attention, within the caller's subtrees. The answer is a 200 either way."""
    report = describe(call.services.status.issues(call.caller))
    return send(call.request, orjson.dumps(report), "application/json")


def get_metrics(call: Call[Query]) -> Response:
    """Get Prometheus metrics. They cover the whole repository, so a confined client is refused."""
    call.caller.require(Scope.METRICS, "")
    return Response(call.services.metrics.text(), media_type=CONTENT_TYPE_PLAIN_0_0_4)


OPERATIONS = [
    Operation(
        "GET",
        "/health",
        get_health,
        answers={200: HealthReport, 503: HealthReport},
        public=True,
        tag="service",
    ),
    Operation(
        "GET",
        "/api/status",
        get_status,
        answers={200: StatusReport},
        media_type="application/json",
        tag="upkeep",
    ),
    Operation("GET", "/metrics", get_metrics, answers={200: str}, tag="service"),
]
