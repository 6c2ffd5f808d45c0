"""The OpenAPI 3.1 document, made from the operations that the application routes."""

import functools
import inspect
import re
from collections.abc import Iterator, Sequence
from http import HTTPStatus
from importlib.metadata import version
from typing import Any, NotRequired

from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaMode
from starlette.responses import Response
from typing_extensions import TypedDict

from storage_api.api.conditions import ON_CHANGES
from storage_api.api.negotiation import ALL_TYPES, JSON_TYPES, RDF_TYPES
from storage_api.api.operations import Call, Operation, Query
from storage_api.api.responses import CSV, JSON_LD, PROBLEM, render
from storage_api.api.routes.reports import REPORT_TYPES
from storage_api.auth.caller import Scope
from storage_api.model.documents import Problem
from storage_api.model.errors import Code

Json = dict[str, Any]

_JSON = "application/json"
_FORM = "application/x-www-form-urlencoded"
_RESOURCE = "/api/repository/{path:path}"
_TEXT = {"type": "string"}
_LOOKALIKES = {"id": "@id", "@partOf": "partOf"}

_ABOUT = """A digital-preservation repository: versioned OCFL objects, described in JSON-LD.

Every GET also answers HEAD. An unknown field or parameter is a 400 that names it. \
A `{path}` holds slashes: percent-encode each name in it. The slashes may be encoded too."""

_SCOPES = {
    Scope.READ: "Read resources, their history and jobs.",
    Scope.WRITE: "Create, import, describe, audit, delete and restore, and use deposits.",
    Scope.EXPORT: "Export, get download links, and use deposits.",
    Scope.PURGE: "Erase permanently.",
    Scope.ADMIN: "Operate the repository. Implies every scope but purge.",
    Scope.METRICS: "Read the Prometheus metrics.",
}

_REQUEST_HEADERS = {
    "Idempotency-Key": "Repeating it with the same body returns the same job.",
    "Prefer": "wait=N: answer when the job has finished, or after N seconds (RFC 7240).",
    "If-None-Match": "Answer 304, or to a change 412, if the ETag is one of these.",
    "If-Match": "Answer 412 unless the ETag is one of these.",
    "If-Modified-Since": "Answer 304 if nothing has changed since this HTTP date.",
    "If-Unmodified-Since": "Answer 412 if it has changed since this HTTP date.",
    "Accept-Datetime": "An HTTP date: choose the version that was the head then (RFC 7089).",
}


class OAuthError(TypedDict):
    """An error in the form of RFC 6749, section 5.2."""

    error: str
    error_description: NotRequired[str]


def publishing(operations: Sequence[Operation]) -> Operation:
    """The operation that serves the document. It reads `operations` when it is first called."""
    described = functools.cache(lambda: _describe(operations))

    def get_openapi(call: Call[Query]) -> Response:
        """Get this document."""
        return render(_at_address(described(), call.links.base), media_type=_JSON)

    return Operation(
        "GET",
        "/api/openapi.json",
        get_openapi,
        answers={200: dict},
        public=True,
        media_type=_JSON,
        tag="service",
    )


def _describe(operations: Sequence[Operation]) -> Json:
    """All of the document that does not depend on the server's address."""
    schemas = _Schemas(operations)
    paths: dict[str, Json] = {}
    for operation in operations:
        described = _operation(operation, schemas)
        paths.setdefault(operation.path.replace(":path", ""), {})[operation.method.lower()] = (
            described
        )
        if (operation.method, operation.path) == ("GET", _RESOURCE):
            # OpenAPI has no empty path parameter.
            parameters = [p for p in described["parameters"] if p["in"] != "path"]
            root = {"operationId": "get_root", "summary": "Get the root.", "parameters": parameters}
            paths["/api/repository/"] = {"get": described | root}
    return {
        "openapi": "3.1.0",
        "info": {
            "title": "Storage API",
            "version": version("storage-api"),
            "description": _ABOUT,
            "license": {"name": "Apache 2.0", "identifier": "Apache-2.0"},
        },
        "security": [{"oauth2": []}],
        "paths": paths,
        "components": {"schemas": schemas.named},
    }


