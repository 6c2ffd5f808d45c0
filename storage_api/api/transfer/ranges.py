"""Range requests (RFC 9110, section 14). One range is honoured; any other request gets all."""

import re

from starlette.datastructures import Headers

from storage_api.model.errors import Code, RepositoryError

_ONE_RANGE = re.compile(r"bytes=[ \t]*([0-9]{0,30})-([0-9]{0,30})", re.IGNORECASE)


def requested_range(headers: Headers, size: int, etag: str) -> range | None:
    """The bytes asked for, which are none if the file has no such range. `None` means all."""
    expected = {tag.strip() for tag in headers.get("if-match", "*").split(",")}
    if expected.isdisjoint(("*", etag)):
        raise RepositoryError(
            Code.PRECONDITION_FAILED, "If-Match names another copy. Download it from the start."
        )
    match = _ONE_RANGE.fullmatch(headers.get("range", ""))
    if match is None or headers.get("if-range", etag) != etag:
        return None
    first, last = match.groups()
    if not first:
        return range(max(0, size - int(last)), size) if last and size else None
    if last and int(last) < int(first):
        return None
    return range(int(first), min(size, int(last) + 1) if last else size)
