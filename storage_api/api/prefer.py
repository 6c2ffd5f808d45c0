"""`Prefer: wait=N` (RFC 7240): answering once a job has finished."""

import asyncio
import re
from collections.abc import Callable

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from storage_api.api.job_watch import JobWatch
from storage_api.api.operations import public_error
from storage_api.api.responses import problem

LONGEST_WAIT = 50
"""In seconds. Proxies commonly give up on a response after 60."""

_PREFERENCE = re.compile(r'(?:[^,"]|"(?:[^"\\]|\\.)*"?)+')
_WAIT = re.compile(r"\s*wait\s*(?:=\s*([^;]*))?(?:;.*)?", re.IGNORECASE)


def preferred_wait(request: Request) -> int | None:
    """The seconds to wait, if the request asks. As the RFC says, what is malformed is ignored."""
    for preference in _PREFERENCE.findall(",".join(request.headers.getlist("prefer"))):
        if wait := _WAIT.fullmatch(preference):
            seconds = (wait[1] or "").strip().strip('"')
            # Unlike int, float takes any number of digits.
            is_number = seconds.isascii() and seconds.isdecimal()
            return int(min(float(seconds), LONGEST_WAIT)) if is_number else None
    return None


class AfterWaiting(Response):
    """Stands in for a response that is made when a job finishes, or when the time is up.

    A handler runs on a thread. It returns this, so that the waiting happens on the event loop.
    """

    def __init__(
        self, watch: JobWatch, job_id: str, seconds: int, respond: Callable[[], Response]
    ) -> None:
        super().__init__()
        self._watch, self._job_id, self._seconds, self._respond = watch, job_id, seconds, respond

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        finish = self._watch.finish_of(self._job_id)
        if finish is not None:
            endings = finish, asyncio.create_task(_disconnection(receive))
            try:
                await asyncio.wait(
                    endings, timeout=self._seconds, return_when=asyncio.FIRST_COMPLETED
                )
            finally:
                for ending in endings:
                    ending.cancel()
        try:
            response = await run_in_threadpool(self._respond)
        except Exception as error:
            response = problem(public_error(error))
        if finish is not None:
            response.headers.update(applied(self._seconds))
        await response(scope, receive, send)


def applied(seconds: int) -> dict[str, str]:
    """The header that tells a client how long the server was prepared to wait."""
    return {"Preference-Applied": f"wait={seconds}"}


async def _disconnection(receive: Receive) -> None:
    while (await receive())["type"] != "http.disconnect":
        pass
