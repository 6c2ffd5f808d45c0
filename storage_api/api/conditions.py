"""Entity tags, HTTP dates and conditional requests (RFC 9110, section 13).

An ETag has two parts. The first stands for the resource's state, and is the same in every view and
format. The second is a hash of the body. A read compares whole tags, and a change the first part.
"""

import hashlib
import re
from collections.abc import Callable
from datetime import UTC, datetime
from email.utils import format_datetime, parsedate_to_datetime
from typing import NamedTuple

from starlette.requests import Request

from storage_api.model.errors import Code, RepositoryError

ON_CHANGES = ("If-Match", "If-None-Match", "If-Unmodified-Since")
GZIP = "+gzip"

_ENTITY_TAG = re.compile(r'(W/)?(?:"([^"]*)"|([^\s,"]+))')
_ASCTIME = re.compile(r"\w{3} \w{3} [ \d]\d \d\d:\d\d:\d\d \d{4}")


class Revision(NamedTuple):
    """The state of a repository resource, which all its views share."""

    modified: str
    """Its `lastModified`."""
    shows_damage: bool = False
    """A date cannot tell two states in one second apart, so it never vouches for such a view."""


def state_tag(state: bytes) -> str:
    """The first part of an ETag."""
    return hashlib.sha256(state).hexdigest()[:12]


def is_read(request: Request) -> bool:
    """Whether the method is GET or HEAD."""
    return request.method in ("GET", "HEAD")


def is_conditional_change(request: Request) -> bool:
    """Whether this is a change that has a condition."""
    return not is_read(request) and any(name in request.headers for name in ON_CHANGES)


def is_unchanged(
    request: Request, tag: str | None, last_modified: str | None = None, *, by_date: bool = True
) -> bool:
    """Check the conditions of a read, and say whether it gets a 304."""
    modified = parse_http_date(last_modified)
    _require_unmodified(request, lambda given: given == tag, modified, exists=True)
    if "if-none-match" in request.headers:
        return _names(request, "If-None-Match", lambda given: given == tag)
    since = parse_http_date(request.headers.get("if-modified-since"))
    return bool(by_date and since and modified and modified <= since)


def require_revision(request: Request, modified: str | None) -> None:
    """Check the conditions of a change to a resource with this `lastModified`, or to none."""
    if modified is None:
        require_state(request, None)
    else:
        second = datetime.fromisoformat(modified).replace(microsecond=0)
        require_state(request, state_tag(modified.encode()), second)


def require_state(request: Request, state: str | None, modified: datetime | None = None) -> None:
    """Check the conditions of a change. `state` is a `state_tag`, or `None` if nothing is there."""

    def matches(given: str) -> bool:
        return given.partition(".")[0] == state

    _require_unmodified(request, matches, modified, exists=state is not None)
    if state is not None and _names(request, "If-None-Match", matches):
        raise precondition_failed("If-None-Match")


def precondition_failed(condition: str) -> RepositoryError:
    """The answer to a condition that does not hold."""
    return RepositoryError(Code.PRECONDITION_FAILED, f"The resource does not meet {condition}.")


def http_date(time: str) -> str:
    """A stored time, as a header gives it."""
    return format_datetime(datetime.fromisoformat(time).astimezone(UTC), usegmt=True)


def parse_http_date(text: str | None) -> datetime | None:
    """The time in a header, or `None` if it holds none."""
    if not text:
        return None
    try:
        # Of HTTP's three date formats, this one names no zone.
        time = parsedate_to_datetime(f"{text} GMT" if _ASCTIME.fullmatch(text) else text)
        return time.astimezone(UTC) if time.tzinfo else None
    except (ValueError, OverflowError):
        return None


def _require_unmodified(
    request: Request, matches: Callable[[str], bool], modified: datetime | None, *, exists: bool
) -> None:
    if "if-match" in request.headers:
        if not (exists and _names(request, "If-Match", matches)):
            raise precondition_failed("If-Match")
        return
    since = parse_http_date(request.headers.get("if-unmodified-since"))
    if since and modified and modified > since:
        raise precondition_failed("If-Unmodified-Since")


def _names(request: Request, header: str, matches: Callable[[str], bool]) -> bool:
    """Whether a header has `*` or a matching tag. A weak tag counts only in If-None-Match."""
    tags = _ENTITY_TAG.findall(",".join(request.headers.getlist(header)))
    return any(
        bare == "*" or matches((quoted or bare).removesuffix(GZIP))
        for weak, quoted, bare in tags
        if header == "If-None-Match" or not weak
    )
