"""The limit on each caller's rate of requests."""

import math
import threading
import time

from storage_api.model.errors import Code, RepositoryError

_BURST_SECONDS = 10


class Rates:
    """A token bucket for each caller, in this process. A rate of 0 sets no limit."""

    def __init__(self, per_second: float) -> None:
        self._rate = per_second
        self._capacity = max(1.0, per_second * _BURST_SECONDS)
        self._buckets: dict[str, tuple[float, float]] = {}
        self._lock = threading.Lock()

    def spend(self, caller: str) -> None:
        """Count one request, or refuse it."""
        if not self._rate:
            return
        with self._lock:
            now = time.monotonic()
            level, then = self._buckets.get(caller, (self._capacity, now))
            level = min(self._capacity, level + (now - then) * self._rate)
            self._buckets[caller] = (level - 1 if level >= 1 else level), now
        if level < 1:
            raise RepositoryError(
                Code.RATE_LIMITED,
                f"Over the limit of {self._rate:g} requests a second (max_requests_per_second).",
                retry_after=math.ceil((1 - level) / self._rate),
            )
