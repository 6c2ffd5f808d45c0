"""The groups of each batch import: who is importing which, and what has become of them."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import orjson
import sqlalchemy as sa

from storage_api.index.database import CLOCK_TOLERANCE, insert_rows, lock, now
from storage_api.index.queries import columns
from storage_api.index.tables import job_items, job_parts, jobs
from storage_api.model.batch_job import ItemStatus
from storage_api.model.errors import Fault

LEASE_SECONDS = 30
NO_GROUPS = {"groupsTotal": 0, "groupsDone": 0, "groupsSkipped": 0, "groupsFailed": 0}
"""The counts lie in the job's heading, so that showing a job reads only its row."""

_MOST_FAULTS = 100
_WAITING = job_items.c.status == ItemStatus.WAITING.value


class Item(NamedTuple):
    """One group. A waiting one may have the version and warnings that it was about to commit."""

    number: int
    path: str
    source: str | None
    status: str = ItemStatus.WAITING.value
    version: str | None = None
    faults: str | None = None
    tries: int = 0
    """How often it has been leased, without those times that it was given back untouched."""

    def ended(
        self,
        status: ItemStatus,
        version: str | None = None,
        errors: Sequence[Fault] = (),
        warnings: Sequence[Fault] = (),
    ) -> "Item":
        """The item with an outcome."""
        kept = [[tuple(fault) for fault in each[:_MOST_FAULTS]] for each in (errors, warnings)]
        faults = orjson.dumps(kept).decode() if errors or warnings else None
        return self._replace(status=status.value, version=version, faults=faults)

    @property
    def errors(self) -> list[Fault]:
        return list(map(Fault._make, orjson.loads(self.faults)[0])) if self.faults else []

    @property
    def warnings(self) -> list[Fault]:
        return list(map(Fault._make, orjson.loads(self.faults)[1])) if self.faults else []


class Lease(NamedTuple):
    """A hold on some waiting items of the job with this sequence number."""

    job: int
    holder: str
    items: list[Item]


_ITEMS = sa.select(*columns(job_items, Item))


def each(connection: sa.Connection, job: int) -> Iterator[Item]:
    """Every item. Exhaust it while the connection is open."""
    return map(Item._make, connection.execute(_ITEMS.where(job_items.c.job == job)))


def page(
    connection: sa.Connection, job: int, *, status: str | None = None, after: int = 0, limit: int
) -> list[Item]:
    """The items after a number, in order."""
    statement = _ITEMS.where(job_items.c.job == job, job_items.c.number > after)
    if status:
        statement = statement.where(job_items.c.status == status)
    return _read(connection, statement.limit(limit))


def count(connection: sa.Connection, job: int, status: str) -> int:
    """How many items have a status."""
    chosen = job_items.c.job == job, job_items.c.status == status
    return connection.scalar(sa.select(sa.func.count()).where(*chosen)) or 0


def with_warnings(connection: sa.Connection, job: int, limit: int) -> list[Item]:
    """The first items that succeeded with a warning."""
    ended = job_items.c.status.not_in([ItemStatus.WAITING.value, ItemStatus.FAILED.value])
    chosen = job_items.c.job == job, ended, job_items.c.faults.is_not(None)
    return _read(connection, _ITEMS.where(*chosen).limit(limit))


def restart(connection: sa.Connection, job: int) -> None:
    """End every lease, and forget the groups that failed, so that they are listed again."""
    _lock(connection, job)
    ours = job_items.c.job == job
    connection.execute(job_items.update().where(ours, _WAITING).values(holder=None, lease=0))
    failed = job_items.delete().where(ours, job_items.c.status == ItemStatus.FAILED.value)
    gone = connection.execute(failed).rowcount
    _count(connection, job, {"groupsTotal": -gone, "groupsFailed": -gone})


def clear(connection: sa.Connection, job: int) -> None:
    """Forget every item, for a job that gives each its outcome afresh in each run."""
    _lock(connection, job)
    connection.execute(job_items.delete().where(job_items.c.job == job))
    _count(connection, job, {name: -count for name, count in counts(connection, job).items()})


def add(connection: sa.Connection, job: int, items: Sequence[Item]) -> None:
    """Add items that are waiting, or have failed already."""
    _lock(connection, job)
    rows = [(job, *item, 0) for item in items]
    insert_rows(connection, job_items, rows, ("job", *Item._fields, "lease"))
    _count(connection, job, {**_counts_of(items), "groupsTotal": len(items)})


def has_waiting(connection: sa.Connection, job: int) -> bool:
    """Whether any item has yet to end."""
    return bool(page(connection, job, status=ItemStatus.WAITING.value, limit=1))


def lease(connection: sa.Connection, job: int, holder: str, most: int) -> Lease:
    """Lease the first waiting items that nobody holds. A job that has stopped gives none."""
    _lock(connection, job)
    moment = now(connection)
    longest = moment + LEASE_SECONDS + CLOCK_TOLERANCE
    is_free = sa.or_(job_items.c.lease < moment, job_items.c.lease > longest)
    free = _ITEMS.where(job_items.c.job == job, _WAITING, is_free).limit(most)
    items = _read(connection, free) if _is_running(connection, job) else []
    values = {"holder": holder, "lease": moment + LEASE_SECONDS, "tries": job_items.c.tries + 1}
    if items:
        connection.execute(job_items.update().where(_among(job, items)).values(values))
    return Lease(job, holder, [item._replace(tries=item.tries + 1) for item in items])


