"""Finding the objects that have a lock, a quota or a limit on file size."""

from collections.abc import Collection

import sqlalchemy as sa

from storage_api.index.queries import CHILDREN, Child, read_children, within_any
from storage_api.index.tables import objects, versions

# Properties are canonical JSON. A tag of the same name has a string for its value, so is no match.
_HAS_LIMIT = versions.c.properties.regexp_match('"(locked":true|(quota|maxFileSize)":[0-9])')


def objects_with_limits(
    connection: sa.Connection, subtrees: Collection[str], after: str, limit: int
) -> list[Child]:
    """A page of those in these subtrees that are not deleted, in path order."""
    statement = CHILDREN.where(
        within_any(objects.c.path, subtrees),
        objects.c.path > after,
        versions.c.properties.is_not(None),
        _HAS_LIMIT,
        ~versions.c.deleted,
    )
    return read_children(connection, statement.limit(limit))
