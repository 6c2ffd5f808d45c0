"""Who is auditing which copy, how far they have come, and which copies are waiting or due."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import sqlalchemy as sa

from storage_api.index.database import CLOCK_TOLERANCE, lock, now
from storage_api.index.key_values import read_value, write_value
from storage_api.index.queries import columns, within
from storage_api.index.storage.copies import one
from storage_api.index.tables import copies, objects

LEASE_SECONDS = 20
_LAST_REQUEST = "last audit request"

Selection = sa.ColumnElement[bool]
"""Some copies, as the functions here choose them."""

ALL: Selection = sa.true()

WANTED: Selection = copies.c.wanted > 0
"""The copies that a job waits for. SQLite would scan the table for `IS NOT NULL`."""

_WITH_OBJECTS = copies.join(objects, objects.c.path == copies.c.path)
_NAMED = sa.and_(copies.c.path == sa.bindparam("at"), copies.c.root == sa.bindparam("in_root"))
_ANSWERED = sa.bindparam("answered", type_=sa.BigInteger())
_FINISH = (
    copies.update()
    .where(_NAMED, copies.c.holder == sa.bindparam("held_by"))
    .values(
        wanted=sa.case((copies.c.wanted > _ANSWERED, copies.c.wanted), else_=None),
        checked_after=_ANSWERED,
        begun=None,
        cursor="",
        lease=0,
    )
)


class AuditState(NamedTuple):
    """How far the audit of one copy has come, and whether one is wanted."""

    path: str
    root: str
    version: int
    behind: bool
    begun: float | None
    """When the audit that is under way, or was interrupted, began."""
    cursor: str
    """The last content path which that audit has dealt with."""
    files_read: int
    bytes_read: int
    wanted: float | None
    """The last request for an audit, until one that began after it has ended."""
    pace: int | None
    begun_after: int
    """The last request that had named the copy when that audit began."""
    asked: int
    outcome: str | None
    """The worst of its open problems."""


class Counts(NamedTuple):
    """How much a requested audit has read, and how much it has to."""

    files: int
    all_files: int
    size: int
    all_size: int


def request(
    connection: sa.Connection,
    under: str,
    pace: int | None,
    resumed: int | None = None,
    among: Selection = ALL,
) -> int:
    """Ask for an audit of these copies under a path, and return the request's number.

    A request that is `resumed` keeps its number, and gains the copies that are new since.
    """
    lock(connection, "audit")
    number = resumed or _last_request(connection) + 1
    write_value(connection, _LAST_REQUEST, str(max(number, _last_request(connection))))
    unread = within(copies.c.path, under), copies.c.asked < number, among
    connection.execute(
        copies.update().where(*unread).values(wanted=number, asked=number, pace=pace)
    )
    return number


def withdraw(connection: sa.Connection, under: str, number: int) -> None:
    """Stop idle workers from joining in a request."""
    ours = within(copies.c.path, under), copies.c.wanted == number
    connection.execute(copies.update().where(*ours).values(wanted=None))


def pending(
    under: str, number: int, skipped_roots: Collection[str], among: Selection = ALL
) -> Selection:
    """The copies that a request has yet to see audited."""
    return sa.and_(
        within(copies.c.path, under),
        copies.c.asked >= number,
        copies.c.checked_after < number,
        copies.c.root.not_in(skipped_roots),
        among,
    )


def older_than(
    connection: sa.Connection, moment: float, skipped_roots: Collection[str] = ()
) -> Selection:
    """The copies that are not known to have been stored or checked since a time."""
    is_in_the_future = copies.c.since > now(connection) + CLOCK_TOLERANCE
    is_old = sa.or_(copies.c.since < moment, is_in_the_future)
    return sa.and_(is_old, copies.c.root.not_in(skipped_roots))


def exists(connection: sa.Connection, chosen: Selection, *, unleased: bool = False) -> bool:
    """Whether there is any such copy, or any that nobody is auditing."""
    statement = sa.select(copies.c.path).where(chosen).limit(1)
    if unleased:
        statement = statement.where(_is_unleased(now(connection)))
    return connection.scalar(statement) is not None


def roots_with_lapsed_leases(connection: sa.Connection, seconds: float) -> list[str]:
    """The roots in which an audit has lately failed: only such an audit lets its lease run out."""
    moment = now(connection)
    lapsed = copies.c.lease.between(moment - seconds, moment)
    return list(connection.scalars(sa.select(copies.c.root).where(lapsed).distinct()))


def free(connection: sa.Connection, chosen: Selection, limit: int) -> list[AuditState]:
    """The least recently checked of the chosen copies that nobody is auditing, for `take`."""
    lock(connection, "audit")
    unleased = sa.select(*columns(copies, AuditState)).where(_is_unleased(now(connection)), chosen)
    rows = connection.execute(unleased.order_by(copies.c.since).limit(limit))
    return list(map(AuditState._make, rows))


def take(connection: sa.Connection, found: Sequence[AuditState], holder: str) -> list[AuditState]:
    """Lease copies that this transaction has found free. Each says where its audit is to begin."""
    moment, taken = now(connection), []
    for copy in found:
        # An audit that began before one was asked for does not answer the request.
        is_afresh = copy.begun is None or copy.begun_after < copy.asked
        afresh = copy._replace(
            begun=moment, begun_after=copy.asked, cursor="", files_read=0, bytes_read=0
        )
        taken.append(afresh if is_afresh else copy)
    held = {"holder": holder, "lease": moment + LEASE_SECONDS}
    if taken:
        rows = [{**_naming(copy), **held, **_progress(copy)} for copy in taken]
        connection.execute(copies.update().where(_NAMED), rows)
    return taken


def renew(connection: sa.Connection, copy: AuditState, holder: str) -> bool:
    """Extend a lease. Here and below, False means that it has been lost."""
    return _update(connection, copy, holder, lease=now(connection) + LEASE_SECONDS)


def save_progress(connection: sa.Connection, copy: AuditState, holder: str) -> bool:
    """Record the cursor and the counts, and extend the lease."""
    until = now(connection) + LEASE_SECONDS
    return _update(connection, copy, holder, lease=until, **_progress(copy))


def release(connection: sa.Connection, copy: AuditState, holder: str) -> bool:
    """End a lease, leaving the audit for anyone to resume."""
    return _update(connection, copy, holder, lease=0)


def finish(connection: sa.Connection, copy: AuditState, holder: str, version: int) -> bool:
    """Record a whole audit of a copy's first `version` versions, and end the lease."""
    return bool(connection.execute(_FINISH, _finishing(copy, holder, version)).rowcount)


