"""Mounting another system's root, and what jobs that cannot work on one say of it."""

from storage_api.auth.caller import Caller, Scope
from storage_api.index import queries
from storage_api.model import paths
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.model.paths import Links
from storage_api.model.roots import Role, RootSpec, new_root_id
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_handle import open_root_store
from storage_api.repository.core.task import Progress
from storage_api.repository.editing.create import create_container
from storage_api.repository.reindex.mount_scanner import survey_mount
from storage_api.repository.reindex.rebuild import index_mount
from storage_api.repository.reindex.run import Reindexed


def mount(repo: Repository, caller: Caller, spec: RootSpec, progress: Progress) -> Reindexed:
    """Serve a root's objects under a new or empty container. Given again, it resumes."""
    caller.require(Scope.ADMIN, "")
    if not spec.mount:
        raise RepositoryError(
            Code.INVALID_PATH, "Mount a root at a path below the repository's root."
        )
    listed = (root.spec.model_copy(update={"id": ""}) for root in repo.roots.all(fresh=True))
    if spec not in listed:
        repo.roots.refuse_clash(spec)
        survey_mount(open_root_store(spec))
        _prepare_mount_point(repo, caller, spec.mount)
        new = spec.model_copy(update={"id": new_root_id()})
        repo.roots.change(lambda listed: listed.changed(roots=[*listed.roots, new]))
    return index_mount(repo, repo.roots.named(spec.name), progress)


def skipped_mounts(repo: Repository, under: str, verb: str) -> list[Fault]:
    """A failure for each mounted root that has objects under a path."""
    return [
        Fault.at(
            point,
            Code.READ_ONLY,
            f"its objects are in the mounted root '{root.name}', and were not {verb}. To keep a "
            "copy of one, adopt it, or import it to another path.",
        )
        for root in repo.roots.having(Role.MOUNT)
        if (point := root.spec.mount or "")
        and (paths.is_within(point, under) or paths.is_within(under, point))
    ]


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
