"""Choosing a document's format and encoding, and sending it with its ETag."""

import functools
import gzip
import hashlib
from collections.abc import Mapping

import orjson
from starlette.requests import Request
from starlette.responses import Response

from storage_api.api.conditions import GZIP, Revision, is_read, is_unchanged, state_tag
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
    revision: Revision | None = None,
) -> Response:
    """A document in the preferred format. With no `revision`, its JSON is its state."""
    media_type = preferred(request, offered)
    if media_type is None and is_read(request):
        raise RepositoryError(Code.NOT_ACCEPTABLE, f"This is served as {', '.join(offered)}.")
    body = orjson.dumps(document)
    state = state_tag(revision.modified.encode() if revision else body)
    if media_type in RDF_TYPES:
        if len(body) <= _LARGEST_FOR_RDF:
            from storage_api.api.rdf import as_rdf

            body = as_rdf(document, RDF_TYPES[media_type])
        elif is_read(request):
            raise RepositoryError(
                Code.NOT_ACCEPTABLE, "This is too large to convert to RDF. Ask for its JSON-LD."
            )
        else:
            media_type = None
    # A change has already been made, so report it even if no format is acceptable.
    vary = f"Accept, {headers['Vary']}" if "Vary" in headers else "Accept"
    by_date = not (revision and revision.shows_damage)
    sent = {**headers, "Vary": vary}
    return send(request, body, media_type or offered[0], status, sent, state, by_date=by_date)


def send(
    request: Request,
    body: bytes,
    media_type: str,
    status: int = 200,
    headers: Mapping[str, str] | None = None,
    state: str = state_tag(b""),
    *,
    by_date: bool = True,
) -> Response:
    """Answer with a body, compressed if that helps, or with 304 or 412 if the request says so.

    The ETag begins with `state`. Without `by_date`, If-Modified-Since never gives a 304.
    """
    sent = dict(headers or {})
    sent["Vary"] = f"{sent['Vary']}, Accept-Encoding" if "Vary" in sent else "Accept-Encoding"
    compress = len(body) >= _WORTH_COMPRESSING and _accepts_gzip(request)
    if status in (200, 201):
        digest = hashlib.sha256(media_type.encode())
        digest.update(body)
        tag = f"{state}.{digest.hexdigest()[:20]}"
        sent["ETag"] = f'"{tag}{GZIP}"' if compress else f'"{tag}"'
        if is_read(request) and is_unchanged(
            request, tag, sent.get("Last-Modified"), by_date=by_date
        ):
            return Response(status_code=304, headers=sent)
    if compress:
        body, sent["Content-Encoding"] = gzip.compress(body, 1, mtime=0), "gzip"
    return Response(body, status, sent, media_type)


def _accepts_gzip(request: Request) -> bool:
    encodings = _weights(request.headers.get("accept-encoding", ""))
    return encodings.get("gzip", encodings.get("*", 0)) > 0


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
