"""Working out the index's rows for an object's versions."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, cast

from ocfl_layout import Head
from ocfl_layout.digests import digest_of
from storage_api.index.queries import VersionRow
from storage_api.index.tables import STILL_THERE, entries
from storage_api.model import properties
from storage_api.model.errors import printable
from storage_api.model.natural_order import natural_key
from storage_api.model.paths import folded, last_name, parent_of
from storage_api.model.version_state import ObjectType, VersionState, stamps_of
from storage_api.model.words import searchable


class ObjectValues(NamedTuple):
    """What an update writes to an object's own row. Each field is named for its column."""

    path: str
    parent: str
    type: ObjectType
    ocfl_id: str
    root: str
    object_root: str
    digest_algorithm: str
    head: int
    inventory_digest: str
    stored: int
    stored_files: int
    created: str
    created_by: str | None
    external_id: str | None
    folded: str
    words: str
    sort_key: str


OBJECT_COLUMNS = ObjectValues._fields

_Row = tuple[object, ...]
# The columns of `entries` from `name` on. A plain tuple, because there is one for every file.
_Values = tuple[object, ...]
_ENTRY_COLUMNS = entries.columns.keys()
_HEX_DIGEST = re.compile(r"[0-9a-fA-F]{32,128}")
_PROPERTIES_INDEX = _ENTRY_COLUMNS.index("properties") - _ENTRY_COLUMNS.index("name")


