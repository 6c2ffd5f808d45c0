"""Holding reads to a number of bytes a second."""

import threading
import time
from collections.abc import Callable


class Throttle:
    """Shared by the threads of one audit. With no rate, it never waits."""

    def __init__(self, bytes_per_second: int | None) -> None:
        self._rate = bytes_per_second
        self._free = time.monotonic()
        self._lock = threading.Lock()

    def spend(self, size: int, meanwhile: Callable[[], None]) -> None:
        """Wait until these bytes are paid for, calling `meanwhile` at least once, and often."""
        meanwhile()
        if not self._rate:
            return
        with self._lock:
            # Up to a tenth of a second is carried over, or time spent reading would go uncounted.
            self._free = until = max(self._free, time.monotonic() - 0.1) + size / self._rate
        while (left := until - time.monotonic()) > 0:
            time.sleep(min(left, 0.25))
            meanwhile()
