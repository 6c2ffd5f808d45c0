"""GET of a download link."""

import base64
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import anyio
from sqlalchemy.exc import SQLAlchemyError
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Message, Receive, Send

from ocfl_layout.stores.internal import attachment
from storage_api.api.operations import public_error
from storage_api.api.responses import problem
from storage_api.api.transfer.ranges import requested_range
from storage_api.api.transfer.traffic import IDLE_SECONDS, Traffic
from storage_api.auth.signed_links import Link
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.link_targets import DownloadTarget
from storage_api.repository.core.context import Repository
from storage_api.repository.downloads.download import (
    Chunks,
    FileBody,
    ZipBody,
    record_download,
    record_failure,
)
from storage_api.repository.downloads.opening import open_download

_log = logging.getLogger(__name__)

_INERT = {
    "Content-Security-Policy": "sandbox; default-src 'none'; frame-ancestors 'none'",
    "Cache-Control": "private, no-store, no-transform",
    # Otherwise nginx copies the response to its own disk first.
    "X-Accel-Buffering": "no",
}
_HTTP_ALGORITHMS = {"sha256": "sha-256", "sha512": "sha-512"}
_PIECE = 256 * 1024


class _Answer(NamedTuple):
    headers: dict[str, str]
    read: Callable[[], Chunks]
    part: range | None = None

    def start(self, name: str) -> Message:
        headers = {**_INERT, "Content-Disposition": attachment(name), **self.headers}
        return {
            "type": "http.response.start",
            "status": 206 if self.part else 200,
            "headers": [(key.lower().encode(), value.encode()) for key, value in headers.items()],
        }


async def send_download(
    repo: Repository,
    traffic: Traffic,
    request: Request,
    link: Link,
    target: DownloadTarget,
    send: Send,
) -> None:
    """Stream what a link names. Once it has begun, a failure cuts it off."""
    body = await traffic.run(partial(open_download, repo, link, target))
    answer = _zip_answer(body) if isinstance(body, ZipBody) else _file_answer(body, request)
    if isinstance(answer, Response):
        await answer(request.scope, request.receive, send)
        return
    if request.method == "HEAD":
        await send(answer.start(body.name))
        await send({"type": "http.response.body"})
        return
    chunks, has_begun = answer.read(), False
    try:
        # In a list, so that this frame does not keep the chunk for as long as the download lasts.
        first = [await traffic.run(partial(next, chunks, b""))]
        await traffic.run(partial(record_download, repo, link, body.subject, answer.part))
        has_begun = True
        await send(answer.start(body.name))
        await _send_body(traffic, first, chunks, request.receive, send)
    except Exception as error:
        failure = public_error(error)
        with suppress(SQLAlchemyError):
            await traffic.run(partial(record_failure, repo, link, body.subject, failure.message))
        if not has_begun:
            raise failure from error
        # The server closes the connection of a response that is left unfinished.
        _log.error("A download was cut off: %s. The event log says more.", failure.code)
    finally:
        with anyio.CancelScope(shield=True):
            await traffic.run(chunks.close)


def _zip_answer(body: ZipBody) -> _Answer:
    headers = {
        "Content-Type": "application/zip",
        "Accept-Ranges": "none",
        "X-Digest-Checked": str(body.is_checked).lower(),
    }
    return _Answer(headers, body.read)


def _file_answer(body: FileBody, request: Request) -> _Answer | Response:
    etag = f'"{body.tag}"'
    part = requested_range(request.headers, body.size, etag)
    if part is not None and not part:
        message = f"The range is outside the file, which has {body.size:,} bytes."
        refusal = problem(RepositoryError(Code.RANGE_NOT_SATISFIABLE, message))
        refusal.headers["Content-Range"] = f"bytes */{body.size}"
        return refusal
    wanted = part or range(body.size)
    headers = {
        "Content-Type": "application/octet-stream",
        "Content-Length": str(len(wanted)),
        "Accept-Ranges": "bytes",
        "ETag": etag,
        "X-Digest-Checked": str(body.is_checked(wanted)).lower(),
    }
    if part:
        headers["Content-Range"] = f"bytes {part.start}-{part.stop - 1}/{body.size}"
    if body.digest and (algorithm := _HTTP_ALGORITHMS.get(body.digest[0])):
        value = base64.b64encode(bytes.fromhex(body.digest[1])).decode()
        headers["Repr-Digest"] = f"{algorithm}=:{value}:"
    return _Answer(headers, partial(body.read, wanted), part)


async def _send_body(
    traffic: Traffic, first: list[bytes], rest: Chunks, receive: Receive, send: Send
) -> None:
    """Send chunks as fast as the client takes them, and stop reading if it leaves or stalls."""

    async def watch() -> None:
        while (await receive())["type"] != "http.disconnect":
            pass
        tasks.cancel_scope.cancel()

    chunk: bytes | None = first.pop()
    try:
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(watch)
            while chunk is not None:
                for start in range(0, len(chunk), _PIECE):
                    tasks.cancel_scope.deadline = anyio.current_time() + IDLE_SECONDS
                    piece = chunk[start : start + _PIECE]
                    await send({"type": "http.response.body", "body": piece, "more_body": True})
                tasks.cancel_scope.deadline = float("inf")
                chunk = await traffic.run(partial(next, rest, None))
            await send({"type": "http.response.body"})
    except ExceptionGroup as group:
        raise group.exceptions[0] from None
