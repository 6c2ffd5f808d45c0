"""The ASGI application."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

from starlette.middleware.cors import CORSMiddleware
from starlette.requests import Request
from starlette.routing import Route, Router
from starlette.types import ASGIApp, Receive, Scope, Send

from storage_api.api import openapi
from storage_api.api.middleware import RequestMiddleware
from storage_api.api.operations import Operation, answer
from storage_api.api.responses import problem
from storage_api.api.routes import (
    activity,
    deletion,
    deposits,
    downloads,
    events,
    files,
    fixity,
    history,
    identification,
    import_export,
    jobs,
    monitoring,
    oauth,
    patch,
    premis,
    reports,
    resources,
    roots,
    search,
    statistics,
    vocabulary,
    webhooks,
)
from storage_api.api.services import Services
from storage_api.api.transfer.endpoint import transfer_routes
from storage_api.model.errors import Code, RepositoryError

OPERATIONS = [
    *resources.OPERATIONS,
    *files.OPERATIONS,
    *history.OPERATIONS,
    *activity.OPERATIONS,
    *webhooks.OPERATIONS,
    *import_export.OPERATIONS,
    *jobs.OPERATIONS,
    *patch.OPERATIONS,
    *search.OPERATIONS,
    *statistics.OPERATIONS,
    *deposits.OPERATIONS,
    *downloads.OPERATIONS,
    *deletion.OPERATIONS,
    *fixity.OPERATIONS,
    *identification.OPERATIONS,
    *reports.OPERATIONS,
    *roots.OPERATIONS,
    *events.OPERATIONS,
    *premis.OPERATIONS,
    *oauth.OPERATIONS,
    *vocabulary.OPERATIONS,
    *monitoring.OPERATIONS,
]
OPERATIONS.append(openapi.publishing(OPERATIONS))

_EXPOSED = [
    "Content-Disposition",
    "Content-Range",
    "ETag",
    "Link",
    "Location",
    "Memento-Datetime",
    "Preference-Applied",
    "Repr-Digest",
    "Retry-After",
    "X-Digest-Checked",
    "X-Preservation-Resource-Type",
    "X-Request-Id",
]


def create_app(
    services: Services,
    pages: Callable[[Services, ASGIApp], ASGIApp],
    more: Sequence[Operation] = (),
) -> ASGIApp:
    """Route every operation, and any `more`. `pages` mounts the web interface in front of them."""
    by_path: dict[str, dict[str, Operation]] = defaultdict(dict)
    for operation in (*OPERATIONS, *more):
        by_path[operation.path][operation.method] = operation
    by_path["/api/repository"] = by_path["/api/repository/{path:path}"]
    routes = [Route(path, _Endpoint(services, path, methods)) for path, methods in by_path.items()]
    routes += transfer_routes(services)
    app: ASGIApp = Router(routes, redirect_slashes=False, default=_no_such_route)
    settings = services.repo.settings
    if settings.cors_origins:
        app = CORSMiddleware(
            app,
            allow_origins=settings.cors_origins,
            allow_methods=["*"],
            allow_headers=["*"],
            expose_headers=_EXPOSED,
        )
    return RequestMiddleware(
        pages(services, app), services.metrics, https=(settings.base_url or "").startswith("https:")
    )


class _Endpoint:
    """The operations of one route."""

    def __init__(self, services: Services, pattern: str, methods: Mapping[str, Operation]) -> None:
        self._services, self._pattern = services, pattern.replace(":path", "")
        self._methods = {**methods, "HEAD": methods["GET"]} if "GET" in methods else methods

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        scope["pattern"] = self._pattern
        if operation := self._methods.get(scope["method"]):
            request = Request(scope, receive)
            response = await answer(self._services, operation, request, self._methods.get("GET"))
        else:
            allowed = ", ".join(sorted(self._methods))
            response = problem(
                RepositoryError(Code.METHOD_NOT_ALLOWED, f"This route takes {allowed}.")
            )
            response.headers["Allow"] = allowed
        await response(scope, receive, send)


async def _no_such_route(scope: Scope, receive: Receive, send: Send) -> None:
    error = RepositoryError(Code.NOT_FOUND, "There is no such route. Begin at /api/repository/.")
    await problem(error)(scope, receive, send)
