"""Holding requests until their jobs finish, with no thread or database connection for each.

Any process may be running a job, so only the database can say that it has finished. One task asks
it about every awaited job at once.
"""

import asyncio
import contextvars
from collections.abc import Collection

from sqlalchemy.exc import SQLAlchemyError
from starlette.concurrency import run_in_threadpool

from storage_api.index.database import Database
from storage_api.index.work import jobs

_POLL_SECONDS = 0.05
_MOST_WAITERS = 1000


class JobWatch:
    """The requests that are waiting in one server process."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._waiters: dict[asyncio.Future[None], str] = {}
        self._polling: asyncio.Task[None] | None = None
        self._closed = False

    def finish_of(self, job_id: str) -> asyncio.Future[None] | None:
        """A future that is done when there is no more reason to wait. Cancel it to stop waiting.

        Returns `None` if no more requests can wait. Call it on the event loop.
        """
        if self._closed or len(self._waiters) >= _MOST_WAITERS:
            return None
        waiter: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._waiters[waiter] = job_id
        waiter.add_done_callback(self._waiters.pop)
        if self._polling is None or self._polling.done():
            # The task outlives this request, so it must not log under the request's id.
            self._polling = asyncio.create_task(self._poll(), context=contextvars.Context())
        return waiter

    def close(self) -> None:
        """End every wait, so that a server which is stopping can answer. Any thread may call it."""
        self._closed = True

    async def _poll(self) -> None:
        while self._waiters:
            asked = dict(self._waiters)
            unfinished = await run_in_threadpool(self._unfinished, set(asked.values()))
            for waiter, job_id in asked.items():
                if (self._closed or job_id not in unfinished) and not waiter.done():
                    waiter.set_result(None)
            await asyncio.sleep(_POLL_SECONDS)

    def _unfinished(self, job_ids: Collection[str]) -> Collection[str]:
        try:
            with self._database.reading() as connection:
                return jobs.unfinished_among(connection, job_ids)
        except SQLAlchemyError:
            # Every wait ends. If the failure lasts, each client's next request reports it.
            return ()
