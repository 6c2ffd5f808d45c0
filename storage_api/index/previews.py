"""What a cache of previews asks of the index."""

import uuid
from collections.abc import Collection

import sqlalchemy as sa

from storage_api.index.key_values import read_value, write_value
from storage_api.index.tables import entries
from storage_api.model.batching import batched

_LAST_PURGE = "last purge of previews"
_DIGESTS_AT_ONCE = 500


def still_held(
    connection: sa.Connection, contents: Collection[tuple[int, str]]
) -> set[tuple[int, str]]:
    """Of these pairs of an object's id and a digest, those that some version has as a file."""
    held = set()
    for batch in batched(sorted(contents), _DIGESTS_AT_ONCE):
        statement = sa.select(entries.c.object, entries.c.digest).where(
            entries.c.digest.in_({digest for _, digest in batch})
        )
        found = {(key, digest) for key, digest in connection.execute(statement.distinct())}
        held |= found.intersection(batch)
    return held


def announce_purge(connection: sa.Connection) -> None:
    """Change what `last_purge` returns."""
    write_value(connection, _LAST_PURGE, uuid.uuid4().hex)


def last_purge(connection: sa.Connection) -> str | None:
    """A value that is different after each purge."""
    return read_value(connection, _LAST_PURGE)
