"""Making a version: stage, commit in one atomic step, roll forward."""

import logging
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from enum import Enum, auto
from types import TracebackType

from ocfl_layout.attempt import WorkArea
from ocfl_layout.errors import (
    AbandonedError,
    ConflictError,
    CorruptError,
    OcflError,
    StoreError,
    UnavailableError,
    UnfinishedError,
)
from ocfl_layout.fixity import OCFL_ALGORITHMS, Digesting
from ocfl_layout.inventory import INVENTORY, Inventory, User, Version, timestamp
from ocfl_layout.object import DECLARATION, DECLARATION_TEXT, Head, OcflObject
from ocfl_layout.paths import ContentPaths, path_fault
from ocfl_layout.roll_forward import finish
from ocfl_layout.stores.protocol import CHUNK_SIZE, read_blob

_log = logging.getLogger(__name__)


class _Outcome(Enum):
    NOT_COMMITTED = auto()
    UNFINISHED = auto()
    FINISHED = auto()


class _DuplicateError(Exception):
    """Ends the write of bytes that the object turns out to have."""


class NewVersion:
    """A version in the making. `StorageRoot.new_version` gives one; use it in a `with` block.

    Call `add` for new bytes, then `prepare`, then `commit`. The work folder is removed as the block
    ends, unless it holds a version that is, or may be, committed and the block failed. So whatever
    must follow a commit, such as updating an index, belongs inside the block: a sweep can then
    tell that it may be undone.
    """

    def __init__(self, area: WorkArea, target: OcflObject, base: Inventory, owner: str) -> None:
        self._area, self._target, self._base, self._owner = area, target, base, owner
        self._store = area.store
        self.name = base.next_name
        self._lock = threading.Lock()
        self._paths = ContentPaths()
        self._known = {digest.lower(): digest for digest in base.manifest}
        self._claimed: set[str] = set()
        self._content: dict[str, str] = {}
        self._declared: dict[str, dict[str, str]] = {}
        self._prepared: Head | None = None
        self._outcome = _Outcome.NOT_COMMITTED

    def __enter__(self) -> "NewVersion":
        with ExitStack() as stack:
            self._sync = stack.enter_context(self._store.syncing())
            self._attempt = self._area.begin(self._target, self.name, self._owner)
            self._staged = self._attempt.key("")
            self._stack = stack.pop_all()
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        self._stack.close()
        if self._outcome is _Outcome.NOT_COMMITTED or (
            self._outcome is _Outcome.FINISHED and error is None
        ):
            try:
                self._attempt.remove()
            except StoreError as failure:
                _log.warning("A work folder is left for the next sweep: %s", failure)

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
            body = list(self._claiming(stream)) if size <= CHUNK_SIZE else self._claiming(stream)
            with self._lock:
                assigned = self._paths.assign(logical_path)
            path = f"{self.name}/{self._base.content_directory}/{assigned}"
            self._store.write(self._staged + path, body, size=size, overwrite=True)
            self._content[stream.digest] = path
        except _DuplicateError:
            pass
        except BaseException:
            # Bytes that were not stored must not make a second try look like a duplicate.
            with self._lock:
                self._claimed.discard(stream.digest)
            raise
        if declared:
            self.record_fixity(stream.digest, declared)
        return stream.digest

    def record_fixity(self, digest: str, others: Mapping[str, str]) -> None:
        """Note other digests of the same bytes, already checked, for the fixity block."""
        with self._lock:
            self._declared.setdefault(digest.lower(), {}).update(others)

    def time(self) -> datetime:
        """Now, or just after the head if the clock is behind it: no two versions share a time."""
        now = datetime.now(UTC)
        if not self._base.versions:
            return now
        return max(now, self._base.head.time + timedelta(microseconds=1))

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
        head = Head(inventory, inventory.to_bytes())
        records = self._records(head)
        for path, data in records.items():
            self._store.write(self._staged + path, [data], size=len(data), overwrite=True)
        self._sync(self._staged + path for path in (*content.values(), *records))
        self._prepared = head

    def commit(self) -> Head:
        """Commit the prepared version and roll it forward. On return it survives a power cut.

        Raises `UnfinishedError` if the version is, or may yet be, committed. Any other error,
        such as `ConflictError`, means that the object is untouched.
        """
        if self._prepared is None:
            raise ValueError("call prepare first")
        self._outcome = _Outcome.UNFINISHED
        try:
            self._seal(self._prepared)
        except (ConflictError, AbandonedError):
            self._outcome = _Outcome.NOT_COMMITTED
            raise
        except StoreError as error:
            raise self._withdraw(error) from error
        try:
            self._attempt.commit(self._prepared.data)
        except ConflictError:
            self._outcome = _Outcome.NOT_COMMITTED
            raise
        except UnavailableError as error:
            raise self._unfinished(error) from error
        except (StoreError, CorruptError) as error:
            raise self._withdraw(error) from error
        try:
            finish(self._attempt, self._prepared)
        except (StoreError, CorruptError) as error:
            raise self._unfinished(error) from error
        self._outcome = _Outcome.FINISHED
        return self._prepared

    def _seal(self, head: Head) -> None:
        try:
            self._attempt.seal()
        except ConflictError:
            # If the answer to the seal was lost, a sweep may have committed this very attempt.
            winner = read_blob(self._store, self._target.key(self.name, INVENTORY))
            if winner is None or winner.data != head.data:
                raise

    def _claiming(self, stream: Digesting) -> Iterator[bytes]:
        yield from stream
        with self._lock:
            if stream.digest in self._known or stream.digest in self._claimed:
                raise _DuplicateError
            self._claimed.add(stream.digest)

    def _fixity(self) -> dict[str, dict[str, list[str]]]:
        fixity: dict[str, dict[str, list[str]]] = {}
        for digest, others in sorted(self._declared.items()):
            path = self._content.get(digest) or self._base.manifest[self._known[digest]][0]
            for algorithm, value in others.items():
                if algorithm in OCFL_ALGORITHMS and algorithm != self._base.digest_algorithm:
                    fixity.setdefault(algorithm, {}).setdefault(value.lower(), []).append(path)
        return fixity

    def _records(self, head: Head) -> dict[str, bytes]:
        """The files besides content that go in the work folder, by path within the object."""
        records = {f"{self.name}/{INVENTORY}": head.data}
        if self._store.renames:
            sidecar_name = head.inventory.sidecar_name
            records[f"{self.name}/{sidecar_name}"] = sidecar = head.inventory.sidecar_for(head.data)
            if not self._base.versions:
                records |= {INVENTORY: head.data, sidecar_name: sidecar}
                records[DECLARATION] = DECLARATION_TEXT
        return records

    def _withdraw(self, error: OcflError) -> OcflError:
        try:
            if not self._attempt.withdraw() or self._attempt.is_decided():
                return self._unfinished(error)
        except StoreError:
            return self._unfinished(error)
        self._outcome = _Outcome.NOT_COMMITTED
        return error

    def _unfinished(self, error: OcflError) -> UnfinishedError:
        return UnfinishedError(f"{self.name} of {self._base.id} is not finished: {error}")


def _check_no_file_is_a_folder(files: Mapping[str, str]) -> None:
    folders: set[str] = set()
    for path in files:
        while (path := path.rpartition("/")[0]) and path not in folders:
            if path in files:
                raise ValueError(f"{path!r} is both a file and a folder")
            folders.add(path)
