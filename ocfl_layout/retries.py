"""Trying again: with a bound, a pause and a log line, and only while the caller still wants to."""

import logging
import random
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from ocfl_layout.errors import UnavailableError

_log = logging.getLogger(__name__)

_STOP_POLL_SECONDS = 0.1
_stop_test: ContextVar[Callable[[], bool]] = ContextVar("stop_test", default=lambda: False)


class Backoff(NamedTuple):
    """How often to try, and how long to pause. Each pause is about twice the one before."""

    tries: int
    first_pause: float
    longest_pause: float
    log_level: int
    tries_when_stopping: int


AFTER_A_FAULT = Backoff(5, 0.1, 2, logging.WARNING, tries_when_stopping=1)
"""For a store that failed, and may recover."""
AFTER_A_RACE = Backoff(40, 0.004, 0.25, logging.INFO, tries_when_stopping=4)
"""For a writer that lost to a rival. One that is stopping may still have to withdraw its work."""


@contextmanager
def stopping_when(test: Callable[[], bool]) -> Iterator[None]:
    """Within the block, retries end early once `test` is true.

    They end with the error of their last try, which every caller must handle anyway. So stopping
    adds no new failure case to a commit.
    """
    token = _stop_test.set(test)
    try:
        yield
    finally:
        _stop_test.reset(token)


def is_stopping() -> bool:
    """Whether the work on this thread has been cancelled, or its process told to end."""
    return _stop_test.get()()


def outwait(seconds: float, what: str) -> None:
    """Wait out a short lease. Stopping does not end this early, because that would not be safe."""
    _log.info("Waiting %g seconds for %s", seconds, what)
    time.sleep(seconds)


class Retries:
    """Counts the failures of one operation."""

    def __init__(self, backoff: Backoff) -> None:
        self._backoff, self._failures = backoff, 0

    def may_retry(self, cause: object) -> bool:
        """Call after a failure. Logs and pauses, or returns False if it is time to give up."""
        backoff = self._backoff
        self._failures += 1
        if self._failures >= backoff.tries or self._must_stop():
            return False
        _log.log(backoff.log_level, "Try %d of %d failed: %s", self._failures, backoff.tries, cause)
        pause = min(backoff.first_pause * 2 ** (self._failures - 1), backoff.longest_pause)
        until = time.monotonic() + pause * random.uniform(0.5, 1)
        while (left := until - time.monotonic()) > 0:
            time.sleep(min(left, _STOP_POLL_SECONDS))
            if self._must_stop():
                return False
        return True

    def pause_or_raise(self, uri: str, cause: str) -> None:
        """Like `may_retry`, but giving up raises `UnavailableError`."""
        if not self.may_retry(f"{uri}: {cause}"):
            raise UnavailableError(uri, f"{cause} (given up at try {self._failures})")

    def _must_stop(self) -> bool:
        return self._failures >= self._backoff.tries_when_stopping and is_stopping()
