"""Each copy of each object: how current it is, when it was audited, and what is wrong with it.

These are observations. A reindex keeps them. A new database gets each last audit from the seals.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import sqlalchemy as sa

from ocfl_layout.inventory import version_number
from ocfl_layout.maintenance import Outcome
from storage_api.index.database import Insert, built_once, insert_rows, now
from storage_api.index.prepared import Prepared
from storage_api.index.queries import columns, within_any
from storage_api.index.storage import checks
from storage_api.index.storage.roots import read_list
from storage_api.index.tables import copies, objects, problems, root_problems
from storage_api.model.roots import Role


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
    had: int
    """The most versions that it once held, if it now has fewer. Otherwise 0."""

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
    """Its path within the OCFL object or, for a problem of a root, within that root."""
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

    @property
    def version(self) -> int:
        """The number of the version whose folder holds the file, or 0."""
        return version_number(self.file.partition("/")[0]) or 0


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


def copies_of_each(connection: sa.Connection, paths: Collection[str]) -> dict[str, list[Copy]]:
    """The same for several objects, in one query."""
    found: dict[str, list[Copy]] = {path: [] for path in paths}
    statement = COPIES.where(copies.c.path.in_(paths))
    for copy in map(Copy.of, connection.execute(statement)):
        found[copy.path].append(copy)
    return found


class Stored(NamedTuple):
    """An object that has just been indexed."""

    path: str
    root: str
    head: int
    created: float
    """When its first version was made."""


def record_heads(connection: sa.Connection, heads: Sequence[Stored]) -> None:
    """Record what each object's home holds. Its replicas are behind until shown otherwise."""
    listed = read_list(connection)
    specs = listed.roots if listed else []
    replicas = [spec.name for spec in specs if spec.role is Role.REPLICA]
    mounts = {spec.name for spec in specs if spec.role is Role.MOUNT}
    moment = now(connection)

    def row(stored: Stored, root: str, version: int) -> dict[str, object]:
        # A rebuilt index knows of no audit, so an old object is due for one.
        since = moment if root in mounts else min(moment, stored.created)
        known = {"version": version, "behind": version < stored.head, "since": since, "retry": 0}
        return {"path": stored.path, "root": root, **known}

    if own := [row(stored, stored.root, stored.head) for stored in heads]:
        connection.execute(_moving_on(connection), own)
    replicated = [stored for stored in heads if stored.root not in mounts]
    if replicas and replicated:
        fresh = [row(stored, replica, 0) for stored in replicated for replica in replicas]
        connection.execute(_adding(connection), fresh)
        connection.execute(_FALL_BEHIND, [{"at": s.path, "head": s.head} for s in replicated])


@built_once
def _moving_on(insert: Callable[[sa.Table], Insert]) -> sa.Executable:
    statement = insert(copies)
    moved = {"version": statement.excluded.version, "behind": False}
    return statement.on_conflict_do_update(index_elements=["path", "root"], set_=moved)


_adding = built_once(lambda insert: insert(copies).on_conflict_do_nothing())
_FALL_BEHIND = (
    copies.update()
    .where(copies.c.path == sa.bindparam("at"), copies.c.version < sa.bindparam("head"))
    .values(behind=True)
)


def expect(connection: sa.Connection, path: str, home: str) -> None:
    """Add any row that an object lacks, for its home or a replica, as a copy that is empty."""
    listed = read_list(connection)
    replicas = [spec.name for spec in listed.roots if spec.role is Role.REPLICA] if listed else []
    empty = {"path": path, "version": 0, "behind": True, "since": now(connection), "retry": 0}
    rows = [{**empty, "root": root} for root in (home, *replicas)]
    connection.execute(_adding(connection), rows)


