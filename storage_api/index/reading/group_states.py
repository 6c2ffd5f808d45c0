"""Whether groups are available, being updated, or damaged."""

from collections.abc import Sequence

import sqlalchemy as sa

from storage_api.index.reading.resource_lookup import WRITING
from storage_api.index.storage.copies import DAMAGED
from storage_api.index.tables import copies, jobs
from storage_api.model.documents import State

_PATHS = sa.bindparam("paths", expanding=True, type_=sa.Text())
_UNAVAILABLE = sa.union_all(
    sa.select(jobs.c.path, sa.literal("updating")).where(WRITING, jobs.c.path.in_(_PATHS)),
    sa.select(copies.c.path, sa.literal("damaged")).where(DAMAGED, copies.c.path.in_(_PATHS)),
)


def states_of(connection: sa.Connection, paths: Sequence[str]) -> dict[str, State]:
    """The state of each group, if it is not deleted. `damaged` takes priority over `updating`."""
    states: dict[str, State] = dict.fromkeys(paths, "available")
    if not paths:
        return states
    for path, state in connection.execute(_UNAVAILABLE, {"paths": paths}):
        if states[path] != "damaged":
            states[path] = state
    return states
