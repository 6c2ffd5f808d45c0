"""The events that no seal has yet, and bringing back those that only a seal has.

A trigger queues each event in the transaction that records it. The number of the last sealed event
would not do: on PostgreSQL, a lower number can become visible after a higher one.
"""

from collections.abc import Sequence

import sqlalchemy as sa

from storage_api.index.database import insert_rows
from storage_api.index.log.events import Event
from storage_api.index.tables import events, unsealed_events
from storage_api.model.seal import SealedEvent


def first(connection: sa.Connection, limit: int) -> list[Event]:
    """The earliest unsealed events."""
    queued = unsealed_events.select().order_by(unsealed_events.c.sequence).limit(limit)
    statement = events.select().where(events.c.sequence.in_(queued)).order_by(events.c.sequence)
    return list(map(Event._make, connection.execute(statement)))


def remove(connection: sa.Connection, sequences: Sequence[int]) -> None:
    """Record that these events are sealed."""
    connection.execute(unsealed_events.delete().where(unsealed_events.c.sequence.in_(sequences)))


def restore(connection: sa.Connection, sealed: Sequence[SealedEvent]) -> None:
    """Add those of a seal's events that the log lacks. No webhook hears of them."""
    number = sa.func.coalesce(events.c.origin, events.c.sequence)
    same_time = events.c.time.in_({event.time for event in sealed})
    rows = connection.execute(sa.select(events.c.time, number, events.c.sequence).where(same_time))
    known = {(time, number): sequence for time, number, sequence in rows}
    # A database from a backup has events that were sealed after the backup was taken.
    remove(connection, [known[e.time, e.number] for e in sealed if (e.time, e.number) in known])
    new = (
        (
            e.time,
            e.action,
            e.path,
            e.agent,
            e.succeeded,
            e.message(),
            e.job,
            e.facts.dumps(),
            e.number,
        )
        for e in sealed
        if (e.time, e.number) not in known
    )
    insert_rows(connection, events, new, Event._fields[1:])
