"""PUT to an upload link."""

from functools import partial

import anyio
from starlette.requests import Request
from starlette.responses import Response

from ocfl_layout.stores.internal import CHUNK_SIZE
from storage_api.api.transfer.traffic import IDLE_SECONDS, Traffic
from storage_api.auth.signed_links import Link
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.link_targets import UploadTarget
from storage_api.repository.core.context import Repository
from storage_api.repository.deposits.receiving import Arrival


async def receive_upload(
    repo: Repository, traffic: Traffic, request: Request, link: Link, target: UploadTarget
) -> Response:
    """Stream a request's body into a deposit, and answer as S3 does."""
    declared = request.headers.get("content-length")
    arrival = await traffic.run(
        partial(Arrival, repo, link, target, int(declared) if declared else None)
    )
    try:
        body, waiting = request.stream(), bytearray()
        while True:
            with anyio.move_on_after(IDLE_SECONDS) as idle:
                piece = await anext(body, b"")
            if idle.cancelled_caught:
                message = f"Nothing arrived for {IDLE_SECONDS} seconds. Send it again."
                raise RepositoryError(Code.INTERRUPTED, message)
            waiting += piece
            if not piece or len(waiting) >= min(CHUNK_SIZE, target.size + 1):
                await traffic.run(partial(arrival.write, bytes(waiting)))
                waiting.clear()
            if not piece:
                return Response(headers={"ETag": f'"{await traffic.run(arrival.finish)}"'})
    finally:
        with anyio.CancelScope(shield=True):
            await traffic.run(arrival.close)
