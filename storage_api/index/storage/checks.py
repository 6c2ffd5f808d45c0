"""The history of each copy's fixity: each audit's result, and damage that came or went between.

An audit of a tree is one event, which cannot say whether a copy was read, or what was found in it.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import fields, replace
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from ocfl_layout.maintenance import Outcome
from storage_api.index.database import insert, insert_rows, now
from storage_api.index.storage.roots import read_list
from storage_api.index.tables import checks, copies, objects, versions
from storage_api.model.seal import Check
from storage_api.model.times import time_of

UNSEALED, RESTORED = "unsealed", "restored"
"""What is `pending` of a check: to be sealed, or to be applied to its copy by a reindex."""

COLUMNS = [checks.c[field.name] for field in fields(Check)]
_NAMED = sa.and_(
    checks.c.path == sa.bindparam("at"),
    checks.c.root == sa.bindparam("in_root"),
    checks.c.time == sa.bindparam("of_time"),
)


def check_of(row: Sequence[Any]) -> Check:
    """From a row of `COLUMNS`."""
    check = Check(*row)
    return replace(check, outcome=Outcome(check.outcome)) if check.outcome else check


def record_audits(connection: sa.Connection, paths: Collection[str], holder: str) -> None:
    """Record the results of the audits that a holder has just finished, of these objects."""
    is_finished = sa.and_(copies.c.holder == holder, copies.c.begun.is_(None))
    has_a_result = sa.or_(copies.c.checked_version > 0, copies.c.outcome.is_not(None))
    chosen = sa.and_(is_finished, has_a_result)
    _record(connection, paths, chosen, copies.c.checked_version, copies.c.checked)


def record_change(connection: sa.Connection, path: str, root: str) -> None:
    """Record that a copy is no longer as its last audit found it."""
    _record(connection, [path], copies.c.root == root, sa.literal(0), sa.null())


def _record(
    connection: sa.Connection,
    paths: Collection[str],
    chosen: sa.ColumnElement[bool],
    version: sa.ColumnElement[int],
    audited: sa.ColumnElement[Any],
) -> None:
    listed = read_list(connection)
    if listed is None or not paths:
        return
    ids = {spec.name: spec.id for spec in listed.roots}
    found = sa.select(
        copies.c.path, copies.c.root, version, versions.c.made, audited, copies.c.outcome
    ).where(
        copies.c.path.in_(paths),
        chosen,
        objects.c.path == copies.c.path,
        versions.c.object == objects.c.id,
        versions.c.number == sa.case((version > 0, version), else_=1),
    )
    latest = sa.select(checks.c.path, checks.c.root, sa.func.max(checks.c.time))
    latest = latest.where(checks.c.path.in_(paths)).group_by(checks.c.path, checks.c.root)
    before = {(path, root): time for path, root, time in connection.execute(latest)}
    moment, rows = time_of(now(connection)), []
    for path, name, number, made, begun, outcome in connection.execute(found):
        if root := ids.get(name):
            time = _later_than(before.get((path, root), ""), moment)
            read = number, made, begun and time_of(begun), outcome
            rows.append((path, root, time, name, listed.refills.get(root, 0), *read, UNSEALED))
    insert_rows(connection, checks, rows)


def _later_than(before: str, moment: str) -> str:
    return moment if moment > before else time_of(datetime.fromisoformat(before).timestamp() + 1e-3)


def unsealed(connection: sa.Connection, limit: int) -> list[Check]:
    """The earliest checks that no seal has."""
    statement = sa.select(*COLUMNS).where(checks.c.pending == UNSEALED)
    return list(map(check_of, connection.execute(statement.order_by(checks.c.time).limit(limit))))


def has_unsealed_damage(connection: sa.Connection) -> bool:
    """Whether damage has been found that no seal knows of."""
    is_damage = checks.c.outcome != Outcome.ARCHIVED
    return bool(
        connection.scalar(sa.select(sa.exists().where(checks.c.pending == UNSEALED, is_damage)))
    )


def clear_pending(connection: sa.Connection, done: Iterable[Check]) -> None:
    """Record that these have been sealed, or applied."""
    if rows := [{"at": c.path, "in_root": c.root, "of_time": c.time} for c in done]:
        connection.execute(checks.update().where(_NAMED).values(pending=None), rows)


def restore(connection: sa.Connection, sealed: Sequence[Check]) -> None:
    """Add those of a seal's checks that the database lacks."""
    if sealed:
        statement = insert(connection, checks).on_conflict_do_update(
            index_elements=["path", "root", "time"],
            set_={"pending": None},
            where=checks.c.pending == UNSEALED,
        )
        connection.execute(statement, [{**vars(check), "pending": RESTORED} for check in sealed])
