"""Webhook deliveries, queued in the transaction of what they report."""

import uuid
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import orjson
import sqlalchemy as sa

from storage_api.index.database import now
from storage_api.index.queries import VersionRow
from storage_api.index.tables import deliveries, hooks
from storage_api.model.hooks import HookEvent
from storage_api.model.paths import is_within
from storage_api.model.times import time_of

_LISTENERS = sa.select(hooks.c.id, hooks.c.under, hooks.c.events)


class Notice(NamedTuple):
    """Something that happened at a path."""

    type: HookEvent
    path: str
    details: Mapping[str, object]
    """Never includes a file's name, because deliveries are kept after a purge."""
    time: str | None = None
    """When it happened, if not just now."""


def of_version(path: str, version: VersionRow) -> Notice:
    """A group's new version, or its tombstone."""
    details = {"version": version.ocfl_version, "agent": version.made_by}
    return Notice(
        "resource.deleted" if version.deleted else "version.created", path, details, version.made
    )


def of_damage(path: str, root: str, problems: int, job: str | None = None) -> Notice:
    """A copy that failed its audit."""
    return Notice("fixity.failed", path, {"root": root, "problemCount": problems, "jobId": job})


def of_container(path: str, version: VersionRow) -> Notice:
    """A new version of a container outside any group. A restore counts as a change."""
    kind: HookEvent = "container.created" if version.number == 1 else "container.changed"
    details = {"agent": version.made_by}
    return Notice("container.deleted" if version.deleted else kind, path, details, version.made)


def of_repair(path: str, root: str, problems: int, agent: str) -> Notice:
    """Problems that have been repaired in a copy or, with no path, elsewhere in a root."""
    return Notice("fixity.repaired", path, {"root": root, "problemCount": problems, "agent": agent})


def post(connection: sa.Connection, notices: Sequence[Notice]) -> None:
    """Queue each notice for each hook that wants it. With no hooks, this is one query."""
    if not notices or not (listeners := connection.execute(_LISTENERS).all()):
        return
    moment = now(connection)
    rows = [
        {
            "id": f"msg_{uuid.uuid4().hex}",
            "hook": hook,
            "type": notice.type,
            "time": notice.time or time_of(moment),
            "data": orjson.dumps({"path": notice.path, **notice.details}).decode(),
            "status": "pending",
            "due": moment,
            "tries": "[]",
        }
        for notice in notices
        for hook, under, events in listeners
        if notice.type in events.split() and is_within(notice.path, under)
    ]
    if rows:
        connection.execute(deliveries.insert(), rows)
