"""A group's state, derived from its jobs, its audits and its tombstone."""

from collections.abc import Collection

import sqlalchemy as sa

from storage_api.index.tables import copies, jobs
from storage_api.model.documents import State

_PATHS = sa.bindparam("paths", expanding=True, type_=sa.Text())
_BUSY = sa.select(jobs.c.path, sa.literal("updating")).where(
    jobs.c.finished.is_(None), jobs.c.path.in_(_PATHS), jobs.c.writes
)
_DAMAGED = sa.select(copies.c.path, sa.literal("damaged")).where(
    copies.c.path.in_(_PATHS), copies.c.outcome != "archived"
)
_EITHER = sa.union_all(_BUSY, _DAMAGED)


def states_of(connection: sa.Connection, paths: Collection[str]) -> dict[str, State]:
    """The states of groups that exist and are not deleted. Damage to any copy comes first."""
    states: dict[str, State] = dict.fromkeys(paths, "available")
    for path, state in connection.execute(_EITHER, {"paths": list(paths)}) if paths else ():
        if states[path] != "damaged":
            states[path] = state
    return states


def is_initializing(connection: sa.Connection, path: str) -> bool:
    """Whether a job is waiting to make, or is making, a group that does not exist yet."""
    return connection.execute(_BUSY, {"paths": [path]}).first() is not None
