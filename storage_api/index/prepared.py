"""Statements that nearly every request runs, without the cost of building them each time."""

import sqlite3
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import sqlite


class Prepared:
    """A SELECT with named parameters.

    SQLite answers one by key in a tenth of the time that SQLAlchemy takes to ask, so there it goes
    straight to the driver. Only text, numbers and booleans may be selected.
    """

    def __init__(
        self, statement: sa.Select[*tuple[Any, ...]] | sa.CompoundSelect[*tuple[Any, ...]]
    ) -> None:
        compiled = statement.compile(dialect=sqlite.dialect(paramstyle="named"))
        self._statement, self._text = statement, str(compiled)
        self._fixed = {
            name: bind.value for bind, name in compiled.bind_names.items() if not bind.required
        }
        self._booleans = [
            n
            for n, column in enumerate(statement.selected_columns)
            if isinstance(column.type, sa.Boolean)
        ]

    def rows(self, connection: sa.Connection, **parameters: object) -> Sequence[Sequence[Any]]:
        """Every row."""
        driver = connection.connection.dbapi_connection
        if isinstance(driver, sqlite3.Connection):
            # What fails here fails again below, as the error that callers expect.
            with suppress(sqlite3.Error):
                found = driver.execute(self._text, self._fixed | parameters).fetchall()
                return list(map(self._typed, found)) if self._booleans else found
        return connection.execute(self._statement, parameters).all()

    def _typed(self, row: Sequence[Any]) -> Sequence[Any]:
        values = list(row)
        for position in self._booleans:
            values[position] = bool(values[position])
        return values
