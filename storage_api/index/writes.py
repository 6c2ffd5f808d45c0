"""Bringing the index up to what storage holds."""

from collections.abc import Callable, Sequence

import sqlalchemy as sa

from ocfl_layout.digests import digest_of
from storage_api.index import format_queue, formats, queries, tables
from storage_api.index.database import Database, insert_rows, lock, lock_all, now
from storage_api.index.log import activity, outbox
from storage_api.index.queries import ObjectRow, VersionRow
from storage_api.index.rows import OBJECT_COLUMNS, Update
from storage_api.index.storage import copies, placements, purges
from storage_api.index.storage.copies import Stored
from storage_api.index.tables import (
    STILL_THERE,
    digests,
    entries,
    objects,
    reservations,
    tags,
    versions,
)
from storage_api.index.totals import adjust_totals

_PATHS: sa.BindParameter[list[str]] = sa.bindparam("paths", expanding=True)
_RELEASE = reservations.delete().where(reservations.c.path.in_(_PATHS))
_KEYS = sa.select(objects.c.path, objects.c.id).where(objects.c.path.in_(_PATHS))

_Pairs = Sequence[tuple[Update, queries.Child | None]]
"""Updates, each with what the index has of its object."""


def apply(database: Database, update: Update, base_digest: str | None) -> bool:
    """Write it all or nothing. Returns False unless the indexed inventory has `base_digest`."""
    with database.writing() as connection:
        lock(connection, f"object {update.path}")
        before = next(iter(queries.objects_among(connection, [update.path])), None)
        if (before and before.object.inventory_digest) != base_digest:
            return False
        _write(connection, [(update, before)], announce=True)
    return True


def add_new(database: Database, batch: Sequence[Update]) -> list[Update]:
    """Index new objects in one transaction. Returns the updates of any that are indexed already."""
    if not batch:
        return []
    with database.writing() as connection:
        lock_all(connection, [f"object {update.path}" for update in batch])
        found = queries.objects_among(connection, [update.path for update in batch])
        indexed = {child.object.path for child in found}
        _write(connection, [(u, None) for u in batch if u.path not in indexed], announce=True)
    return [update for update in batch if update.path in indexed]


def replace_all(
    database: Database,
    batch: Sequence[Update],
    is_current: Callable[[Update, ObjectRow | None, bool], bool],
    *,
    announce: bool,
) -> None:
    """Replace what is indexed of several objects, in one transaction.

    `is_current` can hold an update back. It is given what the index has at the path, and whether
    an object has ever been purged from the update's folder.
    """
    if not batch:
        return
    with database.writing() as connection:
        lock_all(connection, [f"object {update.path}" for update in batch])
        found = queries.objects_among(connection, [update.path for update in batch])
        indexed = {child.object.path: child for child in found}
        purged = purges.among(connection, [update.object_root for update in batch])
        current = []
        for update in batch:
            before = indexed.get(update.path)
            if is_current(update, before.object if before else None, update.object_root in purged):
                current.append((update, before))
        _write(connection, current, announce=announce)
        copies.record_replicas(
            connection, [(u.path, len(u.versions), u.replicated) for u, _ in current]
        )


def replace(connection: sa.Connection, update: Update, *, announce: bool) -> None:
    """Replace what is indexed of one object. The caller holds its lock."""
    before = next(iter(queries.objects_among(connection, [update.path])), None)
    _write(connection, [(update, before)], announce=announce)


def delete(connection: sa.Connection, path: str) -> None:
    """Take an object out of the index, with all that is known of its copies."""
    lock(connection, f"object {path}")
    for found in queries.objects_among(connection, [path]):
        formats.forget(connection, [found.object.id])
        format_queue.remove(connection, [found.object.id])
        _delete_versions(connection, found.object.id)
        connection.execute(objects.delete().where(objects.c.id == found.object.id))
        adjust_totals(connection, [(path, found.head, None, -found.object.stored)])
    copies.forget(connection, path=path)


def forget_root(database: Database, name: str | None) -> None:
    """Take out the objects of a root or, with `None`, of all. The totals then need a `recount`."""

    def chosen(table: sa.Table) -> sa.ColumnElement[bool]:
        return sa.true() if name is None else table.c.root == name

    with database.writing() as connection:
        keys = sa.select(objects.c.id).where(chosen(objects))
        formats.forget(connection, keys)
        format_queue.remove(connection, keys)
        for table in (entries, tags, digests, versions):
            connection.execute(table.delete().where(table.c.object.in_(keys)))
        for table in (objects, tables.copies, tables.problems, tables.root_problems):
            connection.execute(table.delete().where(chosen(table)))


