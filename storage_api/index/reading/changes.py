"""What differs between two versions of a group, from the index."""

import sqlalchemy as sa

from storage_api.index import queries
from storage_api.index.queries import EntryRow, ObjectRow
from storage_api.model.changes import Changes, Item, compare, renames_by_digest


def changes_between(connection: sa.Connection, group: ObjectRow, start: int, end: int) -> Changes:
    """The changes from one version (0: before the first) to another, reading only those."""
    before = {
        row.path: item_of(row) for row in queries.entries_only_in(connection, group, start, end)
    }
    after = {
        row.path: item_of(row) for row in queries.entries_only_in(connection, group, end, start)
    }
    return compare(before, after, renames_by_digest(before, after))


def item_of(row: EntryRow) -> Item:
    """An entry as a comparison sees it."""
    if row.is_folder:
        return Item(row.path, row.name, properties=row.properties)
    return Item(row.path, row.name, row.digest, row.size, row.content_type, row.properties)
