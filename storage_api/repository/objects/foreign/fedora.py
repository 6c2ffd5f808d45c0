"""Fedora 6's objects. A resource has a JSON header under `.fcrepo/`, and RDF in an `.nt` file."""

import re
from collections.abc import Callable, Mapping
from datetime import datetime
from typing import Any

import orjson

from ocfl_layout import Inventory, OcflObject
from ocfl_layout.digests import digest_of
from ocfl_layout.errors import CorruptError
from ocfl_layout.inventory import Version, timestamp
from ocfl_layout.paths import path_fault
from ocfl_layout.stores.internal import for_each, threads_for
from storage_api.model import paths
from storage_api.model.errors import Fault, printable
from storage_api.model.version_state import (
    FEDORA_FOLDER,
    Attachment,
    Binary,
    Folder,
    Stamp,
    VersionState,
    folders_of,
    stamps_of,
)
from storage_api.repository.objects.foreign.plain_ocfl import files_of
from storage_api.sources.content_types import content_type_of

ID_PREFIX = "info:fedora/"
ROOT_HEADER = ".fcrepo/fcr-root.json"
UNKNOWN = b"null"
"""What `read` may give for a header or a description that has been lost."""

_HEADERS = ".fcrepo/"
_CONTAINER_RDF = "fcr-container.nt"
_SIDE_FILE = re.compile(r"~fcr-(desc|acl)\.(json|nt)\Z")
# No part may cross a line, or each line that begins with `<` would be read to the end of the file.
_TITLE = re.compile(
    r"^<([^>#\n]*)>[ \t]+<http://purl\.org/dc/(?:elements/1\.1|terms)/title>[ \t]+"
    r'"((?:[^"\\\n]|\\.)*+)"',
    re.MULTILINE,
)
_ESCAPE = re.compile(r"\\(?:u([0-9A-Fa-f]{4})|U([0-9A-Fa-f]{8})|(.))")
_ESCAPED = {"t": "\t", "b": "\b", "n": "\n", "r": "\r", "f": "\f"}

_Header = dict[str, Any]


