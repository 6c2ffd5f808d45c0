"""The bytes of one PUT, which can be hashed and then sent any number of times."""

import base64
import hashlib
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Protocol

from ocfl_layout.errors import StoreError


class Body(Protocol):
    """Bytes to send."""

    def digest(self, algorithm: str) -> str:
        """In base 64, as S3's headers have it."""

    def open(self) -> Any:
        """A file for boto3, at its start."""


class InMemory:
    """A buffer as the file that boto3 wants. Given the buffer itself, boto3 would copy it."""

    def __init__(self, data: bytes | bytearray) -> None:
        self._data = data
        self._offset = 0

    def digest(self, algorithm: str) -> str:
        return _encoded(hashlib.new(algorithm, self._data, usedforsecurity=False).digest())

    def open(self) -> "InMemory":
        self._offset = 0
        return self

    def read(self, size: int = -1) -> bytes:
        end = len(self._data) if size < 0 else self._offset + size
        with memoryview(self._data) as view:
            chunk = bytes(view[self._offset : end])
        self._offset += len(chunk)
        return chunk

    def seek(self, offset: int, whence: int = 0) -> int:
        self._offset = offset + (0, self._offset, len(self._data))[whence]
        return self._offset

    def tell(self) -> int:
        return self._offset


class _Spooled:
    def __init__(self, file: Any, digests: dict[str, str]) -> None:
        self._file, self._digests = file, digests

    def digest(self, algorithm: str) -> str:
        return self._digests[algorithm]

    def open(self) -> Any:
        self._file.seek(0)
        return self._file


@contextmanager
def spooled(uri: str, chunks: Iterable[bytes]) -> Iterator[Body]:
    """Hold a stream in a temporary file. Its digests are of the stream, not of that file."""
    hashers = [hashlib.md5(usedforsecurity=False), hashlib.sha256()]
    try:
        with tempfile.TemporaryFile() as file:
            for chunk in chunks:
                file.write(chunk)
                for hasher in hashers:
                    hasher.update(chunk)
            yield _Spooled(file, {hasher.name: _encoded(hasher.digest()) for hasher in hashers})
    except OSError as error:
        raise StoreError(uri, f"its temporary file could not be written: {error}") from error


def _encoded(digest: bytes) -> str:
    return base64.b64encode(digest).decode()
