"""A group's state, derived from its jobs, its audits and its tombstone."""

from collections.abc import Iterable, Sequence
from typing import Any

import sqlalchemy as sa

from storage_api.index.prepared import Prepared
from storage_api.index.tables import copies, jobs
from storage_api.model.documents import State

_BUSY = sa.select(jobs.c.path, sa.literal("updating")).where(
    jobs.c.finished.is_(None), jobs.c.writes
)
_DAMAGED = sa.select(copies.c.path, sa.literal("damaged")).where(copies.c.outcome != "archived")
_PATH, _PATHS = (
    sa.bindparam("path", type_=sa.Text()),
    sa.bindparam("paths", expanding=True, type_=sa.Text()),
)
_OF_ONE = Prepared(
    sa.union_all(_BUSY.where(jobs.c.path == _PATH), _DAMAGED.where(copies.c.path == _PATH))
)
_OF_MANY = sa.union_all(
    _BUSY.where(jobs.c.path.in_(_PATHS)), _DAMAGED.where(copies.c.path.in_(_PATHS))
)


def states_of(connection: sa.Connection, paths: Sequence[str]) -> dict[str, State]:
    """The states of groups that exist and are not deleted. Damage to any copy comes first."""
    states: dict[str, State] = dict.fromkeys(paths, "available")
    found: Iterable[Sequence[Any]] = ()
    if len(paths) == 1:
        found = _OF_ONE.rows(connection, path=paths[0])
    elif paths:
        found = connection.execute(_OF_MANY, {"paths": paths})
    for path, state in found:
        if states[path] != "damaged":
            states[path] = state
    return states


def is_initializing(connection: sa.Connection, path: str) -> bool:
    """Whether a job is waiting to make, or is making, a group that does not exist yet."""
    return states_of(connection, [path])[path] == "updating"
