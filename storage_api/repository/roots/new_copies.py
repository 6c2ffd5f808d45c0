"""Copying many small new objects to a replica, with the syncs and the transaction of one.

An object about which anything is unexpected is left to `bring_up_to_date`.
"""

from collections.abc import Sequence
from contextlib import ExitStack, suppress

import sqlalchemy as sa

from ocfl_layout import Head, Inventory
from ocfl_layout.digests import digest_of
from ocfl_layout.errors import OcflError
from ocfl_layout.inventory import INVENTORY
from ocfl_layout.maintenance import Batch, CopiedVersion
from ocfl_layout.stores import read_blob
from ocfl_layout.stores.internal import for_each, threads_for
from storage_api.index import queries
from storage_api.index.log import events
from storage_api.index.queries import ObjectRow
from storage_api.index.storage import copies
from storage_api.index.storage import replication as lagging
from storage_api.index.storage.copies import Copy
from storage_api.model.seal import Facts
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_handle import CheckedRoot
from storage_api.repository.core.task import Task
from storage_api.repository.objects import purge_records
from storage_api.repository.objects.addresses import claim, note_of
from storage_api.repository.objects.copying import foreign_sidecar
from storage_api.repository.objects.small_objects import small_among


def small_and_new(connection: sa.Connection, chosen: Sequence[Copy]) -> dict[Copy, ObjectRow]:
    """Those of these copies, in one root, that are empty and lack only a small first version."""
    empty = [
        copy for copy in chosen if copy.behind and not (copy.version or copy.had or copy.error)
    ]
    empty = [copy for copy in empty if copy.root == empty[0].root]
    rows = queries.sizes_among(connection, [copy.path for copy in empty]) if empty[1:] else {}
    damaged = copies.damaged_paths(connection, among=rows.keys()) if rows else set()
    candidates = ((c, *rows[c.path]) for c in empty if c.path in rows and c.path not in damaged)
    return dict(
        small_among(
            (copy, row, files)
            for copy, row, files in candidates
            if row.head == 1 and row.root != copy.root
        )
    )


def copy_together(repo: Repository, chosen: dict[Copy, ObjectRow], task: Task) -> set[Copy]:
    """Make copies that `small_and_new` chose, and return those that were made."""
    staged: dict[Copy, CopiedVersion] = {}
    made: set[Copy] = set()
    with suppress(OcflError):
        target = repo.roots.named(next(iter(chosen)).root).check()
        if not target.root.is_replica:
            return made
        homes = {repo.roots.named(row.root).store for row in chosen.values()}
        with target.ocfl.batch() as batch:

            def stage(copy: Copy) -> None:
                task.check()
                with suppress(OcflError):
                    if version := _stage(repo, chosen[copy], target, batch, task):
                        staged[copy] = version

            for_each(chosen, stage, threads=threads_for(target.store, *homes))
            target.check_again()
            claim(repo, target, [(chosen[c].path, chosen[c].object_root) for c in staged])
            heads = batch.commit([*staged.values()])
        made = {copy for copy, head in zip(staged, heads, strict=True) if isinstance(head, Head)}
        rows = sorted(chosen[copy] for copy in made)
        detail = f"The copy in '{target.name}' was brought up to v1."
        with repo.database.writing() as connection:
            lagging.record_versions(connection, rows, target.name)
            told = [(row.path, detail, True) for row in rows]
            events.record_all(
                connection, "replication", events.SYSTEM, told, facts=Facts("v1", target.name)
            )
    return made


def _stage(
    repo: Repository, row: ObjectRow, target: CheckedRoot, batch: Batch, task: Task
) -> CopiedVersion | None:
    if target.ocfl.roll_forward(target.object(row.object_root)):
        return None
    # The index may be from a backup that was taken before the object was purged.
    if purge_records.stored_for(target.store, row.object_root):
        return None
    source = repo.stored(row)
    blob = read_blob(source.store, source.key(INVENTORY))
    if blob is None or digest_of(blob.data) != row.inventory_digest:
        return None
    head = Head(Inventory.parse(blob.data, row.ocfl_id), blob.data)
    with ExitStack() as held:
        version = held.enter_context(batch.join(target.ocfl.copy_version(head, owner=task.id)))
        for path in version.content:
            with source.store.read(source.key(path)) as reading:
                version.add(path, reading, size=reading.size)
        version.prepare(note_of(repo, row), foreign_sidecar(source, head.inventory))
        batch.push(held.pop_all())
    return version
