"""Delivering the outbox, at least once.

A worker leases a whole hook and sends its deliveries one at a time, on a thread for that hook. So
a slow receiver delays only itself, and a try is repeated only if its worker died or stalled.
"""

import logging
import random
import threading
import uuid
from datetime import datetime
from typing import Any, NamedTuple

import orjson
import sqlalchemy as sa

from storage_api.index.database import Database, database_error, now
from storage_api.index.queries import columns
from storage_api.index.tables import deliveries, hooks
from storage_api.model.hooks import DeliveryStatus, DeliveryTry
from storage_api.model.paths import Links
from storage_api.model.times import time_of
from storage_api.repository.core.context import Repository
from storage_api.repository.webhooks.sending import Answer, send
from storage_api.settings import Settings

_log = logging.getLogger(__name__)

_DAY = 86_400
_LONGEST_WAIT = 6 * 3600
_HISTORY_DAYS = 30
_PENDING = deliveries.c.status == "pending"


class Delivery(NamedTuple):
    """One row of the outbox."""

    sequence: int
    id: str
    hook: str
    type: str
    time: str
    data: str
    status: DeliveryStatus
    due: float
    """When to try next or, once it is settled, when that was."""
    tries: str

    def payload(self, settings: Settings) -> dict[str, Any]:
        """The body to send. URIs are never stored, so they are added here."""
        data = orjson.loads(self.data)
        if settings.base_url:
            links = Links(settings.base_url)
            version = data["version"] if self.type == "version.created" else None
            data["uri"] = links.resource(data["path"], version)
            if data.get("jobId"):
                data["jobUri"] = links.job(data["jobId"])
        return {"type": self.type, "timestamp": self.time, "data": data}


def dispatch(repo: Repository, stopping: threading.Event) -> None:
    """Start a thread for each hook that has a delivery due and that no worker holds."""
    with repo.database.reading() as connection:
        moment = now(connection)
        due = sa.exists().where(deliveries.c.hook == hooks.c.id, _PENDING, _due(moment))
        waiting = connection.scalars(sa.select(hooks.c.id).where(hooks.c.lease < moment, due)).all()
    for hook in waiting:
        threading.Thread(
            target=deliver_due, args=(repo, hook, stopping), name=f"hook-{hook}", daemon=True
        ).start()


def deliver_due(repo: Repository, hook: str, stopping: threading.Event) -> None:
    """Try each of a hook's deliveries that is due, unless another worker holds the hook."""
    holder = uuid.uuid4().hex
    try:
        while not stopping.is_set() and (claimed := _claim(repo, hook, holder)):
            url, secret, delivery = claimed
            body = orjson.dumps(delivery.payload(repo.settings))
            _record(repo, delivery, send(repo.settings, url, secret, delivery.id, body))
        with repo.database.writing() as connection:
            held = hooks.c.id == hook, hooks.c.holder == holder
            connection.execute(hooks.update().where(*held).values(holder=None, lease=0))
    except sa.exc.SQLAlchemyError as error:
        _log.warning("The hook %s will be tried again. %s", hook, database_error(error))
    except Exception:
        _log.exception("The hook %s met a bug, and will be tried again", hook)


def prune(database: Database) -> None:
    """Drop old history, and whatever was queued for a hook just as it was being deleted."""
    with database.writing() as connection:
        old = sa.and_(~_PENDING, _due(now(connection) - _HISTORY_DAYS * _DAY))
        orphaned = deliveries.c.hook.not_in(sa.select(hooks.c.id))
        connection.execute(deliveries.delete().where(sa.or_(old, orphaned)))


def _due(moment: float) -> sa.ColumnElement[bool]:
    return deliveries.c.due <= moment


def _claim(repo: Repository, hook: str, holder: str) -> tuple[str, str, Delivery] | None:
    """Take or renew the lease, for one try. Gives the URL, the secret and what to send."""
    seconds = repo.settings.webhook_timeout_seconds + repo.settings.worker_timeout_seconds
    with repo.database.writing() as connection:
        moment = now(connection)
        free = sa.or_(hooks.c.lease < moment, hooks.c.holder == holder)
        leasing = hooks.update().where(hooks.c.id == hook, free)
        leased = connection.execute(
            leasing.values(holder=holder, lease=moment + seconds).returning(
                hooks.c.url, hooks.c.secret
            )
        ).first()
        if leased is None:
            return None
        waiting = sa.select(*columns(deliveries, Delivery)).where(
            deliveries.c.hook == hook, _PENDING, _due(moment)
        )
        row = connection.execute(
            waiting.order_by(deliveries.c.due, deliveries.c.sequence).limit(1)
        ).first()
    return (leased.url, leased.secret, Delivery._make(row)) if row else None


def _record(repo: Repository, delivery: Delivery, answer: Answer) -> None:
    this = deliveries.c.sequence == delivery.sequence, deliveries.c.id == delivery.id, _PENDING
    with repo.database.writing() as connection:
        # Read afresh: a worker that stalled past its lease may be recording a try too.
        stored = connection.scalar(sa.select(deliveries.c.tries).where(*this).with_for_update())
        if stored is None:
            return
        due = moment = now(connection)
        tries: list[DeliveryTry] = orjson.loads(stored)
        tries.append(
            {"time": time_of(moment), "httpStatus": answer.status, "message": answer.error}
        )
        status: DeliveryStatus = "failed" if answer.error else "delivered"
        # Counted from the first try, so that days with no worker do not use up the patience.
        age = moment - datetime.fromisoformat(tries[0]["time"]).timestamp()
        if answer.error and age < repo.settings.webhook_give_up_days * _DAY:
            wait = repo.settings.webhook_retry_seconds * 2 ** min(len(tries) - 1, 40)
            wait = min(max(wait * random.uniform(1, 1.25), answer.retry_after), _LONGEST_WAIT)
            status, due = "pending", moment + wait
        values = {"status": status, "due": due, "tries": orjson.dumps(tries).decode()}
        connection.execute(deliveries.update().where(*this).values(values))
    if status == "pending":
        _log.warning(
            "%s for the hook %s will be tried again. %s", delivery.id, delivery.hook, answer.error
        )
    elif status == "failed":
        _log.error("Gave up on %s for the hook %s. %s", delivery.id, delivery.hook, answer.error)
