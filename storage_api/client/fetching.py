"""Writing a download out: going on after a break, and checking what arrived."""

import hashlib
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, NamedTuple

import httpx

from storage_api.client.errors import ApiError, UnavailableError

_END_OF_A_ZIP = b"PK\x05\x06"
_END_RECORD_BYTES = 22


class Wanted(NamedTuple):
    """What is known of a download beforehand. One with no size is a ZIP that the server makes."""

    name: str
    size: int | None
    algorithm: str | None = None
    digest: str | None = None


class Fetch:
    """One download, over however many responses it takes."""

    def __init__(self, wanted: Wanted, into: IO[bytes]) -> None:
        self._wanted, self._into = wanted, into
        self._done, self._tail, self._etag = 0, b"", ""
        self._algorithm = (wanted.algorithm or "sha256").removesuffix("-512")
        self._digest = hashlib.new(self._algorithm)

    @property
    def headers(self) -> dict[str, str]:
        """Those of the next request."""
        if not self._done or self._wanted.size is None:
            return {}
        return {"Range": f"bytes={self._done}-", **({"If-Range": self._etag} if self._etag else {})}

    def take(self, response: httpx.Response) -> None:
        """Write out a response, which is either the rest or the whole."""
        if self._done and response.status_code != httpx.codes.PARTIAL_CONTENT:
            self._start_again()
        self._etag = response.headers.get("etag", "")
        for chunk in response.iter_raw():
            if self._wanted.digest:
                self._digest.update(chunk)
            self._done += len(chunk)
            self._tail = (self._tail + chunk[-_END_RECORD_BYTES:])[-_END_RECORD_BYTES:]
            # An unbuffered file may take only some of what it is given.
            while (taken := self._into.write(chunk)) is not None and taken < len(chunk):
                chunk = chunk[taken:]
        # Behind a proxy that speaks HTTP/1.0, a response that was cut off seems complete.
        if self._wanted.size is None and not self._tail.startswith(_END_OF_A_ZIP):
            raise UnavailableError(f"{self._wanted.name}: the ZIP was cut off.", "no_response")

    def check(self) -> None:
        """Refuse a finished download that is not what was wanted."""
        name, size, algorithm, digest = self._wanted
        if digest and self._digest.hexdigest() != digest.lower():
            raise ApiError(
                f"{name}: its {algorithm} is {digest}, but that of the download is "
                f"{self._digest.hexdigest()}. Discard the download.",
                "digest_mismatch",
            )
        if size not in (None, self._done):
            message = f"{name}: it has {size:,} bytes, but {self._done:,} were downloaded."
            raise ApiError(message, "size_mismatch")

    def _start_again(self) -> None:
        if not (hasattr(self._into, "seekable") and self._into.seekable()):
            raise ApiError(
                f"{self._wanted.name}: the download must start again, but its target cannot be "
                "rewound. Discard the download.",
                "interrupted",
            )
        self._into.seek(-self._done, os.SEEK_CUR)
        self._into.truncate()
        self._done, self._tail, self._digest = 0, b"", hashlib.new(self._algorithm)


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of a path, but only if the block succeeds."""
    partial = path.with_name(f".storage-api-{secrets.token_hex(8)}.part")
    try:
        with partial.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
