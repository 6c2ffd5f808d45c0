"""Reading the index."""

import functools
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

import sqlalchemy as sa

from storage_api.index.prepared import Prepared
from storage_api.index.tables import STILL_THERE, entries, objects, totals, versions
from storage_api.model.paths import ancestors
from storage_api.model.version_state import ObjectType


class ObjectRow(NamedTuple):
    """A group, or a container outside any group."""

    id: int
    path: str
    type: ObjectType
    ocfl_id: str
    root: str
    object_root: str
    digest_algorithm: str
    head: int
    inventory_digest: str
    stored: int
    created: str
    created_by: str | None

    @property
    def is_stored(self) -> bool:
        """False of a container that only fills a gap in a mounted root's hierarchy."""
        return bool(self.object_root) or self.type != "Container"


class VersionRow(NamedTuple):
    """One version of an object."""

    number: int
    ocfl_version: str
    made: str
    made_by: str | None
    message: str | None
    job: str | None
    name: str | None
    size: int
    binary_count: int
    deleted: bool
    label: str | None
    properties: str | None


class EntryRow(NamedTuple):
    """A file of a group or, with a `binary_count`, a folder."""

    path: str
    name: str | None
    size: int
    binary_count: int | None
    digest: str
    content_type: str
    content_path: str
    created: str
    created_by: str | None
    modified: str
    modified_by: str | None
    properties: str | None
    original_modified: str | None
    other_digests: str | None

    @property
    def is_folder(self) -> bool:
        return self.binary_count is not None


class Span(NamedTuple):
    """An entry, with the first and last of the versions in which it is the same."""

    first: int
    last: int
    entry: EntryRow


class Totals(NamedTuple):
    """What lies under the root, or under a container outside any group."""

    children: int = 0
    size: int = 0
    binary_count: int = 0
    stored: int = 0
    """The bytes that all versions have stored, those of deleted objects too."""


class Child(NamedTuple):
    """An object with its head version and what lies under it."""

    object: ObjectRow
    head: VersionRow
    totals: Totals


def columns(table: sa.Table, row: type[NamedTuple]) -> list[sa.Column[Any]]:
    """The columns of a table that make up one of these rows."""
    return [table.c[name] for name in row._fields]


def within(column: sa.ColumnElement[str], folder: str) -> sa.ColumnElement[bool]:
    """True of a folder's path and of every path under it, in a form that an index can serve."""
    if not folder:
        return sa.true()
    # "0" is the character after "/".
    return sa.and_(
        column >= folder, column < folder + "0", sa.or_(column == folder, column > folder + "/")
    )


def within_from(column: sa.ColumnElement[str], folder: str, start: str) -> sa.ColumnElement[bool]:
    """True of the paths at and under a folder, from `start` on."""
    # Given two lower bounds, SQLite would seek to either, and scan from there to the other.
    onward = column >= max(folder, start)
    if not folder:
        return onward
    return sa.and_(onward, column < folder + "0", (column == folder) | (column > folder + "/"))


def within_any(column: sa.ColumnElement[str], folders: Iterable[str]) -> sa.ColumnElement[bool]:
    """True of the paths at and under any of these folders. With no folders, true of none."""
    return sa.or_(sa.false(), *(within(column, folder) for folder in folders))


AT_HEAD = sa.and_(versions.c.object == objects.c.id, versions.c.number == objects.c.head)
"""Joins each object to its head version."""
IS_FILE = entries.c.binary_count.is_(None)

_FEW = 8
_OBJECTS = sa.select(*columns(objects, ObjectRow))
_OBJECT = Prepared(_OBJECTS.where(objects.c.path == sa.bindparam("path")))
_VERSIONS = Prepared(
    sa.select(*columns(versions, VersionRow))
    .where(versions.c.object == sa.bindparam("object"), versions.c.number <= sa.bindparam("head"))
    .order_by(versions.c.number)
)
_ENTRIES = sa.select(*columns(entries, EntryRow)).where(
    entries.c.object == sa.bindparam("object"),
    entries.c.first <= sa.bindparam("number"),
    entries.c.last >= sa.bindparam("number"),
)
_ENTRY = Prepared(_ENTRIES.where(entries.c.path == sa.bindparam("path")))
CHILDREN = (
    sa.select(
        *columns(objects, ObjectRow), *columns(versions, VersionRow), *columns(totals, Totals)
    )
    .select_from(objects.join(versions, AT_HEAD).outerjoin(totals, totals.c.path == objects.c.path))
    .order_by(objects.c.path)
)


