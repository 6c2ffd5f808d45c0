"""Pages of a table whose rows are numbered as they come, newest first."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import sqlalchemy as sa

from storage_api.index.counting import RECENT_ROWS, Select, count_of, last_sequence


class Page(NamedTuple):
    """Some rows, and how many there are on all pages."""

    rows: Sequence[Sequence[Any]]
    total: int
    next_before: int | None
    """The `before` of the next page, if there is one."""


def page_of(
    connection: sa.Connection,
    chosen: Select,
    before: int | None,
    limit: int,
    count: Callable[[sa.Connection, Select], int] = count_of,
) -> Page:
    """A page of a statement that selects a `sequence`. New rows never shift it."""
    rows = newest(connection, chosen, before, min(limit + 1, 2**62))
    has_more = len(rows) > limit
    is_whole_list = before is None and not has_more
    return Page(
        rows[:limit],
        len(rows) if is_whole_list else count(connection, chosen),
        rows[limit - 1].sequence if has_more else None,
    )


def newest(
    connection: sa.Connection, chosen: Select, before: int | None, limit: int
) -> Sequence[sa.Row[*tuple[Any, ...]]]:
    """The rows of a page, without the cost of counting the rest."""
    sequence = chosen.selected_columns.sequence
    ordered = chosen.order_by(sequence.desc()).limit(limit)
    top = last_sequence(connection, chosen) if before is None else before - 1
    if top > RECENT_ROWS:
        # SQLite would sort every row under a path, even when the nearest rows fill the page.
        nearest = ordered.where(sequence.between(top - RECENT_ROWS, top))
        if len(rows := connection.execute(nearest).all()) == limit:
            return rows
    return connection.execute(ordered if before is None else ordered.where(sequence < before)).all()
