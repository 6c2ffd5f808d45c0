"""Giving each copy its last audit again, from the checks that came out of seals.

Only a copy's latest check counts, and it counts once. In any doubt the copy stays unread.
"""

from collections.abc import Collection, Mapping
from datetime import datetime
from typing import NamedTuple

import sqlalchemy as sa

from ocfl_layout.maintenance import Outcome
from storage_api.index.database import Database, lock
from storage_api.index.storage import checks as history
from storage_api.index.storage import copies as copy_rows
from storage_api.index.storage.copies import Copy, Problem
from storage_api.index.tables import checks, copies, objects, versions
from storage_api.model.roots import RootList
from storage_api.model.seal import Check

_AT_ONCE = 2000
UNNAMED_FILES = "(unnamed files)"
"""No file has this path, so the problem lasts until an audit replaces it with what it finds."""
_OF_FILES = Outcome.CORRUPT, Outcome.MISSING, Outcome.UNREADABLE, Outcome.UNEXPECTED
"""A reindex finds the other kinds of damage for itself."""

_LATER = checks.alias()
_IS_LATEST = ~sa.exists().where(
    _LATER.c.path == checks.c.path, _LATER.c.root == checks.c.root, _LATER.c.time > checks.c.time
)
_IS_OF_THE_INDEXED_HISTORY = sa.exists().where(
    objects.c.path == checks.c.path,
    versions.c.object == objects.c.id,
    versions.c.number == sa.case((checks.c.version > 0, checks.c.version), else_=1),
    versions.c.made == checks.c.made,
)
_SET_CHECKED = copies.update().where(
    copies.c.path == sa.bindparam("at"),
    copies.c.root == sa.bindparam("in_root"),
    copies.c.outcome.is_(None),
    sa.func.coalesce(copies.c.checked, 0) < sa.bindparam("begun_at", type_=sa.Double()),
)


class Trusted(NamedTuple):
    """The times between which a check that found no damage still speaks for its copy."""

    since: str
    """An earlier one may have been followed by a check that is lost."""
    until: Mapping[str, str]
    """By root id, its latest seal. A root that lacks later ones may be from a backup."""


def exist(connection: sa.Connection) -> bool:
    """Whether any check waits to be applied."""
    return bool(
        connection.scalar(sa.select(sa.exists().where(checks.c.pending == history.RESTORED)))
    )


def apply(database: Database, listed: RootList, unread: Collection[str], trusted: Trusted) -> None:
    """Apply them all, apart from those of the `unread` roots, which wait for another reindex."""
    waiting = [spec.id for spec in listed.roots if spec.name in unread]
    statement = sa.select(*history.COLUMNS, sa.and_(_IS_LATEST, _IS_OF_THE_INDEXED_HISTORY)).where(
        checks.c.pending == history.RESTORED, checks.c.root.not_in(waiting)
    )
    while True:
        with database.writing() as connection:
            lock(connection, "seals")
            rows = connection.execute(statement.limit(_AT_ONCE)).all()
            current = [history.check_of(row[:-1]) for row in rows if row[-1]]
            _apply(connection, current, listed, trusted)
            history.clear_pending(connection, (history.check_of(row[:-1]) for row in rows))
        if len(rows) < _AT_ONCE:
            return


def _apply(
    connection: sa.Connection, found: list[Check], listed: RootList, trusted: Trusted
) -> None:
    names = {spec.id: spec.name for spec in listed.roots}
    held = copy_rows.copies_of_each(connection, {check.path for check in found})
    intact = []
    for check in found:
        copy = next((c for c in held[check.path] if c.root == names.get(check.root)), None)
        if copy is None or copy.is_damaged or check.refills != listed.refills.get(check.root, 0):
            continue
        if check.outcome and check.outcome in _OF_FILES:
            _reopen(connection, copy, check.outcome, check.time)
        elif copy.version < check.version or check.time > trusted.until.get(check.root, check.time):
            # It is not the copy that was read. The next rebuild could no longer tell, so say so.
            history.record_change(connection, copy.path, copy.root)
        # The disks of a copy of the installation have the ids of those that were read.
        elif check.audited and not (check.outcome or listed.original or check.time < trusted.since):
            begun = _seconds(check.audited)
            times = {"begun_at": begun, "checked": begun, "since": begun}
            intact.append(
                {"at": copy.path, "in_root": copy.root, "checked_version": check.version, **times}
            )
    if intact:
        connection.execute(_SET_CHECKED, intact)


def _reopen(connection: sa.Connection, copy: Copy, outcome: Outcome, time: str) -> None:
    detail = "this was found before the database was rebuilt. An audit will name the files"
    problem = Problem(copy.path, copy.root, UNNAMED_FILES, None, outcome, detail, _seconds(time))
    copy_rows.set_problems(connection, copy.path, copy.root, [UNNAMED_FILES], [problem])
    # A database from a backup may know of an earlier audit, which found nothing.
    unread = copies.update().where(copy_rows.one(copy.path, copy.root))
    connection.execute(unread.values(checked=None, checked_version=0))


def _seconds(time: str) -> float:
    return datetime.fromisoformat(time).timestamp()