def nearest_object(connection: sa.Connection, path: str) -> ObjectRow | None:
    """The object at a path, or else the innermost one that the path lies under."""
    steps = [*ancestors(path), path]
    rows = _nearest(len(steps)).rows(connection, **{f"p{n}": at for n, at in enumerate(steps)})
    return ObjectRow._make(rows[0]) if rows else None


def group_around(connection: sa.Connection, path: str) -> ObjectRow | None:
    """The group that a path lies inside, if it does."""
    found = nearest_object(connection, path) if path else None
    return found if found and found.type == "ArchivalGroup" and found.path != path else None


@functools.lru_cache(maxsize=32)
def _nearest(depth: int) -> Prepared:
    steps = [sa.bindparam(f"p{n}", type_=sa.Text()) for n in range(depth)]
    return Prepared(
        _OBJECTS.where(objects.c.path.in_(steps)).order_by(objects.c.path.desc()).limit(1)
    )


def object_at(connection: sa.Connection, path: str) -> ObjectRow | None:
    """The object at exactly this path."""
    return next(map(ObjectRow._make, _OBJECT.rows(connection, path=path)), None)


def objects_within(connection: sa.Connection, path: str) -> list[ObjectRow]:
    """The objects at and under a path, deleted ones too, in path order."""
    statement = _OBJECTS.where(within(objects.c.path, path))
    return list(map(ObjectRow._make, connection.execute(statement.order_by("path"))))


class Indexed(NamedTuple):
    """As much of an object's row as a reindex needs."""

    object_root: str
    type: ObjectType
    path: str
    root: str
    head: int
    inventory_digest: str
    indexed: float


def indexed_in(connection: sa.Connection, root: str) -> list[Indexed]:
    """Every object whose home is this root."""
    statement = sa.select(*columns(objects, Indexed)).where(objects.c.root == root)
    return list(map(Indexed._make, connection.execute(statement)))


def indexed_outside(connection: sa.Connection, roots: Collection[str]) -> list[Indexed]:
    """Every object whose home is none of these roots."""
    statement = sa.select(*columns(objects, Indexed)).where(objects.c.root.not_in(roots))
    return list(map(Indexed._make, connection.execute(statement)))


def first_made(connection: sa.Connection, row: ObjectRow) -> str:
    """The time of an object's first version, which with its id identifies it."""
    statement = sa.select(versions.c.made).where(
        versions.c.object == row.id, versions.c.number == 1
    )
    return connection.scalar(statement) or ""


def last_reindex(connection: sa.Connection) -> float:
    """The number of the last reindex that wrote a row."""
    return float(connection.scalar(sa.select(sa.func.max(objects.c.indexed))) or 0)


def objects_in_folder(connection: sa.Connection, object_root: str) -> list[ObjectRow]:
    """The objects that have this folder, in the roots that we write or in a mount."""
    statement = _OBJECTS.where(objects.c.object_root == object_root)
    return list(map(ObjectRow._make, connection.execute(statement)))


def orphans(connection: sa.Connection, homes: Collection[str]) -> list[tuple[ObjectRow, bool]]:
    """The objects, not deleted, whose parent is not a live container, and whether it is a group."""
    parent, its_head = objects.alias(), versions.alias()
    at_its_head = sa.and_(its_head.c.object == parent.c.id, its_head.c.number == parent.c.head)
    is_group = parent.c.type == "ArchivalGroup"
    statement = (
        sa.select(*columns(objects, ObjectRow), is_group)
        .select_from(objects)
        .join(versions, AT_HEAD)
        .outerjoin(parent, parent.c.path == objects.c.parent)
        .outerjoin(its_head, at_its_head)
        .where(objects.c.parent != "", objects.c.root.in_(homes), ~versions.c.deleted)
        .where(sa.or_(parent.c.id.is_(None), is_group, its_head.c.deleted))
    )
    return [(ObjectRow._make(row[:-1]), bool(row[-1])) for row in connection.execute(statement)]


