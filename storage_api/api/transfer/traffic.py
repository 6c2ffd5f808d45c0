"""Keeping transfers from crowding out other requests, or each other."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import anyio

from storage_api.model.errors import Code, RepositoryError

T = TypeVar("T")

IDLE_SECONDS = 300
"""A transfer ends when its client has sent or taken nothing for this long."""

_THREADS = 32
_MOST = 400
_MOST_FOR_ONE_CALLER = 200


class Traffic:
    """One process's transfers. A transfer holds a thread for one chunk, never while it waits."""

    def __init__(self) -> None:
        self._threads = anyio.CapacityLimiter(_THREADS)
        self._open = Counter[str]()

    async def run(self, step: Callable[[], T]) -> T:
        """Run something that blocks, on a thread that does not count against the API's."""
        return await anyio.to_thread.run_sync(step, limiter=self._threads)

    @contextmanager
    def admitting(self, caller: str) -> Iterator[None]:
        """Count a transfer while it lasts, or refuse it. Call this on the event loop."""
        if self._open[caller] >= _MOST_FOR_ONE_CALLER or self._open.total() >= _MOST:
            raise RepositoryError(
                Code.RATE_LIMITED, "Too many transfers are under way. Try again.", retry_after=5
            )
        self._open[caller] += 1
        try:
            yield
        finally:
            self._open -= Counter([caller])
