"""The quota and the external ids that are reserved for versions while they are being committed."""

import uuid
from typing import NamedTuple

import sqlalchemy as sa

from storage_api.index.database import lock, now
from storage_api.index.queries import columns
from storage_api.index.tables import jobs, objects, reservations

# A version made within one request, with no job, is committed or swept long before this.
_REQUEST_SECONDS = 3600


class Reservation(NamedTuple):
    """What one version needs."""

    path: str
    size: int
    external_id: str | None
    job: str
    """Empty for a version that is made within a request."""


def lock_and_prune(connection: sa.Connection) -> None:
    """Exclude other transactions that reserve, and delete the reservations that have lapsed."""
    lock(connection, "claims")
    running = sa.exists().where(jobs.c.id == reservations.c.job, jobs.c.finished.is_(None))
    recent = sa.and_(
        reservations.c.job == "", reservations.c.made > now(connection) - _REQUEST_SECONDS
    )
    connection.execute(reservations.delete().where(~running, ~recent))


def of_other_objects(connection: sa.Connection, path: str) -> list[Reservation]:
    """The reservations for every path but this one."""
    statement = sa.select(*columns(reservations, Reservation)).where(reservations.c.path != path)
    return list(map(Reservation._make, connection.execute(statement)))


def add(connection: sa.Connection, reservation: Reservation) -> str:
    """Add a reservation, replacing that of an earlier run of its job, and return its id."""
    if reservation.job:
        earlier = reservations.c.job == reservation.job, reservations.c.path == reservation.path
        connection.execute(reservations.delete().where(*earlier))
    reservation_id = uuid.uuid4().hex
    row = {**reservation._asdict(), "id": reservation_id, "made": now(connection)}
    connection.execute(reservations.insert(), row)
    return reservation_id


def release(connection: sa.Connection, reservation_id: str) -> None:
    """Delete the reservation of a version that was not committed."""
    connection.execute(reservations.delete().where(reservations.c.id == reservation_id))


def is_external_id_taken(connection: sa.Connection, external_id: str, path: str) -> bool:
    """Whether an indexed object, other than the one at `path`, has this external id."""
    other = objects.c.external_id == external_id, objects.c.path != path
    return connection.scalar(sa.select(objects.c.id).where(*other).limit(1)) is not None
