"""Requests to presigned URLs, on separate connections that never carry the access token."""

import logging
import re
import ssl
import time
from collections.abc import Callable
from typing import IO, TypeVar

import httpx

from storage_api.client.errors import ApiError, UnavailableError, class_for
from storage_api.client.fetching import Fetch, Wanted
from storage_api.client.responses import document_of
from storage_api.client.transport import pause_after
from storage_api.model.deposit_documents import PutDocument

_log = logging.getLogger(__name__)

_T = TypeVar("_T")

_TRANSIENT_CODES = ("RequestTimeout", "BadDigest", "ExpiredToken")
_PERMANENT_CODES = ("damaged", "disk_full")


class Presigned:
    """Each try asks for its URL anew, so none expires while it waits. No error quotes a URL."""

    def __init__(self, *, timeout: float, retries: int, ssl_context: ssl.SSLContext | None) -> None:
        self._http = httpx.Client(timeout=timeout, verify=ssl_context or True)
        self._retries = retries

    def close(self) -> None:
        """Close the connections."""
        self._http.close()

    def put(self, name: str, data: bytes, sign: Callable[[], PutDocument]) -> str:
        """Send a file or a part, and return its ETag."""

        def send(put: PutDocument) -> str:
            # httpx leaves a request in a reference cycle. A spent iterator holds no bytes there.
            response = self._http.put(put["url"], content=iter([data]), headers=put["headers"])
            _refuse_failure(name, response)
            return str(response.headers.get("etag", "")).strip('"')

        return self._persist(name, sign, send)

    def fetch(self, wanted: Wanted, url: str, renew: Callable[[], str], into: IO[bytes]) -> None:
        """Write a download out, going on from where a broken stream stopped, and check it."""
        fetch, unused = Fetch(wanted, into), [url]

        def receive(current: str) -> None:
            with self._http.stream("GET", current, headers=fetch.headers) as response:
                _refuse_failure(wanted.name, response)
                fetch.take(response)

        self._persist(wanted.name, lambda: unused.pop() if unused else renew(), receive)
        fetch.check()

    def _persist(self, name: str, sign: Callable[[], _T], send: Callable[[_T], str | None]) -> str:
        attempt = 0
        while True:
            signed = sign()
            try:
                return send(signed) or ""
            except httpx.RequestError as cause:
                error = UnavailableError(
                    f"{name}: the transfer broke off: {cause!r}", "no_response"
                )
            except UnavailableError as refusal:
                error = refusal
            if attempt >= self._retries or error.code in _PERMANENT_CODES:
                raise error
            _log.info("Try %d failed: %s", attempt + 1, error)
            time.sleep(max(error.retry_after or 0, pause_after(attempt)))
            attempt += 1


def _refuse_failure(name: str, response: httpx.Response) -> None:
    if not response.is_success:
        said = re.search(rb"<Code>(\w+)</Code>", response.read())
        code, status = said[1].decode() if said else "no code", response.status_code
        if response.headers.get("content-type") == "application/problem+json":
            _refuse_as_the_api_does(response, is_transient=code in _TRANSIENT_CODES)
        kind = UnavailableError if code in _TRANSIENT_CODES else class_for(status)
        raise kind(f"{name}: S3 answered {status} ({code}).", "storage_error", status)


def _refuse_as_the_api_does(response: httpx.Response, *, is_transient: bool) -> None:
    """A link on disk is honoured by the server itself, which says what was wrong."""
    try:
        document_of(response)
    except ApiError as error:
        if is_transient:
            raise UnavailableError(str(error), error.code, error.status) from None
        raise
