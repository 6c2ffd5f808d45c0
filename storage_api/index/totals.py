"""The running totals of what lies under the root and under each container."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime

import sqlalchemy as sa

from ocfl_layout.inventory import timestamp
from storage_api.index.database import Database, insert, insert_rows, lock
from storage_api.index.queries import AT_HEAD, Totals, VersionRow
from storage_api.index.tables import objects, totals, versions
from storage_api.model.paths import ancestors, parent_of


def adjust_totals(
    connection: sa.Connection,
    moves: Sequence[tuple[str, VersionRow | None, VersionRow | None, int]],
) -> None:
    """Each move is an object's path, its head before and after, and the change in bytes stored."""
    sums: dict[str, list[int]] = defaultdict(lambda: [0, 0, 0, 0])
    for path, before, after, stored in moves:
        old, new = (
            (1, head.size, head.binary_count) if head and not head.deleted else (0, 0, 0)
            for head in (before, after)
        )
        sums[parent_of(path)][0] += new[0] - old[0]
        for above in ("", *ancestors(path)):
            for index, change in enumerate((new[1] - old[1], new[2] - old[2], stored), 1):
                sums[above][index] += change
    if not sums:
        return
    lock(connection, "totals")
    changed = timestamp(datetime.now(UTC))
    rows = [
        {"path": path, "changed": changed, **Totals(*values)._asdict()}
        for path, values in sums.items()
    ]
    statement = insert(connection, totals)
    added = {name: totals.c[name] + statement.excluded[name] for name in Totals._fields}
    values = {**added, "changed": statement.excluded.changed}
    connection.execute(statement.on_conflict_do_update(index_elements=["path"], set_=values), rows)


def recount(database: Database) -> None:
    """Work out every total afresh from the objects."""
    with database.writing() as connection:
        lock(connection, "totals")
        live = sa.func.count(sa.case((~versions.c.deleted, 1)))
        summed = map(sa.func.sum, (versions.c.size, versions.c.binary_count, objects.c.stored))
        statement = sa.select(objects.c.parent, live, *summed).join(versions, AT_HEAD)
        counted: dict[str, list[int]] = defaultdict(lambda: [0, 0, 0, 0])
        for parent, children, *amounts in connection.execute(statement.group_by("parent")):
            counted[parent][0] = children
            for path in {"", *ancestors(parent), parent}:
                counted[path][1:] = [
                    a + int(b) for a, b in zip(counted[path][1:], amounts, strict=True)
                ]
        connection.execute(totals.delete())
        changed = timestamp(datetime.now(UTC))
        insert_rows(connection, totals, [(path, *sums, changed) for path, sums in counted.items()])
