"""Mounting a root."""

from storage_api.auth.caller import Caller, Scope
from storage_api.index import queries
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.paths import Links
from storage_api.model.roots import RootSpec
from storage_api.repository.containers import create_container
from storage_api.repository.context import Repository
from storage_api.repository.mounts.scanner import MountScanner
from storage_api.repository.reindex import Reindexed, index_root
from storage_api.repository.roots import Root
from storage_api.repository.task import Progress


def mount(repo: Repository, caller: Caller, spec: RootSpec, progress: Progress) -> Reindexed:
    """Serve a root's objects under a new or empty container. Given again, it resumes."""
    caller.require(Scope.ADMIN, "")
    if not spec.mount:
        raise RepositoryError(
            Code.INVALID_PATH, "Mount a root at a path below the repository's root."
        )
    if spec not in (root.spec for root in repo.roots.all(fresh=True)):
        repo.roots.refuse_clash(spec)
        MountScanner(Root(spec)).locations()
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
