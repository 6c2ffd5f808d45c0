"""Slowing down whoever keeps giving a wrong secret."""

import math
import time

from storage_api.auth.random_secrets import hashed
from storage_api.index.access import sign_ins
from storage_api.index.database import Database
from storage_api.model.errors import Code, RepositoryError

_WINDOW_SECONDS = 300


def refuse_if_barred(database: Database, name: str, address: str, limit: int) -> None:
    """Refuse a name that has failed too often from an address. Other addresses are unaffected."""
    with database.reading() as connection:
        row = sign_ins.find(connection, _who(name, address))
    if row and row.failures >= limit and (wait := row.since + _WINDOW_SECONDS - time.time()) > 0:
        raise RepositoryError(
            Code.RATE_LIMITED,
            f"Too many failed sign-ins (max_failed_sign_ins is {limit}). "
            f"Try again in {math.ceil(wait)} seconds.",
            retry_after=math.ceil(wait),
        )


def count_failure(database: Database, name: str, address: str) -> None:
    """Count one failure. All servers share the count."""
    with database.writing() as connection:
        sign_ins.count_failure(connection, _who(name, address), time.time(), _WINDOW_SECONDS)


def delete_expired(database: Database) -> None:
    """Drop the counts whose window has passed."""
    with database.writing() as connection:
        sign_ins.delete_before(connection, time.time() - _WINDOW_SECONDS)


def _who(name: str, address: str) -> str:
    # Hashed, because people type their secret where their name should go.
    return hashed(f"{address} {name}")
