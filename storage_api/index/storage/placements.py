"""The root that is chosen for each object that is being made, until it is indexed."""

from collections.abc import Collection

import sqlalchemy as sa

from storage_api.index.database import built_once, lock_all
from storage_api.index.key_values import write_value
from storage_api.index.tables import facts

_PLACEMENT = "placement "
_AMONG = facts.c.name.in_(sa.bindparam("names", expanding=True))
_READ = sa.select(facts.c.name, facts.c.value).where(_AMONG)
_CLEAR = facts.delete().where(_AMONG)
_adding = built_once(lambda insert: insert(facts).on_conflict_do_nothing())


def read(connection: sa.Connection, paths: Collection[str]) -> dict[str, str]:
    """The choices for these paths, which nobody can change until the transaction ends."""
    names = [_PLACEMENT + path for path in paths]
    lock_all(connection, names)
    rows = connection.execute(_READ, {"names": names})
    return {name.removeprefix(_PLACEMENT): root for name, root in rows}


def reserve(connection: sa.Connection, paths: Collection[str], root: str) -> dict[str, str]:
    """Choose a root for each path that has none, and return the choices as `read` does."""
    chosen = read(connection, paths)
    if rows := [{"name": _PLACEMENT + path, "value": root} for path in paths if path not in chosen]:
        connection.execute(_adding(connection), rows)
    return {path: chosen.get(path, root) for path in paths}


def change(connection: sa.Connection, path: str, root: str) -> None:
    """Replace a choice that this transaction has read."""
    write_value(connection, _PLACEMENT + path, root)


def clear(connection: sa.Connection, paths: Collection[str]) -> None:
    """Forget the choices for objects that have been indexed."""
    if paths:
        connection.execute(_CLEAR, {"names": [_PLACEMENT + path for path in paths]})
