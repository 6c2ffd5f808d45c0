"""Requests to one server: tokens and retries."""

import logging
import random
import ssl
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import httpx

from storage_api.client.errors import ApiError, UnauthorizedError, UnavailableError
from storage_api.client.responses import document_of, stream_of, text_of

_log = logging.getLogger(__name__)

Query = Mapping[str, str | int | Sequence[str] | None]
Reader = Callable[[httpx.Response], Any]

_FIRST_PAUSE = 0.25
_LONGEST_PAUSE = 60.0
_TRANSIENT_STATUSES = (429, 502, 503, 504)
_PERMANENT_CODES = ("damaged", "misconfigured")
_NEVER_SENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout)


class Transport:
    """Takes routes, never URLs, and follows no redirect: a token goes to one address only."""

    def __init__(
        self,
        url: str,
        sign_in: Mapping[str, str],
        *,
        timeout: float,
        retries: int,
        ssl_context: ssl.SSLContext | None,
    ) -> None:
        self._base = _address(url)
        self._sign_in, self._retries = sign_in, retries
        self._http = httpx.Client(timeout=timeout, verify=ssl_context or True)
        self._lock = threading.Lock()
        self._access_token, self._renew_at = "", 0.0
        self._refresh_token: str | None = None

    def close(self) -> None:
        """Close the connections."""
        self._http.close()

    def route_of(self, link: str) -> str:
        """The route in a link. Its host is dropped: a server can go by more than one name."""
        _, found, rest = link.removeprefix(self._base).partition("/api/")
        if not found:
            raise ApiError(f"{link} is not a link into the API.", "invalid_response")
        return found + rest

    def request(
        self,
        method: str,
        route: str,
        *,
        query: Query | None = None,
        body: Mapping[str, object] | None = None,
        headers: Mapping[str, str] | None = None,
        repeatable: bool = False,
        wait: int = 0,
        read: Reader = document_of,
    ) -> Any:
        """The document that answers a request.

        A GET is `repeatable`. Anything else is sent again only if it says that it is, or if the
        server cannot have acted on it. `wait` is how many seconds it may wait for a job to finish.
        """
        given = {name: value for name, value in (query or {}).items() if value is not None}
        request = self._http.build_request(
            method, self._base + route, params=given or None, json=body, headers=headers
        )
        if "Accept" not in (headers or {}):
            request.headers["Accept"] = "application/ld+json" if read is document_of else "*/*"
        if wait:
            request.headers["Prefer"] = f"wait={wait}"
            if (timeout := self._http.timeout.read) is not None:
                request.extensions["timeout"] = httpx.Timeout(
                    timeout, read=timeout + wait
                ).as_dict()

        def send_with(token: str) -> Any:
            request.headers["Authorization"] = f"Bearer {token}"
            return self._send(request, repeatable or method == "GET", read)

        token = self._token()
        try:
            return send_with(token)
        except UnauthorizedError:
            return send_with(self._token(refused=token))

    def get(self, route: str, query: Query | None = None) -> Any:
        """The document at a route."""
        return self.request("GET", route, query=query)

    def text(self, route: str, query: Query | None = None) -> str:
        """The text at a route."""
        return str(self.request("GET", route, query=query, read=text_of))

    def public(self, route: str, read: Reader = document_of) -> Any:
        """What is at a route that needs no token."""
        return self._send(self._http.build_request("GET", self._base + route), True, read)

    def follow(self, link: str | Mapping[str, str]) -> Any:
        """The document at a URI, or at one of IIIF's links, which are objects."""
        return self.get(self.route_of(link if isinstance(link, str) else link["id"]))

    def pages(self, page: Any, onward: str = "next") -> Iterator[Any]:
        """A page and those after it, each fetched as it is reached."""
        yield page
        while link := page.get(onward):
            page = self.follow(link)
            yield page

    def items(self, route: str, query: Query | None = None) -> Iterator[Any]:
        """The items on every page of a list."""
        for page in self.pages(self.get(route, query)):
            yield from page["items"]

    def introspect(self, token: str | None) -> Any:
        """What the server says of a token, or else of the access token in use."""
        return self._about_token("introspect", self._token() if token is None else token)

    def revoke(self, token: str | None) -> None:
        """Revoke a token, or else all those of the current sign-in."""
        if token is not None:
            self._about_token("revoke", token)
            return
        with self._lock:
            if own := self._refresh_token or self._access_token:
                self._about_token("revoke", own)
            self._access_token, self._refresh_token = "", None

    def _about_token(self, endpoint: str, token: str) -> Any:
        form = {name: self._sign_in[name] for name in ("client_id", "client_secret")}
        url = f"{self._base}/oauth/{endpoint}"
        return self._send(
            self._http.build_request("POST", url, data={**form, "token": token}), True
        )

    def _token(self, refused: str | None = None) -> str:
        """A live access token. Of the threads that find it stale, only the first renews it."""
        with self._lock:
            if self._access_token in ("", refused) or time.monotonic() >= self._renew_at:
                asked = time.monotonic()
                tokens = self._refreshed() or self._grant(
                    {"grant_type": "client_credentials"}, repeatable=True
                )
                self._access_token = tokens["access_token"]
                self._refresh_token = tokens.get("refresh_token")
                self._renew_at = asked + 0.9 * tokens["expires_in"]
            return self._access_token

    def _refreshed(self) -> Any:
        # Whatever happens, it is offered once: a second use would revoke its whole family.
        token, self._refresh_token = self._refresh_token, None
        if token is None:
            return None
        try:
            return self._grant(
                {"grant_type": "refresh_token", "refresh_token": token}, repeatable=False
            )
        except ApiError:
            return None

    def _grant(self, form: Mapping[str, str], *, repeatable: bool) -> Any:
        request = self._http.build_request(
            "POST", f"{self._base}/oauth/token", data={**self._sign_in, **form}
        )
        tokens = self._send(request, repeatable)
        if not {"access_token", "expires_in"} <= tokens.keys():
            raise ApiError(f"{request.url} gave no token.", "invalid_response")
        return tokens

    def _send(self, request: httpx.Request, repeatable: bool, read: Reader = document_of) -> Any:
        attempt = 0
        while True:
            try:
                return read(self._http.send(request, stream=read is stream_of))
            except httpx.RequestError as cause:
                error = UnavailableError(
                    f"{request.method} {request.url}: {cause!r}", "no_response"
                )
                error.__cause__ = cause
                again = repeatable or isinstance(cause, _NEVER_SENT)
            except UnavailableError as refusal:
                error = refusal
                transient = (
                    error.status in _TRANSIENT_STATUSES and error.code not in _PERMANENT_CODES
                )
                again = transient and (repeatable or error.status == 429)
            asked = error.retry_after or 0
            if not again or attempt >= self._retries or asked > _LONGEST_PAUSE:
                raise error
            _log.info("Try %d failed: %s", attempt + 1, error)
            time.sleep(max(asked, pause_after(attempt)))
            attempt += 1


def pause_after(attempt: int) -> float:
    """The seconds to wait after a failed try: longer each time, with jitter."""
    return min(_FIRST_PAUSE * 2.0 ** min(attempt, 16), _LONGEST_PAUSE) * random.uniform(0.5, 1)


def _address(url: str) -> str:
    try:
        parsed = httpx.URL(url)
    except httpx.InvalidURL:
        parsed = httpx.URL()
    if parsed.scheme not in ("http", "https") or not parsed.host or parsed.userinfo or parsed.query:
        raise ValueError("url must be an address such as https://preservation.example.org")
    return str(parsed.copy_with(fragment=None)).rstrip("/")
