"""Statements that nearly every request runs, without the cost of building them each time."""

import sqlite3
from collections.abc import Sequence
from typing import Any

import orjson
import sqlalchemy as sa
from sqlalchemy.dialects import sqlite


class Prepared:
    """A SELECT with named parameters. Only text, numbers and booleans may be selected.

    SQLAlchemy's overhead is ten times the cost of a lookup by key in SQLite, so on SQLite this
    calls the driver directly. Each row is fetched as one JSON array, because the driver releases
    the GIL for every column, and would wait for it each time while a job is running.
    """

    def __init__(self, statement: sa.Select[*tuple[Any, ...]]) -> None:
        row = sa.func.json_array(*map(_as_json, statement.selected_columns))
        compiled = statement.with_only_columns(row, maintain_column_froms=True).compile(
            dialect=sqlite.dialect(paramstyle="named")
        )
        self._statement, self._text = statement, str(compiled)
        self._fixed = {
            name: bind.value for bind, name in compiled.bind_names.items() if not bind.required
        }

    def rows(self, connection: sa.Connection, **parameters: object) -> Sequence[Sequence[Any]]:
        """Every row."""
        driver = connection.connection.dbapi_connection
        if isinstance(driver, sqlite3.Connection):
            try:
                found = driver.execute(self._text, self._fixed | parameters)
                return [orjson.loads(row) for (row,) in found]
            except sqlite3.Error:
                # Run it again through SQLAlchemy, which raises the error that callers expect.
                pass
        return connection.execute(self._statement, parameters).all()


def _as_json(column: sa.ColumnElement[Any]) -> sa.ColumnElement[Any]:
    if isinstance(column.type, sa.Boolean):
        return sa.func.json(sa.case((column, sa.text("'true'")), else_=sa.text("'false'")))
    if isinstance(column.type, sa.Double):
        # SQLite's JSON keeps only 15 digits, and `quote` keeps all.
        return sa.func.json(sa.func.nullif(sa.func.quote(column), sa.text("'NULL'")))
    return column
