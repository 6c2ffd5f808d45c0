"""The database's copy of the record of each purge."""

from collections.abc import Collection

import sqlalchemy as sa

from storage_api.index.database import insert
from storage_api.index.key_values import read_value, write_value
from storage_api.index.queries import ObjectRow
from storage_api.index.tables import objects, purges

_GIVEN_UP = "purge given up "


def add(connection: sa.Connection, job: str, object_root: str, record: str) -> None:
    """Keep a record, unless it is kept already."""
    row = {"job": job, "object_root": object_root, "record": record}
    connection.execute(insert(connection, purges).on_conflict_do_nothing(), row)


def at(connection: sa.Connection, object_root: str) -> dict[str, str]:
    """The records of the objects that were purged from one folder, by job."""
    statement = sa.select(purges.c.job, purges.c.record).where(purges.c.object_root == object_root)
    return dict(connection.execute(statement.order_by(purges.c.job)).all())


def mentioning(connection: sa.Connection, text: str) -> list[str]:
    """The records that have some text anywhere in them. This reads every record."""
    statement = sa.select(purges.c.record).where(purges.c.record.contains(text, autoescape=True))
    return list(connection.scalars(statement))


def object_roots(connection: sa.Connection) -> dict[str, str]:
    """The folder of each purged object, by the id of its purge's job."""
    return dict(connection.execute(sa.select(purges.c.job, purges.c.object_root)).all())


def among(connection: sa.Connection, object_roots: Collection[str]) -> set[str]:
    """Those of these folders from which an object has been purged."""
    statement = sa.select(purges.c.object_root).where(purges.c.object_root.in_(object_roots))
    return set(connection.scalars(statement))


def may_have_rewritten(connection: sa.Connection, row: ObjectRow) -> bool:
    """Whether a file may have been purged from an object since this row of it was read."""
    statement = sa.select(purges.c.job).where(
        purges.c.object_root == row.object_root,
        objects.c.path == row.path,
        objects.c.object_root == purges.c.object_root,
        objects.c.inventory_digest != row.inventory_digest,
    )
    return connection.scalar(statement.limit(1)) is not None


def record_of(connection: sa.Connection, job: str) -> str | None:
    """A job's record, if it is known to have decided its purge."""
    record: str | None = connection.scalar(sa.select(purges.c.record).where(purges.c.job == job))
    return record


def give_up(connection: sa.Connection, job: str) -> None:
    """Record that a person has chosen to keep an object which this job had purged."""
    write_value(connection, _GIVEN_UP + job, "true")


def is_given_up(connection: sa.Connection, job: str) -> bool:
    """Whether they have."""
    return read_value(connection, _GIVEN_UP + job) is not None


def clear(connection: sa.Connection) -> None:
    """Delete every record."""
    connection.execute(purges.delete())
