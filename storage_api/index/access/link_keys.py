"""The keys that sign links. There is one for each day on which some link expires."""

import sqlalchemy as sa

from storage_api.index.database import insert
from storage_api.index.key_values import read_value
from storage_api.index.tables import facts

_PREFIX = "link key "


def find(connection: sa.Connection, day: int) -> str | None:
    """The key of a day, counted from the epoch."""
    return read_value(connection, _name(day))


def add(connection: sa.Connection, day: int, key: str) -> str:
    """Give a day this key, unless another process was first. Returns the key that it has."""
    statement = insert(connection, facts).values(name=_name(day), value=key)
    connection.execute(statement.on_conflict_do_nothing())
    return find(connection, day) or key


def delete_before(connection: sa.Connection, day: int) -> None:
    """Drop the keys of earlier days."""
    connection.execute(
        facts.delete().where(facts.c.name.startswith(_PREFIX), facts.c.name < _name(day))
    )


def _name(day: int) -> str:
    return f"{_PREFIX}{day:07}"
