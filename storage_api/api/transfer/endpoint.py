"""What happens to a request for a signed link, before and after its transfer."""

from functools import partial

from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import Receive, Scope, Send

from storage_api.api.operations import form_fields, public_error
from storage_api.api.responses import PROBLEM, render
from storage_api.api.services import Services
from storage_api.api.transfer.downloading import send_download
from storage_api.api.transfer.traffic import Traffic
from storage_api.api.transfer.uploading import receive_upload
from storage_api.auth.signed_links import read_link
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.link_targets import UploadTarget
from storage_api.model.phrases import for_browser

_METHODS = {"/transfer/upload": ("PUT",), "/transfer/download": ("GET", "HEAD")}
# Clients that were written for S3 look for this element, and try again after the first two.
_S3_CODES = {Code.DIGEST_MISMATCH: "BadDigest", Code.LINK_EXPIRED: "ExpiredToken"}


def transfer_routes(services: Services) -> list[Route]:
    """The routes under `/transfer/`, unless they are turned off."""
    endpoint = _Endpoint(services)
    return [Route(path, endpoint) for path in _METHODS if services.repo.settings.transfers]


class _Endpoint:
    def __init__(self, services: Services) -> None:
        self._services, self._traffic = services, Traffic()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        scope["pattern"] = scope["path"]
        try:
            await self._transfer(Request(scope, receive), send)
        except Exception as error:
            await _refusal(scope, public_error(error))(scope, receive, send)

    async def _transfer(self, request: Request, send: Send) -> None:
        repo, scope, traffic = self._services.repo, request.scope, self._traffic
        if request.method not in (allowed := _METHODS[scope["path"]]):
            raise RepositoryError(Code.METHOD_NOT_ALLOWED, f"This link takes {', '.join(allowed)}.")
        token = form_fields(scope["query_string"]).get("token", "")
        link = await traffic.run(partial(read_link, repo.database, token))
        scope["caller"] = link.name
        self._services.rates.spend(link.address)
        target = link.target
        if isinstance(target, UploadTarget) != (request.method == "PUT"):
            raise RepositoryError(Code.FORBIDDEN, "This link was given for another purpose.")
        with traffic.admitting(link.address):
            if isinstance(target, UploadTarget):
                response = await receive_upload(repo, traffic, request, link, target)
                await response(scope, request.receive, send)
            else:
                await send_download(repo, traffic, request, link, target, send)


def _refusal(scope: Scope, error: RepositoryError) -> Response:
    code = _S3_CODES.get(error.code) or error.code.title().replace("_", "")
    headers = {"Allow": ", ".join(_METHODS[scope["path"]])}
    if error.retry_after is not None:
        headers["Retry-After"] = str(error.retry_after)
    if Request(scope).headers.get("accept", "").startswith("text/html"):
        return PlainTextResponse(for_browser(error.message), error.code.status, headers)
    document = {**error.problem(), "s3Error": f"<Code>{code}</Code>"}
    return render(document, error.code.status, headers, PROBLEM)
