"""The names that a purged file had, and taking them out of text."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Any
from unicodedata import normalize
from urllib.parse import quote

import orjson

from ocfl_layout.inventory import version_number
from storage_api.model import paths
from storage_api.model.errors import printable

REDACTED = "[purged]"


class PurgedNames:
    """Names in every spelling that we write: as they are, in a URI, and escaped.

    A name is left where it is only a part of another: of old-scan.tif or scan.tif.md5, or of any
    that is `spared`, such as "first scan.tif".
    """

    def __init__(self, names: Iterable[str], spared: Iterable[str] = ()) -> None:
        self.names, self.spared = sorted(set(names)), sorted(set(spared))
        self._spared = {s for name in self.spared for s in _spellings(name)}
        spellings = {s for name in self.names for s in _spellings(name)} - self._spared
        longest_first = sorted(spellings | self._spared, key=len, reverse=True)
        choices = "|".join(map(re.escape, longest_first))
        self._pattern = re.compile(rf"(?<![\w.~-])(?:{choices})(?![\w~-]|\.\w)")
        self.in_json = [orjson.dumps(spelling)[1:-1] for spelling in spellings]

    @classmethod
    def of(cls, gone: Iterable[str], kept: Iterable[str]) -> "PurgedNames":
        """These paths and their last names, without any that something `kept` has too."""
        # A name such as v1 gives nothing away, and our own texts are full of it.
        names = {n for n in _with_last_names(gone) if version_number(n) is None}
        longer = {other for other in _with_last_names(kept) if any(n in other for n in names)}
        return cls(names - longer, longer)

    def __bool__(self) -> bool:
        return bool(self.names)

    def are_in(self, text: str) -> bool:
        """Whether a text has any of them."""
        return self.redact(text) != text

    def redact(self, text: str) -> str:
        """A text without them."""
        if not self.names:
            return text
        return self._pattern.sub(lambda m: m[0] if m[0] in self._spared else REDACTED, text)

    def redact_json(self, data: bytes, *, apart_from: Collection[str] = ()) -> bytes:
        """A JSON document without them. The members `apart_from` stay, and so does other data."""
        return self._changed(data, lambda document: self._redact_value(document, apart_from))

    def drop_from_json(self, data: bytes) -> bytes:
        """A JSON document without the items of its lists that have them, and all that those say."""
        return self._changed(data, self._without_items)

    def _changed(self, data: bytes, change: Callable[[Any], Any]) -> bytes:
        if not any(spelling in data for spelling in self.in_json):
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


def _with_last_names(names: Iterable[str]) -> Iterator[str]:
    return (name for path in names for name in (path, paths.last_name(path)))


def _spellings(name: str) -> set[str]:
    forms = {name, normalize("NFC", name), normalize("NFD", name)}
    forms |= {form.replace(paths.ESCAPED_HASH, "#") for form in forms}
    return {s for f in forms for s in (f, printable(f), paths.encode(f), quote(f))}
