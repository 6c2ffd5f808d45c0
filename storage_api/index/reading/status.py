"""The counts behind the status report.

While all is well, each query reads only the rows that an index finds to be in trouble.
"""

from collections.abc import Collection, Sequence
from enum import Enum, auto
from typing import Any, Generic, NamedTuple, TypeVar

import sqlalchemy as sa

from ocfl_layout.maintenance import Outcome
from storage_api.index.database import CLOCK_TOLERANCE, now
from storage_api.index.queries import within_any
from storage_api.index.storage.copies import DAMAGE, DAMAGED
from storage_api.index.tables import (
    copies,
    deliveries,
    hooks,
    jobs,
    objects,
    problems,
    root_problems,
)
from storage_api.index.work.jobs import UNAPPROVED, UNFINISHED

T = TypeVar("T")

_COUNT = sa.func.count()


class Some(NamedTuple, Generic[T]):
    """The first rows of a list, and how many it has in all."""

    first: list[T]
    total: int


class Trouble(Enum):
    """The kinds of open problem, each of which has its own way out."""

    LOST = auto()
    DIVERGED = auto()
    PURGED = auto()
    DAMAGED = auto()


class ProblemGroup(NamedTuple):
    """The problems of one kind in one copy or, with an empty path, elsewhere in one root."""

    path: str
    root: str
    problems: int
    first_file: str
    detail: str
    """Of any one of them."""


class RootCount(NamedTuple):
    """Some of the copies in one root."""

    root: str
    copies: int
    first_path: str
    error: str | None
    """Why one of them could not be brought up to date."""


class GroupCopies(NamedTuple):
    """How many of a group's copies are current, undamaged and reachable."""

    path: str
    home: str
    good: int


def problem_groups(
    connection: sa.Connection, kind: Trouble, subtrees: Sequence[str], limit: int
) -> Some[ProblemGroup]:
    """The open problems of a kind, by object and root. A divergence is listed once per object."""
    ours, theirs = problems.c, root_problems.c
    of_copies = sa.select(ours.path, ours.root, ours.file, ours.detail).where(
        within_any(ours.path, subtrees),
        sa.false() if kind is Trouble.LOST else sa.and_(DAMAGE, _is_of(kind, ours.outcome)),
    )
    is_lost = theirs.made.is_not(None)
    of_roots = sa.select(theirs.path, theirs.root, theirs.key, theirs.detail).where(
        within_any(theirs.path, subtrees),
        is_lost if kind is Trouble.LOST else sa.and_(~is_lost, _is_of(kind, theirs.outcome)),
    )
    found = sa.union_all(of_copies, of_roots).subquery().c
    keys = [found.path] if kind is Trouble.DIVERGED else [found.path, found.root]
    first = sa.func.min
    grouped = sa.select(
        found.path, first(found.root), _COUNT, first(found.file), first(found.detail)
    )
    rows, total = _some(connection, grouped.group_by(*keys).order_by(*keys), limit)
    return Some(list(map(ProblemGroup._make, rows)), total)


def lagging_by_root(connection: sa.Connection, subtrees: Sequence[str]) -> list[RootCount]:
    """The copies that lack a version."""
    return _by_root(connection, subtrees, copies.c.behind == sa.true())


def overdue_by_root(
    connection: sa.Connection, subtrees: Sequence[str], seconds: float
) -> list[RootCount]:
    """The copies that hold something, and are not known to have been stored or checked lately."""
    moment = now(connection)
    # Two ranges that are closed at both ends, or SQLite would scan the table.
    is_old = copies.c.since.between(-1e18, moment - seconds)
    is_in_the_future = copies.c.since.between(moment + CLOCK_TOLERANCE, 1e18)
    overdue = sa.and_(sa.or_(is_old, is_in_the_future), copies.c.version > 0)
    return _by_root(connection, subtrees, overdue)


def groups_with_fewer_copies(
    connection: sa.Connection,
    subtrees: Sequence[str],
    wanted: int,
    reachable: Collection[str],
    doubtful: Sequence[str],
    limit: int,
) -> Some[GroupCopies]:
    """The groups with fewer than `wanted` good copies.

    Outside the `doubtful` subtrees, a group must have enough unless a copy lags or is damaged.
    """
    is_good = sa.and_(
        ~copies.c.behind,
        sa.or_(copies.c.outcome.is_(None), ~DAMAGED),
        copies.c.root.in_(reachable),
    )
    good = sa.select(_COUNT).where(copies.c.path == objects.c.path, is_good).scalar_subquery()
    statement = sa.select(objects.c.path, objects.c.root, good).where(
        objects.c.type == "ArchivalGroup", good < wanted
    )
    if "" in doubtful:
        statement = statement.where(within_any(objects.c.path, subtrees))
    else:
        others, more = copies.alias(), objects.alias()
        suspects = sa.union(
            sa.select(others.c.path).where(others.c.behind == sa.true()),
            sa.select(problems.c.path).where(DAMAGE),
            sa.select(more.c.path).where(within_any(more.c.path, doubtful)),
        )
        statement = statement.where(
            objects.c.path.in_(suspects), _filter_within(objects.c.path, subtrees)
        )
    rows, total = _some(connection, statement.order_by(objects.c.path), limit)
    return Some(list(map(GroupCopies._make, rows)), total)


def count_waiting_jobs(connection: sa.Connection, subtrees: Sequence[str]) -> int:
    """How many unfinished jobs no process has taken."""
    waiting = UNFINISHED, ~UNAPPROVED, jobs.c.worker.is_(None), within_any(jobs.c.path, subtrees)
    return connection.scalar(sa.select(_COUNT).where(*waiting)) or 0


def count_pending_deliveries(connection: sa.Connection, subtrees: Sequence[str]) -> int:
    """How many deliveries are yet to be made to the webhooks of these subtrees."""
    chosen = sa.select(hooks.c.id).where(within_any(hooks.c.under, subtrees))
    pending = deliveries.c.hook.in_(chosen), deliveries.c.status == "pending"
    return connection.scalar(sa.select(_COUNT).where(*pending)) or 0


def _is_of(kind: Trouble, outcome: sa.ColumnElement[str]) -> sa.ColumnElement[bool]:
    special = {Trouble.DIVERGED: Outcome.DIVERGED, Trouble.PURGED: Outcome.PURGED}
    return outcome == special[kind] if kind in special else outcome.not_in(list(special.values()))


def _filter_within(path: sa.ColumnElement[str], subtrees: Sequence[str]) -> sa.ColumnElement[bool]:
    """Like `within_any`, but SQLite cannot prefer it to an index that finds far fewer rows."""
    return within_any(path + "", subtrees)


def _by_root(
    connection: sa.Connection, subtrees: Sequence[str], chosen: sa.ColumnElement[bool]
) -> list[RootCount]:
    sums = sa.select(copies.c.root, _COUNT, sa.func.min(copies.c.path), sa.func.max(copies.c.error))
    statement = sums.where(chosen, _filter_within(copies.c.path, subtrees)).group_by(copies.c.root)
    return list(map(RootCount._make, connection.execute(statement.order_by(copies.c.root))))


def _some(
    connection: sa.Connection, statement: sa.Select[*tuple[Any, ...]], limit: int
) -> tuple[Sequence[Sequence[Any]], int]:
    rows = connection.execute(statement.limit(limit)).all()
    if len(rows) < limit:
        return rows, len(rows)
    everything = sa.select(_COUNT).select_from(statement.order_by(None).subquery())
    return rows, max(len(rows), connection.scalar(everything) or 0)
