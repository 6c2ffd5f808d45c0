"""An operation of the API, and what happens to a request before and after its handler."""

import codecs
import functools
import logging
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar, get_origin
from urllib.parse import parse_qsl

import orjson
from pydantic import BaseModel, ConfigDict, Field
from pydantic.alias_generators import to_camel
from sqlalchemy.exc import SQLAlchemyError
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from ocfl_layout.errors import OcflError
from storage_api.api import conditions
from storage_api.api.negotiation import represent
from storage_api.api.responses import oauth_error, problem
from storage_api.api.services import Services
from storage_api.auth.caller import Caller, Grants, Scope, not_found
from storage_api.index.database import database_error
from storage_api.model import paths
from storage_api.model.errors import Code, RepositoryError, printable, why_not_utf8
from storage_api.model.paths import Links
from storage_api.model.requests import M, parse
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import stored_path, without_void_grants

_log = logging.getLogger(__name__)

_ANONYMOUS = Caller("nobody", "", Grants(frozenset(), under=()))
_MOST_MEMBERS = 100_000
_LONGEST_QUERY = 32_768


class Query(BaseModel):
    """The parameters that an operation takes. Any other is refused."""

    model_config = ConfigDict(alias_generator=to_camel, extra="forbid", frozen=True)


class NewestFirstQuery(Query):
    """The parameters of a list that begins with its newest items."""

    before: int | None = Field(None, ge=1, le=2**53, description="Where a page starts.")
    limit: int = Field(100, ge=1, le=1000)


class UnderQuery(Query):
    under: str | None = Field(None, description="A repository path.")


Q = TypeVar("Q", bound=Query)


class Call(NamedTuple, Generic[Q]):
    """One request, with its caller known and its parameters checked."""

    services: Services
    request: Request
    caller: Caller
    links: Links
    query: Q
    data: bytes

    @property
    def repo(self) -> Repository:
        return self.services.repo

    @property
    def path(self) -> str:
        """The repository path in the URL, as it is stored."""
        # Generated clients encode the slashes too. No name holds one, so nothing is ambiguous.
        encoded = re.sub("%2[Ff]", "/", self.request.path_params.get("path", ""))
        if encoded.count("/") > paths.MOST_LEVELS and self.request.method in ("GET", "HEAD"):
            raise not_found(encoded[:80] + "…")
        return stored_path(self.repo, self.caller, paths.decode(encoded))

    def body(self, model: type[M]) -> M:
        """The JSON body. An empty body counts as `{}`."""
        if why := why_not_utf8(self.data):
            raise RepositoryError(Code.INVALID_REQUEST, f"The body {why}")
        try:
            given = orjson.loads(self.data.removeprefix(codecs.BOM_UTF8).strip() or b"{}")
        except orjson.JSONDecodeError as error:
            if "recursion" not in error.msg and "depth" not in error.msg:
                raise RepositoryError(
                    Code.INVALID_REQUEST, f"The body is not JSON: {error}."
                ) from error
            raise self._too_deep() from error
        for depth, level in enumerate(_levels(given)):
            if depth > self.repo.settings.max_json_depth:
                raise self._too_deep()
            if any(isinstance(value, dict) and len(value) > _MOST_MEMBERS for value in level):
                message = f"An object in the body has more than {_MOST_MEMBERS:,} members."
                raise RepositoryError(Code.LIMIT_EXCEEDED, message)
        return parse(model, given)

    def reply(
        self,
        document: Mapping[str, object],
        status: int = 200,
        headers: Mapping[str, str] | None = None,
        revision: conditions.Revision | None = None,
    ) -> Response:
        """Answer with a JSON-LD document, in the format that the request prefers."""
        whole = {"@context": self.links.context, **document}
        return represent(self.request, whole, status, headers or {}, revision=revision)

    def _too_deep(self) -> RepositoryError:
        limit = self.repo.settings.max_json_depth
        return RepositoryError(
            Code.LIMIT_EXCEEDED, f"The body nests deeper than {limit} levels (max_json_depth)."
        )


@dataclass(frozen=True)
class Operation:
    """One method on one route."""

    method: str
    path: str
    handler: Callable[[Call[Any]], Response]
    query: type[Query] = Query
    body: type[BaseModel] | None = None
    _: KW_ONLY
    tag: str
    """Its section of the OpenAPI document. Generated clients take names from it: keep it stable."""
    answers: Mapping[int, object] = field(default_factory=dict)
    """The type of the document that comes with each status of success."""
    public: bool = False
    """Whether it needs no token."""
    scopes: tuple[Scope, ...] = ()
    """A caller with none of these is refused before the body is read. The verb checks again."""
    body_limit: int | None = None
    media_type: str | None = None
    """The type of an answer that does not go through `Call.reply`, for the OpenAPI document."""
    checks_conditions: bool = False
    """Whether the handler checks a change's conditions itself, in one step with the change."""


