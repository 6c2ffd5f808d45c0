"""Single values that the index keeps about itself."""

import sqlalchemy as sa

from storage_api.index.database import insert
from storage_api.index.prepared import Prepared
from storage_api.index.tables import facts

_VALUE = Prepared(sa.select(facts.c.value).where(facts.c.name == sa.bindparam("name")))


def read_value(connection: sa.Connection, name: str) -> str | None:
    """The value under a name, if there is one."""
    return next((value for (value,) in _VALUE.rows(connection, name=name)), None)


def write_value(connection: sa.Connection, name: str, value: str | None) -> None:
    """Set a value, or with `None` remove it."""
    if value is None:
        connection.execute(facts.delete().where(facts.c.name == name))
        return
    statement = insert(connection, facts).values(name=name, value=value)
    connection.execute(
        statement.on_conflict_do_update(index_elements=["name"], set_={"value": value})
    )
