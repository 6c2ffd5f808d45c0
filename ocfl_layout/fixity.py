"""Digests of bytes as they stream past."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from typing import Protocol

from ocfl_layout.errors import DigestMismatchError

OCFL_ALGORITHMS = frozenset({"md5", "sha1", "sha256", "sha512", "blake2b-512"})
"""The algorithms that an inventory's fixity block may name."""


class _Hasher(Protocol):
    def update(self, data: bytes, /) -> None: ...

    def hexdigest(self) -> str: ...


def _hasher(algorithm: str) -> _Hasher:
    if algorithm == "sha256":
        return hashlib.sha256()
    return hashlib.new(algorithm.removesuffix("-512"), usedforsecurity=False)


def digest_of(data: bytes, algorithm: str = "sha256") -> str:
    """The lower-case hexadecimal digest of bytes in memory."""
    hasher = _hasher(algorithm)
    hasher.update(data)
    return hasher.hexdigest()


class Digesting:
    """Passes chunks through, hashing them. `digest` is set once they are exhausted.

    If the bytes do not have every `declared` digest (by algorithm, in any letter case), the
    iteration ends with `DigestMismatchError`, so a store that is writing them keeps nothing.
    """

    def __init__(
        self,
        chunks: Iterable[bytes],
        algorithm: str = "sha256",
        declared: Mapping[str, str] | None = None,
    ) -> None:
        self._chunks = chunks
        self._algorithm = algorithm
        self._declared = declared or {}
        self.digest = ""

    def __iter__(self) -> Iterator[bytes]:
        hashers = {name: _hasher(name) for name in (self._algorithm, *self._declared)}
        for chunk in self._chunks:
            for hasher in hashers.values():
                hasher.update(chunk)
            yield chunk
        for name, expected in self._declared.items():
            if hashers[name].hexdigest() != expected.lower():
                raise DigestMismatchError(name, expected.lower(), hashers[name].hexdigest())
        self.digest = hashers[self._algorithm].hexdigest()

    def drain(self) -> str:
        """Read to the end, keeping nothing, and return the digest."""
        for _ in self:
            pass
        return self.digest
