"""Adding, mounting and removing roots, and choosing the one for new objects."""

from contextlib import suppress

from ocfl_layout.errors import ChangedError, StoreError
from ocfl_layout.stores import read_blob
from storage_api.auth.caller import Caller, Scope
from storage_api.index import copies, queries, writes
from storage_api.index.database import lock
from storage_api.index.totals import recount
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.paths import Links
from storage_api.model.roots import MAIN, Role, RootSpec
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_descriptor import create_root, read_descriptor
from storage_api.repository.core.root_registry import Root
from storage_api.repository.core.task import Progress
from storage_api.repository.editing.create import create_container
from storage_api.repository.editing.purge import RECORDS
from storage_api.repository.reindex.mount_scanner import MountScanner
from storage_api.repository.reindex.rebuild import Reindexed, index_root


def add_root(repo: Repository, caller: Caller, spec: RootSpec, progress: Progress) -> Reindexed:
    """Add a replica or a writable root: an empty place, or one that this repository wrote."""
    caller.require(Scope.ADMIN, "")
    refuse_class_off_s3(spec)
    repo.roots.refuse_clash(spec)
    root = Root(spec)
    if read_descriptor(root.ocfl) not in (None, repo.descriptor):
        raise RepositoryError(
            Code.CONFLICT, f"{spec.uri} is another repository's root. It can only be mounted."
        )
    # It gets the main root's own storage-api.json, so that it can take the main root's place.
    create_root(root.ocfl, repo.descriptor)
    repo.roots.change(lambda specs: [*(_as_default(specs, None) if spec.default else specs), spec])
    if spec.role is Role.WRITABLE:
        return index_root(repo, repo.roots.named(spec.name), progress)
    writable = [root.name for root in repo.roots.having(Role.WRITABLE)]
    with repo.database.writing() as connection:
        lock(connection, "totals")
        copies.expect_everything(connection, spec.name, writable)
    for entry in repo.root.store.list(RECORDS):
        with suppress(ChangedError):
            if blob := read_blob(repo.root.store, entry.key):
                root.ocfl.put_note(entry.key, blob.data, expected=None)
    return Reindexed()


def refuse_class_off_s3(spec: RootSpec) -> None:
    """Refuse a storage class for a root that can have none."""
    if spec.storage_class and not spec.uri.startswith("s3://"):
        raise RepositoryError(Code.INVALID_REQUEST, "Only a root on S3 has a storage class.")


def set_default(repo: Repository, caller: Caller, name: str) -> None:
    """Send new objects to a writable root."""
    caller.require(Scope.ADMIN, "")
    if not repo.roots.named(name).is_writable:
        raise RepositoryError(Code.CONFLICT, f"The root '{name}' is not a writable one.")
    repo.roots.change(lambda specs: _as_default(specs, name))


def remove_root(repo: Repository, caller: Caller, name: str) -> None:
    """Stop using a root, deleting nothing in it. A writable one must first be emptied."""
    caller.require(Scope.ADMIN, "")
    if name == MAIN:
        raise RepositoryError(Code.CONFLICT, "The main root cannot be removed.")
    if repo.roots.named(name).is_writable:
        with repo.database.reading() as connection:
            held = queries.first_path_in(connection, name)
        if held:
            raise RepositoryError(
                Code.CONFLICT, f"The root '{name}' still holds '{held}'. Migrate it first."
            )
        # A purge's fence is all that shows that the other roots are still to be cleared.
        with suppress(StoreError):
            if repo.roots.named(name).ocfl.fences():
                raise RepositoryError(
                    Code.CONFLICT, f"A move or a purge in '{name}' is unfinished. Finish it first."
                )
    repo.roots.change(lambda specs: [spec for spec in specs if spec.name != name])
    writes.forget_other_roots(repo.database, [root.name for root in repo.roots.all(fresh=True)])
    recount(repo.database)


def _as_default(specs: list[RootSpec], name: str | None) -> list[RootSpec]:
    return [spec.model_copy(update={"default": spec.name == name}) for spec in specs]


def mount(repo: Repository, caller: Caller, spec: RootSpec, progress: Progress) -> Reindexed:
    """Serve a root's objects under a new or empty container. Given again, it resumes."""
    caller.require(Scope.ADMIN, "")
    if not spec.mount:
        raise RepositoryError(
            Code.INVALID_PATH, "Mount a root at a path below the repository's root."
        )
    if spec not in (root.spec for root in repo.roots.all(fresh=True)):
        repo.roots.refuse_clash(spec)
        MountScanner(Root(spec)).object_roots()
        _prepare_mount_point(repo, caller, spec.mount)
        repo.roots.change(lambda specs: [*specs, spec])
    return index_root(repo, repo.roots.named(spec.name), progress)


def _prepare_mount_point(repo: Repository, caller: Caller, path: str) -> None:
    repo.roots.refuse_mounted(path)
    with repo.database.reading() as connection:
        found = queries.object_at(connection, path)
        occupied = queries.has_children(connection, path)
    if found is None:
        create_container(repo, caller, Links(""), path)
    elif occupied or found.type != "Container":
        raise RepositoryError(
            Code.CONFLICT, f"'{path}' holds something. Mount on a new or empty container."
        )
