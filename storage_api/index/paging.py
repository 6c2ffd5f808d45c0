"""Pages of a table whose rows are numbered as they come, newest first."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import sqlalchemy as sa

_Select = sa.Select[*tuple[Any, ...]]


class Page(NamedTuple):
    """Some rows, and how many there are on all pages."""

    rows: Sequence[Sequence[Any]]
    total: int
    next_before: int | None
    """The `before` of the next page, if there is one."""


def page_of(connection: sa.Connection, chosen: _Select, before: int | None, limit: int) -> Page:
    """A page of a statement that selects a `sequence`. New rows never shift it."""
    rows = newest(connection, chosen, before, min(limit + 1, 2**62))
    return Page(
        rows[:limit],
        count_of(connection, chosen),
        rows[limit - 1].sequence if len(rows) > limit else None,
    )


def newest(
    connection: sa.Connection, chosen: _Select, before: int | None, limit: int
) -> Sequence[sa.Row[*tuple[Any, ...]]]:
    """The rows of a page, without the cost of counting the rest."""
    sequence = chosen.selected_columns.sequence
    if before is not None:
        chosen = chosen.where(sequence < before)
    return connection.execute(chosen.order_by(sequence.desc()).limit(limit)).all()


def count_of(connection: sa.Connection, chosen: _Select) -> int:
    """How many rows a statement selects."""
    return connection.scalar(sa.select(sa.func.count()).select_from(chosen.subquery())) or 0
