"""When the parts of a document that no version records last changed: state, fixity and copies."""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from storage_api.index.prepared import Prepared
from storage_api.index.tables import copies, events, jobs, problems
from storage_api.model.times import time_of

_PATHS = sa.bindparam("paths", expanding=True, type_=sa.Text())
_CHANGES_COPIES = events.c.action.in_(["migration", "purge", "repair", "replication"])


def _latest(column: sa.Column[Any], *conditions: sa.ColumnElement[bool]) -> sa.ScalarSelect[Any]:
    at_paths = column.table.c.path.in_(_PATHS)
    return sa.select(sa.func.max(column)).where(at_paths, *conditions).scalar_subquery()


_OF_OBJECTS = sa.select(
    _latest(copies.c.checked),
    _latest(problems.c.found),
    _latest(events.c.time, _CHANGES_COPIES),
    _latest(jobs.c.created, jobs.c.writes),
    _latest(jobs.c.finished, jobs.c.writes),
)
_OF_FILES = Prepared(
    sa.select(events.c.time)
    .where(
        events.c.path == sa.bindparam("path"),
        sa.or_(events.c.action == "migration", events.c.action == "repair"),
    )
    .order_by(events.c.sequence.desc())
    .limit(1)
)


def last_observed(connection: sa.Connection, paths: Sequence[str]) -> str:
    """When one of these objects was last audited, copied, repaired or worked on. Empty if never."""
    checked, found, *times = connection.execute(_OF_OBJECTS, {"paths": paths}).one()
    times += [time_of(seconds) for seconds in (checked, found) if seconds]
    return str(max(filter(None, times), default=""))


def last_moved_or_repaired(connection: sa.Connection, path: str) -> str:
    """When a group's files were last moved to another root, or repaired. Empty if never."""
    rows = _OF_FILES.rows(connection, path=path)
    return str(rows[0][0]) if rows else ""
