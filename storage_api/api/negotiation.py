"""Choosing a document's format and encoding, and answering conditional requests."""

import functools
import gzip
import hashlib
from collections.abc import Mapping
from datetime import UTC, datetime
from email.utils import format_datetime, parsedate_to_datetime

import orjson
from starlette.requests import Request
from starlette.responses import Response

from storage_api.api.responses import JSON_LD
from storage_api.model.errors import Code, RepositoryError

JSON_TYPES = (JSON_LD, "application/json")
RDF_TYPES = {"text/turtle": "turtle", "application/n-triples": "nt"}
ALL_TYPES = (*JSON_TYPES, *RDF_TYPES)

_WORTH_COMPRESSING = 4096
# rdflib takes about a second for each megabyte of JSON.
_LARGEST_FOR_RDF = 16 * 1024 * 1024


def represent(
    request: Request,
    document: Mapping[str, object],
    status: int,
    headers: Mapping[str, str],
    *,
    offered: tuple[str, ...] = ALL_TYPES,
    state: str = "",
) -> Response:
    """A document in the format that the request prefers. See `send` for `state`."""
    media_type = preferred(request, offered)
    if media_type is None and _is_safe(request):
        raise RepositoryError(Code.NOT_ACCEPTABLE, f"This is served as {', '.join(offered)}.")
    body = orjson.dumps(document)
    if media_type in RDF_TYPES:
        if len(body) <= _LARGEST_FOR_RDF:
            from storage_api.api.rdf import as_rdf

            body = as_rdf(document, RDF_TYPES[media_type])
        elif _is_safe(request):
            raise RepositoryError(
                Code.NOT_ACCEPTABLE, "This is too large to convert to RDF. Ask for its JSON-LD."
            )
        else:
            media_type = None
    # A change has already been made, so report it even if no format is acceptable.
    vary = f"Accept, {headers['Vary']}" if "Vary" in headers else "Accept"
    return send(request, body, media_type or offered[0], status, {**headers, "Vary": vary}, state)


def send(
    request: Request,
    body: bytes,
    media_type: str,
    status: int = 200,
    headers: Mapping[str, str] | None = None,
    state: str = "",
) -> Response:
    """Answer with a body, compressed if that helps, or with 304 or 412 if the request says so.

    The ETag begins with a hash of `state`, which every view of one state of a resource shares.
    """
    sent = dict(headers or {})
    sent["Vary"] = f"{sent['Vary']}, Accept-Encoding" if "Vary" in sent else "Accept-Encoding"
    compress = len(body) >= _WORTH_COMPRESSING and _accepts_gzip(request)
    if status in (200, 201):
        digest = hashlib.sha256(media_type.encode())
        digest.update(body)
        tag = f"{_state_tag(state)}.{digest.hexdigest()[:20]}"
        sent["ETag"] = f'"{tag}+gzip"' if compress else f'"{tag}"'
        if _is_unchanged(request, tag, sent.get("Last-Modified")):
            return Response(status_code=304, headers=sent)
    if compress:
        body, sent["Content-Encoding"] = gzip.compress(body, 1, mtime=0), "gzip"
    return Response(body, status, sent, media_type)


def _accepts_gzip(request: Request) -> bool:
    encodings = _weights(request.headers.get("accept-encoding", ""))
    return encodings.get("gzip", encodings.get("*", 0)) > 0


def _state_tag(state: str) -> str:
    """The part of an ETag that stands for the resource's state."""
    return hashlib.sha256(state.encode()).hexdigest()[:12]


def require_state(request: Request, state: str) -> None:
    """Check the preconditions of a change. The ETag of any view of the current state matches."""
    headers = request.headers
    if "if-match" in headers:
        states = {tag.partition(".")[0] for tag in _entity_tags(headers["if-match"], weak=False)}
        if states.isdisjoint((_state_tag(state), "*")):
            raise precondition_failed("If-Match")
        return
    since = parse_http_date(headers.get("if-unmodified-since"))
    if since and datetime.fromisoformat(state).replace(microsecond=0) > since:
        raise precondition_failed("If-Unmodified-Since")


def _entity_tags(text: str, *, weak: bool) -> set[str]:
    """The tags of an If-Match or If-None-Match header, whatever encoding they came with."""
    tags = (tag.strip().removeprefix("W/") if weak else tag.strip() for tag in text.split(","))
    return {tag.strip('"').removesuffix("+gzip") for tag in tags}


def http_date(time: str) -> str:
    """A stored time, as a header gives it."""
    return format_datetime(datetime.fromisoformat(time).astimezone(UTC), usegmt=True)


def parse_http_date(text: str | None) -> datetime | None:
    """The time in a header, or `None` if it holds none."""
    try:
        time = parsedate_to_datetime(text or "")
        return time.astimezone(UTC) if time.tzinfo else None
    except (ValueError, OverflowError):
        return None


def precondition_failed(condition: str) -> RepositoryError:
    """The answer to a condition that does not hold."""
    return RepositoryError(Code.PRECONDITION_FAILED, f"The resource does not meet {condition}.")


def _is_safe(request: Request) -> bool:
    return request.method in ("GET", "HEAD")


def _is_unchanged(request: Request, tag: str, last_modified: str | None) -> bool:
    """Evaluate the conditions in the order of RFC 9110, section 13.2.2."""
    if not _is_safe(request):
        return False
    headers = request.headers

    def is_newer_than(name: str) -> bool | None:
        if name not in headers:
            return None
        since, modified = parse_http_date(headers.get(name)), parse_http_date(last_modified)
        return modified > since if modified and since else None

    if "if-match" in headers:
        if _entity_tags(headers["if-match"], weak=False).isdisjoint((tag, "*")):
            raise precondition_failed("If-Match")
    elif is_newer_than("if-unmodified-since"):
        raise precondition_failed("If-Unmodified-Since")
    if "if-none-match" in headers:
        return not _entity_tags(headers["if-none-match"], weak=True).isdisjoint((tag, "*"))
    return is_newer_than("if-modified-since") is False


def preferred(request: Request, offered: tuple[str, ...]) -> str | None:
    """The offered media type that the request prefers, if it accepts any."""
    return _preferred(request.headers.get("accept") or "*/*", offered)


@functools.lru_cache(maxsize=64)
def _preferred(accept: str, offered: tuple[str, ...]) -> str | None:
    weights = _weights(accept)

    def rank(media_type: str) -> tuple[float, int]:
        """Rank by weight, then exact matches before wildcards."""
        names = media_type.partition(";")[0], media_type.partition("/")[0] + "/*", "*/*"
        for position, name in enumerate(names):
            if name in weights:
                return weights[name], -position
        return 0, 0

    best = max(offered, key=rank)
    return best if rank(best)[0] > 0 else None


def _weights(text: str) -> dict[str, float]:
    weights = {}
    for item in text.lower().split(","):
        name, *parameters = (part.strip() for part in item.split(";"))
        try:
            weights[name] = next((float(p[2:]) for p in parameters if p.startswith("q=")), 1.0)
        except ValueError:
            weights[name] = 1.0
    return weights
