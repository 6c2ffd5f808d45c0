"""Slowing down whoever keeps giving a wrong secret."""

import math
import time

import sqlalchemy as sa

from storage_api.auth.clients import hashed
from storage_api.index.database import Database, insert
from storage_api.index.tables import failed_sign_ins as failures
from storage_api.model.errors import Code, RepositoryError

_WINDOW_SECONDS = 300


def refuse_if_barred(database: Database, name: str, address: str, limit: int) -> None:
    """Refuse a name that has failed too often from an address. Other addresses are unaffected."""
    with database.reading() as connection:
        row = connection.execute(
            failures.select().where(failures.c.who == _who(name, address))
        ).first()
    if row and row.failures >= limit and (wait := row.since + _WINDOW_SECONDS - time.time()) > 0:
        raise RepositoryError(
            Code.RATE_LIMITED,
            f"Too many failed sign-ins (max_failed_sign_ins is {limit}). "
            f"Try again in {math.ceil(wait)} seconds.",
            retry_after=math.ceil(wait),
        )


def count_failure(database: Database, name: str, address: str) -> None:
    """Count one failure, on every server."""
    now = time.time()
    lapsed = failures.c.since < now - _WINDOW_SECONDS
    again = {
        "since": sa.case((lapsed, now), else_=failures.c.since),
        "failures": sa.case((lapsed, 1), else_=failures.c.failures + 1),
    }
    with database.writing() as connection:
        statement = insert(connection, failures).values(
            who=_who(name, address), since=now, failures=1
        )
        connection.execute(statement.on_conflict_do_update(index_elements=["who"], set_=again))


def delete_expired(database: Database) -> None:
    """Drop the counts whose window has passed."""
    with database.writing() as connection:
        connection.execute(
            failures.delete().where(failures.c.since < time.time() - _WINDOW_SECONDS)
        )


def _who(name: str, address: str) -> str:
    # Hashed, because people type their secret where their name should go.
    return hashed(f"{address} {name}")
