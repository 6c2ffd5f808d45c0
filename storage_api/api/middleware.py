"""Gives every request its raw path, an id, security headers, a log line and metrics."""

import logging
import re
import secrets
import time

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from storage_api import logs
from storage_api.api.metrics import Metrics

_log = logging.getLogger("storage_api.access")

_REQUEST_ID = re.compile(r"[A-Za-z0-9._-]{1,64}")
_METHODS = {"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"}
_SECURITY_HEADERS = [
    (b"x-content-type-options", b"nosniff"),
    (b"x-frame-options", b"DENY"),
    (b"referrer-policy", b"same-origin"),
    (b"content-security-policy", b"default-src 'none'; frame-ancestors 'none'"),
    (b"cache-control", b"private, no-cache"),
]
_HTTPS_ONLY = (b"strict-transport-security", b"max-age=31536000")


class RequestMiddleware:
    """The outermost ASGI application."""

    def __init__(self, app: ASGIApp, metrics: Metrics, *, https: bool) -> None:
        self._app, self._metrics, self._https = app, metrics, https

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        # Routes match the path as it was sent. It is decoded once, by `paths.decode`.
        scope["path"] = scope["raw_path"].decode(errors="surrogateescape")
        given = Headers(scope=scope).get("x-request-id", "")
        request_id = given if _REQUEST_ID.fullmatch(given) else secrets.token_hex(8)
        logs.request_id.set(request_id)
        defaults = [*_SECURITY_HEADERS, (b"x-request-id", request_id.encode())]
        if self._https or scope["scheme"] == "https":
            defaults.append(_HTTPS_ONLY)
        began, status = time.perf_counter(), 500

        async def send_with_headers(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status, present = message["status"], dict(message["headers"])
                message["headers"] += [pair for pair in defaults if pair[0] not in present]
            await send(message)

        try:
            await self._app(scope, receive, send_with_headers)
        finally:
            self._record(scope, status, time.perf_counter() - began)

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        method = scope["method"] if scope["method"] in _METHODS else "other"
        self._metrics.observe(method, scope.get("pattern", "other"), status, seconds)
        fields = {
            "status": status,
            "ms": round(seconds * 1000, 1),
            "caller": scope.get("caller"),
        }
        # The query is left out: a careless client may put a secret there.
        _log.info("%s %s", method, scope["path"], extra={"fields": fields})