def finish_all(
    connection: sa.Connection, audited: Sequence[tuple[AuditState, int]], holder: str
) -> None:
    """`finish` each copy, with its version, that is still held."""
    if audited:
        connection.execute(_FINISH, [_finishing(copy, holder, number) for copy, number in audited])


def release_all(connection: sa.Connection, leased: Sequence[AuditState], holder: str) -> None:
    """`release` each copy that is still held."""
    held = copies.c.path.in_({copy.path for copy in leased}), copies.c.holder == holder
    connection.execute(copies.update().where(*held, copies.c.lease > 0).values(lease=0))


def counts(connection: sa.Connection, under: str, number: int) -> Counts:
    """The progress of a request, to which several workers may add."""
    done = sa.and_(copies.c.begun.is_(None), copies.c.checked_after >= number)
    begun = sa.or_(copies.c.begun_after >= number, done)
    sums = sa.select(
        sa.func.sum(sa.case((begun, copies.c.files_read), else_=0)),
        sa.func.sum(sa.case((done, copies.c.files_read), else_=objects.c.stored_files)),
        sa.func.sum(sa.case((begun, copies.c.bytes_read), else_=0)),
        sa.func.sum(sa.case((done, copies.c.bytes_read), else_=objects.c.stored)),
    )
    asked = within(copies.c.path, under), copies.c.asked >= number
    row = connection.execute(sums.select_from(_WITH_OBJECTS).where(*asked))
    return Counts(*(int(value or 0) for value in row.one()))


def copies_checked(connection: sa.Connection, under: str, number: int) -> int:
    """How many copies under a path have been audited since a request."""
    read = within(copies.c.path, under), copies.c.checked_after >= number
    return connection.scalar(sa.select(sa.func.count()).select_from(copies).where(*read)) or 0


def copies_and_bytes(connection: sa.Connection) -> tuple[int, int]:
    """How many copies there are, and the bytes that they should hold."""
    sums = sa.select(sa.func.count(), sa.func.sum(objects.c.stored)).select_from(_WITH_OBJECTS)
    count, size = connection.execute(sums).one()
    return count, int(size or 0)


def _last_request(connection: sa.Connection) -> int:
    return int(read_value(connection, _LAST_REQUEST) or 0)


def _is_unleased(moment: float) -> Selection:
    longest = moment + LEASE_SECONDS + CLOCK_TOLERANCE
    return sa.or_(copies.c.lease < moment, copies.c.lease > longest)


def _progress(copy: AuditState) -> dict[str, object]:
    names = "begun", "begun_after", "cursor", "files_read", "bytes_read"
    return {name: getattr(copy, name) for name in names}


def _naming(copy: AuditState) -> dict[str, object]:
    return {"at": copy.path, "in_root": copy.root}


def _finishing(copy: AuditState, holder: str, version: int) -> dict[str, object]:
    return {
        **_naming(copy),
        "held_by": holder,
        "answered": copy.begun_after,
        "checked": copy.begun,
        "since": copy.begun,
        "checked_version": version,
        "files_read": copy.files_read,
        "bytes_read": copy.bytes_read,
    }


def _update(connection: sa.Connection, copy: AuditState, holder: str, **values: object) -> bool:
    ours = one(copy.path, copy.root), copies.c.holder == holder
    return bool(connection.execute(copies.update().where(*ours).values(values)).rowcount)
