"""All that the database says of one object, to compare with storage and to tell if it changes."""

from itertools import chain
from typing import NamedTuple

import sqlalchemy as sa

from storage_api.index import queries
from storage_api.index.database import lock
from storage_api.index.queries import ObjectRow
from storage_api.index.storage import copies, purges, roots
from storage_api.model.paths import encode
from storage_api.model.roots import RootList


class Snapshot(NamedTuple):
    """One object in the roots that we write."""

    row: ObjectRow | None
    made: tuple[str, ...]
    """The time of each version."""
    held: dict[str, int]
    """How many versions each root is known to hold."""
    purges: list[str]
    given_up: list[str]
    """The jobs of those purges that a person has chosen to undo."""
    unindexed: list[str]


def read_snapshot(connection: sa.Connection, object_root: str) -> Snapshot:
    """What is known of the object that has this folder."""
    listed = roots.read_list(connection)
    row = _row_of_ours(queries.objects_in_folder(connection, object_root), listed)
    versions = queries.versions_of(connection, row) if row else []
    held = copies.copies_of(connection, row.path) if row else []
    unindexed = roots.unindexed(connection)
    if listed and not roots.is_built(connection):
        unindexed = [spec.name for spec in listed.roots]
    records = purges.at(connection, object_root)
    return Snapshot(
        row,
        tuple(version.made for version in versions),
        {copy.root: copy.version for copy in held},
        [*records.values()],
        [job for job in records if purges.is_given_up(connection, job)],
        unindexed,
    )


def _row_of_ours(rows: list[ObjectRow], listed: RootList | None) -> ObjectRow | None:
    """A mount with our layout has an object in the same folder as its adopted copy.

    A database from a backup has the rows of roots that are listed no longer, mounts among them.
    Such a row is ours only if its id is that of its path.
    """
    roles = {spec.name: spec.role for spec in listed.roots} if listed else {}
    ours = (row for row in rows if row.root in roles and roles[row.root].is_ours)
    unlisted = (row for row in rows if row.root not in roles)
    return next(chain(ours, (r for r in unlisted if r.ocfl_id.endswith(encode(r.path)))), None)


def lock_if_unchanged(
    connection: sa.Connection, object_root: str, path: str, snapshot: Snapshot
) -> bool:
    """Keep other writers off an object, and say whether the snapshot is still true of it."""
    lock(connection, f"object {path}")
    # Replication records a copy's versions under this lock.
    lock(connection, "totals")
    now = read_snapshot(connection, object_root)
    return now._replace(unindexed=[]) == snapshot._replace(unindexed=[])