def first_path_in(connection: sa.Connection, root: str) -> str | None:
    """The path of some object whose home is this root, if there is one."""
    statement = sa.select(objects.c.path).where(objects.c.root == root).limit(1)
    path: str | None = connection.scalar(statement)
    return path


def has_children(connection: sa.Connection, path: str) -> bool:
    """Whether any object, even a deleted one, lies directly under a path."""
    return (
        connection.scalar(sa.select(objects.c.id).where(objects.c.parent == path).limit(1))
        is not None
    )


def versions_of(connection: sa.Connection, found: ObjectRow) -> list[VersionRow]:
    """An object's versions, oldest first."""
    rows = _VERSIONS.rows(connection, object=found.id, head=found.head)
    return list(map(VersionRow._make, rows))


def entry_at(
    connection: sa.Connection, group: ObjectRow, number: int, path: str
) -> EntryRow | None:
    """The file or folder at a logical path in one version."""
    rows = _ENTRY.rows(connection, object=group.id, number=number, path=path)
    return next(map(EntryRow._make, rows), None)


def spans_of(connection: sa.Connection, group: ObjectRow, path: str) -> list[Span]:
    """Everything that has been at a logical path, oldest first."""
    statement = sa.select(entries.c.first, entries.c.last, *columns(entries, EntryRow)).where(
        entries.c.object == group.id, entries.c.path == path, entries.c.first <= group.head
    )
    rows = connection.execute(statement.order_by(entries.c.last))
    return [Span(row[0], min(row[1], group.head), EntryRow._make(row[2:])) for row in rows]


def entries_within(
    connection: sa.Connection, group: ObjectRow, number: int, folder: str = ""
) -> list[EntryRow]:
    """A folder and all that is under it in one version, in path order."""
    return list(each_entry_within(connection, group, number, folder))


def each_entry_within(
    connection: sa.Connection, group: ObjectRow, number: int, folder: str = ""
) -> Iterator[EntryRow]:
    """The same, read as they are needed. Exhaust it while the connection is open."""
    statement = _ENTRIES.where(within(entries.c.path, folder)).order_by(entries.c.path)
    rows = connection.execute(statement, {"object": group.id, "number": number})
    return map(EntryRow._make, chain.from_iterable(rows.partitions(1000)))


def entries_only_in(
    connection: sa.Connection, group: ObjectRow, number: int, other: int
) -> list[EntryRow]:
    """The entries of one version that are not the same in another."""
    statement = _ENTRIES.where(sa.or_(entries.c.first > other, entries.c.last < other))
    rows = connection.execute(
        statement.order_by(entries.c.path), {"object": group.id, "number": number}
    )
    return list(map(EntryRow._make, rows))


def children_of(
    connection: sa.Connection,
    parent: str,
    *,
    after: str,
    limit: int,
    among: Collection[str] | None = None,
) -> list[Child]:
    """A page of a container's children, starting after a path, so that no page is slower."""
    statement = CHILDREN.where(
        objects.c.parent == parent, objects.c.path > after, ~versions.c.deleted
    ).limit(limit)
    if among is not None:
        statement = statement.where(objects.c.path.in_(among))
    return read_children(connection, statement)


def objects_among(connection: sa.Connection, paths: Collection[str]) -> list[Child]:
    """The objects at these paths."""
    if not 0 < len(paths) <= _FEW:
        return read_children(connection, CHILDREN.where(objects.c.path.in_(paths)))
    rows = _among(len(paths)).rows(connection, **{f"p{n}": at for n, at in enumerate(paths)})
    return _children_in(rows)


@functools.cache
def _among(count: int) -> Prepared:
    named = [sa.bindparam(f"p{n}", type_=sa.Text()) for n in range(count)]
    return Prepared(CHILDREN.where(objects.c.path.in_(named)))