class FedoraReader:
    """Shows an Archival Group as a group, a lone binary as a group of one, and a container as one.

    `sizes` gives the size of each digest in the manifest, in lower case. `read` gives the
    checked bytes that have a content path and a digest.
    """

    def __init__(
        self,
        found: OcflObject,
        inventory: Inventory,
        sizes: Mapping[str, int],
        read: Callable[[str, str], bytes],
        warnings: list[Fault],
    ) -> None:
        self._found, self._inventory, self._sizes = found, inventory, sizes
        self._read, self._warnings = read, warnings
        self._stamps = stamps_of(inventory)
        self._of_nothing = digest_of(b"", inventory.digest_algorithm)
        self._stored = {digest.lower(): at[0] for digest, at in inventory.manifest.items()}
        self._headers: dict[str, _Header | None] = {}
        self._titles: dict[str, str | None] = {}

    def state_at(self, number: int) -> VersionState:
        """What a version holds, with Fedora's own files as its attachments."""
        files = files_of(self._found, self._inventory, number)
        try:
            self._fetch(files)
            return self._describe(files, self._stamps[number - 1])
        except (ValueError, KeyError, TypeError, AttributeError, OverflowError) as error:
            uri = self._found.store.uri(self._found.path)
            raise CorruptError(f"{uri}: Fedora's headers cannot be used: {error!r}") from error

    def _describe(self, files: Mapping[str, str], stamp: Stamp) -> VersionState:
        root = self._headers[files[ROOT_HEADER]]
        if root is None:
            root = {"id": self._inventory.id, "archivalGroup": True}
        created = _stamp(root, "created", stamp)
        is_group = root.get("archivalGroup") or _is_binary(root)
        kind: Any = "ArchivalGroup" if is_group else "Container"
        if root.get("deleted"):
            return VersionState(kind, deleted=True, created=created)
        live = [
            h
            for p, d in files.items()
            if _is_header(p) and (h := self._headers[d]) is not None and not h.get("deleted")
        ]
        described = {header.get("contentPath"): header for header in live if _is_binary(header)}
        binaries = {
            path: self._binary(path, files, described.get(path, {}), stamp)
            for path in files
            if not is_bookkeeping(path)
        }
        folders = {}
        for header in live:
            path = header["id"].removeprefix(root["id"]).removeprefix("/")
            if _is_binary(header):
                self._warn_if_external(header, files)
            elif header is not root and not path_fault(path) and path not in binaries:
                name = self._title(files, paths.join(path, _CONTAINER_RDF))
                folders[path] = Folder(name, *_dates(header, stamp))
        for path in folders_of([*binaries, *folders]) - folders.keys():
            folders[path] = Folder(None, created, created)
        if _is_binary(root):
            name = next((binary.name for binary in binaries.values()), None)
        else:
            name = self._title(files, _CONTAINER_RDF)
        attachments = {
            FEDORA_FOLDER + path: Attachment(digest, self._sizes[digest])
            for path, digest in files.items()
            if is_bookkeeping(path)
        }
        return VersionState(kind, name, binaries, folders, created=created, attachments=attachments)

    def _binary(self, path: str, files: Mapping[str, str], header: _Header, stamp: Stamp) -> Binary:
        digest = files[path]
        name = self._title(files, f"{path}~fcr-desc.nt") or printable(header.get("filename") or "")
        is_missing = not self._sizes[digest] and digest != self._of_nothing
        return Binary(
            digest,
            max(0, int(header.get("contentSize") or 0)) if is_missing else self._sizes[digest],
            content_type_of(path, header.get("mimeType")),
            None if name in ("", paths.last_name(path)) else name,
            *_dates(header, stamp),
        )

    def _warn_if_external(self, header: _Header, files: Mapping[str, str]) -> None:
        if header.get("externalUrl") and header.get("contentPath") not in files:
            cause = (
                f"its bytes are not in the root but at {header['externalUrl']}; it is not shown."
            )
            if (fault := Fault.at(header["id"], "external_content", cause)) not in self._warnings:
                self._warnings.append(fault)

    def _title(self, files: Mapping[str, str], path: str) -> str | None:
        return self._titles[files[path]] if path in files else None

    def _fetch(self, files: Mapping[str, str]) -> None:
        """Read the headers and descriptions that no earlier version had."""

        def fetch(path: str) -> None:
            digest = files[path]
            data = self._read(self._stored[digest], digest)
            if _is_header(path):
                self._headers[digest] = orjson.loads(data)
            else:
                self._titles[digest] = _title_in(data.decode(errors="replace"))

        wanted = [
            path
            for path, digest in files.items()
            if (_is_header(path) and digest not in self._headers)
            or (
                path.endswith(("~fcr-desc.nt", _CONTAINER_RDF))
                and is_bookkeeping(path)
                and digest not in self._titles
            )
        ]
        for_each(wanted, fetch, threads=threads_for(self._found.store))


def is_id(object_id: str) -> bool:
    """Whether an id is that of a resource in Fedora, or of its root."""
    return (object_id + "/").startswith(ID_PREFIX)


def wrote(version: Version) -> bool:
    """Whether a version has Fedora's headers."""
    return any(ROOT_HEADER in at for at in version.state.values())


def _is_header(path: str) -> bool:
    return path.startswith(_HEADERS) and path.endswith(".json") and not _SIDE_FILE.search(path)


def is_bookkeeping(path: str) -> bool:
    """Whether a logical path is of a header or of RDF, and so is no binary."""
    return (
        path.startswith(_HEADERS)
        or paths.last_name(path) == _CONTAINER_RDF
        or bool(_SIDE_FILE.search(path))
    )


def _is_binary(header: _Header) -> bool:
    return str(header.get("interactionModel")).endswith("#NonRDFSource")


def _dates(header: _Header, fallback: Stamp) -> tuple[Stamp, Stamp]:
    return _stamp(header, "created", fallback), _stamp(header, "lastModified", fallback)


def _stamp(header: _Header, what: str, fallback: Stamp) -> Stamp:
    if not header.get(what + "Date"):
        return fallback
    who = header.get(what + "By")
    return Stamp(timestamp(datetime.fromisoformat(header[what + "Date"])), who and printable(who))


def _title_in(triples: str) -> str | None:
    """The first title of the resource itself, not of a fragment of it."""

    def unescape(match: re.Match[str]) -> str:
        code = match[1] or match[2]
        return chr(int(code, 16)) if code else _ESCAPED.get(match[3], match[3])

    for match in _TITLE.finditer(triples):
        # Java writes a character beyond the basic plane as two escapes.
        text = _ESCAPE.sub(unescape, match[2]).encode("utf-16", "surrogatepass")
        if title := printable(text.decode("utf-16", "replace")).strip():
            return title
    return None
