"""Routing the pages, and what happens to a request before and after its handler."""

import functools
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from importlib.resources import files
from urllib.parse import quote, urlencode

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers, QueryParams
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.routing import Route, Router
from starlette.types import ASGIApp, Receive, Scope, Send

from storage_api.api.negotiation import send
from storage_api.api.operations import public_error, read_body
from storage_api.api.services import Services
from storage_api.auth.sessions import find_session
from storage_api.model.errors import Code, RepositoryError
from storage_api.repository.core.lookup import without_void_grants
from storage_api.ui.pages import (
    actions,
    browsing,
    comparing,
    downloads,
    exports,
    home,
    imports,
    jobs,
    premis,
    previews,
    purging,
    removal,
    reports,
    restoring,
    searching,
    server_folders,
    signing_in,
    uploads,
)
from storage_api.ui.pages.admin import holders, limits, webhooks
from storage_api.ui.repeats import SentForm
from storage_api.ui.resuming import page_to_resume
from storage_api.ui.visits import SESSION_COOKIE, Page, Visit, parse_fields

_LARGEST_FORM = 2 * 1024 * 1024
_STATIC = {
    "site.css": "text/css",
    **dict.fromkeys(("site.js", "forms.js", "upload.js"), "text/javascript"),
    **dict.fromkeys(("icon.svg", "no-preview.svg"), "image/svg+xml"),
}


def _static(visit: Visit) -> Response:
    name = visit.request.path_params["name"]
    if name not in _STATIC:
        return _no_such_page(visit)
    return send(visit.request, _read(name), _STATIC[name])


@functools.cache
def _read(name: str) -> bytes:
    return files("storage_api.ui").joinpath("static", name).read_bytes()


def _no_such_page(visit: Visit) -> Response:
    raise RepositoryError(Code.NOT_FOUND, "There is no such page.")


_FAMILIES = (
    *(home, browsing, downloads, exports, actions, jobs, signing_in),
    *(imports, uploads, server_folders, removal, restoring, purging),
    *(comparing, previews, searching, reports, premis),
    *(holders, webhooks, limits),
)
PAGES = [
    *(page for family in _FAMILIES for page in family.PAGES),
    Page("GET", "static/{name}", _static, public=True),
    Page("GET", "{rest:path}", _no_such_page),
]


def with_pages(services: Services, api: ASGIApp) -> ASGIApp:
    """Serve `/ui/`, send browsers there from `/` and from repository URLs, and pass on the rest."""
    by_path: dict[str, dict[str, Page]] = defaultdict(dict)
    for page in PAGES:
        by_path[f"/ui/{page.path}"][page.method] = page
    routes = [Route(path, _Endpoint(services, path, pages)) for path, pages in by_path.items()]
    router = Router(routes, redirect_slashes=False)

    async def app(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and scope["path"].startswith("/ui/"):
            await router(scope, receive, send)
        elif scope["type"] == "http" and (page := _page_instead(scope)) is not None:
            address = Visit(services, Request(scope), QueryParams()).url(page)
            await RedirectResponse(address, 303, {"Vary": "Accept, Authorization"})(
                scope, receive, send
            )
        else:
            await api(scope, receive, send)

    return app


def _page_instead(scope: Scope) -> str | None:
    if scope["method"] not in ("GET", "HEAD"):
        return None
    if scope["path"] in ("/", "/ui"):
        return ""
    # Some HTTP libraries ask for HTML by default, but a program sends a token.
    headers = Headers(scope=scope)
    if headers.get("authorization") or not headers.get("accept", "").startswith("text/html"):
        return None
    rest = (scope["path"] + "/").removeprefix("/api/repository/")
    if rest == scope["path"] + "/":
        return None
    version = QueryParams(scope["query_string"]).get("version")
    path = quote(rest.rstrip("/"), safe="/%()", errors="surrogateescape")
    return f"browse/{path}" + (f"?{urlencode({'version': version})}" if version else "")


class _Endpoint:
    def __init__(self, services: Services, pattern: str, pages: Mapping[str, Page]) -> None:
        self._services, self._pattern, self._pages = services, pattern.replace(":path", ""), pages

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        scope["pattern"] = self._pattern
        visit = Visit(self._services, Request(scope, receive), QueryParams())
        try:
            sent = scope["query_string"]
            if scope["method"] == "POST":
                sent = await read_body(visit.request, _LARGEST_FORM)
            response = await run_in_threadpool(self._answer, visit, sent)
        except Exception as error:
            response = visit.render("error", error=public_error(error))
        await response(scope, receive, send)

    def _answer(self, visit: Visit, sent: bytes) -> Response:
        request = visit.request
        if token := request.cookies.get(SESSION_COOKIE):
            visit.session = find_session(visit.repo.database, token)
        if visit.session:
            caller = without_void_grants(visit.repo, visit.caller)
            visit.session = replace(visit.session, caller=caller)
        page = self._pages.get("GET" if request.method == "HEAD" else request.method)
        if page is None:
            raise RepositoryError(Code.METHOD_NOT_ALLOWED, "This address cannot be used that way.")
        visit.fields = parse_fields(sent)
        form = None
        if page.method == "POST" and token and "once" in visit.fields:
            form = SentForm(visit.repo.database, token, request.scope["path"], sent)
        if visit.session:
            request.scope["caller"] = visit.caller.name
            self._services.rates.spend(visit.caller.address)
        elif form and (answer := form.earlier_answer()):
            # The form itself ended the session, as a change of password does.
            return answer
        elif not page.public:
            here = request.scope["path"].removeprefix("/ui/") + (
                f"?{visit.fields}" if visit.fields else ""
            )
            onward = here if page.method == "GET" else page_to_resume(visit, page)
            return visit.redirect(visit.url("sign-in", next=onward))
        if page.method == "POST" and not visit.has_own_token(public=page.public):
            error = RepositoryError(Code.FORBIDDEN, "This form has expired. Nothing was changed.")
            return visit.render("error", error=error, resume=page_to_resume(visit, page))
        if form and visit.session:
            return form.carry_out(lambda: page.handler(visit))
        return page.handler(visit)
