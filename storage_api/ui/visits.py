"""One request for a page: who is asking, what they sent, and the ways to answer."""

import hmac
import secrets
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple
from urllib.parse import parse_qsl, urlencode, urlsplit

from jinja2 import Environment, PackageLoader, StrictUndefined
from starlette.datastructures import QueryParams
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response

from storage_api.api.responses import NOT_STORED
from storage_api.api.services import Services
from storage_api.auth.caller import Caller, Scope
from storage_api.auth.locations import readable
from storage_api.auth.sessions import Session
from storage_api.index.reading.sorted_pages import Order, Sort
from storage_api.model import paths
from storage_api.model.errors import Code, RepositoryError, printable
from storage_api.repository.core.context import Repository
from storage_api.repository.core.deposit_area import deposit_area
from storage_api.repository.core.lookup import stored_path
from storage_api.repository.objects.write_rules import Limits
from storage_api.ui.wording import FILTERS

SESSION_COOKIE = "storage_api_session"
SIGN_IN_COOKIE = "storage_api_sign_in"

_SORTS: dict[str, Sort] = {"size": "size", "modified": "modified"}
_POLICY = (
    "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; connect-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_TEMPLATES = Environment(
    loader=PackageLoader("storage_api.ui"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    auto_reload=False,
)
_TEMPLATES.globals["random_token"] = secrets.token_hex
_TEMPLATES.filters |= {
    **FILTERS,
    "decoded": paths.decode,
    "inside": lambda path, group: paths.encode(path[len(group) + 1 :]),
    "parameter": lambda uri, name: dict(parse_qsl(urlsplit(uri).query)).get(name),
    "path": paths.from_reference,
    "readable": readable,
}


@dataclass
class Visit:
    """`fields` are those of the query or, in a POST, of the form."""

    services: Services
    request: Request
    fields: QueryParams
    session: Session | None = None

    @property
    def repo(self) -> Repository:
        return self.services.repo

    @property
    def caller(self) -> Caller:
        if self.session is None:
            raise RepositoryError(Code.UNAUTHORIZED, "Sign in first.")
        return self.session.caller

    @property
    def links(self) -> paths.Links:
        return self.services.links(self.request)

    @property
    def path(self) -> str:
        """The repository path in the URL."""
        path = paths.decode(self.request.path_params.get("path", ""))
        return stored_path(self.repo, self.caller, path) if path else path

    @property
    def takes_uploads(self) -> bool:
        """Whether a browser has anywhere to send files."""
        area = deposit_area(self.repo.settings)
        return area is not None and (area.startswith("s3:") or self.repo.settings.transfers)

    def text(self, name: str) -> str | None:
        """A field without the space around it, or `None` if it is blank."""
        return self.fields.get(name, "").strip() or None

    def number(self, name: str) -> int | None:
        """A field that is a whole number of a sane size, or else `None`."""
        text = self.fields.get(name, "")
        return int(text) if text.isascii() and text.isdigit() and len(text) < 15 else None

    def order(self, size: int = 100) -> Order:
        """The page and the order that the fields ask for."""
        number, sort = min(self.number("page") or 1, 1_000_000), self.fields.get("sort", "")
        return Order(_SORTS.get(sort.removeprefix("-"), "name"), sort.startswith("-"), number, size)

    def may(self, scope: str, path: str | None = None) -> bool:
        """Whether to offer an action. The repository checks again when it is carried out."""
        return self.caller.has(Scope(scope)) and (path is None or self.caller.covers(path))

    def is_locked(self, path: str) -> bool:
        """Whether a path is at or under a lock."""
        return any(each.properties.get("locked") for each in Limits.on(self.repo, path).holders)

    def may_change(self, path: str) -> bool:
        """Whether to offer a change: not without `write`, in a mounted root or under a lock."""
        is_mounted = self.repo.roots.mount_over(path) is not None
        return self.may("write", path) and not is_mounted and not self.is_locked(path)

    def require_changeable(self, path: str) -> None:
        """Refuse a form at once, before it is filled in, where `may_change` would not offer it."""
        self.caller.require(Scope.WRITE, path)
        self.repo.roots.refuse_mounted(path)
        Limits.on(self.repo, path).refuse_locked()

    def url(self, page: str = "", path: str | None = None, **query: object) -> str:
        """The address of a page, of a repository path if it takes one."""
        address = f"{urlsplit(self.links.base).path}/ui/{page}"
        address += "" if path is None else f"/{paths.encode(path)}"
        given = {name.rstrip("_"): value for name, value in query.items() if value}
        return f"{address}?{urlencode(given, doseq=True)}" if given else address

    def url_with(self, **changes: object) -> str:
        """This page's address, with some of its query changed."""
        query = {name: value for name, value in {**self.fields, **changes}.items() if value}
        return "?" + urlencode(query)

    def render(
        self, template: str, status: int = 200, error: RepositoryError | None = None, **values: Any
    ) -> Response:
        """Answer with a page. One that shows a refusal has the refusal's status."""
        page = _TEMPLATES.get_template(f"{template}.html").render(
            {"error": error, **values, "visit": self}
        )
        headers = {"Content-Security-Policy": _POLICY, **NOT_STORED}
        return HTMLResponse(page, error.code.status if error else status, headers)

    def redirect(self, address: str) -> Response:
        """Send the browser on, to GET another page."""
        return RedirectResponse(address, 303)

    def set_cookie(
        self, response: Response, name: str, value: str, seconds: int | None = None
    ) -> Response:
        """Set a cookie that scripts cannot read and other sites cannot post. Empty removes it."""
        secure = self.links.base.startswith("https:")
        lifetime = seconds if value else 0
        response.set_cookie(name, value, lifetime, path=self.url(), secure=secure, httponly=True)
        return response

    def has_own_token(self, *, public: bool = False) -> bool:
        """Whether a form came from one of our own pages.

        A `public` form may have been opened before its visitor signed in, in another tab.
        """
        expected = [self.session.csrf] if self.session else []
        if public and (token := self.request.cookies.get(SIGN_IN_COOKIE)):
            expected.append(token)
        given = self.fields.get("csrf", "").encode()
        return any(hmac.compare_digest(given, token.encode()) for token in expected)


class Page(NamedTuple):
    """One method on one address under `/ui/`."""

    method: str
    path: str
    handler: Callable[[Visit], Response]
    public: bool = False
    keeps_text: bool = False
    """Whether a GET with the same fields shows this form again, filled in."""


def parse_fields(encoded: bytes) -> QueryParams:
    """The fields of a query or a form, which must be text."""
    pairs = parse_qsl(encoded.decode(errors="surrogateescape"), True, errors="surrogateescape")
    if any(printable(name + value) != name + value for name, value in pairs):
        raise RepositoryError(Code.INVALID_REQUEST, "Something that was sent is not text.")
    return QueryParams(pairs)
