"""Counts of copies and of their problems."""

from collections.abc import Iterable
from typing import NamedTuple

import sqlalchemy as sa

from storage_api.index.database import CLOCK_TOLERANCE, now
from storage_api.index.queries import within_any
from storage_api.index.storage.copies import DAMAGE, DAMAGED
from storage_api.index.tables import copies, problems, root_problems


class RootTotals(NamedTuple):
    """How the copies in one root stand."""

    name: str
    copies: int = 0
    checked: int = 0
    """How many have been read in full within the period."""
    unchecked: int = 0
    """How many have never been read."""
    damaged: int = 0
    behind: int = 0
    oldest_check: float | None = None


def by_root(connection: sa.Connection, subtrees: Iterable[str], since: float) -> list[RootTotals]:
    """The totals of each root that has a copy under these paths. The period began at `since`."""
    read = sa.and_(copies.c.checked.is_not(None), copies.c.checked_version > 0)
    # A time in the future comes from a clock that was wrong, so the real time is not known.
    recent = copies.c.checked.between(since, now(connection) + CLOCK_TOLERANCE)
    sums = sa.select(
        copies.c.root,
        sa.func.count(),
        _count(sa.and_(read, recent)),
        _count(~read),
        _count(DAMAGED),
        _count(copies.c.behind),
        sa.func.min(copies.c.checked),
    )
    statement = sums.where(within_any(copies.c.path, subtrees)).group_by(copies.c.root)
    return list(map(RootTotals._make, connection.execute(statement)))


def damaged_and_archived_files(
    connection: sa.Connection, subtrees: Iterable[str]
) -> tuple[int, int]:
    """How many open problems are damage, and how many are files in cold storage."""
    subtrees = list(subtrees)
    sums = sa.select(_count(DAMAGE), _count(~DAMAGE)).where(within_any(problems.c.path, subtrees))
    damaged, archived = connection.execute(sums).one()
    of_roots = sa.select(sa.func.count()).select_from(root_problems)
    others = connection.scalar(of_roots.where(within_any(root_problems.c.path, subtrees)))
    return damaged + (others or 0), archived


def _count(condition: sa.ColumnElement[bool]) -> sa.ColumnElement[int]:
    return sa.func.count(sa.case((condition, 1)))
