"""Digests of bytes as they stream past."""

import hashlib
from collections import deque
from collections.abc import Collection, Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from typing import Protocol

from ocfl_layout.errors import DigestMismatchError

OCFL_ALGORITHMS = frozenset({"md5", "sha1", "sha256", "sha512", "blake2b-512"})
"""The algorithms that an inventory's fixity block may name."""

_HASHED_IN_LINE = 8 * 1024 * 1024
_CHUNKS_AHEAD = 8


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


def require_digests(found: Mapping[str, str], declared: Mapping[str, str]) -> None:
    """Raise `DigestMismatchError` unless every declared digest is the one that was found."""
    for name, expected in declared.items():
        if found[name] != expected.lower():
            raise DigestMismatchError(name, expected.lower(), found[name])


class Digesting:
    """Passes chunks through, hashing them. `digest` is set once they are exhausted.

    If the bytes do not have every `declared` digest (by algorithm, in any letter case), the
    iteration ends with `DigestMismatchError`, so a store that is writing them keeps nothing.
    `digests` then has these, and those of the algorithms that were `also` asked for.
    """

    def __init__(
        self,
        chunks: Iterable[bytes],
        algorithm: str = "sha256",
        declared: Mapping[str, str] | None = None,
        *,
        also: Collection[str] = (),
    ) -> None:
        self._chunks = chunks
        self._algorithm = algorithm
        self._declared = declared or {}
        self._algorithms = {algorithm, *self._declared, *also}
        self.digest = ""
        self.digests: dict[str, str] = {}

    def __iter__(self) -> Iterator[bytes]:
        hashers = {name: _hasher(name) for name in self._algorithms}
        chunks, seen = iter(self._chunks), 0
        for chunk in chunks:
            for hasher in hashers.values():
                hasher.update(chunk)
            yield chunk
            if (seen := seen + len(chunk)) > _HASHED_IN_LINE:
                yield from _hashed_on_threads(chunks, hashers.values())
                break
        digests = {name: hasher.hexdigest() for name, hasher in hashers.items()}
        require_digests(digests, self._declared)
        self.digest, self.digests = digests[self._algorithm], digests

    def drain(self) -> str:
        """Read to the end, keeping nothing, and return the digest."""
        for _ in self:
            pass
        return self.digest


def _hashed_on_threads(chunks: Iterable[bytes], hashers: Collection[_Hasher]) -> Iterator[bytes]:
    """Hash on a thread for each algorithm, while this one reads and writes the very same chunks."""
    with ExitStack() as stack:
        threads = [stack.enter_context(ThreadPoolExecutor(1)) for _ in hashers]
        waiting: deque[Future[None]] = deque()
        for chunk in chunks:
            waiting.extend(t.submit(h.update, chunk) for t, h in zip(threads, hashers, strict=True))
            yield chunk
            while len(waiting) > _CHUNKS_AHEAD * len(threads):
                waiting.popleft().result()
        for update in waiting:
            update.result()