def sizes_among(
    connection: sa.Connection, paths: Collection[str]
) -> dict[str, tuple[ObjectRow, int]]:
    """The object at each of these paths, with how many files it has stored."""
    statement = _OBJECTS.add_columns(objects.c.stored_files).where(objects.c.path.in_(paths))
    rows = connection.execute(statement) if paths else ()
    return {row.path: (ObjectRow._make(row[:-1]), row.stored_files) for row in rows}


def files_of_heads(
    connection: sa.Connection, keys: Collection[int]
) -> dict[int, set[tuple[str, str, str]]]:
    """The logical path, digest and content path of each file that these objects have now."""
    at = entries.c
    statement = sa.select(at.object, at.path, at.digest, at.content_path).where(
        at.object.in_(keys), at.last == STILL_THERE, IS_FILE
    )
    found: dict[int, set[tuple[str, str, str]]] = {key: set() for key in keys}
    for key, path, digest, content_path in connection.execute(statement):
        found[key].add((path, digest, content_path))
    return found


class StoredSize(NamedTuple):
    """The size that the index gives for some content."""

    digest: str
    content_path: str
    size: int


def sizes_in(connection: sa.Connection, keys: Collection[int]) -> dict[int, set[StoredSize]]:
    """Of the files of every version of these objects."""
    statement = sa.select(entries.c.object, *columns(entries, StoredSize))
    found: dict[int, set[StoredSize]] = {key: set() for key in keys}
    for key, *values in connection.execute(statement.where(entries.c.object.in_(keys), IS_FILE)):
        found[key].add(StoredSize(*values))
    return found


def totals_of(connection: sa.Connection, path: str) -> Totals:
    """What lies under the root or a container."""
    row = connection.execute(sa.select(*columns(totals, Totals)).where(totals.c.path == path))
    return Totals(*(row.first() or ()))


def last_change_under(connection: sa.Connection, path: str) -> str | None:
    """When the index last took in a change under the root or a container."""
    changed: str | None = connection.scalar(
        sa.select(totals.c.changed).where(totals.c.path == path)
    )
    return changed


def read_children(connection: sa.Connection, statement: sa.Select[*tuple[Any, ...]]) -> list[Child]:
    """The rows of a statement built on `CHILDREN`."""
    return _children_in(connection.execute(statement))


def _children_in(rows: Iterable[Sequence[Any]]) -> list[Child]:
    first, second = len(ObjectRow._fields), len(ObjectRow._fields) + len(VersionRow._fields)
    found = []
    for row in rows:
        own, head = ObjectRow._make(row[:first]), VersionRow._make(row[first:second])
        under = Totals(0, head.size, head.binary_count, own.stored)
        if row[second] is not None:
            under = Totals._make(row[second:])
        found.append(Child(own, head, under))
    return found


def has_had_a_file_of(connection: sa.Connection, path: str, size: int) -> bool:
    """Whether any version of a group has a file of this size."""
    group = sa.select(objects.c.id).where(objects.c.path == path).scalar_subquery()
    found = sa.exists().where(entries.c.object == group, entries.c.size == size, IS_FILE)
    return bool(connection.scalar(sa.select(found)))


def size_of(connection: sa.Connection, group: ObjectRow, digest: str) -> int | None:
    """The size of the bytes with a digest, if a version of a group has them as a binary."""
    same = entries.c.object == group.id, entries.c.digest == digest
    size: int | None = connection.scalar(sa.select(entries.c.size).where(*same).limit(1))
    return size


def has_objects_in(connection: sa.Connection, algorithm: str) -> bool:
    """Whether any object's inventory uses a digest algorithm."""
    statement = sa.select(objects.c.id).where(objects.c.digest_algorithm == algorithm)
    return connection.scalar(statement.limit(1)) is not None


def holders_of(connection: sa.Connection, digest: str) -> list[tuple[ObjectRow, str]]:
    """Each object that has some bytes in any version, with their content path there."""
    statement = sa.select(entries.c.content_path, *columns(objects, ObjectRow)).where(
        entries.c.object == objects.c.id, entries.c.digest == digest
    )
    return [(ObjectRow._make(row[1:]), row[0]) for row in connection.execute(statement.distinct())]
