"""All that the database says of one object, to compare with storage and to tell if it changes."""

from typing import NamedTuple

import sqlalchemy as sa

from storage_api.index import copies, purges, queries, roots
from storage_api.index.database import lock
from storage_api.index.queries import ObjectRow
from storage_api.model.roots import Role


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
    mounts = [spec.name for spec in listed.roots if spec.role is Role.MOUNT] if listed else []
    row = queries.object_in_folder(connection, object_root, mounts)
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


def lock_if_unchanged(
    connection: sa.Connection, object_root: str, path: str, snapshot: Snapshot
) -> bool:
    """Keep other writers off an object, and say whether the snapshot is still true of it."""
    lock(connection, f"object {path}")
    # Replication records a copy's versions under this lock.
    lock(connection, "totals")
    now = read_snapshot(connection, object_root)
    return now._replace(unindexed=[]) == snapshot._replace(unindexed=[])
