"""Reading a file from S3 over a connection that may break."""

from collections.abc import Callable, Iterator
from typing import Any

from ocfl_layout.errors import ChangedError
from ocfl_layout.retries import AFTER_A_FAULT, Retries
from ocfl_layout.stores.protocol import CHUNK_SIZE
from ocfl_layout.stores.s3.errors import BROKEN_CONNECTION


class Download:
    """A download that picks up where a broken stream left off, from the same object."""

    def __init__(
        self, uri: str, get: Callable[[int, str | None], Any], start: int, tag: str | None
    ) -> None:
        reply = get(start, tag)
        self._uri, self._get, self._body = uri, get, reply["Body"]
        self._offset, self._end = start, start + reply["ContentLength"]
        self.size: int = reply["ContentLength"]
        self.tag: str = reply["ETag"]
        self.content_type: str | None = reply.get("ContentType")

    def __enter__(self) -> "Download":
        return self

    def __exit__(self, *exception: object) -> None:
        self._body.close()

    def __iter__(self) -> Iterator[bytes]:
        retries = Retries(AFTER_A_FAULT)
        while self._offset < self._end:
            try:
                chunk = self._body.read(CHUNK_SIZE)
                cause = "it ended early"
            except (*BROKEN_CONNECTION, OSError) as error:
                chunk, cause = b"", str(error)
            if chunk:
                retries = Retries(AFTER_A_FAULT)
                self._offset += len(chunk)
                yield chunk
                continue
            self._body.close()
            retries.pause_or_raise(self._uri, f"the download kept breaking: {cause}")
            reply = self._get(self._offset, self.tag)
            self._body = reply["Body"]
            # A server that ignored either header would splice the wrong bytes into the file.
            if (reply["ETag"], reply["ContentLength"]) != (self.tag, self._end - self._offset):
                raise ChangedError(self._uri, "the download resumed with other bytes")
