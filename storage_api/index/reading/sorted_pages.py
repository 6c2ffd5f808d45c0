"""The queries behind the web interface's sorted, numbered pages."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

import sqlalchemy as sa

from storage_api.index import queries
from storage_api.index.counting import Select, count_of
from storage_api.index.queries import (
    IS_FILE,
    Child,
    EntryRow,
    ObjectRow,
    columns,
    within,
    within_any,
)
from storage_api.index.tables import entries, objects, totals, versions

Sort = Literal["name", "size", "modified"]
T = TypeVar("T")
_BY_PATH = entries.c.sort_key, entries.c.path


@dataclass(frozen=True)
class Order:
    """Which page of a list, in which order."""

    sort: Sort = "name"
    descending: bool = False
    page: int = 1
    size: int = 100

    @property
    def offset(self) -> int:
        return (self.page - 1) * self.size

    def page_of(self, items: Sequence[T]) -> Sequence[T]:
        """This page of a list that is already sorted."""
        return items[self.offset : self.offset + self.size]


def container_children(
    connection: sa.Connection, path: str, order: Order, *, deleted: bool
) -> tuple[list[Child], int]:
    """A page of a container's live or deleted children, and their total number."""
    keys = {
        "name": objects.c.sort_key,
        "size": sa.func.coalesce(totals.c.size, versions.c.size),
        "modified": versions.c.made,
    }
    chosen = queries.CHILDREN.order_by(None).where(
        objects.c.parent == path, versions.c.deleted == deleted
    )
    page = _paged(chosen, order, keys[order.sort], objects.c.sort_key, objects.c.path)
    return queries.read_children(connection, page), count_of(connection, chosen)


def deleted_within(
    connection: sa.Connection, subtrees: Collection[str], order: Order
) -> tuple[list[Child], int]:
    """A page of the deleted objects in these subtrees, the latest first, and their total number."""
    chosen = queries.CHILDREN.order_by(None).where(
        versions.c.deleted, within_any(objects.c.path, subtrees)
    )
    page = _paged(chosen.order_by(versions.c.made.desc()), order, objects.c.path)
    return queries.read_children(connection, page), count_of(connection, chosen)


def folder_children(
    connection: sa.Connection, group: ObjectRow, number: int, folder: str, order: Order
) -> tuple[list[EntryRow], int]:
    """A page of a folder's children in one version, folders first, and their total number."""
    prefix = f"{folder}/" if folder else ""
    relative_path = sa.func.substr(entries.c.path, len(prefix) + 1)
    chosen = _entries_of(group, number).where(
        within(entries.c.path, folder), entries.c.path != folder, ~relative_path.contains("/")
    )
    keys = {"name": entries.c.sort_key, "size": entries.c.size, "modified": entries.c.modified}
    page = _paged(chosen.order_by(IS_FILE), order, keys[order.sort], *_BY_PATH)
    return list(map(EntryRow._make, connection.execute(page))), count_of(connection, chosen)


def version_files(
    connection: sa.Connection, group: ObjectRow, number: int, order: Order
) -> list[EntryRow]:
    """A page of all the files of one version, by path."""
    page = _paged(_entries_of(group, number).where(IS_FILE), order, *_BY_PATH)
    return list(map(EntryRow._make, connection.execute(page)))


def file_turnover(connection: sa.Connection, group: ObjectRow) -> tuple[Counter[int], Counter[int]]:
    """By version number: the files added or changed, and the files replaced or removed."""
    statement = (
        sa.select(entries.c.first, entries.c.last, sa.func.count())
        .where(entries.c.object == group.id, IS_FILE)
        .group_by(entries.c.first, entries.c.last)
    )
    arrived, departed = Counter[int](), Counter[int]()
    for first, last, count in connection.execute(statement):
        arrived[first] += count
        departed[last + 1] += count
    return arrived, departed


def _entries_of(group: ObjectRow, number: int) -> Select:
    return sa.select(*columns(entries, EntryRow)).where(
        entries.c.object == group.id, entries.c.first <= number, entries.c.last >= number
    )


def _paged(statement: Select, order: Order, *keys: sa.ColumnElement[Any]) -> Select:
    """The statement sorted by these keys, after any that it has, and limited to the page."""
    ordered = statement.order_by(*(key.desc() if order.descending else key for key in keys))
    return ordered.limit(order.size).offset(order.offset)
