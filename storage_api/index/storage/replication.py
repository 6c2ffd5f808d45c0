"""Which copies lack a version, and when each is to be tried next."""

from collections.abc import Collection, Sequence

import sqlalchemy as sa

from storage_api.index.database import lock, now
from storage_api.index.queries import ObjectRow, sizes_among, within
from storage_api.index.storage.copies import COPIES, Copy, one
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


def next_due(connection: sa.Connection, limit: int) -> list[Copy]:
    """The lagging copies that have waited longest, of those that may be tried now."""
    moment = now(connection)
    # A longer wait than any that is ever set was set by a clock that has since been put back.
    is_due = sa.or_(copies.c.retry <= moment, copies.c.retry > moment + _LONGEST_WAIT)
    due = COPIES.where(copies.c.behind, is_due)
    return list(map(Copy.of, connection.execute(due.order_by(copies.c.retry).limit(limit))))


def postpone(connection: sa.Connection, chosen: Sequence[Copy], seconds: float) -> None:
    """Keep other workers off some copies, which are in one root, for a while."""
    named = copies.c.root == chosen[0].root, copies.c.path.in_([copy.path for copy in chosen])
    connection.execute(copies.update().where(*named).values(retry=now(connection) + seconds))


def postpone_root(connection: sa.Connection, root: str, seconds: float) -> None:
    """Keep workers off all of a root's lagging copies for a while."""
    lagging = copies.update().where(copies.c.root == root, copies.c.behind)
    connection.execute(lagging.values(retry=now(connection) + seconds))


def record_versions(connection: sa.Connection, rows: Sequence[ObjectRow], root: str) -> None:
    """Record that each copy has just been seen to hold every version that its row had."""
    # This is the lock under which a new head marks its replicas as behind.
    lock(connection, "totals")
    indexed, seen = sizes_among(connection, [row.path for row in rows]), []
    for row in rows:
        latest = indexed[row.path][0] if row.path in indexed else None
        if latest is None or latest.created != row.created:
            continue
        if latest.head > row.head or latest.inventory_digest == row.inventory_digest:
            seen.append({"at": row.path, "version": row.head, "behind": latest.head > row.head})
    if seen:
        named = copies.update().where(copies.c.path == sa.bindparam("at"), copies.c.root == root)
        connection.execute(named.values(error=None, retry=0, had=0), seen)


def record_error(connection: sa.Connection, copy: Copy, message: str) -> None:
    """Record why a copy could not be brought up to date."""
    connection.execute(copies.update().where(one(copy.path, copy.root)).values(error=message))


def _select(connection: sa.Connection, *conditions: sa.ColumnElement[bool]) -> list[Copy]:
    statement = COPIES.where(*conditions).order_by(copies.c.path)
    return list(map(Copy.of, connection.execute(statement)))
