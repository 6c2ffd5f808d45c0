"""One signed request, as Standard Webhooks 1.0 describes it, to a host that the settings allow."""

import asyncio
import base64
import functools
import hmac
import secrets
import ssl
import time
from collections.abc import Sequence
from contextlib import closing
from typing import NamedTuple

import httpx

from storage_api.model.errors import Code, RepositoryError, printable
from storage_api.settings import Settings

_PREFIX = "whsec_"
_PORTS = {"http": 80, "https": 443}


class Answer(NamedTuple):
    """How a try ended. It succeeded if there is no `error`."""

    status: int | None
    error: str | None
    retry_after: int = 0


def new_secret() -> str:
    """A signing secret of 256 bits."""
    return _PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()


def sign(secret: str, message_id: str, sent: int, body: bytes) -> str:
    """The value of `webhook-signature`."""
    key = base64.b64decode(secret.removeprefix(_PREFIX))
    digest = hmac.digest(key, f"{message_id}.{sent}.".encode() + body, "sha256")
    return "v1," + base64.b64encode(digest).decode()


def allowed_url(text: str, hosts: Sequence[str]) -> httpx.URL:
    """The URL, if its host is allowed. Send to this very object, so that no two parsers differ."""
    try:
        url = httpx.URL(text)
        host = url.raw_host.decode("ascii").lower()
    except (httpx.InvalidURL, ValueError):
        url, host = httpx.URL(), ""
    if url.scheme not in _PORTS or not host:
        raise RepositoryError(Code.INVALID_REQUEST, "url: must be an http or https address.")
    if url.userinfo or url.fragment:
        raise RepositoryError(
            Code.INVALID_REQUEST, "url: must have no user name, password or fragment."
        )
    host = f"[{host}]" if ":" in host else host
    port = _PORTS[url.scheme] if url.port is None else url.port
    names = {f"{host}:{port}", host} if port == _PORTS[url.scheme] else {f"{host}:{port}"}
    if names.isdisjoint(entry.lower() for entry in hosts):
        raise RepositoryError(
            Code.HOST_NOT_ALLOWED, f"{host}:{port} is not in the setting webhook_hosts."
        )
    return url


def send(settings: Settings, url: str, secret: str, message_id: str, body: bytes) -> Answer:
    """Try once, for at most `webhook_timeout_seconds` in all."""
    sent, seconds = int(time.time()), settings.webhook_timeout_seconds
    headers = {
        "content-type": "application/json",
        "user-agent": "storage-api",
        "webhook-id": message_id,
        "webhook-timestamp": str(sent),
        "webhook-signature": sign(secret, message_id, sent, body),
    }
    try:
        target = allowed_url(url, settings.webhook_hosts)
        request = httpx.Request("POST", target, headers=headers, content=body)
        # httpx's own timeouts are for each read, so a receiver that drips would never meet them.
        # Unlike asyncio.run, closing the loop does not wait for a name lookup that hangs.
        with closing(asyncio.new_event_loop()) as loop:
            response = loop.run_until_complete(asyncio.wait_for(_exchange(request), seconds))
    except RepositoryError as error:
        return Answer(None, error.message)
    except TimeoutError:
        return Answer(None, f"No answer within {seconds:g} seconds (webhook_timeout_seconds).")
    except (httpx.HTTPError, OSError, ValueError) as error:
        # The text of a protocol error quotes whatever the other end sent.
        cause = "The answer was not HTTP." if isinstance(error, httpx.ProtocolError) else error
        return Answer(None, printable(f"{type(error).__name__}: {cause}")[:300])
    status, wait = response.status_code, response.headers.get("retry-after", "")
    if response.is_success:
        return Answer(status, None)
    hint = " Redirects are not followed." if response.is_redirect else ""
    asked = int(wait) if wait.isdecimal() and len(wait) < 10 else 0
    return Answer(status, f"The receiver answered {status}.{hint}", asked)


async def _exchange(request: httpx.Request) -> httpx.Response:
    """The status and headers. A bare transport knows no proxy, .netrc, cookie or redirect."""
    async with httpx.AsyncHTTPTransport(verify=_trust(), trust_env=False) as transport:
        response = await transport.handle_async_request(request)
        await response.aclose()
        return response


@functools.cache
def _trust() -> ssl.SSLContext:
    return ssl.create_default_context()
