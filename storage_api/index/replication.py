"""Which copies lack a version, and when each is to be tried next."""

from collections.abc import Collection

import sqlalchemy as sa

from storage_api.index.copies import COPIES, Copy, one
from storage_api.index.database import lock, now
from storage_api.index.queries import ObjectRow, object_at, within
from storage_api.index.tables import copies

_LONGEST_WAIT = 3600


def copies_under(connection: sa.Connection, under: str, roots: Collection[str]) -> list[Copy]:
    """Every copy under a path that is in these roots or lacks a version, in path order."""
    return _select(
        connection, sa.or_(copies.c.root.in_(roots), copies.c.behind), within(copies.c.path, under)
    )


def lagging_among(
    connection: sa.Connection, paths: Collection[str], roots: Collection[str]
) -> list[Copy]:
    """The copies of these objects, in these roots, that lack a version."""
    return _select(connection, copies.c.root.in_(roots), copies.c.behind, copies.c.path.in_(paths))


def lagging_under(connection: sa.Connection, under: str) -> list[Copy]:
    """The copies under a path that lack a version."""
    return _select(connection, copies.c.behind, within(copies.c.path, under))


def next_due(connection: sa.Connection) -> Copy | None:
    """The lagging copy that has waited longest, of those that may be tried now."""
    moment = now(connection)
    # A longer wait than any that is ever set was set by a clock that has since been put back.
    is_due = sa.or_(copies.c.retry <= moment, copies.c.retry > moment + _LONGEST_WAIT)
    due = COPIES.where(copies.c.behind, is_due)
    row = connection.execute(due.order_by(copies.c.retry).limit(1)).first()
    return Copy.of(row) if row else None


def postpone(connection: sa.Connection, copy: Copy, seconds: float) -> None:
    """Keep other workers off a copy for a while."""
    retry = now(connection) + seconds
    connection.execute(copies.update().where(one(copy.path, copy.root)).values(retry=retry))


def postpone_root(connection: sa.Connection, root: str, seconds: float) -> None:
    """Keep workers off all of a root's lagging copies for a while."""
    lagging = copies.update().where(copies.c.root == root, copies.c.behind)
    connection.execute(lagging.values(retry=now(connection) + seconds))


def record_version(connection: sa.Connection, row: ObjectRow, root: str) -> None:
    """Record that a copy has just been seen to hold every version that `row` had."""
    # This is the lock under which a new head marks its replicas as behind.
    lock(connection, "totals")
    latest = object_at(connection, row.path)
    if latest is None or latest.created != row.created:
        return
    if latest.head > row.head or latest.inventory_digest == row.inventory_digest:
        behind = latest.head > row.head
        values = {"version": row.head, "behind": behind, "error": None, "retry": 0, "had": 0}
        connection.execute(copies.update().where(one(row.path, root)).values(values))


def record_error(connection: sa.Connection, copy: Copy, message: str) -> None:
    """Record why a copy could not be brought up to date."""
    connection.execute(copies.update().where(one(copy.path, copy.root)).values(error=message))


def _select(connection: sa.Connection, *conditions: sa.ColumnElement[bool]) -> list[Copy]:
    statement = COPIES.where(*conditions).order_by(copies.c.path)
    return list(map(Copy.of, connection.execute(statement)))
