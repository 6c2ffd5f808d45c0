"""The names that a purged file had, and taking them out of text."""

import re
from collections.abc import Callable, Collection, Iterable
from typing import Any
from unicodedata import normalize
from urllib.parse import quote

import orjson

from storage_api.model import paths
from storage_api.model.errors import printable

REDACTED = "[purged]"


class PurgedNames:
    """Names in every spelling that we write: as they are, in a URI, and escaped."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = sorted(set(names))
        spellings = {s for name in self.names for s in _spellings(name)}
        longest_first = "|".join(map(re.escape, sorted(spellings, key=len, reverse=True)))
        # Not where it is only a part of another name, such as old-scan.tif or scan.tif.md5.
        self._pattern = re.compile(rf"(?<![\w.~-])(?:{longest_first})(?![\w~-]|\.\w)")
        self._in_json = [orjson.dumps(spelling)[1:-1] for spelling in spellings]

    @classmethod
    def of(cls, gone: Iterable[str], kept: Collection[str]) -> "PurgedNames":
        """These paths and their last names, without any that a file which is `kept` has too."""
        in_use = {*kept, *map(paths.last_name, kept)}
        return cls({name for path in gone for name in (path, paths.last_name(path))} - in_use)

    def __bool__(self) -> bool:
        return bool(self.names)

    def are_in(self, text: str) -> bool:
        """Whether a text has any of them."""
        return bool(self.names and self._pattern.search(text))

    def redact(self, text: str) -> str:
        """A text without them."""
        return self._pattern.sub(REDACTED, text) if self.names else text

    def redact_json(self, data: bytes, *, apart_from: Collection[str] = ()) -> bytes:
        """A JSON document without them. The members `apart_from` stay, and so does other data."""
        return self._changed(data, lambda document: self._redact_value(document, apart_from))

    def drop_from_json(self, data: bytes) -> bytes:
        """A JSON document without the items of its lists that have them, and all that those say."""
        return self._changed(data, self._without_items)

    def _changed(self, data: bytes, change: Callable[[Any], Any]) -> bytes:
        if not any(spelling in data for spelling in self._in_json):
            return data
        try:
            document = orjson.loads(data)
        except ValueError:
            return data
        changed = change(document)
        return data if changed == document else orjson.dumps(changed)

    def _without_items(self, value: Any) -> Any:
        if isinstance(value, dict):
            return {key: self._without_items(item) for key, item in value.items()}
        if isinstance(value, list):
            return [item for item in value if self._redact_value(item, ()) == item]
        return self._redact_value(value, ())

    def _redact_value(self, value: Any, apart_from: Collection[str]) -> Any:
        if isinstance(value, list):
            return [self._redact_value(item, apart_from) for item in value]
        if isinstance(value, dict):
            return {
                key if key.isidentifier() else self.redact(key): (
                    item if key in apart_from else self._redact_value(item, apart_from)
                )
                for key, item in value.items()
            }
        return self.redact(value) if isinstance(value, str) else value


def _spellings(name: str) -> set[str]:
    forms = {name, normalize("NFC", name), normalize("NFD", name)}
    forms |= {form.replace(paths.ESCAPED_HASH, "#") for form in forms}
    return {s for f in forms for s in (f, printable(f), paths.encode(f), quote(f))}