@dataclass
class Update:
    """The rows for some consecutive versions of one object.

    They are worked out before the transaction begins, so that it holds no lock while storage is
    being read. With a `base` they extend what is indexed; without, they replace it.
    """

    path: str
    root: str
    object_root: str
    head: Head
    base: VersionState | None = None
    run: float = 0
    """The number of the reindex that read the object, if one did."""
    replicated: dict[str, int] = field(default_factory=dict)
    """How many versions each replica was seen to hold, if the replicas were read too."""
    type: ObjectType = "ArchivalGroup"
    versions: list[VersionRow] = field(default_factory=list)
    closed: list[tuple[str, int]] = field(default_factory=list)
    """The indexed entries that end, each with its last version."""
    _opened: dict[str, int] = field(default_factory=dict)
    """The first version of each entry that is new in the latest. Its row is made when written."""
    _superseded: list[tuple[str, int, int, _Values]] = field(default_factory=list)
    _other_digests: set[tuple[str, str]] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.inventory = self.head.inventory
        self.stored = 0
        """The bytes that these versions added."""
        self._binaries = self.base.binaries if self.base else {}
        self._folders = _folder_values(self.base) if self.base else {}
        self._stamps = stamps_of(self.inventory)
        self._created = self._stamps[0]
        self._content = manifest = self.inventory.manifest
        if any(digest != digest.lower() for digest in manifest):
            self._content = {digest.lower(): at for digest, at in manifest.items()}

    def add(self, number: int, state: VersionState) -> None:
        """Add the next version."""
        binaries, folders = state.binaries, _folder_values(state)
        for path, binary in self._binaries.items():
            if binaries.get(path) != binary:
                self._close(path, number - 1)
        for path, values in self._folders.items():
            if folders.get(path) != values:
                self._close(path, number - 1)
        new_content, version_folder = {}, self.inventory.versions[number - 1].name + "/"
        for path, binary in binaries.items():
            if self._binaries.get(path) != binary:
                self._opened[path] = number
                for other in binary.other_digests.split() if binary.other_digests else ():
                    self._other_digests.add((other.partition(":")[2], binary.digest))
                if self._content[binary.digest][0].startswith(version_folder):
                    new_content[binary.digest] = binary.size
        for digest, size in state.attachments.values():
            if self._content[digest][0].startswith(version_folder):
                new_content[digest] = size
        self.stored += sum(new_content.values())
        for path, values in folders.items():
            if self._folders.get(path) != values:
                self._opened[path] = number
        self._binaries, self._folders, self.type = binaries, folders, state.type
        self._created = state.created or self._created
        version = self.inventory.versions[number - 1]
        self.versions.append(
            VersionRow(
                number,
                version.name,
                *self._stamps[number - 1],
                version.message and printable(version.message),
                state.job,
                state.name,
                sum(binary.size for binary in binaries.values()),
                len(binaries),
                state.deleted,
                state.label,
                state.properties,
            )
        )

    @property
    def size(self) -> int:
        """About how many rows it writes."""
        return len(self._opened) + len(self._superseded) + len(self.versions)

    def object_row(self, stored: int) -> ObjectValues:
        """The object's own row, given the bytes that all its versions have stored."""
        head = self.versions[-1]
        created, created_by = self._created
        return ObjectValues(
            path=self.path,
            parent=parent_of(self.path),
            type=self.type,
            ocfl_id=printable(self.inventory.id),
            root=self.root,
            object_root=self.object_root,
            digest_algorithm=self.inventory.digest_algorithm,
            head=head.number,
            inventory_digest=digest_of(self.head.data),
            stored=stored,
            stored_files=len(self.inventory.manifest),
            created=created,
            created_by=created_by,
            external_id=properties.load(head.properties).get("externalId"),
            folded=_folded_names(self.path, head.name),
            words=searchable(self.path, head.name, head.properties),
            sort_key=natural_key(head.name or last_name(self.path)),
        )

    def entry_rows(self, key: int) -> Iterator[_Row]:
        """The new rows of `entries`. Those of the head are in order, which is quicker to insert."""
        for path, last, first, values in self._superseded:
            yield key, path, last, first, *values
        for path in sorted(self._opened):
            yield key, path, STILL_THERE, self._opened[path], *self._values(path)

    def tag_rows(self, key: int) -> Iterator[_Row]:
        """The new rows of `tags`: those of the entries, and of the object's head."""
        described = [
            (path, first, text)
            for path, _, first, values in self._superseded
            if (text := values[_PROPERTIES_INDEX])
        ]
        for path, first in self._opened.items():
            binary = self._binaries.get(path)
            if text := binary.properties if binary else self._folders[path][_PROPERTIES_INDEX]:
                described.append((path, first, text))
        for path, first, text in (*described, ("", 0, self.versions[-1].properties)):
            for pair in properties.load(cast(str | None, text)).get("tags", {}).items():
                yield key, path, first, *pair

    def digest_rows(self, key: int) -> list[_Row]:
        """Rows of `digests`. A new version can bring a digest of bytes that an earlier stored."""
        pairs = set(self._other_digests)
        if self.inventory.fixity:
            stored = {p: d.lower() for d, paths in self.inventory.manifest.items() for p in paths}
            pairs.update(
                (value.lower(), stored[path])
                for block in self.inventory.fixity.values()
                for value, paths in block.items()
                for path in paths
                if path in stored and _HEX_DIGEST.fullmatch(value)
            )
        return [(key, value, digest) for value, digest in sorted(pairs)]

    def _close(self, path: str, last: int) -> None:
        if first := self._opened.pop(path, None):
            self._superseded.append((path, last, first, self._values(path)))
        else:
            self.closed.append((path, last))

    def _values(self, path: str) -> _Values:
        """Those of an entry of the version that was added last."""
        binary = self._binaries.get(path)
        if binary is None:
            return self._folders[path]
        digest, size, content_type, name, created, modified, described, dated, others = binary
        stored = digest, content_type, self._content[digest][0]
        came_with = described, _folded_names(path, name), dated, others
        found_by = searchable(path, name, described), natural_key(path)
        return name, size, None, *stored, *created, *modified, *came_with, *found_by


def _folder_values(state: VersionState) -> dict[str, _Values]:
    sizes: dict[str, int] = defaultdict(int)
    counts: dict[str, int] = defaultdict(int)
    for path, binary in state.binaries.items():
        parent = parent_of(path)
        sizes[parent] += binary.size
        counts[parent] += 1
    values = {}
    # In reverse order, a folder comes after all the folders in it.
    for path, (name, created, modified, described) in sorted(state.folders.items(), reverse=True):
        sizes[parent_of(path)] += sizes[path]
        counts[parent_of(path)] += counts[path]
        values[path] = (
            name,
            sizes[path],
            counts[path],
            None,
            None,
            None,
            *created,
            *modified,
            described,
            _folded_names(path, name),
            None,
            None,
            searchable(path, name, described),
            natural_key(path),
        )
    return dict(values)


def _folded_names(path: str, name: str | None) -> str:
    """A resource is found by the last name in its path, and by its display name."""
    return folded(f"{last_name(path)}/{name}" if name else last_name(path))