def rehome(database: Database, path: str, source: str, target: str) -> None:
    """Record that an object has moved from one root to another, where it has just been verified."""
    with database.writing() as connection:
        lock(connection, f"object {path}")
        moved = objects.update().where(objects.c.path == path, objects.c.root == source)
        head = connection.scalar(moved.values(root=target).returning(objects.c.head))
        if head is not None:
            copies.forget(connection, path=path, root=source)
            copies.record_heads(connection, [Stored(path, target, head, now(connection))])
            copies.record_read_back(connection, path, target, head, is_whole=True)


def _delete_versions(connection: sa.Connection, key: int) -> None:
    for table in (entries, tags, digests, versions):
        connection.execute(table.delete().where(table.c.object == key))


def _write(connection: sa.Connection, pairs: _Pairs, announce: bool) -> None:
    keys = _write_objects(connection, pairs)
    for update, before in pairs:
        if before:
            _make_way(connection, update, before.object)
    keyed = [(update, keys[update.path]) for update, _ in pairs]
    insert_rows(connection, entries, (row for u, key in keyed for row in u.entry_rows(key)))
    insert_rows(connection, tags, [row for u, key in keyed for row in u.tag_rows(key)])
    insert_rows(
        connection, digests, [r for u, key in keyed for r in _new_digests(connection, u, key)]
    )
    insert_rows(connection, versions, [(key, *row) for u, key in keyed for row in u.versions])
    format_queue.add(connection, [key for u, key in keyed if u.type == "ArchivalGroup"])
    adjust_totals(connection, [_move(update, before) for update, before in pairs])
    stored = (u for u, _ in pairs if u.object_root or u.type != "Container")
    copies.record_heads(connection, [_as_stored(update) for update in stored])

    new = [(u, row) for u, before in pairs for row in u.versions if row.number > _head_of(before)]
    connection.execute(_RELEASE, {"paths": list({u.path for u, _ in new})})
    placements.clear(connection, [update.path for update, before in pairs if not before])
    if announce and (news := [(u.path, row) for u, row in new if u.type == "ArchivalGroup"]):
        activity.announce(connection, news)
    if announce:
        containers = ((u.path, row) for u, row in new if u.type == "Container" and u.object_root)
        outbox.post(connection, [outbox.of_container(*each) for each in containers])


def _new_digests(connection: sa.Connection, update: Update, key: int) -> list[tuple[object, ...]]:
    rows = update.digest_rows(key)
    if not (rows and update.base):
        return rows
    indexed = set(map(tuple, connection.execute(digests.select().where(digests.c.object == key))))
    return [row for row in rows if row not in indexed]


def _as_stored(update: Update) -> Stored:
    created = update.inventory.versions[0].time.timestamp()
    return Stored(update.path, update.root, update.versions[-1].number, created)


def _write_objects(connection: sa.Connection, pairs: _Pairs) -> dict[str, int]:
    """Write each object's own row, and return its key by its path."""
    fresh = []
    for update, before in pairs:
        row = update.object_row(_stored(update, before))
        if before is None:
            fresh.append((*row, update.run))
            continue
        values = row._asdict()
        if update.base is None:
            values["indexed"] = update.run
        connection.execute(objects.update().where(objects.c.id == before.object.id), values)
    insert_rows(connection, objects, fresh, (*OBJECT_COLUMNS, "indexed"))
    return dict(connection.execute(_KEYS, {"paths": [update.path for update, _ in pairs]}).all())


def _make_way(connection: sa.Connection, update: Update, indexed: ObjectRow) -> None:
    """Close or delete the rows that an update supersedes."""
    if indexed.root != update.root:
        copies.forget(connection, update.path, indexed.root)
    if update.base is None:
        if digest_of(update.head.data) != indexed.inventory_digest:
            kept = {digest.lower() for digest in update.inventory.manifest}
            if gone := formats.digests_of(connection, indexed.id) - kept:
                formats.forget(connection, [indexed.id], gone)
        _delete_versions(connection, indexed.id)
        return
    if update.closed:
        closing = entries.update().where(
            entries.c.object == indexed.id,
            entries.c.path == sa.bindparam("at"),
            entries.c.last == STILL_THERE,
        )
        closed = [{"at": path, "until": last} for path, last in update.closed]
        connection.execute(closing.values(last=sa.bindparam("until")), closed)
    if update.base.properties:
        connection.execute(tags.delete().where(tags.c.object == indexed.id, tags.c.first == 0))


def _move(
    update: Update, before: queries.Child | None
) -> tuple[str, VersionRow | None, VersionRow, int]:
    gained = _stored(update, before) - (before.object.stored if before else 0)
    return update.path, before.head if before else None, update.versions[-1], gained


def _stored(update: Update, before: queries.Child | None) -> int:
    return update.stored + (before.object.stored if before and update.base else 0)


def _head_of(indexed: queries.Child | None) -> int:
    return indexed.object.head if indexed else 0
