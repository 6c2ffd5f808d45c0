"""Making a new version from files, or copying one exactly from another root."""

import secrets
import threading
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from ocfl_layout.commit.attempt import WorkArea
from ocfl_layout.commit.staged import StagedVersion
from ocfl_layout.digests import OCFL_ALGORITHMS, Digesting, require_digests
from ocfl_layout.errors import DigestMismatchError, StoreError
from ocfl_layout.inventory import Inventory, User, Version, sidecar_agrees, timestamp
from ocfl_layout.object import NOTE, Head, OcflObject
from ocfl_layout.paths import ContentPaths, path_fault
from ocfl_layout.stores import LocalStore
from ocfl_layout.stores.parallel import SMALL_ON_DISK
from ocfl_layout.stores.protocol import CHUNK_SIZE, Entry, Store

_BATCH = 250


class Listed(NamedTuple):
    """A file as a store listed it, on its way to a logical path."""

    logical_path: str
    store: Store
    entry: Entry
    declared: Mapping[str, str] | None = None


class _DuplicateError(Exception):
    """Ends the write of bytes that the object turns out to have."""


class NewVersion(StagedVersion):
    """A version that is being made. `StorageRoot.new_version` gives one; use it in a `with` block.

    Call `add` for new bytes, then `prepare`, then `commit`.
    """

    def __init__(self, area: WorkArea, target: OcflObject, base: Inventory, owner: str) -> None:
        super().__init__(area, target, base, owner)
        self.size = 0
        """The bytes of new content staged so far."""
        self._lock = threading.Lock()
        self._paths, self._content_folder = ContentPaths(), f"{self.name}/{base.content_directory}/"
        self._known = {digest.lower(): digest for digest in base.manifest}
        self._spare: dict[str, str] = {}
        self._reserved: set[str] = set()
        self._content: dict[str, str] = {}
        self._declared: dict[str, dict[str, str]] = {}

    def has(self, digest: str) -> bool:
        """Whether an earlier version stored these bytes."""
        return digest.lower() in self._known

    def add(
        self,
        logical_path: str,
        chunks: Iterable[bytes],
        *,
        size: int,
        declared: Mapping[str, str] | None = None,
    ) -> str:
        """Stage a file's bytes, unless the object has them already, and return their digest.

        The bytes are read once, and checked against the `declared` digests (by algorithm).
        Several threads may call this at once.
        """
        if fault := path_fault(logical_path):
            raise ValueError(f"{logical_path!r} {fault}")
        self._prepared = None
        stream = Digesting(chunks, self._base.digest_algorithm, declared)
        try:
            # A small file is hashed before it is written, so a duplicate costs no write at all.
            body = list(self._reserving(stream)) if size <= CHUNK_SIZE else self._reserving(stream)
            path = self._content_path(logical_path)
            self._store.write(self._staged + path, body, size=size, overwrite=True)
            self._keep(stream.digest, path, size)
        except _DuplicateError:
            pass
        except BaseException:
            # Bytes that were not stored must not make a second try look like a duplicate.
            with self._lock:
                self._reserved.discard(stream.digest)
            raise
        if declared:
            self.record_fixity(stream.digest, declared)
        return stream.digest

    def can_copy_from(self, source: Store, size: int) -> bool:
        """Whether `add_copy` is worth trying."""
        return self._base.digest_algorithm == "sha256" and self._store.can_copy_from(source, size)

    def add_copy(
        self,
        logical_path: str,
        source: Store,
        entry: Entry,
        *,
        declared: Mapping[str, str] | None = None,
    ) -> str | None:
        """Like `add`, with the server copying and hashing what `source.stat` described.

        Only a declared SHA-256 can be checked. Returns `None` if the server will not do it.
        """
        self._prepared, digest = None, entry.sha256
        if digest is None or not self.has(digest):
            path = self._content_path(logical_path)
            digest = self._store.copy_from(source, entry, self._staged + path, overwrite=True)
            if digest is None:
                self._spare[logical_path] = path
                return None
            if self._reserve(digest):
                self._keep(digest, path, entry.size)
            else:
                self._store.delete([self._staged + path])
        for algorithm, expected in (declared or {}).items():
            if (algorithm, expected.lower()) != ("sha256", digest):
                raise DigestMismatchError(algorithm, expected.lower(), digest)
        return digest

    def add_files(self, files: Sequence[Listed]) -> Generator[dict[str, str], None, None]:
        """Stage small files from a disk, and yield their digests by logical path, in batches.

        It skips every other file, and any that is unreadable, has changed or fails a declared
        digest. Call `add` for those, which reports the error.
        """
        chosen = [file for file in files if _is_small_on_disk(file)]
        for start in range(0, len(chosen), _BATCH):
            digests = {}
            for path, store, entry, declared in chosen[start : start + _BATCH]:
                try:
                    with store.read(entry.key, tag=entry.tag) as reading:
                        chunks = list(reading)
                except StoreError:
                    continue
                with suppress(DigestMismatchError):
                    digests[path] = self.add(path, chunks, size=entry.size, declared=declared)
            yield digests

    def relocate(self, digest: str, logical_path: str, *, size: int) -> None:
        """Name staged bytes after another logical path than the one that they were added under."""
        self._prepared, old = None, self._staged + self._content[digest]
        path = self._content_path(logical_path)
        if self._store.renames:
            self._store.write(f"{self._staged}{path.rpartition('/')[0]}/", [], size=0)
            self._store.move(old, self._staged + path)
        else:
            self._store.copy(old, self._staged + path, size=size)
        self._content[digest] = path
        self._store.delete([old])

    def withdraw(self, digest: str, *, size: int) -> None:
        """Take back staged bytes that turn out not to belong in the version."""
        self._prepared = None
        self._store.delete([self._staged + self._content[digest]])
        with self._lock:
            del self._content[digest]
            self._reserved.discard(digest)
            self._declared.pop(digest, None)
            self.size -= size

    def record_fixity(self, digest: str, others: Mapping[str, str]) -> None:
        """Record other digests of the same bytes, already checked, for the fixity block."""
        with self._lock:
            self._declared.setdefault(digest.lower(), {}).update(others)

    def time(self) -> datetime:
        """Now, or just after the head if the clock is behind it: no two versions share a time."""
        return time_after(self._base)

    def prepare(
        self, files: Mapping[str, str], *, message: str, user: User, time: datetime | None = None
    ) -> None:
        """Stage the inventory for a state (digest by logical path), and make everything durable."""
        _check_no_file_is_a_folder(files)
        state: dict[str, list[str]] = {}
        for path in sorted(files):
            if fault := path_fault(path):
                raise ValueError(f"{path!r} {fault}")
            digest = files[path].lower()
            state.setdefault(self._known.get(digest, digest), []).append(path)
        content = {digest: self._content[digest] for digest in state if digest in self._content}
        if len(content) != len(self._content):
            raise ValueError("bytes were added that no logical path refers to")
        if state.keys() - content.keys() - self._base.manifest.keys():
            raise ValueError("the state refers to bytes that were never added")
        version = Version(self.name, timestamp(time or self.time()), state, message, user)
        inventory = self._base.extended(version, content, self._fixity())
        self._stage_inventory(Head(inventory, inventory.to_bytes()), content.values())

    def _content_path(self, logical_path: str) -> str:
        with self._lock:
            spare = self._spare.pop(logical_path, None)
            return spare or self._content_folder + self._paths.assign(logical_path)

    def _reserve(self, digest: str) -> bool:
        """Whether these bytes are new, and this is the first file to bring them."""
        with self._lock:
            new = digest not in self._known and digest not in self._reserved
            self._reserved.add(digest)
        return new

    def _keep(self, digest: str, path: str, size: int) -> None:
        with self._lock:
            self._content[digest] = path
            self.size += size

    def _reserving(self, stream: Digesting) -> Iterator[bytes]:
        yield from stream
        if not self._reserve(stream.digest):
            raise _DuplicateError

    def _fixity(self) -> dict[str, dict[str, list[str]]]:
        fixity: dict[str, dict[str, list[str]]] = {}
        for digest, others in sorted(self._declared.items()):
            path = self._content.get(digest) or self._base.manifest[self._known[digest]][0]
            for algorithm, value in others.items():
                if algorithm in OCFL_ALGORITHMS and algorithm != self._base.digest_algorithm:
                    fixity.setdefault(algorithm, {}).setdefault(value.lower(), []).append(path)
        return fixity


