"""Delivering the outbox, at least once.

A worker leases a whole hook and sends its deliveries one at a time, on a thread for that hook. So
a slow receiver delays only itself, and a try is repeated only if its worker died or stalled.
"""

import logging
import random
import threading
import uuid
from datetime import datetime
from typing import Any

import orjson
from sqlalchemy.exc import SQLAlchemyError

from storage_api.index.database import database_error, now
from storage_api.index.log import webhooks
from storage_api.index.log.webhooks import Delivery, DueDelivery
from storage_api.model.hooks import DeliveryStatus
from storage_api.model.paths import Links
from storage_api.model.times import time_of
from storage_api.repository.core.context import Repository
from storage_api.repository.webhooks.sending import Answer, send
from storage_api.settings import Settings

_log = logging.getLogger(__name__)

_DAY = 86_400
_LONGEST_WAIT = 6 * 3600


def payload_of(delivery: Delivery, settings: Settings) -> dict[str, Any]:
    """The body to send. URIs are never stored, so they are added here."""
    data = orjson.loads(delivery.data)
    if settings.base_url:
        links = Links(settings.base_url)
        version = data["version"] if delivery.type == "version.created" else None
        data["uri"] = links.resource(data["path"], version)
        if data.get("jobId"):
            data["jobUri"] = links.job(data["jobId"])
    return {"type": delivery.type, "timestamp": delivery.time, "data": data}


def dispatch(repo: Repository, stopping: threading.Event) -> None:
    """Start a thread for each hook that has a delivery due and that no worker holds."""
    with repo.database.reading() as connection:
        waiting = webhooks.ready_to_deliver(connection)
    for hook in waiting:
        threading.Thread(
            target=deliver_due, args=(repo, hook, stopping), name=f"hook-{hook}", daemon=True
        ).start()


def deliver_due(repo: Repository, hook: str, stopping: threading.Event) -> None:
    """Try each of a hook's deliveries that is due, unless another worker holds the hook."""
    holder = uuid.uuid4().hex
    try:
        while not stopping.is_set() and (due := _lease_next(repo, hook, holder)):
            url, secret, delivery = due
            body = orjson.dumps(payload_of(delivery, repo.settings))
            _record(repo, delivery, send(repo.settings, url, secret, delivery.id, body))
        with repo.database.writing() as connection:
            webhooks.release(connection, hook, holder)
    except SQLAlchemyError as error:
        _log.warning("The hook %s will be tried again. %s", hook, database_error(error))
    except Exception:
        _log.exception("The hook %s met a bug, and will be tried again", hook)


def _lease_next(repo: Repository, hook: str, holder: str) -> DueDelivery | None:
    """Lease the hook for long enough to make one try."""
    seconds = repo.settings.webhook_timeout_seconds + repo.settings.worker_timeout_seconds
    with repo.database.writing() as connection:
        return webhooks.lease_next(connection, hook, holder, seconds)


def _record(repo: Repository, delivery: Delivery, answer: Answer) -> None:
    with repo.database.writing() as connection:
        # Read them again: a worker that stalled past its lease may be recording a try too.
        tries = webhooks.lock_tries(connection, delivery)
        if tries is None:
            return
        due = moment = now(connection)
        tries.append(
            {"time": time_of(moment), "httpStatus": answer.status, "message": answer.error}
        )
        status: DeliveryStatus = "failed" if answer.error else "delivered"
        # Counted from the first try, so that days with no worker do not count towards giving up.
        # That time is rounded, so it can be just after `moment`.
        age = max(0, moment - datetime.fromisoformat(tries[0]["time"]).timestamp())
        if answer.error and age < repo.settings.webhook_give_up_days * _DAY:
            wait = repo.settings.webhook_retry_seconds * 2 ** min(len(tries) - 1, 40)
            wait = min(max(wait * random.uniform(1, 1.25), answer.retry_after), _LONGEST_WAIT)
            status, due = "pending", moment + wait
        webhooks.record_tries(connection, delivery, tries, status, due)
    if status == "pending":
        _log.warning(
            "%s for the hook %s will be tried again. %s", delivery.id, delivery.hook, answer.error
        )
    elif status == "failed":
        _log.error("Gave up on %s for the hook %s. %s", delivery.id, delivery.hook, answer.error)
