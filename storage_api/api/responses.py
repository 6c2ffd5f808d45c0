"""Documents and errors as HTTP responses."""

import functools
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

import orjson
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse

import storage_api
from storage_api.model.errors import Code, RepositoryError

JSON_LD = "application/ld+json"
PROBLEM = "application/problem+json"
CSV = "text/csv"
NOT_STORED = {"Cache-Control": "no-store"}
"""For an answer that holds a credential, or what a purge must be able to reach."""


@functools.cache
def published(name: str) -> bytes:
    """A file of `contexts/`, which is inside the package in a wheel and beside it in a checkout."""
    package = Path(storage_api.__file__).parent
    folder = (
        package / "contexts" if (package / "contexts").is_dir() else package.parent / "contexts"
    )
    return (folder / name).read_bytes()


def render(
    document: Mapping[str, object],
    status: int = 200,
    headers: Mapping[str, str] | None = None,
    media_type: str = JSON_LD,
) -> Response:
    """A JSON document as a response."""
    return Response(orjson.dumps(document), status, headers, media_type)


def csv_download(request: Request, name: str, chunks: Iterator[bytes]) -> Response:
    """CSV as a file to save. After an error the connection is broken, not ended."""
    headers = {"Content-Disposition": f'attachment; filename="{name}.csv"', "Vary": "Accept"}
    return StreamingResponse(unless_head(request, chunks), 200, headers, CSV)


def unless_head(request: Request, chunks: Iterator[bytes]) -> Iterator[bytes]:
    """A body that is not made for a HEAD request."""
    return iter(()) if request.method == "HEAD" else chunks


def problem(error: RepositoryError, *, had_token: bool = False) -> Response:
    """An error as a problem document, with the headers that its status calls for."""
    headers = {}
    challenge = 'Bearer realm="storage-api"'
    if error.code == Code.UNAUTHORIZED:
        headers["WWW-Authenticate"] = challenge + (', error="invalid_token"' if had_token else "")
    elif error.code == Code.INSUFFICIENT_SCOPE:
        headers["WWW-Authenticate"] = challenge + ', error="insufficient_scope"'
    elif error.code.status == 403:
        headers["WWW-Authenticate"] = challenge
    if error.retry_after is not None:
        headers["Retry-After"] = str(error.retry_after)
    return render(error.problem(), error.code.status, headers, PROBLEM)


def oauth_error(error: RepositoryError) -> Response:
    """An error in the form of RFC 6749, section 5.2."""
    busy = error.code.status == 429 or error.code.status >= 500
    # The RFC allows a description only printable ASCII, without quotes or backslashes.
    body = {
        "error": "temporarily_unavailable" if busy else "invalid_request",
        "error_description": re.sub(r"[^ !#-\[\]-~]", "?", error.message),
    }
    headers = {"Retry-After": str(error.retry_after)} if error.retry_after else {}
    return render(body, error.code.status, headers | NOT_STORED, "application/json")
