"""Killing or pausing a process at one of its store operations, in whichever root that is."""

import contextvars
import threading

from tests.support.faults import Died, FaultyStore

_CHANGES = ("write", "put", "move", "delete", "copy", "copy_from")

# A job makes hundreds of reads for each change, so the rarer operations are also counted apart.
OPERATIONS = {
    "any": lambda name, key: True,
    "change": lambda name, key: name in _CHANGES and "/probe-" not in key,
    "object": lambda name, key: name in _CHANGES and not key.startswith(("ext", "storage-api")),
    "fence": lambda name, key: name == "put" and "/fences/" in key,
    "erasure": lambda name, key: name in _CHANGES and "/erased/" in key,
}

_current = contextvars.ContextVar("process", default=None)


def watched_store(place):
    """A store whose operations the `Interrupted` process that makes them can count."""
    store = FaultyStore(place)

    def watch(name, key):
        store.operations.clear()
        if process := _current.get():
            process.before(store, name, key)

    store.watch = watch
    return store


class Interrupted:
    """A process, on a thread that runs only while its starter waits.

    `stop` is "kill" or "pause", a key of `OPERATIONS`, and how many of those go by first.
    """

    def __init__(self, work, stop):
        self._how, kind, self._left = stop
        self._matches = OPERATIONS[kind]
        self._theirs, self._ours = threading.Semaphore(0), threading.Semaphore(0)
        self._error, self._is_dead = None, False
        self.is_paused = self.was_stopped = False
        self._thread = threading.Thread(target=self._run, args=(work,), daemon=True)
        self._thread.start()
        self._wait()

    def wake(self):
        self.is_paused = False
        self._theirs.release()
        self._wait()

    def kill(self):
        self._is_dead = True
        self.wake()

    def before(self, store, name, key):
        if self._is_dead:
            raise Died
        if self.was_stopped:
            return
        self._left -= self._matches(name, key)
        # S3 has no conditional DELETE, so only the eraser's lease bounds a pause just before one.
        is_leased = self._how == "pause" and name == "delete" and not store.renames
        if self._left >= 0 or is_leased:
            return
        self.was_stopped = True
        if self._how == "kill":
            self._is_dead = True
            store.arm("death", 0)
            return
        self.is_paused = True
        self._ours.release()
        self._theirs.acquire()
        if self._is_dead:
            raise Died

    def _run(self, work):
        _current.set(self)
        try:
            work()
        except Died:
            pass
        except BaseException as error:
            self._error = error
        self._ours.release()

    def _wait(self):
        assert self._ours.acquire(timeout=300), "the process neither stopped nor ended"
        if not self.is_paused:
            self._thread.join()
        if self._error:
            raise self._error