def _at_address(document: Json, base: str) -> Json:
    """The whole document, for a server at this address."""
    token = f"{base}/oauth/token"
    scopes = {scope.value: _SCOPES[scope] for scope in Scope}
    flow = {"tokenUrl": token, "refreshUrl": token, "scopes": scopes}
    schemes = {
        "oauth2": {"type": "oauth2", "flows": {"clientCredentials": flow}},
        "client": {"type": "http", "scheme": "basic", "description": "A client's id and secret."},
    }
    components = {**document["components"], "securitySchemes": schemes}
    return {**document, "servers": [{"url": base}], "components": components}


class _Untitled(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: object) -> bool:
        return False


class _Schemas:
    """The schema of every type that the operations name, made together so that they share parts."""

    def __init__(self, operations: Sequence[Operation]) -> None:
        queries = {operation.query for operation in operations}
        types: list[Any] = [Problem, OAuthError]
        for operation in operations:
            types += [operation.query, operation.body, *operation.answers.values()]
        mode: JsonSchemaMode = "validation"
        schemas, shared = TypeAdapter.json_schemas(
            [(each, mode, TypeAdapter(each)) for each in dict.fromkeys(types) if each],
            ref_template="#/components/schemas/{model}",
            schema_generator=_Untitled,
        )
        self.of: dict[object, Json] = {each: schema for (each, _), schema in schemas.items()}
        self.named: Json = shared["$defs"]
        for query in queries:
            self.of[query] = self.named.pop(self.of[query]["$ref"].rpartition("/")[2])
        for schema in self.named.values():
            _separate_lookalikes(schema)


def _separate_lookalikes(schema: Json) -> None:
    """Generators drop the `@` from names, and then refuse a class that has one name twice.

    A pattern validates the same member, and generators put it among the additional ones.
    """
    properties = schema.get("properties", {})
    for name, lookalike in _LOOKALIKES.items():
        if name in properties and lookalike in properties:
            schema.setdefault("patternProperties", {})[f"^{name}$"] = properties.pop(name)


def _operation(operation: Operation, schemas: _Schemas) -> Json:
    summary, _, more = (inspect.getdoc(operation.handler) or "").partition("\n\n")
    responses = dict(_failures(operation, schemas)) | dict(_successes(operation, schemas))
    described: Json = {
        "operationId": operation.handler.__name__,
        "tags": [operation.tag],
        "summary": " ".join(summary.split()),
        "parameters": list(_parameters(operation, schemas)),
        "responses": {str(status): responses[status] for status in sorted(responses)},
    }
    if more:
        described["description"] = more
    if operation.body:
        described["requestBody"] = {
            "required": any(field.is_required() for field in operation.body.model_fields.values()),
            "content": {
                _FORM if _is_oauth(operation) else _JSON: {"schema": schemas.of[operation.body]}
            },
        }
    if operation.public:
        # The empty alternative is the client that puts its id and secret in the form.
        described["security"] = [{"client": []}, {}] if _is_oauth(operation) else []
    return described


def _parameters(operation: Operation, schemas: _Schemas) -> Iterator[Json]:
    for name, slashes in re.findall(r"\{(\w+)(:path)?\}", operation.path):
        parameter = {"name": name, "in": "path", "required": True, "schema": _TEXT}
        if slashes:
            parameter["description"] = "A repository path. Its slashes may be bare or encoded."
            parameter["example"] = "Leeds/big-book"
            parameter["x-multi-segment"] = True
        yield parameter
    query = schemas.of[operation.query]
    for name, schema in query["properties"].items():
        schema = _not_null(schema)
        about = {"description": schema.pop("description")} if "description" in schema else {}
        required = name in query.get("required", ())
        yield {"name": name, "in": "query", "required": required, "schema": schema, **about}
    headers: list[str] = []
    if _starts_a_job(operation):
        headers.append("Idempotency-Key")
    if _starts_a_job(operation) or operation.path == "/api/jobs/{id}":
        headers.append("Prefer")
    if operation.checks_conditions:
        headers += ON_CHANGES
    elif _is_conditional(operation) or operation.method == "DELETE":
        headers += ["If-None-Match", "If-Match"]
    if (operation.method, operation.path) == ("GET", _RESOURCE):
        headers += ["If-Modified-Since", "If-Unmodified-Since", "Accept-Datetime"]
    for name in headers:
        schema = {**_TEXT, "pattern": "^[ -~]{1,255}$"} if name == "Idempotency-Key" else _TEXT
        yield {
            "name": name,
            "in": "header",
            "description": _REQUEST_HEADERS[name],
            "schema": schema,
        }


