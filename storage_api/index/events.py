"""The event log. The database refuses to change or delete its rows."""

from datetime import UTC, datetime
from typing import NamedTuple

import sqlalchemy as sa

from ocfl_layout.inventory import timestamp
from storage_api.index.tables import events
from storage_api.model.errors import printable

PREMIS_TYPES = {
    "import": ("ingestion", "ing"),
    "export": ("dissemination", "dis"),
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

SYSTEM = "storage-api"
"""The agent of what nobody asked for, such as a scheduled audit."""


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


def record(
    connection: sa.Connection,
    action: str,
    path: str | None,
    agent: str,
    detail: str,
    *,
    succeeded: bool = True,
    job: str | None = None,
) -> None:
    """Append an event, in the transaction of whatever it reports."""
    values = action, path, agent, succeeded, printable(detail), job
    row = dict(zip(Event._fields[2:], values, strict=True))
    connection.execute(events.insert(), {"time": timestamp(datetime.now(UTC)), **row})
