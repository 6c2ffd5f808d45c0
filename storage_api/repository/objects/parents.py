"""Creating the containers that are missing above a path."""

from contextlib import suppress

from ocfl_layout.errors import ConflictError
from storage_api.auth.caller import Caller
from storage_api.index import queries
from storage_api.index.log import events
from storage_api.index.queries import ObjectRow
from storage_api.model import paths
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.version_state import VersionState
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import gone
from storage_api.repository.objects import versioning
from storage_api.repository.objects.loading import load


def create_parents(repo: Repository, caller: Caller, path: str, owner: str = "") -> None:
    """Make sure that every path above this one is a container.

    Each is an object, so a rival who wants one of them for a group wins or loses it outright.
    """
    nearest = refuse_inside_group(repo, path)
    for parent in paths.ancestors(path):
        if nearest and len(parent) <= len(nearest.path):
            continue
        if not create_if_absent(repo, caller, parent, None, owner):
            refuse_inside_group(repo, path)


def refuse_inside_group(repo: Repository, path: str) -> ObjectRow | None:
    """Refuse a path in a group, a mount or a deleted container. Else return what is above it."""
    repo.roots.refuse_mounted(path)
    with repo.database.reading() as connection:
        nearest = queries.nearest_object(connection, paths.parent_of(path))
        if nearest and (head := queries.objects_among(connection, [nearest.path])[0].head).deleted:
            raise gone(nearest.path, head)
    if nearest and nearest.type == "ArchivalGroup":
        raise RepositoryError(
            Code.INSIDE_GROUP,
            f"'{path}' is inside the ArchivalGroup '{nearest.path}'. A group cannot hold another, "
            "and what it holds is changed only by importing into the group itself.",
        )
    return nearest


def create_if_absent(
    repo: Repository, caller: Caller, path: str, name: str | None, owner: str
) -> bool:
    """Return False if there is an object at the path already, which the index then shows."""
    loaded = load(repo, path)
    if loaded.head:
        return False
    state = VersionState("Container", None if name == paths.last_name(path) else name)
    with suppress(ConflictError):
        versioning.commit_description(
            repo, loaded, lambda stamp: state, caller, "Create container", owner=owner
        )
        with repo.database.writing() as connection:
            events.record(connection, "creation", path, caller.name, "Created the container.")
        return True
    load(repo, path)
    return False
