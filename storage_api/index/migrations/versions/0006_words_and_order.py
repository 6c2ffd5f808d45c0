"""The words and the natural order of each resource, and a quick way to what is deleted."""

import sqlalchemy as sa
from alembic import op

from storage_api.model.natural_order import natural_key
from storage_api.model.paths import last_name
from storage_api.model.words import searchable

revision = "0006"
down_revision = "0005"

_Key = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
_ROWS_AT_ONCE = 5000


def upgrade() -> None:
    for table in ("objects", "entries"):
        for column in ("words", "sort_key"):
            op.add_column(table, sa.Column(column, _Key, nullable=False, server_default=""))
    op.create_index(
        "versions_deleted",
        "versions",
        ["object"],
        sqlite_where=sa.text("deleted = 1"),
        postgresql_where=sa.text("deleted"),
    )
    _fill_objects(op.get_bind())
    _fill_entries(op.get_bind())


def _fill_objects(connection: sa.Connection) -> None:
    read = sa.text(
        "SELECT id, path, name, properties FROM objects "
        "JOIN versions ON object = id AND number = head WHERE id > :id ORDER BY id LIMIT :limit"
    )
    write = _update(connection, "objects", "id = ?")
    after = -1
    while rows := connection.execute(read, {"id": after, "limit": _ROWS_AT_ONCE}).all():
        filled = [
            (searchable(path, name, described), natural_key(name or last_name(path)), key)
            for key, path, name, described in rows
        ]
        connection.exec_driver_sql(write, filled)
        after = rows[-1].id


def _fill_entries(connection: sa.Connection) -> None:
    read = sa.text(
        'SELECT object, path, "last", name, properties FROM entries '
        'WHERE (object, path, "last") > (:object, :path, :last) '
        'ORDER BY object, path, "last" LIMIT :limit'
    )
    write = _update(connection, "entries", 'object = ? AND path = ? AND "last" = ?')
    after = {"object": -1, "path": "", "last": 0}
    while rows := connection.execute(read, {**after, "limit": _ROWS_AT_ONCE}).all():
        filled = [
            (searchable(path, name, described), natural_key(path), key, path, last)
            for key, path, last, name, described in rows
        ]
        connection.exec_driver_sql(write, filled)
        after = dict(zip(after, rows[-1], strict=False))


def _update(connection: sa.Connection, table: str, row: str) -> str:
    statement = f"UPDATE {table} SET words = ?, sort_key = ? WHERE {row}"
    return statement if connection.dialect.name == "sqlite" else statement.replace("?", "%s")
