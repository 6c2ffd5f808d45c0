"""Creating the containers that organise the repository, outside any group."""

from collections.abc import Callable

from storage_api.auth.caller import Caller, Scope
from storage_api.index import queries
from storage_api.model import paths
from storage_api.model.documents import ContainerDocument
from storage_api.model.errors import Code, RepositoryError
from storage_api.repository.browse.documents import summary
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import time_of_head
from storage_api.repository.objects.parents import create_if_absent, create_parents
from storage_api.repository.objects.write_rules import Limits


def create_container(
    repo: Repository,
    caller: Caller,
    links: paths.Links,
    path: str,
    name: str | None = None,
    precondition: Callable[[str | None], None] = lambda modified: None,
) -> ContainerDocument:
    """Create a container, and any that are missing above it.

    `precondition` is given the `lastModified` of what is at the path, or `None`, and may raise.
    """
    caller.require(Scope.WRITE, path)
    repo.settings.path_limits.check(path)
    precondition(_last_modified(repo, path))
    if not path:
        raise RepositoryError(Code.CONFLICT, "The repository's root exists already.")
    Limits.on(repo, paths.parent_of(path)).refuse_locked()
    create_parents(repo, caller, path)
    if not create_if_absent(repo, caller, path, name, ""):
        precondition(_last_modified(repo, path))
        raise RepositoryError(
            Code.CONFLICT, f"'{path}' exists already, or is deleted and can be restored."
        )
    with repo.database.reading() as connection:
        document = summary(links, queries.objects_among(connection, [path])[0])
    return {**document, "containers": [], "binaries": [], "totalItems": 0, "next": None}


def _last_modified(repo: Repository, path: str) -> str | None:
    return time_of_head(repo, path) if path else repo.descriptor.created
