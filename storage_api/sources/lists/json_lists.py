"""Lists in JSON: objects with a path and a digest, or one object that maps paths to digests."""

import json
import re
from collections.abc import Iterator

from storage_api.sources.lists.columns import by_headings
from storage_api.sources.lists.rows import HEX_RUN, ListText, Parsed, Record
from storage_api.sources.lists.tables import take_row

_SURROGATE = re.compile("[\ud800-\udfff]")


class NotJsonError(ValueError):
    """The text stops being JSON at this line."""

    def __init__(self, line: int) -> None:
        self.line = line


def read(text: ListText) -> Parsed | None:
    """Read what `ConvertTo-Json` and scripts write. A title in brackets is left to others."""
    parsed = Parsed(text)
    try:
        for number, fields in records(text):
            if columns := by_headings(list(fields)):
                take_row(parsed, number, list(fields.values()), columns)
                continue
            for path, digest in fields.items():
                if HEX_RUN.match(digest) and text.may_be_file(path):
                    parsed.add(number, path, digest, None)
    except NotJsonError:
        return None
    return parsed


def records(text: ListText) -> Iterator[Record]:
    """The objects at the top of a document, or under its `files`, with their simple values."""
    whole = "\n".join(text.lines)
    try:
        document = json.loads(whole, strict=False)
    except (ValueError, RecursionError) as error:
        raise NotJsonError(getattr(error, "lineno", 1)) from error
    if isinstance(document, dict):
        document = document.get("files", document)
    number, position = 1, 0
    for item in document if isinstance(document, list) else [document]:
        if not isinstance(item, dict):
            continue
        fields = {
            printable(key): printable(str(value))
            for key, value in item.items()
            if isinstance(value, str | int)
        }
        # The parser keeps no positions, so an object's line is that of its first digest.
        if digest := next(filter(None, map(HEX_RUN.match, fields.values())), None):
            found = whole.find(digest[0], position)
            number += whole.count("\n", position, max(found, position))
            position = found + 1 if found >= 0 else len(whole)
        yield number, fields


def printable(value: str) -> str:
    """A string without the lone surrogates that JSON's escapes allow and UTF-8 does not."""
    return _SURROGATE.sub("\ufffd", value)