class CopiedVersion(StagedVersion):
    """A version that exists elsewhere, on its way into this root byte for byte.

    `copy_version` gives one. `add` each path of `content`, then `prepare` and `commit`.
    """

    def __init__(
        self, area: WorkArea, target: OcflObject, original: Head, owner: str, fence: bytes | None
    ) -> None:
        inventory = original.inventory
        super().__init__(area, target, replace(inventory, versions=inventory.versions[:-1]), owner)
        self._original, self._own_fence = original, fence
        self.name = inventory.head.name
        self.content = {
            path: digest
            for digest, paths in inventory.manifest.items()
            for path in paths
            if path.startswith(self.name + "/")
        }
        """The digest of each content path that this version brought."""
        self._added: set[str] = set()

    def add(
        self,
        content_path: str,
        chunks: Iterable[bytes],
        *,
        size: int,
        fixity: Mapping[str, str] | None = None,
    ) -> None:
        """Stage one file. Bytes without the manifest's digest raise `DigestMismatchError`.

        So do bytes without each digest in `fixity`, which gives them by algorithm.
        """
        algorithm = self._base.digest_algorithm
        checked = Digesting(chunks, algorithm, self._expected(content_path, fixity))
        self._store.write(self._staged + content_path, checked, size=size, overwrite=True)
        self._added.add(content_path)

    def add_copy(
        self, content_path: str, source: Store, entry: Entry, fixity: Mapping[str, str]
    ) -> bool:
        """Like `add`, with the server copying. Returns False if it will not."""
        key, algorithm = self._staged + content_path, self._base.digest_algorithm
        if not self._store.can_copy_from(source, entry.size):
            return False
        digest = self._store.copy_from(source, entry, key, overwrite=True)
        if digest is None:
            return False
        expected = self._expected(content_path, fixity)
        if expected.keys() == {"sha256"}:
            require_digests({"sha256": digest}, expected)
        else:
            with self._store.read(key) as reading:
                Digesting(reading, algorithm, expected).drain()
        self._added.add(content_path)
        return True

    def _expected(self, content_path: str, fixity: Mapping[str, str] | None) -> dict[str, str]:
        return {**(fixity or {}), self._base.digest_algorithm: self.content[content_path]}

    def prepare(self, note: bytes | None = None, sidecar: bytes | None = None) -> None:
        """Stage the inventory, and make everything durable. A first version brings the `note`.

        `sidecar` is the original's, which another system may have spaced in its own way.
        """
        if self._added != self.content.keys():
            raise ValueError("some of the version's content was never added")
        staged, data = [*self._added], self._original.data
        if sidecar and sidecar_agrees(sidecar, data, self._base.digest_algorithm):
            self._sidecar = sidecar
        if note and not self._base.versions:
            self._store.write(self._staged + NOTE, [note], size=len(note), overwrite=True)
            staged.append(NOTE)
        self._stage_inventory(Head(self._original.inventory, self._original.data), staged)


def time_after(inventory: Inventory) -> datetime:
    """The time for an object's next version, which is later than its head's whatever the clock."""
    now = datetime.now(UTC)
    if not inventory.versions or now > inventory.head.time:
        return now
    # With a fixed step, a version made on a restored backup would get the time of the lost one.
    return inventory.head.time + timedelta(microseconds=1 + secrets.randbelow(1000))


def _is_small_on_disk(file: Listed) -> bool:
    return (
        isinstance(file.store, LocalStore)
        and file.entry.size <= SMALL_ON_DISK
        and bool(file.entry.tag)
        and not path_fault(file.logical_path)
    )


def _check_no_file_is_a_folder(files: Mapping[str, str]) -> None:
    folders: set[str] = set()
    for path in files:
        while (path := path.rpartition("/")[0]) and path not in folders:
            if path in files:
                raise ValueError(f"{path!r} is both a file and a folder")
            folders.add(path)
