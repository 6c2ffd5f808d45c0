"""Pages of the files in groups, found by key, so that a deep page costs no more than the first."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

import sqlalchemy as sa

from storage_api.index.queries import AT_HEAD, IS_FILE, EntryRow, ObjectRow, columns, within_from
from storage_api.index.tables import STILL_THERE, entries, objects, versions


class Position(NamedTuple):
    """A file's place in a list, which is in order of group and then of logical path."""

    group: str = ""
    path: str = ""


class GroupFiles(NamedTuple):
    """Some files of one group, in path order."""

    group: ObjectRow
    files: list[EntryRow]


def in_group(
    connection: sa.Connection, group: ObjectRow, number: int, folder: str, after: str, limit: int
) -> list[EntryRow]:
    """The files under a folder in one version, from the one that follows a logical path."""
    # Given two lower bounds, SQLite would seek to either, and scan from there to the other.
    start = max(after, folder + "/") if folder else after
    statement = sa.select(*columns(entries, EntryRow)).where(
        entries.c.object == group.id,
        entries.c.path > start,
        entries.c.path < folder + "0" if folder else sa.true(),
        entries.c.first <= number,
        entries.c.last >= number,
        IS_FILE,
    )
    rows = connection.execute(statement.order_by(entries.c.path).limit(limit))
    return list(map(EntryRow._make, rows))


def in_subtrees(
    connection: sa.Connection, subtrees: Iterable[str], after: Position, limit: int
) -> list[GroupFiles]:
    """The first `limit` files after a position, in the heads of the groups in these subtrees."""
    # One more than the limit, because the position's own group may have no files left.
    groups = [
        g
        for subtree in subtrees
        for g in groups_with_files(connection, subtree, after.group, limit + 1, including=True)
    ]
    found, whole, room = list[GroupFiles](), list[ObjectRow](), limit
    for group, count in sorted(groups, key=lambda each: each[0].path):
        if room == 0:
            break
        if group.path != after.group and count <= room:
            whole.append(group)
            room -= count
        else:
            start = after.path if group.path == after.group else ""
            files = in_group(connection, group, group.head, "", start, room)
            found.append(GroupFiles(group, files))
            room -= len(files)
    return sorted(found + _whole_heads(connection, whole), key=lambda each: each.group.path)


def groups_with_files(
    connection: sa.Connection, subtree: str, start: str, limit: int, *, including: bool = False
) -> list[tuple[ObjectRow, int]]:
    """The next groups after a path, or `including` it, whose heads have files, and how many."""
    statement = (
        sa.select(*columns(objects, ObjectRow), versions.c.binary_count)
        .join_from(objects, versions, AT_HEAD)
        .where(objects.c.type == "ArchivalGroup", ~versions.c.deleted, versions.c.binary_count > 0)
        .where(within_from(objects.c.path, subtree, start))
    )
    if not including:
        statement = statement.where(objects.c.path != start)
    rows = connection.execute(statement.order_by(objects.c.path).limit(limit))
    return [(ObjectRow._make(own), count) for *own, count in rows]


def _whole_heads(connection: sa.Connection, groups: Collection[ObjectRow]) -> list[GroupFiles]:
    """All the files of several groups, in one query."""
    statement = sa.select(entries.c.object, *columns(entries, EntryRow)).where(
        entries.c.object.in_([group.id for group in groups]),
        entries.c.last == STILL_THERE,
        IS_FILE,
    )
    files: dict[int, list[EntryRow]] = defaultdict(list)
    for group_id, *entry in connection.execute(
        statement.order_by(entries.c.object, entries.c.path)
    ):
        files[group_id].append(EntryRow._make(entry))
    return [GroupFiles(group, files[group.id]) for group in groups]
