"""Each copy of each object: how current it is, when it was audited, and what is wrong with it.

These are observations. A reindex keeps them, and a lost database loses them until the next audit.
"""

from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

import sqlalchemy as sa

from ocfl_layout.maintenance import Outcome
from storage_api.index.database import insert, insert_rows, now
from storage_api.index.key_values import read_value
from storage_api.index.prepared import Prepared
from storage_api.index.queries import columns, within_any
from storage_api.index.tables import copies, objects, problems
from storage_api.model.roots import ROOT_SPECS, ROOTS_KEY, Role


class Copy(NamedTuple):
    """One object in one root."""

    path: str
    root: str
    version: int
    """The latest version that it is known to hold."""
    behind: bool
    error: str | None
    """Why it could not be brought up to date, the last time that was tried."""
    outcome: Outcome | None
    """The worst of its open problems."""
    checked: float | None
    """When its last whole audit began."""
    checked_version: int

    @classmethod
    def of(cls, row: Sequence[Any]) -> "Copy":
        """From a row of `COPIES`."""
        copy = cls._make(row)
        return copy._replace(outcome=Outcome(copy.outcome)) if copy.outcome else copy

    @property
    def is_damaged(self) -> bool:
        return self.outcome is not None and self.outcome.is_damage


class Problem(NamedTuple):
    """One file of one copy that is not as it should be."""

    path: str
    root: str
    file: str
    """Its path within the OCFL object."""
    logical_path: str | None
    outcome: Outcome
    detail: str
    found: float

    @classmethod
    def of(cls, row: Sequence[Any]) -> "Problem":
        """From a row of the table."""
        problem = cls._make(row)
        return problem._replace(outcome=Outcome(problem.outcome))

    @property
    def is_damage(self) -> bool:
        return self.outcome.is_damage


DAMAGED = copies.c.outcome != Outcome.ARCHIVED
"""True of a copy that `is_damaged`."""
DAMAGE = problems.c.outcome != Outcome.ARCHIVED
"""True of a problem that `is_damage`."""

COPIES = sa.select(*columns(copies, Copy))
_OF_OBJECT = Prepared(COPIES.where(copies.c.path == sa.bindparam("path")).order_by(copies.c.root))


def one(path: str, root: str) -> sa.ColumnElement[bool]:
    """True of one copy's row."""
    return sa.and_(copies.c.path == path, copies.c.root == root)


def copies_of(connection: sa.Connection, path: str) -> list[Copy]:
    """All the copies of an object, the one in its own root included."""
    return list(map(Copy.of, _OF_OBJECT.rows(connection, path=path)))


def record_heads(connection: sa.Connection, heads: Sequence[tuple[str, str, int]]) -> None:
    """Record each object's path, root and head. Its replicas are behind until shown otherwise."""
    specs = ROOT_SPECS.validate_json(read_value(connection, ROOTS_KEY) or "[]")
    replicas = [spec.name for spec in specs if spec.role is Role.REPLICA]
    mounts = {spec.name for spec in specs if spec.role is Role.MOUNT}
    common = {"since": now(connection), "retry": 0}
    statement = insert(connection, copies)
    own = [
        {**common, "path": p, "root": r, "version": head, "behind": False} for p, r, head in heads
    ]
    moved = {"version": statement.excluded.version}
    if own:
        connection.execute(
            statement.on_conflict_do_update(index_elements=["path", "root"], set_=moved), own
        )
    replicated = [(path, head) for path, root, head in heads if root not in mounts]
    if replicas and replicated:
        fresh = [
            {**common, "path": p, "root": r, "version": 0, "behind": True}
            for p, _ in replicated
            for r in replicas
        ]
        connection.execute(statement.on_conflict_do_nothing(), fresh)
        lagging = copies.update().where(
            copies.c.path == sa.bindparam("at"), copies.c.version < sa.bindparam("head")
        )
        connection.execute(
            lagging.values(behind=True), [{"at": p, "head": h} for p, h in replicated]
        )


def expect_everything(connection: sa.Connection, replica: str, roots: Collection[str]) -> None:
    """Add a copy, as yet empty, in a new replica for every object of these roots."""
    fresh = objects.c.path, *map(sa.literal, (replica, 0, True, now(connection), 0))
    rows = sa.select(*fresh).where(objects.c.root.in_(roots))
    names = ["path", "root", "version", "behind", "since", "retry"]
    connection.execute(insert(connection, copies).from_select(names, rows).on_conflict_do_nothing())


def forget(connection: sa.Connection, path: str, root: str | None = None) -> None:
    """Drop an object's copies, or its copy in one root, with their problems."""
    for table in (copies, problems):
        chosen = table.delete().where(table.c.path == path)
        connection.execute(chosen if root is None else chosen.where(table.c.root == root))


def problems_within(
    connection: sa.Connection,
    subtrees: Iterable[str],
    *,
    limit: int | None = None,
    damage_only: bool = False,
) -> list[Problem]:
    """The open problems of the objects at and under these paths."""
    under = within_any(problems.c.path, subtrees)
    statement = problems.select().where(under).order_by(*problems.primary_key).limit(limit)
    if damage_only:
        statement = statement.where(DAMAGE)
    return list(map(Problem.of, connection.execute(statement)))


def problems_of(
    connection: sa.Connection, path: str, root: str, files: Collection[str] | None = None
) -> list[Problem]:
    """The open problems of one copy: all, or those of these files."""
    statement = problems.select().where(problems.c.path == path, problems.c.root == root)
    if files is not None:
        statement = statement.where(problems.c.file.in_(files))
    return list(map(Problem.of, connection.execute(statement.order_by(problems.c.file))))


def set_problems(
    connection: sa.Connection,
    path: str,
    root: str,
    files: Collection[str] | None,
    found: Sequence[Problem],
) -> None:
    """Replace a copy's problems with `found`: all of them, or those of these files."""
    # Updating the copy's row first makes writers of its problems take turns.
    if not connection.execute(copies.update().where(one(path, root)).values(root=root)).rowcount:
        return
    ours = problems.c.path == path, problems.c.root == root
    replaced = sa.true() if files is None else problems.c.file.in_(files)
    connection.execute(problems.delete().where(*ours, replaced))
    insert_rows(connection, problems, found)
    present = set(connection.scalars(sa.select(problems.c.outcome).where(*ours).distinct()))
    worst = next((outcome for outcome in Outcome if outcome in present), None)
    connection.execute(copies.update().where(one(path, root)).values(outcome=worst))


def damaged_files(connection: sa.Connection, path: str) -> set[tuple[str, str]]:
    """The root and the path within the object of each file of an object that is damaged."""
    statement = sa.select(problems.c.root, problems.c.file).where(problems.c.path == path, DAMAGE)
    return {(root, file) for root, file in connection.execute(statement)}
