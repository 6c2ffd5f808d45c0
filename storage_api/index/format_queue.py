"""What is left to identify. Indexing a group queues it, so nothing has to look for new files."""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import sqlalchemy as sa

from storage_api.index.database import Insert, built_once, insert, lock, now
from storage_api.index.formats import EXTENSION, OF_ENTRY
from storage_api.index.key_values import read_value, write_value
from storage_api.index.queries import IS_FILE, ObjectRow, columns, within
from storage_api.index.tables import entries, format_queue, formats, jobs, objects
from storage_api.model.formats import Basis

LEASE_SECONDS = 30

_EDITION = "format signatures"
_LOCK = "format queue"
_FIRST_RETRY_SECONDS = 600
_LONGEST_RETRY_SECONDS = 30 * 86_400
# Times long past, which put new content ahead of a round with new signatures.
_NEW, _AGAIN = 0, 1


class Standard(NamedTuple):
    """Which earlier identifications are good enough to keep."""

    edition: int
    """Those made with these signatures, or with newer ones."""
    retries_failures: bool = False

    @property
    def is_unmet(self) -> sa.ColumnElement[bool]:
        """True of the entries that are files, and have no such identification."""
        kept = sa.exists().where(OF_ENTRY, formats.c.edition >= self.edition)
        if self.retries_failures:
            kept = kept.where(formats.c.basis != Basis.FAILED)
        return sa.and_(IS_FILE, ~kept)


class Unidentified(NamedTuple):
    """A file of any version of a group."""

    path: str
    last: int
    digest: str
    content_path: str
    size: int


def add(connection: sa.Connection, keys: Collection[int]) -> None:
    """Queue groups that have been indexed. A worker that has one loses its lease."""
    if keys:
        connection.execute(_adding(connection), [{"object": key} for key in keys])


@built_once
def _adding(insert: Callable[[sa.Table], Insert]) -> sa.Executable:
    fresh = {"due": _NEW, "tries": 0, "holder": None}
    statement = insert(format_queue).values(fresh)
    return statement.on_conflict_do_update(index_elements=["object"], set_=fresh)


def remove(connection: sa.Connection, keys: sa.Select[int] | Sequence[int]) -> None:
    """Take out groups that are leaving the index."""
    connection.execute(format_queue.delete().where(format_queue.c.object.in_(keys)))


def adopt_edition(connection: sa.Connection, edition: int) -> None:
    """Queue every group, if any has left the queue under older signatures than these."""
    lock(connection, _LOCK)
    if int(read_value(connection, _EDITION) or -1) < edition:
        groups = sa.select(objects.c.id, sa.literal(_AGAIN), sa.literal(0))
        statement = insert(connection, format_queue).from_select(
            ["object", "due", "tries"], groups.where(objects.c.type == "ArchivalGroup")
        )
        connection.execute(statement.on_conflict_do_nothing())
        write_value(connection, _EDITION, str(edition))


def due(connection: sa.Connection, limit: int) -> list[int]:
    """The keys of the groups whose turn has come."""
    moment, time = now(connection), format_queue.c.due
    first = sa.select(format_queue.c.object).order_by(time).limit(limit)
    # A time beyond the longest wait came from a clock that was wrong.
    return list(connection.scalars(first.where(time <= moment))) or list(
        connection.scalars(first.where(time > moment + 2 * _LONGEST_RETRY_SECONDS))
    )


def take(connection: sa.Connection, holder: str, limit: int) -> list[int]:
    """Lease some groups whose turn has come."""
    lock(connection, _LOCK)
    keys = due(connection, limit)
    taken = format_queue.update().where(format_queue.c.object.in_(keys))
    connection.execute(taken.values(holder=holder, due=now(connection) + LEASE_SECONDS))
    return keys


def renew(connection: sa.Connection, keys: Collection[int], holder: str) -> bool:
    """Extend the leases that are still held, and say whether there are any."""
    held = format_queue.update().where(_held(keys, holder))
    return bool(connection.execute(held.values(due=now(connection) + LEASE_SECONDS)).rowcount)


