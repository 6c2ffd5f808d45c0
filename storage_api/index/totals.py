"""The running totals of what lies under the root and under each container."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass
from datetime import UTC, datetime

import sqlalchemy as sa

from ocfl_layout.inventory import timestamp
from storage_api.index.database import Database, Insert, built_once, insert_rows, lock
from storage_api.index.queries import AT_HEAD, Totals, VersionRow
from storage_api.index.tables import objects, totals, versions
from storage_api.model.paths import ancestors, parent_of


@dataclass
class _Sums:
    """The amounts in one row of `totals`, or a change to them."""

    children: int = 0
    size: int = 0
    binary_count: int = 0
    stored: int = 0

    def add(self, size: int, binary_count: int, stored: int) -> None:
        self.size += size
        self.binary_count += binary_count
        self.stored += stored


def _counted(head: VersionRow | None) -> _Sums:
    """What an object with this head counts for. An absent or deleted one counts for nothing."""
    if head is None or head.deleted:
        return _Sums()
    return _Sums(children=1, size=head.size, binary_count=head.binary_count)


def adjust_totals(
    connection: sa.Connection,
    changes: Sequence[tuple[str, VersionRow | None, VersionRow | None, int]],
) -> None:
    """Each change is a path, its head before and after, and the difference in bytes stored."""
    sums: dict[str, _Sums] = defaultdict(_Sums)
    for path, before, after, stored in changes:
        old, new = _counted(before), _counted(after)
        sums[parent_of(path)].children += new.children - old.children
        for above in ("", *ancestors(path)):
            sums[above].add(new.size - old.size, new.binary_count - old.binary_count, stored)
    if not sums:
        return
    lock(connection, "totals")
    changed = timestamp(datetime.now(UTC))
    rows = [{"path": path, "changed": changed, **vars(values)} for path, values in sums.items()]
    connection.execute(_adding(connection), rows)


@built_once
def _adding(insert: Callable[[sa.Table], Insert]) -> sa.Executable:
    statement = insert(totals)
    added = {name: totals.c[name] + statement.excluded[name] for name in Totals._fields}
    values = {**added, "changed": statement.excluded.changed}
    return statement.on_conflict_do_update(index_elements=["path"], set_=values)


def recount(database: Database) -> None:
    """Work out every total afresh from the objects."""
    with database.writing() as connection:
        lock(connection, "totals")
        live = sa.func.count(sa.case((~versions.c.deleted, 1)))
        summed = map(sa.func.sum, (versions.c.size, versions.c.binary_count, objects.c.stored))
        statement = sa.select(objects.c.parent, live, *summed).join(versions, AT_HEAD)
        counted: dict[str, _Sums] = defaultdict(_Sums)
        rows = connection.execute(statement.group_by("parent"))
        for parent, children, size, binary_count, stored in rows:
            counted[parent].children = children
            for path in {"", *ancestors(parent), parent}:
                # PostgreSQL's sums are decimals.
                counted[path].add(int(size), int(binary_count), int(stored))
        connection.execute(totals.delete())
        changed = timestamp(datetime.now(UTC))
        insert_rows(
            connection, totals, [(path, *astuple(sums), changed) for path, sums in counted.items()]
        )
