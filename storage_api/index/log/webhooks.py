"""Webhooks, their leases and their deliveries. `outbox` queues the deliveries."""

import uuid
from collections.abc import Sequence
from typing import NamedTuple

import orjson
import sqlalchemy as sa

from storage_api.index.database import now
from storage_api.index.paging import Page, page_of
from storage_api.index.queries import columns, within_any
from storage_api.index.tables import deliveries, hooks
from storage_api.model.hooks import DeliveryStatus, DeliveryTry
from storage_api.model.times import time_of


class Hook(NamedTuple):
    """A hook's row, without its secret."""

    sequence: int
    id: str
    url: str
    under: str
    events: str
    created: str
    created_by: str


class Delivery(NamedTuple):
    """One event for one hook."""

    sequence: int
    id: str
    hook: str
    type: str
    time: str
    data: str
    status: DeliveryStatus
    due: float
    """When to try next or, once it is delivered or has failed, the time of the last try."""
    tries: str


class DueDelivery(NamedTuple):
    """A delivery, with its hook's address and signing secret."""

    url: str
    secret: str
    delivery: Delivery


_HOOKS = sa.select(*columns(hooks, Hook))
_DELIVERIES = sa.select(*columns(deliveries, Delivery))
_PENDING = deliveries.c.status == "pending"


def add(
    connection: sa.Connection,
    *,
    url: str,
    under: str,
    events: Sequence[str],
    secret: str,
    created_by: str,
) -> Hook:
    """Add a hook."""
    statement = hooks.insert().values(
        id=uuid.uuid4().hex,
        url=url,
        under=under,
        events=" ".join(events),
        secret=secret,
        created=time_of(now(connection)),
        created_by=created_by,
        lease=0,
    )
    return Hook._make(connection.execute(statement.returning(*columns(hooks, Hook))).one())


def find(connection: sa.Connection, hook_id: str, subtrees: Sequence[str]) -> Hook | None:
    """The hook with this id, if it is within these subtrees."""
    statement = _HOOKS.where(hooks.c.id == hook_id, within_any(hooks.c.under, subtrees))
    row = connection.execute(statement).first()
    return Hook._make(row) if row else None


def registered_by(connection: sa.Connection, name: str) -> list[Hook]:
    """The hooks that a caller of this name registered, oldest first."""
    statement = _HOOKS.where(hooks.c.created_by == name).order_by(hooks.c.sequence)
    return list(map(Hook._make, connection.execute(statement)))


def delete(connection: sa.Connection, hook_id: str) -> bool:
    """Delete a hook and its deliveries. Returns False if it was already gone."""
    if not connection.execute(hooks.delete().where(hooks.c.id == hook_id)).rowcount:
        return False
    connection.execute(deliveries.delete().where(deliveries.c.hook == hook_id))
    return True


def page_of_hooks(
    connection: sa.Connection, subtrees: Sequence[str], before: int | None, limit: int
) -> Page:
    """A page of the hooks within these subtrees. Each row has the fields of `Hook`."""
    return page_of(connection, _HOOKS.where(within_any(hooks.c.under, subtrees)), before, limit)


def page_of_deliveries(
    connection: sa.Connection,
    hook_id: str,
    status: DeliveryStatus | None,
    before: int | None,
    limit: int,
) -> Page:
    """A page of a hook's deliveries. Each row has the fields of `Delivery`."""
    statement = _DELIVERIES.where(deliveries.c.hook == hook_id)
    if status:
        statement = statement.where(deliveries.c.status == status)
    return page_of(connection, statement, before, limit)


def ready_to_deliver(connection: sa.Connection) -> Sequence[str]:
    """The ids of the hooks that have a delivery due, and that no worker has leased."""
    moment = now(connection)
    due = sa.exists().where(deliveries.c.hook == hooks.c.id, _PENDING, deliveries.c.due <= moment)
    return connection.scalars(sa.select(hooks.c.id).where(hooks.c.lease < moment, due)).all()


def lease_next(
    connection: sa.Connection, hook_id: str, holder: str, seconds: float
) -> DueDelivery | None:
    """Take or renew a hook's lease, and return its next delivery that is due.

    Returns `None` if there is none, or if another holder has the lease.
    """
    moment = now(connection)
    free = sa.or_(hooks.c.lease < moment, hooks.c.holder == holder)
    leasing = hooks.update().where(hooks.c.id == hook_id, free)
    leasing = leasing.values(holder=holder, lease=moment + seconds)
    hook = connection.execute(leasing.returning(hooks.c.url, hooks.c.secret)).first()
    if hook is None:
        return None
    due = _DELIVERIES.where(deliveries.c.hook == hook_id, _PENDING, deliveries.c.due <= moment)
    row = connection.execute(due.order_by(deliveries.c.due, deliveries.c.sequence).limit(1)).first()
    return DueDelivery(hook.url, hook.secret, Delivery._make(row)) if row else None


def release(connection: sa.Connection, hook_id: str, holder: str) -> None:
    """End a lease, if this holder still has it."""
    held = hooks.c.id == hook_id, hooks.c.holder == holder
    connection.execute(hooks.update().where(*held).values(holder=None, lease=0))


def lock_tries(connection: sa.Connection, delivery: Delivery) -> list[DeliveryTry] | None:
    """Lock a delivery and return its tries so far, or `None` if it is no longer pending."""
    statement = sa.select(deliveries.c.tries).where(_still_pending(delivery))
    stored = connection.scalar(statement.with_for_update())
    return None if stored is None else list(orjson.loads(stored))


def record_tries(
    connection: sa.Connection,
    delivery: Delivery,
    tries: Sequence[DeliveryTry],
    status: DeliveryStatus,
    due: float,
) -> None:
    """Store a pending delivery's tries, with its new status and due time."""
    values = {"status": status, "due": due, "tries": orjson.dumps(tries).decode()}
    connection.execute(deliveries.update().where(_still_pending(delivery)).values(values))


def queue_again(connection: sa.Connection, hook_id: str, delivery_id: str) -> Delivery | None:
    """Make a delivery due now, whatever became of it. Returns `None` if the hook has no such."""
    statement = deliveries.update().where(
        deliveries.c.hook == hook_id, deliveries.c.id == delivery_id
    )
    statement = statement.values(status="pending", due=now(connection))
    row = connection.execute(statement.returning(*columns(deliveries, Delivery))).first()
    return Delivery._make(row) if row else None


def prune_deliveries(connection: sa.Connection, seconds: float) -> None:
    """Delete the deliveries that ended this long ago, and those whose hook is gone."""
    old = sa.and_(~_PENDING, deliveries.c.due <= now(connection) - seconds)
    orphaned = deliveries.c.hook.not_in(sa.select(hooks.c.id))
    connection.execute(deliveries.delete().where(sa.or_(old, orphaned)))


def _still_pending(delivery: Delivery) -> sa.ColumnElement[bool]:
    return sa.and_(
        deliveries.c.sequence == delivery.sequence, deliveries.c.id == delivery.id, _PENDING
    )
