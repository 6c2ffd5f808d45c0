"""A store that fails when told to."""

import os
import threading
from contextlib import contextmanager

from ocfl_layout import open_store
from ocfl_layout.errors import StoreError, UnavailableError

MODES = ("error", "error after", "refusal", "death")


def spacing_of(kind, usual):
    """How far apart the fault points are that a test tries, as `TEST_EXHAUSTIVE` asks."""
    wanted = os.environ.get("TEST_EXHAUSTIVE")
    if not wanted:
        return usual
    return min(usual, 7) if wanted == "disk" and kind != "disk" else 1


class Died(BaseException):
    """The process is gone. No handler catches this, and no clean-up reaches the store."""


class FaultyStore:
    """Numbers every operation on a real store, and interrupts the one that `arm` names.

    - error: a passing fault, before the operation does anything
    - error after: the operation takes effect, but its answer is lost
    - refusal: a fault that is not worth retrying, such as a full disk
    - death: this operation and every later one does nothing, but for half of a file being written

    `watch(name, key)`, if set, is called before each operation.
    """

    def __init__(self, place):
        self._store, self._lock = open_store(place.uri), threading.Lock()
        self.renames, self.uri, self.watch = self._store.renames, self._store.uri, None
        self.can_copy_from = self._store.can_copy_from
        self.arm()

    def arm(self, mode=None, point=None):
        self._mode, self._point, self._dead = mode, point, False
        self.operations, self.struck = [], False

    def __getattr__(self, name):
        return lambda *arguments, **options: self._perform(
            name, getattr(self._store, name), arguments, options
        )

    def list(self, folder="", **options):
        return self._perform(
            "list", lambda *a, **o: [*self._store.list(*a, **o)], (folder,), options
        )

    def delete(self, keys):
        return self._perform("delete", self._store.delete, ([*keys],), {})

    @contextmanager
    def syncing(self):
        with self._store.syncing() as sync:
            yield (
                (lambda keys: self._perform("sync", sync, ([*keys],), {})) if self.renames else sync
            )

    def _perform(self, name, operation, arguments, options):
        key = arguments[{"move": 1, "copy": 1, "copy_from": 2}.get(name, 0)]
        key = key if isinstance(key, str) else next(iter(key), "")
        if self.watch:
            self.watch(name, key)
        with self._lock:
            if self._dead:
                raise Died
            strike = len(self.operations) == self._point
            self.operations.append((name, key))
            self.struck |= strike
            self._dead = strike and self._mode == "death"
        if not strike:
            return operation(*arguments, **options)
        if self._mode == "death":
            if name == "write" and self.renames:
                data = b"".join(arguments[1])
                operation(key, [data[: len(data) // 2]], **options)
            raise Died
        if self._mode == "error after":
            result = operation(*arguments, **options)
            if name == "read":
                result.__exit__()
        raise (StoreError if self._mode == "refusal" else UnavailableError)(
            self.uri(key), "injected"
        )


class Gate:
    """An S3 hook that holds the first request which `matches`, until it is opened."""

    def __init__(self, matches):
        self._matches, self._first = matches, threading.Lock()
        self._reached, self._open = threading.Event(), threading.Event()

    def __call__(self, seen, forward):
        if self._matches(seen) and self._first.acquire(blocking=False):
            self._reached.set()
            self._open.wait(120)

    def wait(self):
        assert self._reached.wait(60), "no request reached the gate"

    def open(self):
        self._open.set()


def fetching(name):
    """Matches the download of a file with this name, or the look at it before S3 copies it."""
    return lambda seen: seen.method in ("GET", "HEAD") and seen.key.endswith("/" + name)
