"""Requests to presigned URLs, on separate connections that never carry the access token."""

import hashlib
import logging
import os
import re
import secrets
import ssl
import time
from collections.abc import Callable
from pathlib import Path
from typing import IO, TypeVar

import httpx

from storage_api.client.errors import ApiError, UnavailableError, class_for
from storage_api.client.transport import pause_after
from storage_api.model.deposit_documents import LinkDocument, PutDocument

_log = logging.getLogger(__name__)

_T = TypeVar("_T")

_TRANSIENT_CODES = ("RequestTimeout", "BadDigest", "ExpiredToken")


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

    def fetch(self, link: LinkDocument, renew: Callable[[], LinkDocument], into: IO[bytes]) -> None:
        """Write a binary out, going on from where a broken stream stopped, and check it."""
        name, unused, done = link["objectPath"], [link], 0
        digest = hashlib.new(link["digestAlgorithm"].removesuffix("-512"))

        def receive(current: LinkDocument) -> None:
            nonlocal done
            headers = {"Range": f"bytes={done}-"} if done else {}
            with self._http.stream("GET", current["url"], headers=headers) as response:
                _refuse_failure(name, response)
                for chunk in response.iter_raw():
                    digest.update(chunk)
                    done += len(chunk)
                    # An unbuffered file may take only some of what it is given.
                    while (taken := into.write(chunk)) is not None and taken < len(chunk):
                        chunk = chunk[taken:]

        self._persist(name, lambda: unused.pop() if unused else renew(), receive)
        if digest.hexdigest() != link["digest"].lower():
            raise ApiError(
                f"{name}: its {link['digestAlgorithm']} is {link['digest']}, but that of the "
                f"download is {digest.hexdigest()}. Discard the download.",
                "digest_mismatch",
            )

    def save(self, link: LinkDocument, renew: Callable[[], LinkDocument], path: Path) -> None:
        """Fetch to a path, which changes only once the digest is right."""
        partial = path.with_name(f".storage-api-{secrets.token_hex(8)}.part")
        try:
            with partial.open("xb") as file:
                self.fetch(link, renew, file)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)

    def _persist(self, name: str, sign: Callable[[], _T], send: Callable[[_T], str | None]) -> str:
        attempt = 0
        while True:
            signed = sign()
            try:
                return send(signed) or ""
            except httpx.RequestError as cause:
                error = UnavailableError(f"{name}: S3 did not answer: {cause!r}", "no_response")
            except UnavailableError as refusal:
                error = refusal
            if attempt >= self._retries:
                raise error
            _log.info("Try %d failed: %s", attempt + 1, error)
            time.sleep(pause_after(attempt))
            attempt += 1


def _refuse_failure(name: str, response: httpx.Response) -> None:
    if not response.is_success:
        said = re.search(rb"<Code>(\w+)</Code>", response.read())
        code, status = said[1].decode() if said else "no code", response.status_code
        kind = UnavailableError if code in _TRANSIENT_CODES else class_for(status)
        raise kind(f"{name}: S3 answered {status} ({code}).", "storage_error", status)
