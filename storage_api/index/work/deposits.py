"""The record of each deposit, of the jobs that hold it, and of its multipart uploads.

A deposit ends by expiring, and nothing revives it. A job takes hold only of an unexpired one, and
only one that is expired and not held is cleared. Both are decided under the deposit's lock.
"""

import re
from typing import NamedTuple

import sqlalchemy as sa

from storage_api.index.database import insert, lock, now
from storage_api.index.queries import columns
from storage_api.index.tables import deposit_items, deposit_jobs, deposit_uploads, deposits, jobs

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


class UploadRow(NamedTuple):
    """An unfinished multipart upload. On disk, `s3_id` is the name of the folder of its parts."""

    id: str
    deposit: str
    path: str
    s3_id: str


def add(connection: sa.Connection, deposit: DepositRow) -> None:
    """Record a new deposit."""
    connection.execute(deposits.insert(), deposit._asdict())


def find(connection: sa.Connection, deposit_id: str) -> DepositRow | None:
    """The deposit with this id, even if it has expired."""
    found = _select(connection, deposits.c.id == deposit_id) if ID.fullmatch(deposit_id) else []
    return found[0] if found else None


def find_owned(connection: sa.Connection, deposit_id: str, owner: str) -> DepositRow | None:
    """The deposit with this id, if it is this owner's and has not expired."""
    row = find(connection, deposit_id)
    return row if row and row.owner == owner and row.expires > now(connection) else None


def unexpired_of(connection: sa.Connection, owner: str, after: str, limit: int) -> list[DepositRow]:
    """An owner's unexpired deposits, in order of id, from the one that follows `after`."""
    own = deposits.c.owner == owner, deposits.c.expires > now(connection)
    return _select(connection, *own, deposits.c.id > after, limit=limit)


def expired_by(connection: sa.Connection, moment: float) -> list[DepositRow]:
    """The deposits that had expired by this time."""
    return _select(connection, deposits.c.expires <= moment)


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


def exports_into(connection: sa.Connection, deposit_id: str) -> list[tuple[str, str, str]]:
    """The id, the path and the heading of each export job into a deposit, oldest first."""
    held = deposit_jobs.c.deposit == deposit_id, deposit_jobs.c.job == jobs.c.id
    statement = sa.select(jobs.c.id, jobs.c.path, jobs.c.heading).where(
        *held, jobs.c.type == "Export"
    )
    rows = connection.execute(statement.order_by(jobs.c.sequence))
    return [(job, path, heading) for job, path, heading in rows]


def expire(connection: sa.Connection, deposit_id: str) -> None:
    """End a deposit early."""
    _expire(connection, deposits.c.id == deposit_id)


def expire_all_of(connection: sa.Connection, owner: str) -> None:
    """End all of an owner's deposits early."""
    _expire(connection, deposits.c.owner == owner)


def forget(connection: sa.Connection, deposit_id: str) -> None:
    """Drop every row about a deposit."""
    for table in (deposit_items, deposit_jobs, deposit_uploads):
        connection.execute(table.delete().where(table.c.deposit == deposit_id))
    connection.execute(deposits.delete().where(deposits.c.id == deposit_id))


def add_upload(connection: sa.Connection, upload: UploadRow) -> bool:
    """Record an upload. Returns False if the deposit already has one to that path."""
    statement = insert(connection, deposit_uploads).values(upload._asdict())
    added = statement.on_conflict_do_nothing().returning(deposit_uploads.c.id)
    return connection.scalar(added) is not None


def find_upload(connection: sa.Connection, deposit_id: str, upload_id: str) -> UploadRow | None:
    """A deposit's upload with this id."""
    if not ID.fullmatch(upload_id):
        return None
    return _select_upload(connection, deposit_id, deposit_uploads.c.id == upload_id)


def find_upload_to(connection: sa.Connection, deposit_id: str, path: str) -> UploadRow | None:
    """A deposit's upload to this path."""
    return _select_upload(connection, deposit_id, deposit_uploads.c.path == path)


def forget_upload(connection: sa.Connection, upload_id: str) -> None:
    """Drop the row of an upload that has ended."""
    connection.execute(deposit_uploads.delete().where(deposit_uploads.c.id == upload_id))


def _select(
    connection: sa.Connection, *conditions: sa.ColumnElement[bool], limit: int | None = None
) -> list[DepositRow]:
    statement = sa.select(*columns(deposits, DepositRow)).where(*conditions)
    rows = connection.execute(statement.order_by(deposits.c.id).limit(limit))
    return list(map(DepositRow._make, rows))


def _expire(connection: sa.Connection, which: sa.ColumnElement[bool]) -> None:
    moment = now(connection)
    connection.execute(
        deposits.update().where(which, deposits.c.expires > moment).values(expires=moment)
    )


def _select_upload(
    connection: sa.Connection, deposit_id: str, which: sa.ColumnElement[bool]
) -> UploadRow | None:
    statement = sa.select(*columns(deposit_uploads, UploadRow))
    row = connection.execute(
        statement.where(deposit_uploads.c.deposit == deposit_id, which)
    ).first()
    return UploadRow._make(row) if row else None
