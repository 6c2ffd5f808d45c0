"""What `loading` and `versioning` ask of the index for one new object, asked for many at once.

An object about which anything is in doubt is left to them.
"""

from collections.abc import Collection, Sequence
from contextlib import suppress

from ocfl_layout.errors import AbandonedError, CorruptError, StoreError
from ocfl_layout.stores.internal import for_each, threads_for
from storage_api.index import queries, writes
from storage_api.index.rows import Update
from storage_api.index.storage import placements, root_problems, roots
from storage_api.model.roots import Role
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_handle import CheckedRoot
from storage_api.repository.objects.loading import LoadedObject
from storage_api.repository.objects.reconciliation import reconcile


def absent_among(repo: Repository, paths: Collection[str]) -> list[str]:
    """The paths at which neither the index nor a writable root has anything, not even a fence."""
    folders = {path: repo.new_object_root(path) for path in paths}
    with repo.database.reading() as connection:
        unindexed = roots.unindexed(connection)
        indexed = {found.object.path for found in queries.objects_among(connection, paths)}
        doubtful = root_problems.keys_among(connection, folders.values())
    if any(root.name in unindexed for root in repo.roots.ours()):
        return []
    absent = {at for path, at in folders.items() if path not in indexed and at not in doubtful}
    for root in repo.roots.having(Role.WRITABLE) if absent else ():
        try:
            checked = root.check()
        except StoreError:
            # The index accounts for this root, so they are not in it.
            continue
        absent = _absent_from(checked, absent)
    return [path for path, at in folders.items() if at in absent]


def reserve_root(repo: Repository, root: str, paths: Sequence[str]) -> list[str]:
    """Choose a root for these objects. Returns those for which nobody has chosen another."""
    with repo.database.writing() as connection:
        chosen = placements.reserve(connection, paths, root)
    return [path for path in paths if chosen[path] == root]


def overtaken(repo: Repository, root: str, paths: Sequence[str]) -> dict[str, AbandonedError]:
    """An error for each object that a rival has made meanwhile, or is making in another root."""
    with repo.database.writing() as connection:
        chosen = placements.read(connection, paths)
    with repo.database.reading() as connection:
        indexed = {found.object.path for found in queries.objects_among(connection, paths)}
    return {
        path: AbandonedError(f"{path} is being made by another writer")
        for path in paths
        if path in indexed or chosen.get(path, root) != root
    }


def index(repo: Repository, made: Sequence[LoadedObject]) -> None:
    """Add new objects to the index in one transaction. Judge any that it has already."""
    updates = []
    for loaded in made:
        assert loaded.head is not None
        assert loaded.state is not None
        updates.append(Update(loaded.path, loaded.root.name, loaded.object_root, loaded.head))
        updates[-1].add(1, loaded.state)
    for update in writes.add_new(repo.database, updates):
        reconcile(repo, update.object_root)


def _absent_from(root: CheckedRoot, folders: set[str]) -> set[str]:
    absent = set()

    def look(folder: str) -> None:
        with suppress(CorruptError):
            if root.ocfl.roll_forward(root.object(folder)) is None:
                absent.add(folder)

    unfenced = folders - {fence.target.path for fence in root.ocfl.fences()}
    for_each(sorted(unfenced), look, threads=threads_for(root.store))
    return absent
