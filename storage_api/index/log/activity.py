"""The stream of what happened to groups.

Entries are numbered without gaps, under a lock that is held until their transaction commits. So a
reader never sees an entry before all those with lower numbers, and a full page never changes.
"""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import sqlalchemy as sa

from ocfl_layout.inventory import timestamp
from storage_api.index.database import Database, insert_rows, lock, now
from storage_api.index.log import outbox
from storage_api.index.prepared import Prepared
from storage_api.index.queries import VersionRow, columns, within_any
from storage_api.index.tables import activity, objects, versions
from storage_api.model.times import time_of

_NEWEST = Prepared(
    sa.select(activity.c.sequence, activity.c.time).order_by(activity.c.sequence.desc()).limit(1)
)


class Activity(NamedTuple):
    """One entry."""

    sequence: int
    time: str
    """When it was appended; strictly increasing. `made` is when it was committed."""
    type: str
    path: str
    made: str
    ocfl_version: str
    made_by: str | None
    message: str | None


def announce(
    connection: sa.Connection, made: Sequence[tuple[str, VersionRow]], *, backdate: bool = False
) -> None:
    """Append versions of groups, each with its path. Webhooks are notified unless `backdate`."""
    lock(connection, "activity")
    sequence, latest = next(iter(_NEWEST.rows(connection)), (-1, ""))
    present = time_of(now(connection))
    rows = []
    for path, version in made:
        sequence, time = sequence + 1, version.made if backdate else present
        if time <= latest:
            time = timestamp(datetime.fromisoformat(latest) + timedelta(microseconds=1))
        latest = time
        described = version.made, version.ocfl_version, version.made_by, version.message
        rows.append(Activity(sequence, time, _type_of(version), path, *described))
    insert_rows(connection, activity, rows)
    if not backdate:
        outbox.post(connection, [outbox.of_version(*each) for each in made])


def announce_missing(database: Database) -> None:
    """Append, oldest first, the versions that a rebuilt index has and the stream lacks."""
    announced = sa.exists().where(
        activity.c.path == objects.c.path, activity.c.made == versions.c.made
    )
    statement = (
        sa.select(objects.c.path, *columns(versions, VersionRow))
        .join(versions, versions.c.object == objects.c.id)
        .where(objects.c.type == "ArchivalGroup", ~announced)
        .order_by(versions.c.made, objects.c.path)
    )
    with database.writing() as connection:
        lock(connection, "activity")
        rows = connection.execute(statement).all()
        announce(connection, [(row[0], VersionRow._make(row[1:])) for row in rows], backdate=True)


def entries_between(
    connection: sa.Connection, subtrees: Iterable[str], start: int, end: int
) -> list[Activity]:
    """The entries about these subtrees, from one number up to but not including another."""
    statement = sa.select(*columns(activity, Activity)).where(
        _about(subtrees), activity.c.sequence >= start, activity.c.sequence < end
    )
    return list(map(Activity._make, connection.execute(statement.order_by(activity.c.sequence))))


def nearest(
    connection: sa.Connection, subtrees: Iterable[str], start: int, *, forwards: bool
) -> int | None:
    """The number of the first entry about these subtrees from `start` on, or the last before it."""
    number = activity.c.sequence
    statement = sa.select(number).where(
        _about(subtrees), number >= start if forwards else number < start
    )
    found: int | None = connection.scalar(
        statement.order_by(number if forwards else number.desc()).limit(1)
    )
    return found


def count(connection: sa.Connection, subtrees: Iterable[str]) -> int:
    """How many entries are about these subtrees."""
    return (
        connection.scalar(sa.select(sa.func.count()).select_from(activity).where(_about(subtrees)))
        or 0
    )


def _type_of(version: VersionRow) -> str:
    if version.deleted:
        return "Delete"
    return "Create" if version.number == 1 else "Update"


def _about(subtrees: Iterable[str]) -> sa.ColumnElement[bool]:
    return within_any(activity.c.path, subtrees)
