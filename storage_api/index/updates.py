"""Bringing the index up to what storage holds."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import cast

import sqlalchemy as sa

from ocfl_layout import Head
from ocfl_layout.fixity import digest_of
from storage_api.index import activity, copies, queries, tables
from storage_api.index.database import Database, insert_rows, lock, now
from storage_api.index.queries import ObjectRow, VersionRow
from storage_api.index.tables import (
    STILL_THERE,
    claims,
    entries,
    facts,
    objects,
    tags,
    versions,
)
from storage_api.index.totals import adjust_totals
from storage_api.model import properties
from storage_api.model.contents import Binary, Contents, ObjectType, stamps_of
from storage_api.model.errors import printable
from storage_api.model.paths import folded, last_name, parent_of

PLACEMENT = "placement "
"""With a path, the fact that names the root chosen for an object that is not yet indexed."""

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
    location: str
    head: Head
    base: Contents | None = None
    type: ObjectType = "ArchivalGroup"
    versions: list[VersionRow] = field(default_factory=list)
    _opened: dict[str, tuple[int, _Values]] = field(default_factory=dict)
    _passed: list[tuple[str, int, int, _Values]] = field(default_factory=list)
    _closed: list[dict[str, object]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.inventory = self.head.inventory
        self.stored = 0
        """The bytes that these versions brought."""
        self._binaries = self.base.binaries if self.base else {}
        self._folders = _folder_values(self.base) if self.base else {}
        self._stamps = stamps_of(self.inventory)
        self._created = self._stamps[0]
        self._content = {digest.lower(): at[0] for digest, at in self.inventory.manifest.items()}

    def add(self, number: int, contents: Contents) -> None:
        """Add the next version."""
        binaries, folders = contents.binaries, _folder_values(contents)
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
        for digest, size in contents.attachments.values():
            if self._content[digest].startswith(here):
                brought[digest] = size
        self.stored += sum(brought.values())
        for path, values in folders.items():
            if self._folders.get(path) != values:
                self._opened[path] = number, values
        self._binaries, self._folders, self.type = binaries, folders, contents.type
        self._created = contents.created or self._created
        version = self.inventory.versions[number - 1]
        self.versions.append(
            VersionRow(
                number,
                version.name,
                *self._stamps[number - 1],
                version.message and printable(version.message),
                contents.job,
                contents.name,
                sum(binary.size for binary in binaries.values()),
                len(binaries),
                contents.deleted,
                contents.label,
                contents.properties,
            )
        )

    @property
    def size(self) -> int:
        """About how many rows it writes."""
        return len(self._opened) + len(self._passed) + len(self.versions)

    def apply(self, database: Database, indexed_head: int) -> bool:
        """Write it all or nothing. Returns False if the index has moved on from `indexed_head`."""
        with database.writing() as connection:
            lock(connection, f"object {self.path}")
            before = next(iter(queries.objects_among(connection, [self.path])), None)
            if (before.object.head if before else 0) != indexed_head:
                return False
            _write(connection, [(self, before)], announce=True)
        return True

    def _write_rows(self, connection: sa.Connection, before: queries.Child | None) -> None:
        if before and self.base:
            self.stored += before.object.stored
        key = self._write_object(connection, before)
        if before and self.base is None:
            _delete_versions(connection, key)
        self._write_entries(connection, key)
        insert_rows(connection, versions, [(key, *row) for row in self.versions])

    def _close(self, path: str, last: int) -> None:
        if opened := self._opened.pop(path, None):
            self._passed.append((path, last, *opened))
        else:
            self._closed.append({"at": path, "until": last})

    def _binary_values(self, path: str, binary: Binary) -> _Values:
        digest, size, content_type, name, created, modified, described = binary
        stored = digest, content_type, self._content[digest]
        return name, size, None, *stored, *created, *modified, described, _searchable(path, name)

    def _write_object(self, connection: sa.Connection, before: queries.Child | None) -> int:
        values = {
            "path": self.path,
            "parent": parent_of(self.path),
            "type": self.type,
            "ocfl_id": printable(self.inventory.id),
            "root": self.root,
            "location": self.location,
            "digest_algorithm": self.inventory.digest_algorithm,
            "head": self.versions[-1].number,
            "inventory_digest": digest_of(self.head.data),
            "stored": self.stored,
            "stored_files": len(self.inventory.manifest),
            "created": self._created.at,
            "created_by": self._created.by,
            "external_id": properties.load(self.versions[-1].properties).get("externalId"),
            "folded": _searchable(self.path, self.versions[-1].name),
        }
        if self.base is None:
            values["indexed"] = now(connection)
        if before:
            connection.execute(objects.update().where(objects.c.id == before.object.id), values)
            return before.object.id
        key: int = connection.execute(objects.insert().returning(objects.c.id), values).scalar_one()
        return key

    def _write_entries(self, connection: sa.Connection, key: int) -> None:
        if self._closed:
            closing = entries.update().where(
                entries.c.object == key,
                entries.c.path == sa.bindparam("at"),
                entries.c.last == STILL_THERE,
            )
            connection.execute(closing.values(last=sa.bindparam("until")), self._closed)
        rows = [(key, path, last, first, *values) for path, last, first, values in self._passed]
        for path, (first, values) in sorted(self._opened.items()):
            rows.append((key, path, STILL_THERE, first, *values))
        insert_rows(connection, entries, rows)
        described = [(row[1], row[3], row[-2]) for row in rows if row[-2]]
        described.append(("", 0, self.versions[-1].properties))
        tagged = [
            (key, path, first, *pair)
            for path, first, text in described
            for pair in properties.load(cast(str | None, text)).get("tags", {}).items()
        ]
        if self.base and self.base.properties:
            connection.execute(tags.delete().where(tags.c.object == key, tags.c.first == 0))
        insert_rows(connection, tags, tagged)


def replace_all(
    database: Database,
    batch: Sequence[Update],
    is_current: Callable[[Update, ObjectRow], bool],
    *,
    announce: bool,
) -> None:
    """Replace what is indexed of several objects, in one transaction.

    `is_current` is given each update with what the index has, and can hold it back.
    """
    if not batch:
        return
    with database.writing() as connection:
        for path in sorted(update.path for update in batch):
            lock(connection, f"object {path}")
        found = queries.objects_among(connection, [update.path for update in batch])
        indexed = {child.object.path: child for child in found}
        pairs = [(update, indexed.get(update.path)) for update in batch]
        current = [(u, before) for u, before in pairs if not before or is_current(u, before.object)]
        _write(connection, current, announce=announce)


def forget(database: Database, path: str, root: str | None = None) -> bool:
    """Take an object out of the index, if it is there (and in `root`), and say whether it was."""
    with database.writing() as connection:
        lock(connection, f"object {path}")
        for found in queries.objects_among(connection, [path]):
            if root in (None, found.object.root):
                _delete_versions(connection, found.object.id)
                connection.execute(objects.delete().where(objects.c.id == found.object.id))
                adjust_totals(connection, [(path, found.head, None, -found.object.stored)])
                copies.forget(connection, path=path)
                return True
    return False


def forget_other_roots(database: Database, names: Sequence[str]) -> None:
    """Take out the objects of every root but these. The totals then need a `recount`."""
    other = objects.c.root.not_in(names)
    with database.writing() as connection:
        for table in (entries, tags, versions):
            connection.execute(
                table.delete().where(table.c.object.in_(sa.select(objects.c.id).where(other)))
            )
        connection.execute(objects.delete().where(other))
        for observed in (tables.copies, tables.problems):
            connection.execute(observed.delete().where(observed.c.root.not_in(names)))


def rehome(database: Database, path: str, source: str, target: str) -> None:
    """Record that an object has moved from one root to another, where it has just been verified."""
    with database.writing() as connection:
        lock(connection, f"object {path}")
        moved = objects.update().where(objects.c.path == path, objects.c.root == source)
        head = connection.scalar(moved.values(root=target).returning(objects.c.head))
        if head is not None:
            copies.forget(connection, path=path, root=source)
            copies.note_heads(connection, [(path, target, head)])
            checked = {
                "checked": now(connection),
                "since": now(connection),
                "checked_version": head,
            }
            connection.execute(
                tables.copies.update().where(copies.one(path, target)).values(checked)
            )


def _delete_versions(connection: sa.Connection, key: int) -> None:
    for table in (entries, tags, versions):
        connection.execute(table.delete().where(table.c.object == key))


def _write(
    connection: sa.Connection, pairs: Sequence[tuple[Update, queries.Child | None]], announce: bool
) -> None:
    for update, before in pairs:
        update._write_rows(connection, before)
    moves = [
        (
            u.path,
            before and before.head,
            u.versions[-1],
            u.stored - (before.object.stored if before else 0),
        )
        for u, before in pairs
    ]
    adjust_totals(connection, moves)
    for update, before in pairs:
        if before and before.object.root != update.root:
            copies.forget(connection, path=update.path, root=before.object.root)
    stored = (u for u, _ in pairs if u.location or u.type != "Container")
    copies.note_heads(connection, [(u.path, u.root, u.versions[-1].number) for u in stored])
    connection.execute(
        claims.delete().where(
            claims.c.path.in_(
                [
                    u.path
                    for u, before in pairs
                    if u.versions[-1].number > (before.object.head if before else 0)
                ]
            )
        )
    )
    if placed := [PLACEMENT + update.path for update, before in pairs if not before]:
        connection.execute(facts.delete().where(facts.c.name.in_(placed)))
    new = [
        (update.path, row)
        for update, before in pairs
        for row in update.versions
        if update.type == "ArchivalGroup" and row.number > (before.object.head if before else 0)
    ]
    if announce and new:
        activity.announce(connection, new)


def _folder_values(contents: Contents) -> dict[str, _Values]:
    sizes: dict[str, int] = defaultdict(int)
    counts: dict[str, int] = defaultdict(int)
    for path, binary in contents.binaries.items():
        parent = parent_of(path)
        sizes[parent] += binary.size
        counts[parent] += 1
    values = {}
    # In reverse order, a folder comes after all the folders in it.
    for path, (name, created, modified, described) in sorted(
        contents.folders.items(), reverse=True
    ):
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