def finish(
    connection: sa.Connection,
    keys: Collection[int],
    holder: str,
    edition: int,
    unfinished: Collection[int],
) -> None:
    """End leases. The `unfinished` groups come round again, after twice as long each time."""
    lock(connection, _LOCK)
    waiting = sa.select(format_queue.c.object, format_queue.c.tries)
    for key, tries in connection.execute(waiting.where(_held(unfinished, holder))).all():
        wait = min(_FIRST_RETRY_SECONDS * 2 ** min(tries, 20), _LONGEST_RETRY_SECONDS)
        later = {"due": now(connection) + wait, "tries": tries + 1, "holder": None}
        connection.execute(format_queue.update().where(_held([key], holder)).values(later))
    connection.execute(format_queue.delete().where(_held(keys, holder)))
    # A worker that has not been upgraded yet leaves these groups to be done again when it is.
    if int(read_value(connection, _EDITION) or -1) > edition:
        write_value(connection, _EDITION, str(edition))


def _held(keys: Collection[int], holder: str) -> sa.ColumnElement[bool]:
    return sa.and_(format_queue.c.object.in_(keys), format_queue.c.holder == holder)


def is_importing(connection: sa.Connection) -> bool:
    """Whether a process is running a job that may make a version."""
    running = jobs.c.finished.is_(None), jobs.c.writes, jobs.c.worker.is_not(None)
    return bool(connection.scalar(sa.select(sa.exists().where(*running))))


def groups_among(
    connection: sa.Connection, keys: Collection[int], standard: Standard
) -> list[ObjectRow]:
    """Those of these groups that have files to identify."""
    return _groups(connection, standard, objects.c.id.in_(keys), len(keys))


def groups_under(
    connection: sa.Connection, under: str, after: str, standard: Standard, limit: int
) -> list[ObjectRow]:
    """A page of the groups at and under a path that have files to identify."""
    chosen = sa.and_(objects.c.path > after, within(objects.c.path, under))
    return _groups(connection, standard, chosen, limit)


def _groups(
    connection: sa.Connection, standard: Standard, chosen: sa.ColumnElement[bool], limit: int
) -> list[ObjectRow]:
    has_any = sa.exists().where(entries.c.object == objects.c.id, standard.is_unmet)
    statement = sa.select(*columns(objects, ObjectRow)).where(chosen, has_any)
    rows = connection.execute(statement.order_by(objects.c.path).limit(limit))
    return list(map(ObjectRow._make, rows))


def amount_under(connection: sa.Connection, under: str, standard: Standard) -> tuple[int, int]:
    """How many digests there are to identify at and under a path, and their bytes."""
    each = (
        sa.select(sa.func.max(entries.c.size).label("size"))
        .join_from(objects, entries, entries.c.object == objects.c.id)
        .where(within(objects.c.path, under), standard.is_unmet)
        .group_by(entries.c.digest)
        .subquery()
    )
    count, size = connection.execute(sa.select(sa.func.count(), sa.func.sum(each.c.size))).one()
    return count, int(size or 0)


def files_of(
    connection: sa.Connection,
    group: ObjectRow,
    after: Unidentified | None,
    standard: Standard,
    limit: int,
) -> list[Unidentified]:
    """A page of a group's files that are to be identified."""
    # SQLite gives the key of a purged object to the next one, so the path is checked too.
    statement = (
        sa.select(*columns(entries, Unidentified))
        .join_from(objects, entries, entries.c.object == objects.c.id)
        .where(objects.c.id == group.id, objects.c.path == group.path, standard.is_unmet)
    )
    if after:
        is_later = sa.or_(entries.c.path > after.path, entries.c.last > after.last)
        statement = statement.where(entries.c.path >= after.path, is_later)
    rows = connection.execute(statement.order_by(entries.c.path, entries.c.last).limit(limit))
    return list(map(Unidentified._make, rows))


def extensions_of(
    connection: sa.Connection, digests: Collection[str], standard: Standard
) -> dict[str, list[str]]:
    """The extensions, in any group, under which each of some digests is yet to be identified."""
    statement = sa.select(entries.c.digest, EXTENSION).where(
        entries.c.digest.in_(digests), standard.is_unmet
    )
    found: dict[str, list[str]] = {}
    for digest, extension in connection.execute(statement.distinct()):
        found.setdefault(digest, []).append(extension)
    return found
