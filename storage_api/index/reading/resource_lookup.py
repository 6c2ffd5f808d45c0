"""One statement that fetches an object, its head, one entry and its copies, for a GET."""

from typing import NamedTuple

import sqlalchemy as sa

from storage_api.index.prepared import Prepared
from storage_api.index.queries import (
    AT_HEAD,
    EntryRow,
    ObjectRow,
    VersionRow,
    columns,
    nearest_object,
)
from storage_api.index.storage.copies import Copy
from storage_api.index.tables import STILL_THERE, copies, entries, jobs, objects, versions
from storage_api.model.paths import is_within

WRITING = sa.and_(jobs.c.finished.is_(None), jobs.c.writes)
"""True of a job that may yet make a version."""


class ResourceLookup(NamedTuple):
    """The object that a path is, or lies in, as it is now."""

    object: ObjectRow
    head: VersionRow
    entry: EntryRow | None
    """What the head has at the path, if that leads into the object."""
    copies: list[Copy]
    busy: bool
    """Whether a job is waiting to make, or is making, its next version."""


# Where each part of a result row starts.
_VERSION = len(ObjectRow._fields)
_ENTRY = _VERSION + len(VersionRow._fields)
_COPY = _ENTRY + len(EntryRow._fields)
_BUSY = _COPY + len(Copy._fields)

_before = objects.alias()
_NEAREST_IN_ORDER = sa.select(sa.func.max(_before.c.path)).where(
    _before.c.path <= sa.bindparam("start")
)
_INNER = sa.func.substr(sa.bindparam("path", type_=sa.Text()), sa.func.length(objects.c.path) + 2)
_ENTRY_IN_HEAD = sa.and_(
    entries.c.object == objects.c.id, entries.c.path == _INNER, entries.c.last == STILL_THERE
)
_LOOKUP = Prepared(
    sa.select(
        *columns(objects, ObjectRow),
        *columns(versions, VersionRow),
        *columns(entries, EntryRow),
        *columns(copies, Copy),
        sa.exists().where(WRITING, jobs.c.path == objects.c.path),
    )
    .select_from(
        objects.join(versions, AT_HEAD)
        .outerjoin(entries, _ENTRY_IN_HEAD)
        .outerjoin(copies, copies.c.path == objects.c.path)
    )
    .where(objects.c.path == _NEAREST_IN_ORDER.scalar_subquery())
)


def look_up(connection: sa.Connection, path: str) -> ResourceLookup | None:
    """The object at a path, or else the innermost one that the path lies under."""
    # Usually that is the last object whose path sorts at or before this one. But siblings can sort
    # in between ("a-b" lies between "a" and "a/b"), and then a second lookup is needed.
    seen = _last_from(connection, path, path)
    if seen and not is_within(path, seen.object.path):
        found = nearest_object(connection, path)
        seen = _last_from(connection, found.path, path) if found else None
    return seen if seen and is_within(path, seen.object.path) else None


def _last_from(connection: sa.Connection, start: str, path: str) -> ResourceLookup | None:
    rows = _LOOKUP.rows(connection, start=start, path=path)
    if not rows:
        return None
    row = rows[0]
    has_entry = row[_ENTRY] is not None
    copy_rows = [each[_COPY:_BUSY] for each in rows if each[_COPY] is not None]
    return ResourceLookup(
        object=ObjectRow._make(row[:_VERSION]),
        head=VersionRow._make(row[_VERSION:_ENTRY]),
        entry=EntryRow._make(row[_ENTRY:_COPY]) if has_entry else None,
        copies=sorted(map(Copy.of, copy_rows)),
        busy=row[_BUSY],
    )