def _not_null(schema: Json) -> Json:
    """Drop null from a schema: a query expresses it by omitting the parameter."""
    schema = {key: value for key, value in schema.items() if value is not None}
    choices = [choice for choice in schema.pop("anyOf", ()) if choice != {"type": "null"}]
    if len(choices) > 1:
        return {**schema, "anyOf": choices}
    return {**schema, **choices[0]} if choices else schema


def _successes(operation: Operation, schemas: _Schemas) -> Iterator[tuple[int, Json]]:
    for status, document in operation.answers.items():
        response: Json = {"description": HTTPStatus(status).phrase}
        if document:
            response["content"] = _content(operation, schemas.of[document])
        if status in (201, 302, 303) or (status == 202 and _starts_a_job(operation)):
            response["headers"] = {"Location": {"required": True, "schema": _TEXT}}
        elif _is_conditional(operation):
            response["headers"] = {"ETag": {"schema": _TEXT}}
        yield status, response
    if _is_conditional(operation):
        yield 304, {"description": "The client's cached response is current."}


def _content(operation: Operation, schema: Json) -> Json:
    media_types = _media_types(operation)
    if JSON_LD in media_types and not operation.media_type:
        # Under `allOf`, generators would make a new class for each answer, and none for a union.
        schema = {**schema, "properties": {"@context": _TEXT}, "required": ["@context"]}
    textual = (*RDF_TYPES, CSV)
    return {each: {"schema": _TEXT if each in textual else schema} for each in media_types}


def _failures(operation: Operation, schemas: _Schemas) -> Iterator[tuple[int, Json]]:
    statuses = {code.status for code in Code} - {405}
    if operation.body is None:
        statuses -= {413}
    if operation.method != "GET" or len(_media_types(operation)) == 1:
        statuses -= {406}
    if _is_oauth(operation):
        statuses &= {400, 401, 412, 413, 429, 500, 503}
    elif operation.public:
        statuses &= {400, 406, 412, 500}
    for status in statuses:
        response: Json = {"description": HTTPStatus(status).phrase}
        if _is_oauth(operation):
            response["content"] = {_JSON: {"schema": schemas.of[OAuthError]}}
        else:
            response["content"] = {PROBLEM: {"schema": schemas.of[Problem]}}
        if status == 401:
            response["headers"] = {"WWW-Authenticate": {"required": True, "schema": _TEXT}}
        elif status in (429, 503):
            response["headers"] = {"Retry-After": {"schema": {"type": "integer"}}}
        yield status, response


def _media_types(operation: Operation) -> Sequence[str]:
    if operation.media_type:
        return [operation.media_type]
    if operation.path.startswith("/api/activity/"):
        return JSON_TYPES
    if operation.path.startswith("/api/reports/"):
        return REPORT_TYPES
    if str in operation.answers.values():
        return ["text/plain"]
    if dict in operation.answers.values() or not operation.path.startswith("/api/"):
        return [_JSON]
    return (*ALL_TYPES, CSV) if operation.path == "/api/events" else ALL_TYPES


def _starts_a_job(operation: Operation) -> bool:
    return HTTPStatus.ACCEPTED in operation.answers and not operation.path.startswith("/api/jobs")


def _is_conditional(operation: Operation) -> bool:
    return operation.method == "GET" and operation.path.startswith("/api/") and not operation.public


def _is_oauth(operation: Operation) -> bool:
    return operation.path.startswith("/oauth/")
