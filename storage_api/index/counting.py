"""Counting the rows of a list, without reading the whole of a long table for every page."""

import threading
import time
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import sqlalchemy as sa

Select = sa.Select[*tuple[Any, ...]]

RECENT_ROWS = 10_000
_REMEMBERED_SECONDS = 60
_MOST_REMEMBERED = 256


class _OlderRows(NamedTuple):
    """How many rows a statement selected, up to and including a sequence number."""

    through: int
    total: int
    expires: float


_remembered: WeakKeyDictionary[sa.Engine, dict[str, _OlderRows]] = WeakKeyDictionary()
_remembering = threading.Lock()


def count_of(connection: sa.Connection, chosen: Select) -> int:
    """How many rows a statement selects."""
    return connection.scalar(sa.select(sa.func.count()).select_from(chosen.subquery())) or 0


def count_of_log(connection: sa.Connection, chosen: Select) -> int:
    """The same, for a table whose rows have a `sequence`, and seldom change once they are old.

    The recent rows are counted each time. The count of the older ones is reused for a minute.
    """
    sequence = chosen.selected_columns.sequence
    last = last_sequence(connection, chosen)
    through = last - RECENT_ROWS
    if through <= 0:
        return count_of(connection, chosen)
    compiled = chosen.compile(connection)
    key = f"{compiled} {compiled.params!r}"
    older = _remembered.get(connection.engine, {}).get(key)
    if older is None or older.expires <= time.monotonic() or older.through > through:
        total = count_of(connection, chosen.where(sequence <= through))
        older = _OlderRows(through, total, time.monotonic() + _REMEMBERED_SECONDS)
        _remember(connection.engine, key, older)
    # With both bounds, SQLite reads this range, and not all that another index has under a path.
    return older.total + count_of(
        connection, chosen.where(sequence.between(older.through + 1, last))
    )


def last_sequence(connection: sa.Connection, chosen: Select) -> int:
    """The highest `sequence` in the table that a statement reads."""
    return connection.scalar(sa.select(sa.func.max(chosen.selected_columns.sequence))) or 0


def _remember(engine: sa.Engine, key: str, older: _OlderRows) -> None:
    with _remembering:
        counts = _remembered.setdefault(engine, {})
        counts.pop(key, None)
        counts[key] = older
        if len(counts) > _MOST_REMEMBERED:
            del counts[next(iter(counts))]
