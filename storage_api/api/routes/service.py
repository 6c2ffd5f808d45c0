"""What the service says about itself."""

from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from starlette.responses import Response

from storage_api.api.health import HealthReport
from storage_api.api.operations import Call, Operation, Query
from storage_api.api.responses import JSON_LD, published, render
from storage_api.auth.caller import Scope

_CACHED = {"Cache-Control": "public, max-age=3600"}
_TURTLE = "text/turtle"
_SCHEMA = "application/schema+json"


def get_context(call: Call[Query]) -> Response:
    """Get the JSON-LD context of every document."""
    return Response(published("context.jsonld"), headers=_CACHED, media_type=JSON_LD)


def get_vocabulary(call: Call[Query]) -> Response:
    """Get the definitions of the terms that no other vocabulary has."""
    return Response(published("vocabulary.ttl"), headers=_CACHED, media_type=_TURTLE)


def get_object_schema(call: Call[Query]) -> Response:
    """Get the JSON Schema of the metadata that is stored with each version of a group."""
    return Response(published("object.schema.json"), headers=_CACHED, media_type=_SCHEMA)


def get_health(call: Call[Query]) -> Response:
    """Check that the database and the storage root answer."""
    report = call.services.health.report()
    return render(report, 200 if report["status"] == "ok" else 503, media_type="application/json")


def get_metrics(call: Call[Query]) -> Response:
    """Get Prometheus metrics. They speak of the whole repository, so `--under` bars them."""
    call.caller.require(Scope.ADMIN, "")
    return Response(call.services.metrics.text(), media_type=CONTENT_TYPE_PLAIN_0_0_4)


OPERATIONS = [
    *(
        Operation("GET", path, handler, answers={200: answer}, public=True, media_type=media_type)
        for path, handler, answer, media_type in (
            ("/api/context.jsonld", get_context, dict, JSON_LD),
            ("/api/vocabulary.ttl", get_vocabulary, str, _TURTLE),
            ("/api/object.schema.json", get_object_schema, dict, _SCHEMA),
        )
    ),
    Operation(
        "GET", "/health", get_health, answers={200: HealthReport, 503: HealthReport}, public=True
    ),
    Operation("GET", "/metrics", get_metrics, answers={200: str}),
]
