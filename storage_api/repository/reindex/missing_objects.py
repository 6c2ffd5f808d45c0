"""What becomes of an indexed object that a reindex does not find in its root."""

from contextlib import suppress

from ocfl_layout import OcflObject
from ocfl_layout.digests import digest_of
from ocfl_layout.errors import OcflError
from storage_api.index import copies, queries, writes
from storage_api.model.errors import Code, Fault
from storage_api.model.roots import Role
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_registry import Root


def handle_missing(repo: Repository, root: Root, path: str, object_root: str) -> Fault | None:
    """Follow the object to another root, keep it for a repair, or drop it. Returns any fault."""
    if not root.spec.mount:
        found = OcflObject(root.store, object_root)
        # What is being moved or purged is not lost, and nor is what has only just been written.
        if root.ocfl.fence(found).record() or found.read_head():
            return None
        if home := _moved_to(repo, path, object_root):
            writes.rehome(repo.database, path, root.name, home.name)
            return None
        if _is_replicated(repo, root, path, object_root):
            cause = "storage lacks it, but a replica has it. Run `storage-api verify --repair`."
            return Fault.at(path, Code.DAMAGED, cause)
    if writes.forget(repo.database, path, root.name):
        return Fault.at(path, Code.DAMAGED, "it was indexed, but storage lacks it.")
    return None


def _moved_to(repo: Repository, path: str, object_root: str) -> Root | None:
    """Another root that has all of the object, as after a move that a backup predates."""
    with repo.database.reading() as connection:
        row = queries.object_at(connection, path)
    for root in repo.roots.having(Role.WRITABLE):
        found = OcflObject(root.store, object_root)
        with suppress(OcflError):
            head = None if root.ocfl.fence(found).record() else found.read_head()
            if row and head and digest_of(head.data) == row.inventory_digest:
                return root
            if row and head and len(head.inventory.versions) > row.head:
                return root
    return None


def _may_hold(repo: Repository, name: str, object_root: str) -> bool:
    """A purge that a backup predates has emptied the replicas too."""
    root = repo.roots.named(name)
    with suppress(OcflError):
        root.require()
        return OcflObject(root.store, object_root).read_head() is not None
    return True


def _is_replicated(repo: Repository, root: Root, path: str, object_root: str) -> bool:
    with repo.database.reading() as connection:
        held = copies.copies_of(connection, path)
    own = [copy for copy in held if copy.root == root.name]
    others = (copy.root for copy in held if copy not in own and copy.version)
    return bool(own) and any(_may_hold(repo, name, object_root) for name in others)
