"""The heartbeats of the processes that run jobs."""

from typing import NamedTuple

import sqlalchemy as sa

from storage_api.index.database import CLOCK_TOLERANCE, insert, now
from storage_api.index.queries import columns
from storage_api.index.tables import workers


class WorkerRow(NamedTuple):
    """A process that runs jobs: a worker, or a command."""

    id: str
    machine: str
    process: int


def record_heartbeat(connection: sa.Connection, worker: WorkerRow) -> None:
    """Record that a process is alive now."""
    seen = {"seen": now(connection)}
    statement = insert(connection, workers).values({**worker._asdict(), **seen})
    connection.execute(statement.on_conflict_do_update(index_elements=["id"], set_=seen))


def seen_within(connection: sa.Connection, seconds: float) -> list[WorkerRow]:
    """The processes whose last heartbeat is more recent than this."""
    moment = now(connection)
    recent = workers.c.seen.between(moment - seconds, moment + CLOCK_TOLERANCE)
    rows = connection.execute(sa.select(*columns(workers, WorkerRow)).where(recent))
    return list(map(WorkerRow._make, rows))


def delete(connection: sa.Connection, worker_id: str) -> None:
    """Delete the row of a process that is exiting."""
    connection.execute(workers.delete().where(workers.c.id == worker_id))


def delete_silent(connection: sa.Connection, seconds: float) -> None:
    """Delete the rows of processes that have sent no heartbeat for this long."""
    connection.execute(workers.delete().where(workers.c.seen < now(connection) - seconds))
