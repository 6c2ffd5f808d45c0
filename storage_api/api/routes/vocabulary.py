"""The published JSON-LD context, vocabulary and metadata schema."""

from starlette.responses import Response

from storage_api.api.negotiation import send
from storage_api.api.operations import Call, Operation, Query
from storage_api.api.responses import JSON_LD, published

_CACHED = {"Cache-Control": "public, max-age=3600"}

_TURTLE = "text/turtle"

_SCHEMA = "application/schema+json"


def get_context(call: Call[Query]) -> Response:
    """Get the JSON-LD context of every document."""
    return send(call.request, published("context.jsonld"), JSON_LD, headers=_CACHED)


def get_vocabulary(call: Call[Query]) -> Response:
    """Get the definitions of the terms that no other vocabulary has."""
    return send(call.request, published("vocabulary.ttl"), _TURTLE, headers=_CACHED)


def get_object_schema(call: Call[Query]) -> Response:
    """Get the JSON Schema of the metadata that is stored with each version of a group."""
    return send(call.request, published("object.schema.json"), _SCHEMA, headers=_CACHED)


OPERATIONS = [
    Operation(
        "GET",
        path,
        handler,
        answers={200: answer},
        public=True,
        media_type=media_type,
        tag="service",
    )
    for path, handler, answer, media_type in (
        ("/api/context.jsonld", get_context, dict, JSON_LD),
        ("/api/vocabulary.ttl", get_vocabulary, str, _TURTLE),
        ("/api/object.schema.json", get_object_schema, dict, _SCHEMA),
    )
]
