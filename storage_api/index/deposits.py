"""The record of each deposit, and of the jobs that hold it.

A deposit ends by expiring, and nothing revives it. A job takes hold only of an unexpired one, and
only one that is expired and not held is cleared. Both are decided under the deposit's lock.
"""

import re
from typing import NamedTuple

import sqlalchemy as sa

from storage_api.index.database import lock, now
from storage_api.index.queries import columns
from storage_api.index.tables import deposit_jobs, deposit_uploads, deposits, jobs

ID = re.compile(r"[0-9a-f]{32}")


class DepositRow(NamedTuple):
    """A deposit, which is the folder `id` of `area`."""

    id: str
    owner: str
    area: str
    created: float
    expires: float

    @property
    def location(self) -> str:
        return f"{self.area}/{self.id}"


def select(
    connection: sa.Connection, *conditions: sa.ColumnElement[bool], limit: int | None = None
) -> list[DepositRow]:
    """Deposits, in order of id."""
    statement = sa.select(*columns(deposits, DepositRow)).where(*conditions)
    rows = connection.execute(statement.order_by(deposits.c.id).limit(limit))
    return list(map(DepositRow._make, rows))


def find(connection: sa.Connection, deposit_id: str) -> DepositRow | None:
    """The deposit with this id, even if it has expired."""
    found = select(connection, deposits.c.id == deposit_id) if ID.fullmatch(deposit_id) else []
    return found[0] if found else None


def hold(connection: sa.Connection, deposit_id: str, job_id: str) -> bool:
    """Keep a deposit until a job finishes. Returns False if it has expired."""
    lock(connection, f"deposit {deposit_id}")
    row = find(connection, deposit_id)
    if row is None or row.expires <= now(connection):
        return False
    connection.execute(deposit_jobs.insert(), {"deposit": deposit_id, "job": job_id})
    return True


def holder(connection: sa.Connection, deposit_id: str) -> str | None:
    """An unfinished job that uses a deposit. No other takes hold until the transaction ends."""
    lock(connection, f"deposit {deposit_id}")
    held = deposit_jobs.c.deposit == deposit_id, deposit_jobs.c.job == jobs.c.id
    job: str | None = connection.scalar(
        sa.select(jobs.c.id).where(*held, jobs.c.finished.is_(None)).limit(1)
    )
    return job


def expire(connection: sa.Connection, which: sa.ColumnElement[bool]) -> None:
    """End deposits early."""
    moment = now(connection)
    connection.execute(
        deposits.update().where(which, deposits.c.expires > moment).values(expires=moment)
    )


def forget(connection: sa.Connection, deposit_id: str) -> None:
    """Drop every row about a deposit."""
    for table in (deposit_jobs, deposit_uploads):
        connection.execute(table.delete().where(table.c.deposit == deposit_id))
    connection.execute(deposits.delete().where(deposits.c.id == deposit_id))