def record_seen(connection: sa.Connection, path: str, head: int, seen: Mapping[str, int]) -> None:
    """Record how many versions of an object each of these roots has just been seen to hold."""
    statement = copies.update().where(
        copies.c.path == path, copies.c.root == sa.bindparam("in_root")
    )
    held = sa.bindparam("held", type_=sa.Integer())
    most = sa.case((copies.c.version > copies.c.had, copies.c.version), else_=copies.c.had)
    values = {
        "version": held,
        "behind": held < head,
        "error": sa.case((held >= head, None), else_=copies.c.error),
        "had": sa.case((held >= head, 0), (most > held, most), else_=0),
        "checked_version": sa.case(
            (copies.c.checked_version > held, held), else_=copies.c.checked_version
        ),
    }
    if seen:
        rows = [{"in_root": root, "held": number} for root, number in seen.items()]
        connection.execute(statement.values(values), rows)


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
    """The open problems at and under these paths, those of the roots themselves included."""
    subtrees = list(subtrees)
    found = root_problems_within(connection, subtrees, limit)
    under = within_any(problems.c.path, subtrees)
    statement = problems.select().where(under).order_by(*problems.primary_key).limit(limit)
    if damage_only:
        statement = statement.where(DAMAGE)
    return [*found, *map(Problem.of, connection.execute(statement))][:limit]


def root_problems_within(
    connection: sa.Connection, subtrees: Iterable[str], limit: int | None = None
) -> list[Problem]:
    """Those of the open problems that are not of an indexed copy."""
    at = root_problems.c
    statement = sa.select(at.path, at.root, at.key, sa.null(), at.outcome, at.detail, at.found)
    statement = statement.where(within_any(at.path, subtrees)).order_by(at.path, at.root, at.key)
    return list(map(Problem.of, connection.execute(statement.limit(limit))))


def damaged_under(connection: sa.Connection, under: str) -> list[Copy]:
    """The damaged copies at and under a path."""
    statement = COPIES.where(DAMAGED, within_any(copies.c.path, [under]))
    return list(map(Copy.of, connection.execute(statement.order_by(*copies.primary_key))))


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
    taking_turns = copies.update().where(one(path, root)).values(root=root)
    before = connection.execute(taking_turns.returning(copies.c.outcome)).all()
    if not before:
        return
    ours = problems.c.path == path, problems.c.root == root
    replaced = sa.true() if files is None else problems.c.file.in_(files)
    connection.execute(problems.delete().where(*ours, replaced))
    insert_rows(connection, problems, found)
    present = set(connection.scalars(sa.select(problems.c.outcome).where(*ours).distinct()))
    worst = next((outcome for outcome in Outcome if outcome in present), None)
    connection.execute(copies.update().where(one(path, root)).values(outcome=worst))
    if worst != before[0].outcome:
        checks.record_change(connection, path, root)


def damaged_files(connection: sa.Connection, path: str) -> set[tuple[str, str]]:
    """The root and the path within the object of each file of an object that is damaged."""
    statement = sa.select(problems.c.root, problems.c.file).where(problems.c.path == path, DAMAGE)
    return {(root, file) for root, file in connection.execute(statement)}


def wrong_files_in(connection: sa.Connection, root: str, folder: str | None = None) -> list[str]:
    """The key of each file in a root's objects, or in one of them, that is corrupt or a stray."""
    wrong = problems.c.outcome.in_([Outcome.CORRUPT, Outcome.UNEXPECTED])
    statement = sa.select(objects.c.object_root, problems.c.file).where(
        problems.c.root == root, wrong, objects.c.path == problems.c.path
    )
    if folder:
        statement = statement.where(objects.c.object_root == folder)
    return [f"{at}/{file}" for at, file in connection.execute(statement) if file]


def clear_missing(connection: sa.Connection, path: str, root: str, after: int) -> None:
    """Close the problems that copying in every version after `after` has put right."""
    still = [
        problem
        for problem in problems_of(connection, path, root)
        if problem.outcome is not Outcome.MISSING or 0 < problem.version <= after
    ]
    set_problems(connection, path, root, None, still)


