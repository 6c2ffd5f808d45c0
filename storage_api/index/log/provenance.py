"""Pages of one group's events and audits, for a document that has them all."""

import sqlalchemy as sa

from storage_api.index.log.events import Event
from storage_api.index.queries import within
from storage_api.index.storage.checks import COLUMNS, check_of
from storage_api.index.tables import checks, events
from storage_api.model.seal import Check

_PAGE = 1000


def events_after(connection: sa.Connection, path: str, last: Event | None) -> list[Event]:
    """The next events at and under a path: by path, and then oldest first."""
    order = events.c.path, events.c.sequence
    statement = events.select().where(within(events.c.path, path))
    if last:
        statement = statement.where(sa.tuple_(*order) > (last.path, last.sequence))
    return list(map(Event._make, connection.execute(statement.order_by(*order).limit(_PAGE))))


def audits_after(connection: sa.Connection, path: str, last: Check | None) -> list[Check]:
    """The next results of audits at a path: by root, and then oldest first."""
    order = checks.c.root, checks.c.time
    statement = sa.select(*COLUMNS).where(checks.c.path == path, checks.c.audited.is_not(None))
    if last:
        statement = statement.where(sa.tuple_(*order) > (last.root, last.time))
    return list(map(check_of, connection.execute(statement.order_by(*order).limit(_PAGE))))
