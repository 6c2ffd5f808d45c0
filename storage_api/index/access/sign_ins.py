"""Counts of failed sign-ins, each within a window of time."""

from typing import NamedTuple

import sqlalchemy as sa

from storage_api.index.database import insert
from storage_api.index.queries import columns
from storage_api.index.tables import failed_sign_ins


class Failures(NamedTuple):
    """When a window began, and how many sign-ins have failed in it."""

    since: float
    failures: int


def find(connection: sa.Connection, who: str) -> Failures | None:
    """The latest window, even if it has ended."""
    statement = sa.select(*columns(failed_sign_ins, Failures)).where(failed_sign_ins.c.who == who)
    row = connection.execute(statement).first()
    return Failures._make(row) if row else None


def count_failure(connection: sa.Connection, who: str, now: float, window: float) -> None:
    """Add a failure to the current window, or begin a new window with it."""
    has_ended = failed_sign_ins.c.since < now - window
    counted = {
        "since": sa.case((has_ended, now), else_=failed_sign_ins.c.since),
        "failures": sa.case((has_ended, 1), else_=failed_sign_ins.c.failures + 1),
    }
    statement = insert(connection, failed_sign_ins).values(who=who, since=now, failures=1)
    connection.execute(statement.on_conflict_do_update(index_elements=["who"], set_=counted))


def delete_before(connection: sa.Connection, moment: float) -> None:
    """Delete the windows that began before this time."""
    connection.execute(failed_sign_ins.delete().where(failed_sign_ins.c.since < moment))