def renew(connection: sa.Connection, held: Lease, intended: Sequence[Item] = ()) -> bool:
    """Extend a lease, and keep what some items are about to commit. False if it has been lost."""
    _lock(connection, held.job)
    until = now(connection) + LEASE_SECONDS
    extended = connection.execute(job_items.update().where(_held(held)).values(lease=until))
    if extended.rowcount < len(held.items) or not _is_running(connection, held.job):
        return False
    waiting = ItemStatus.WAITING.value
    _write(connection, held.job, [i._replace(status=waiting) for i in intended if i.faults])
    return True


def release(
    connection: sa.Connection, held: Lease, items: Sequence[Item], pause: float = 0
) -> list[Item]:
    """End a lease, writing these items. Returns those that it still held, and that have ended.

    Any that is still waiting is left alone for `pause` seconds.
    """
    _lock(connection, held.job)
    ours = set(connection.scalars(sa.select(job_items.c.number).where(_held(held))))
    until = now(connection) + pause if pause else 0
    connection.execute(job_items.update().where(_held(held)).values(holder=None, lease=until))
    items = [item for item in items if item.number in ours]
    _write(connection, held.job, items)
    ended = [item for item in items if item.status != ItemStatus.WAITING]
    _count(connection, held.job, _counts_of(ended))
    return ended


def counts(connection: sa.Connection, job: int) -> dict[str, int]:
    """The fields of `NO_GROUPS`, as they are now."""
    heading = _heading(connection, job)
    return {name: heading[name] for name in NO_GROUPS}


def jobs_done_with(connection: sa.Connection, path: str) -> list[str]:
    """The finished jobs of an object, and the batches in which it has its outcome."""
    listing = sa.select(job_items.c.job).where(job_items.c.path == path, ~_WAITING)
    own = sa.and_(jobs.c.path == path, jobs.c.finished.is_not(None))
    statement = sa.select(jobs.c.id).where(sa.or_(own, jobs.c.sequence.in_(listing)))
    return list(connection.scalars(statement))


def forget_files(connection: sa.Connection, path: str) -> None:
    """Clear what batches have recorded of a purged group's files."""
    of_group = job_items.c.path == path, ~_WAITING
    cleared = job_items.update().where(*of_group).values(faults=None)
    found: Collection[int] = set(connection.scalars(cleared.returning(job_items.c.job)))
    finished = jobs.c.sequence.in_(found), jobs.c.finished.is_not(None)
    # A job that is resumed knows by their sources which children it has listed.
    ended = job_items.c.job.in_(sa.select(jobs.c.sequence).where(*finished))
    connection.execute(job_items.update().where(*of_group, ended).values(source=None))
    ids = sa.select(jobs.c.id).where(*finished)
    connection.execute(job_parts.delete().where(job_parts.c.job.in_(ids)))
    for job, text in connection.execute(sa.select(jobs.c.id, jobs.c.faults).where(*finished)).all():
        faults = orjson.loads(text)
        kept = {kind: [f for f in faults[kind] if f["path"] != path] for kind in faults}
        text = orjson.dumps(kept).decode()
        connection.execute(jobs.update().where(jobs.c.id == job).values(faults=text))


def _read(connection: sa.Connection, statement: sa.Select[*tuple[Any, ...]]) -> list[Item]:
    return list(map(Item._make, connection.execute(statement.order_by(job_items.c.number))))


def _write(connection: sa.Connection, job: int, items: Sequence[Item]) -> None:
    one = job_items.c.job == job, job_items.c.number == sa.bindparam("at")
    rows = [
        {"at": i.number, "status": i.status, "version": i.version, "faults": i.faults}
        | {"tries": i.tries}
        for i in items
    ]
    if rows:
        connection.execute(job_items.update().where(*one), rows)


def _among(job: int, items: Sequence[Item]) -> sa.ColumnElement[bool]:
    return sa.and_(job_items.c.job == job, job_items.c.number.in_([i.number for i in items]))


def _held(held: Lease) -> sa.ColumnElement[bool]:
    return sa.and_(_among(held.job, held.items), job_items.c.holder == held.holder)


def _lock(connection: sa.Connection, job: int) -> None:
    lock(connection, f"batch {job}")


def _is_running(connection: sa.Connection, job: int) -> bool:
    running = jobs.c.sequence == job, jobs.c.finished.is_(None), ~jobs.c.cancelled
    return connection.scalar(sa.select(jobs.c.id).where(*running)) is not None


def _counts_of(items: Sequence[Item]) -> dict[str, int]:
    ended = Counter(item.status for item in items if item.status != ItemStatus.WAITING)
    failed, skipped = ended[ItemStatus.FAILED], ended[ItemStatus.SKIPPED]
    return {"groupsDone": ended.total() - failed, "groupsSkipped": skipped, "groupsFailed": failed}


def _heading(connection: sa.Connection, job: int) -> dict[str, Any]:
    text = connection.execute(sa.select(jobs.c.heading).where(jobs.c.sequence == job)).scalar_one()
    return dict(orjson.loads(text))


def _count(connection: sa.Connection, job: int, more: Mapping[str, int]) -> None:
    if any(more.values()):
        heading = _heading(connection, job)
        heading |= {name: heading[name] + count for name, count in more.items()}
        text = orjson.dumps(heading).decode()
        connection.execute(jobs.update().where(jobs.c.sequence == job).values(heading=text))
