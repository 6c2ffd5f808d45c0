"""The event log. The database refuses any change to a row but taking out a purged name."""

from collections.abc import Collection
from datetime import UTC, datetime
from typing import Any, NamedTuple

import sqlalchemy as sa

from ocfl_layout.inventory import timestamp
from storage_api.index.counting import count_of_log
from storage_api.index.database import insert_rows
from storage_api.index.paging import newest, page_of
from storage_api.index.queries import within_any
from storage_api.index.tables import events
from storage_api.model.errors import printable
from storage_api.model.seal import NO_FACTS, Facts

PREMIS_TYPES = {
    "import": ("ingestion", "ing"),
    "export": ("dissemination", "dis"),
    "download": ("dissemination", "dis"),
    "audit": ("fixity check", "fix"),
    "repair": ("recovery", "rec"),
    "restore": ("recovery", "rec"),
    "replication": ("replication", "rep"),
    "migration": ("migration", "mig"),
    "deletion": ("deletion", "del"),
    "purge": ("deletion", "del"),
    "creation": ("creation", "cre"),
    "change": ("metadata modification", "mem"),
    "grant": ("policy assignment", "poa"),
}
"""For each action, the label and code of its event type in the Library of Congress's vocabulary."""

EVENT_TYPES = "http://id.loc.gov/vocabulary/preservation/eventType/"

SYSTEM = "storage-api"
"""The agent of automatic work, such as a scheduled audit."""


class Event(NamedTuple):
    """One row."""

    sequence: int
    time: str
    action: str
    path: str | None
    """`None` for what concerns the installation, not a resource."""
    agent: str
    succeeded: bool
    detail: str
    job: str | None
    facts: str | None
    """The `Facts`, which are sealed in place of the detail."""
    origin: int | None
    """If it was restored from a seal, the sequence number that it first had."""


class EventFilter(NamedTuple):
    """Which events to read. The times are stored timestamps, and both are inclusive."""

    subtrees: Collection[str]
    with_installation: bool
    """Whether to include the events that have no path."""
    actions: Collection[str] | None
    since: str | None
    until: str | None


def record(
    connection: sa.Connection,
    action: str,
    path: str | None,
    agent: str,
    detail: str,
    *,
    succeeded: bool = True,
    job: str | None = None,
    facts: Facts = NO_FACTS,
) -> None:
    """Append an event, in the transaction of whatever it reports."""
    record_all(connection, action, agent, [(path, detail, succeeded)], job=job, facts=facts)


def record_all(
    connection: sa.Connection,
    action: str,
    agent: str,
    happened: Collection[tuple[str | None, str, bool]],
    *,
    job: str | None = None,
    facts: Facts = NO_FACTS,
) -> None:
    """Append events of one kind. Each is a path, a detail, and whether it succeeded."""
    time, shared = timestamp(datetime.now(UTC)), (job, facts.dumps(), None)
    rows = [(time, action, at, agent, ok, printable(text), *shared) for at, text, ok in happened]
    insert_rows(connection, events, rows, Event._fields[1:])


def newest_events(
    connection: sa.Connection, wanted: EventFilter, before: int | None, limit: int
) -> list[Event]:
    """The matching events with a sequence number below `before`, newest first."""
    return list(map(Event._make, newest(connection, _select(wanted), before, limit)))


def page_of_events(
    connection: sa.Connection, wanted: EventFilter, before: int | None, limit: int
) -> tuple[list[Event], int, int | None]:
    """Those events, how many match on all pages, and the `before` of the next page."""
    rows, total, next_before = page_of(connection, _select(wanted), before, limit, count_of_log)
    return list(map(Event._make, rows)), total, next_before


def _select(wanted: EventFilter) -> sa.Select[*tuple[Any, ...]]:
    statement = events.select().where(within_any(events.c.path, wanted.subtrees))
    if not wanted.with_installation:
        statement = statement.where(events.c.path.is_not(None))
    if wanted.actions is not None:
        statement = statement.where(events.c.action.in_(wanted.actions))
    if wanted.since:
        statement = statement.where(events.c.time >= wanted.since)
    if wanted.until:
        statement = statement.where(events.c.time <= wanted.until)
    return statement