async def answer(
    services: Services, operation: Operation, request: Request, reading: Operation | None
) -> Response:
    """Run an operation. Everything that can block, database reads included, runs on a thread.

    `reading` is the GET of the same route, if it has one.
    """
    run = functools.partial(_run, services, operation, request, reading)
    try:
        if operation.body is None:
            return await run_in_threadpool(run, None, b"")
        # Only a caller who may do this can make the server take in a large body.
        caller = await run_in_threadpool(_identify, services, operation, request)
        if not operation.public:
            caller.require_any(*operation.scopes)
        data = await read_body(
            request, operation.body_limit or services.repo.settings.max_request_bytes
        )
        return await run_in_threadpool(run, caller, data)
    except Exception as error:
        failure = public_error(error)
    if operation.path.startswith("/oauth/"):
        return oauth_error(failure)
    had_token = request.headers.get("authorization", "").lower().startswith("bearer ")
    return problem(failure, had_token=had_token)


def public_error(error: Exception) -> RepositoryError:
    """What to tell the caller about any failure. Internal details go to the log."""
    match error:
        case RepositoryError() | OcflError():
            return RepositoryError.of(error)
        case SQLAlchemyError():
            _log.error("%s", database_error(error))
            return RepositoryError(
                Code.DATABASE_ERROR, "The database cannot be reached.", retry_after=5
            )
        case ClientDisconnect():
            return RepositoryError(Code.INVALID_REQUEST, "The request was cut short.")
    _log.error("Unexpected error in a request", exc_info=error)
    return RepositoryError(
        Code.INTERNAL_ERROR, "Internal error. The log has the details, under this X-Request-Id."
    )


def form_fields(encoded: bytes) -> dict[str, str]:
    """The fields of a query or a form. Each may be given once, and must be UTF-8."""
    return _once_each(_pairs(encoded))


def _pairs(encoded: bytes) -> list[tuple[str, str]]:
    text = encoded.decode(errors="surrogateescape")
    pairs = parse_qsl(text, keep_blank_values=True, errors="surrogateescape")
    for name, value in pairs:
        if printable(name + value) != name + value:
            raise RepositoryError(Code.INVALID_REQUEST, f"{name}: must be UTF-8, with no NUL.")
    return pairs


def _once_each(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    fields: dict[str, str] = {}
    for name, value in pairs:
        if name in fields:
            raise RepositoryError(Code.INVALID_REQUEST, f"{name}: the parameter is given twice.")
        fields[name] = value
    return fields


def _levels(document: object) -> Iterator[list[object]]:
    """The values that lie inside no object or array, then those inside one, and so on."""
    level = [document]
    while level:
        yield level
        children: list[object] = []
        for value in level:
            if isinstance(value, dict):
                children += value.values()
            elif isinstance(value, list):
                children += value
        level = children


def _run(
    services: Services,
    operation: Operation,
    request: Request,
    reading: Operation | None,
    caller: Caller | None,
    data: bytes,
) -> Response:
    caller = caller or _identify(services, operation, request)
    if len(request.scope["query_string"]) > _LONGEST_QUERY:
        message = f"The parameters are longer than the limit of {_LONGEST_QUERY:,} bytes."
        raise RepositoryError(Code.LIMIT_EXCEEDED, message)
    query = _query_of(operation.query, request.scope["query_string"])
    call = Call(services, request, caller, services.links(request), query, data)
    if conditions.is_conditional_change(request) and not operation.checks_conditions:
        conditions.require_state(request, _state_of(call, reading) if reading else None)
    response = operation.handler(call)
    is_untagged = response.status_code == 200 and "etag" not in response.headers
    if is_untagged and conditions.is_read(request) and conditions.is_unchanged(request, None):
        return Response(status_code=304)
    return response


def _state_of(call: Call[Query], reading: Operation) -> str:
    """The first part of the ETag that a plain GET of the same URL would get now."""
    plain = Request({**call.request.scope, "method": "GET", "headers": []})
    response = reading.handler(call._replace(request=plain, query=reading.query(), data=b""))
    return response.headers.get("etag", "").strip('"').partition(".")[0]


@functools.lru_cache(maxsize=64)
def _query_of(model: type[Query], encoded: bytes) -> Query:
    """A parameter that is a list is given once for each item."""
    pairs = _pairs(encoded)
    lists = {
        str(each.alias): [value for name, value in pairs if name == each.alias]
        for each in model.model_fields.values()
        if get_origin(each.annotation) is list
    }
    single = _once_each(pair for pair in pairs if pair[0] not in lists)
    return parse(model, {**single, **lists}, "parameter")


def _identify(services: Services, operation: Operation, request: Request) -> Caller:
    if operation.public:
        return _ANONYMOUS
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() != "bearer":
        raise RepositoryError(
            Code.UNAUTHORIZED,
            "Get a token from /oauth/token and send it as 'Authorization: Bearer'.",
        )
    caller = services.caller_with(token.strip())
    if caller is None:
        raise RepositoryError(Code.UNAUTHORIZED, "The access token is unknown, expired or revoked.")
    request.scope["caller"] = caller.name
    services.rates.spend(caller.address)
    return without_void_grants(services.repo, caller)


async def read_body(request: Request, limit: int) -> bytes:
    """The body, unless it is over the limit."""
    too_large = RepositoryError(Code.TOO_LARGE, f"The body is over the limit of {limit:,} bytes.")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    data = bytearray()
    async for chunk in request.stream():
        data += chunk
        if len(data) > limit:
            raise too_large
    return bytes(data)
