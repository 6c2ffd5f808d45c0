"""Working out the index's rows for an object's versions."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import cast

from ocfl_layout import Head
from ocfl_layout.digests import digest_of
from storage_api.index.queries import VersionRow
from storage_api.index.tables import (
    STILL_THERE,
    objects,
)
from storage_api.model import properties
from storage_api.model.errors import printable
from storage_api.model.paths import folded, last_name, parent_of
from storage_api.model.version_state import Binary, ObjectType, VersionState, stamps_of

OBJECT_COLUMNS = [column.key for column in objects.columns if column.key not in ("id", "indexed")]

_Row = tuple[object, ...]
# The columns of `entries` from `name` on.
_Values = tuple[object, ...]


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
    type: ObjectType = "ArchivalGroup"
    versions: list[VersionRow] = field(default_factory=list)
    closed: list[tuple[str, int]] = field(default_factory=list)
    """The indexed entries that end, each with its last version."""
    _opened: dict[str, tuple[int, _Values]] = field(default_factory=dict)
    _passed: list[tuple[str, int, int, _Values]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.inventory = self.head.inventory
        self.stored = 0
        """The bytes that these versions brought."""
        self._binaries = self.base.binaries if self.base else {}
        self._folders = _folder_values(self.base) if self.base else {}
        self._stamps = stamps_of(self.inventory)
        self._created = self._stamps[0]
        self._content = {digest.lower(): at[0] for digest, at in self.inventory.manifest.items()}

    def add(self, number: int, state: VersionState) -> None:
        """Add the next version."""
        binaries, folders = state.binaries, _folder_values(state)
        for path, binary in self._binaries.items():
            if binaries.get(path) != binary:
                self._close(path, number - 1)
        for path, values in self._folders.items():
            if folders.get(path) != values:
                self._close(path, number - 1)
        brought, here = {}, self.inventory.versions[number - 1].name + "/"
        for path, binary in binaries.items():
            if self._binaries.get(path) != binary:
                self._opened[path] = number, self._binary_values(path, binary)
                if self._content[binary.digest].startswith(here):
                    brought[binary.digest] = binary.size
        for digest, size in state.attachments.values():
            if self._content[digest].startswith(here):
                brought[digest] = size
        self.stored += sum(brought.values())
        for path, values in folders.items():
            if self._folders.get(path) != values:
                self._opened[path] = number, values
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
        return len(self._opened) + len(self._passed) + len(self.versions)

    def object_row(self, stored: int) -> _Row:
        """The values of `OBJECT_COLUMNS`, given the bytes that all versions have stored."""
        head = self.versions[-1]
        return (
            self.path,
            parent_of(self.path),
            self.type,
            printable(self.inventory.id),
            self.root,
            self.object_root,
            self.inventory.digest_algorithm,
            head.number,
            digest_of(self.head.data),
            stored,
            len(self.inventory.manifest),
            *self._created,
            properties.load(head.properties).get("externalId"),
            _searchable(self.path, head.name),
        )

    def entry_rows(self, key: int) -> list[_Row]:
        """The new rows of `entries`. Those of the head are in order, which is quicker to insert."""
        rows = [(key, path, last, first, *values) for path, last, first, values in self._passed]
        opened = sorted(self._opened.items())
        return rows + [(key, path, STILL_THERE, first, *values) for path, (first, values) in opened]

    def tag_rows(self, key: int) -> Iterator[_Row]:
        """The new rows of `tags`: those of the entries, and of the object's head."""
        described = [(path, first, v[-2]) for path, _, first, v in self._passed if v[-2]]
        described += [(path, first, v[-2]) for path, (first, v) in self._opened.items() if v[-2]]
        for path, first, text in (*described, ("", 0, self.versions[-1].properties)):
            for pair in properties.load(cast(str | None, text)).get("tags", {}).items():
                yield key, path, first, *pair

    def _close(self, path: str, last: int) -> None:
        if opened := self._opened.pop(path, None):
            self._passed.append((path, last, *opened))
        else:
            self.closed.append((path, last))

    def _binary_values(self, path: str, binary: Binary) -> _Values:
        digest, size, content_type, name, created, modified, described = binary
        stored = digest, content_type, self._content[digest]
        return name, size, None, *stored, *created, *modified, described, _searchable(path, name)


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
            _searchable(path, name),
        )
    return dict(values)


def _searchable(path: str, name: str | None) -> str:
    """A resource is found by the last name in its path, and by its display name."""
    return folded(f"{last_name(path)}/{name}" if name else last_name(path))
