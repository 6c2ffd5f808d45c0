"""Learning what a store really does, by making each kind of write that a commit makes.

The writes go through the store's own methods, so they carry the headers that real ones do.
"""

import secrets
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import StrEnum
from typing import TYPE_CHECKING, NamedTuple

from ocfl_layout.errors import ChangedError, StoreError, UnavailableError, UnsafeStoreError
from ocfl_layout.stores.protocol import Blob, Store, read_blob

if TYPE_CHECKING:
    from ocfl_layout.stores.s3 import S3Store

_MOST_CAUSES = 2


class Result(StrEnum):
    """How a store did in one check."""

    OK = "ok"
    ADAPTED = "adapted"
    """It differs from AWS in a way that is safe to work around."""
    LIMITED = "limited"
    """Commits are safe, but something else will not work."""
    FAILED = "failed"
    """No version may be written to it."""


class Check(NamedTuple):
    """One thing that was tried. Unless it went well, `detail` gives the cause."""

    name: str
    result: Result = Result.OK
    detail: str = ""
    way_out: str = ""


class Proof:
    """Remembers that a store has passed the probe, so that a process probes it once."""

    def __init__(self, store: Store, scratch: str) -> None:
        self._store, self._scratch = store, scratch
        self._lock = threading.Lock()
        self._passed = store.renames
        self.refusal: UnsafeStoreError | None = None
        """Why the store failed the last probe, if it did."""

    def require(self, *, afresh: bool = False) -> None:
        """Raise `UnsafeStoreError` unless a version can safely be committed to the store."""
        with self._lock:
            if self._passed and not afresh:
                return
            self._passed = False
            try:
                if reason := reason_for_refusal(probe(self._store, self._scratch)):
                    raise UnsafeStoreError(self._store.uri(), reason)
            except UnavailableError:
                raise
            except StoreError as error:
                self.refusal = UnsafeStoreError(error.uri, error.cause)
                raise
            self._passed, self.refusal = True, None


def probe(store: Store, scratch: str) -> list[Check]:
    """Try a store, in a folder under `scratch` that is removed afterwards.

    Raises `StoreError` if it takes no plain write, or fails in a way that may be transient.
    """
    folder = f"{scratch}/probe-{secrets.token_hex(8)}"
    trial = _Trial(store, folder, scratch)
    try:
        checks = [*trial.of_conditions(), *trial.of_copies()]
    except Exception:
        with suppress(StoreError):
            store.delete(trial.keys)
        raise
    checks.append(attempt("Delete", lambda: store.delete(trial.keys), "Allow s3:DeleteObject"))
    if s3 := as_s3(store):
        from ocfl_layout.stores.s3.probe import adaptations

        adapted = {check.name: check for check in adaptations(s3)}
        checks = [adapted.get(c.name, c) if c.result is Result.OK else c for c in checks]
    return checks


def reason_for_refusal(checks: list[Check]) -> str | None:
    """Why a store cannot hold a root that we write, and what to do. `None` if it can."""
    failed = [check for check in checks if check.result is Result.FAILED][:_MOST_CAUSES]
    if not failed:
        return None
    sentences = [*(check.detail for check in failed), *(check.way_out for check in failed)]
    return " ".join(["no version will be written to this store.", *dict.fromkeys(sentences)])


def attempt(
    name: str, operation: Callable[[], object], way_out: str, result: Result = Result.FAILED
) -> Check:
    """Check that an operation is not refused."""
    try:
        operation()
    except UnavailableError:
        raise
    except StoreError as error:
        return Check(name, result, f"{name} fails ({error.cause}).", f"{way_out}.")
    return Check(name)


def as_s3(store: Store) -> "S3Store | None":
    """The store, if it is on S3."""
    if store.renames:
        return None
    # A repository on disk need not pay for the import of boto3.
    from ocfl_layout.stores.s3 import S3Store

    return store if isinstance(store, S3Store) else None


class _Trial:
    """The writes of one probe. `keys` are those that it may have made."""

    def __init__(self, store: Store, folder: str, scratch: str) -> None:
        self._store, self._folder, self._scratch = store, folder, scratch
        self.keys: list[str] = []
        self._file = self._key("file")

    def of_conditions(self) -> Iterator[Check]:
        """Right conditions come first: a store may learn from them how to word the wrong ones."""
        self._store.write(self._file, [b"first"], size=5, overwrite=True)
        first = self._read(b"first")
        new = self._key("new")
        yield self._accepted("If-None-Match on a new key", new, None)
        yield self._accepted("If-Match with the right ETag", self._file, first)
        self._store.write(self._file, [b"second"], size=6, overwrite=True)
        self._read(b"second")
        yield self._refused("If-None-Match on an existing key", self._file, None)
        yield self._refused("If-Match with a stale ETag", self._file, first)
        # A sweep deletes a writer's marker. A writer that could still seal would commit no content.
        self._store.delete([self._file, new])
        yield self._refused("If-Match on a missing key", self._file, first)
        yield self._accepted("If-None-Match on a deleted key", new, None)

    def of_copies(self) -> Iterator[Check]:
        """On an object store, content is copied into place after the commit."""
        store, source = self._store, self._key("source")
        if store.renames:
            return
        store.write(source, [b"content"], size=7, overwrite=True)
        if s3 := as_s3(store):
            from ocfl_layout.stores.s3.probe import of_s3

            yield from of_s3(s3, source, 7, self._key)
        else:
            target = self._key("copy")
            way_out = "Use a store that can copy a file"
            yield attempt("Copy", lambda: store.copy(source, target, size=7), way_out)

    def _key(self, name: str) -> str:
        self.keys.append(f"{self._folder}/{name}")
        return self.keys[-1]

    def _read(self, written: bytes) -> Blob:
        blob = read_blob(self._store, self._file)
        if blob is None or blob.data != written:
            cause = "a file does not read back as it was just written. Use a consistent store"
            raise UnsafeStoreError(self._store.uri(), cause)
        return blob

    def _accepted(self, name: str, key: str, expected: Blob | None) -> Check:
        try:
            self._store.put(key, b"accepted", expected=expected, scratch=self._scratch)
        except UnavailableError:
            raise
        except StoreError as error:
            # A retry is refused if the try before it, whose answer was lost, took effect.
            stored = read_blob(self._store, key)
            if not (isinstance(error, ChangedError) and stored and stored.data == b"accepted"):
                why = "412" if isinstance(error, ChangedError) else error.cause
                return self._unsafe(name, f"It refuses {name} ({why}).")
        return Check(name)

    def _refused(self, name: str, key: str, expected: Blob | None) -> Check:
        try:
            self._store.put(key, b"refused", expected=expected, scratch=self._scratch)
        except ChangedError:
            return Check(name)
        except UnavailableError:
            raise
        except StoreError as error:
            return self._unsafe(name, f"It does not support {name} ({error.cause}).")
        return self._unsafe(name, f"It ignores {name}, so rival writers could destroy a version.")

    def _unsafe(self, name: str, cause: str) -> Check:
        way_out = "Use a store with conditional writes; this one can still be a source, a "
        way_out += "destination or a mount."
        if s3 := as_s3(self._store):
            from ocfl_layout.stores.s3.probe import is_versioned

            if is_versioned(s3, self._file):
                way_out = "The bucket is versioned, and some servers, such as Ceph 16, honour "
                way_out += "conditions only in a bucket that has never been. Use such a bucket"
                way_out += ": copy an existing root there, or recover from a replica."
        return Check(name, Result.FAILED, cause, way_out)