def forget_history(connection: sa.Connection, path: str, shared: int) -> None:
    """Forget what was known of the versions after `shared`, which the index no longer has."""
    if not shared:
        forget(connection, path)
        return
    for column in (copies.c.version, copies.c.had, copies.c.checked_version):
        later = copies.update().where(copies.c.path == path, column > shared)
        connection.execute(later.values({column.key: shared}))
    for copy in copies_of(connection, path):
        restart_audit(connection, path, copy.root)
        found = problems_of(connection, path, copy.root)
        set_problems(connection, path, copy.root, None, [p for p in found if p.version <= shared])


def restart_audit(connection: sa.Connection, path: str, root: str) -> None:
    """Take a copy from whoever is auditing it, so that nothing they have seen is recorded."""
    restarted = {"holder": None, "lease": 0, "begun": None, "cursor": ""}
    connection.execute(copies.update().where(one(path, root)).values(restarted))


def record_emptied(connection: sa.Connection, root: str) -> None:
    """Record that a root has been emptied."""
    for table in (problems, root_problems):
        emptied = table.delete().where(table.c.root == root)
        # That versions were lost stays true.
        connection.execute(emptied if table is problems else emptied.where(table.c.made.is_(None)))
    unread = {"checked": None, "checked_version": 0, "outcome": None, "begun": None, "retry": 0}
    connection.execute(copies.update().where(copies.c.root == root).values(unread))


def record_replicas(
    connection: sa.Connection, seen: Sequence[tuple[str, int, Mapping[str, int]]]
) -> None:
    """Record, for each path and head, how many versions replicas are known to hold at least."""
    rows = [
        {"at": path, "in_root": root, "held": held, "lags": held < head}
        for path, head, replicas in seen
        for root, held in replicas.items()
    ]
    # Replication may have recorded a later version since these were read.
    chosen = copies.update().where(
        copies.c.path == sa.bindparam("at"),
        copies.c.root == sa.bindparam("in_root"),
        copies.c.version < sa.bindparam("held"),
    )
    if rows:
        raised = chosen.values(version=sa.bindparam("held"), behind=sa.bindparam("lags"))
        connection.execute(raised, rows)


def versions_in(connection: sa.Connection, roots: Collection[str]) -> dict[tuple[str, str], int]:
    """How many versions each copy in these roots is known to hold, by path and root."""
    statement = sa.select(copies.c.path, copies.c.root, copies.c.version)
    rows = connection.execute(statement.where(copies.c.root.in_(roots), copies.c.version > 0))
    return {(path, root): version for path, root, version in rows}


def damaged_paths(connection: sa.Connection, among: Collection[str] | None = None) -> set[str]:
    """The objects, of all or of these, that have a damaged copy."""
    chosen = sa.true() if among is None else copies.c.path.in_(list(among))
    return set(connection.scalars(sa.select(copies.c.path).where(DAMAGED, chosen)))


def first_needed_from(connection: sa.Connection, root: str) -> str | None:
    """Some object that a root holds, and of which no other has a current, undamaged copy."""
    other = copies.alias()
    is_intact = sa.or_(other.c.outcome.is_(None), other.c.outcome == Outcome.ARCHIVED)
    elsewhere = sa.exists().where(
        other.c.path == copies.c.path, other.c.root != root, ~other.c.behind, is_intact
    )
    holds_some = sa.or_(copies.c.version > 0, DAMAGED)
    statement = sa.select(copies.c.path).where(copies.c.root == root, holds_some, ~elsewhere)
    path: str | None = connection.scalar(statement.limit(1))
    return path


def record_read_back(
    connection: sa.Connection, path: str, root: str, version: int, is_whole: bool
) -> None:
    """Record that a copy is intact up to a version. If all of it was read, that is an audit."""
    values: dict[str, object] = {"checked_version": version}
    if is_whole:
        values |= {"checked": now(connection), "since": now(connection)}
    connection.execute(copies.update().where(one(path, root)).values(values))
