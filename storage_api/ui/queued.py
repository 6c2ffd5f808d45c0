"""An answer that is slow to make, and holds no thread while it waits for its turn."""

import asyncio
from collections.abc import Callable

from starlette.concurrency import run_in_threadpool
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from storage_api.api.operations import public_error
from storage_api.ui.visits import Visit


class QueuedResponse(Response):
    """`make` is given a thread once one of the `turns` is free."""

    def __init__(
        self, visit: Visit, turns: asyncio.Semaphore, make: Callable[[], Response]
    ) -> None:
        super().__init__()
        self._visit, self._turns, self._make = visit, turns, make

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async with self._turns:
            if await self._visit.request.is_disconnected():
                # Someone who has left a page of thumbnails must not keep others waiting.
                response = Response(status_code=204)
            else:
                response = await run_in_threadpool(self._answer)
        await response(scope, receive, send)

    def _answer(self) -> Response:
        try:
            return self._make()
        except Exception as error:
            return self._visit.render("error", error=public_error(error))
