"""Deleting and restoring. Each is one more version, so nothing is lost."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from pydantic import TypeAdapter

from storage_api.auth.caller import Caller, Scope, not_found
from storage_api.index import queries
from storage_api.index.log import events
from storage_api.index.queries import ObjectRow, VersionRow
from storage_api.model import paths, properties
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.maintenance_jobs import RestoreJob
from storage_api.model.seal import Facts
from storage_api.model.version_state import Stamp, VersionState, folders_of, stamps_of
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import at_version
from storage_api.repository.core.reserve import make_room
from storage_api.repository.core.task import Task
from storage_api.repository.objects import recovery, versioning
from storage_api.repository.objects.loading import load, past_state
from storage_api.repository.objects.parents import refuse_inside_group
from storage_api.repository.objects.states import DELETION_MESSAGE
from storage_api.repository.objects.write_rules import Limits


@dataclass(frozen=True)
class Restored:
    """The version that was brought back, and the new head that has the same state."""

    source_version: str | None
    new_version: str | None


RESTORED = TypeAdapter(Restored)


class RestoreCheckpoint(NamedTuple):
    """What a restore remembers between its runs."""

    source_version: str = ""
    required_head: str = ""
    """The time of the head that a conditional request was checked against."""

    @classmethod
    def loads(cls, data: bytes | None) -> "RestoreCheckpoint":
        """Read what `dumps` wrote."""
        return cls(*(data or b"").decode().split(" "))

    def dumps(self) -> bytes:
        """The form that the job keeps."""
        return " ".join(self).rstrip().encode()


def find_changeable(repo: Repository, caller: Caller, path: str) -> ObjectRow:
    """The group or container at exactly this path, which must not be in a group or a mount."""
    if not path:
        raise RepositoryError(Code.CONFLICT, "The repository's root cannot be changed.")
    with repo.database.reading() as connection:
        found = queries.nearest_object(connection, path)
    if (
        found is None
        or not caller.covers(found.path)
        or (found.path != path and found.type == "Container")
    ):
        raise not_found(path)
    repo.roots.refuse_mounted(path)
    if found.path != path:
        refuse_inside_group(repo, path)
    return found


def delete(
    repo: Repository,
    caller: Caller,
    path: str,
    precondition: Callable[[str], None] = lambda made: None,
) -> str:
    """Tombstone a group or an empty container, and return the tombstone's version.

    `precondition` is given the time of the head, and may raise.
    """
    caller.require(Scope.WRITE, path)
    find_changeable(repo, caller, path)
    loaded = load(repo, path)
    with repo.database.reading() as connection:
        head = at_version(connection, find_changeable(repo, caller, path), None).version
    if loaded.state is None:
        raise not_found(path)
    precondition(head.made)
    Limits.on(repo, path).refuse_locked()
    _refuse_unless_empty(repo, path)
    tombstone = replace(loaded.state.bare(), deleted=True)
    # A purge, which frees space, needs this version first.
    make_room(loaded.root.check().store)
    name = versioning.commit_description(
        repo, loaded, lambda stamp: tombstone, caller, DELETION_MESSAGE
    )
    with repo.database.writing() as connection:
        detail = f"Deleted, in {name}."
        events.record(connection, "deletion", path, caller.name, detail, facts=Facts(name))
    try:
        _refuse_unless_empty(repo, path)
    except RepositoryError:
        # Something was put in the container at the same moment.
        versioning.revive(repo, caller, path)
        raise
    return name


def admit_restore(repo: Repository, caller: Caller, job: RestoreJob) -> str:
    """Refuse what the caller may not ask for, and return the path."""
    path = paths.checked(job.path)
    caller.require(Scope.WRITE, path)
    find_changeable(repo, caller, path)
    return path


def check_restore(repo: Repository, job: RestoreJob, path: str) -> VersionRow:
    """The version to bring back: the one asked for, or else the last that is not a tombstone."""
    refuse_inside_group(repo, path)
    with repo.database.reading() as connection:
        found = queries.object_at(connection, path)
        if found is None:
            raise not_found(path)
        at = at_version(connection, found, job.version, even_deleted=True)
    Limits.on(repo, path).refuse_locked()
    if job.version is None:
        if live := [version for version in at.versions if not version.deleted]:
            return live[-1]
        message = f"'{path}' was adopted as a tombstone, and has no earlier version to restore."
        raise RepositoryError(Code.CONFLICT, message + " Purge it to use its path again.")
    if at.version.deleted:
        raise RepositoryError(
            Code.CONFLICT, f"{at.version.ocfl_version} is a tombstone. Name an earlier version."
        )
    return at.version


def restore(repo: Repository, caller: Caller, job: RestoreJob, task: Task) -> Restored:
    """Make a past state the new head. No bytes are copied."""
    path = paths.checked(job.path)
    loaded, made = recovery.load_for(repo, task, path)
    checkpoint = RestoreCheckpoint.loads(task.last_checkpoint)
    if made:
        return Restored(checkpoint.source_version or None, made.ocfl_version)
    wanted = check_restore(repo, job, path)
    if loaded.head is None or loaded.state is None:
        raise not_found(path)
    if checkpoint.required_head not in ("", stamps_of(loaded.head.inventory)[-1].at):
        message = f"'{path}' has changed since this restore was asked for, so nothing was restored."
        raise RepositoryError(Code.PRECONDITION_FAILED, message)
    checkpoint = checkpoint._replace(source_version=wanted.ocfl_version)
    head = loaded.state
    past = past_state(repo, loaded, wanted.number)
    if not head.deleted and _restored(past, head, None, None).same_as(head):
        return Restored(wanted.ocfl_version, None)
    name = versioning.commit_description(
        repo,
        loaded,
        lambda stamp: _restored(past, head, stamp, task.id),
        caller,
        f"Restore {wanted.ocfl_version}",
        owner=task.id,
        last_check=lambda: task.checkpoint(checkpoint.dumps()),
    )
    return Restored(wanted.ocfl_version, name)


def _restored(
    past: VersionState, head: VersionState, stamp: Stamp | None, job: str | None
) -> VersionState:
    """The past state. What differs from the head gets the new stamp, so times never go back."""
    binaries = {}
    for path, binary in past.binaries.items():
        now = head.binaries.get(path)
        same = now and now._replace(modified=binary.modified) == binary
        binaries[path] = now if now and same else binary._replace(modified=stamp or binary.modified)
    changed = [
        p for p in binaries.keys() | head.binaries.keys() if binaries.get(p) != head.binaries.get(p)
    ]
    touched = folders_of([*changed, *(past.folders.keys() ^ head.folders.keys())])
    folders = {}
    for path, folder in past.folders.items():
        there = head.folders.get(path)
        kept = there and there._replace(modified=folder.modified) == folder and path not in touched
        folders[path] = (
            there if there and kept else folder._replace(modified=stamp or folder.modified)
        )
    # Only an admin may change the lock and the limits, so a restore keeps the head's.
    held = properties.load(head.properties)
    described = properties.patched(
        past.properties, {k: held.get(k) for k in ("locked", "quota", "maxFileSize")}
    )
    return replace(
        past, binaries=binaries, folders=folders, job=job, label=None, properties=described
    )


def _refuse_unless_empty(repo: Repository, path: str) -> None:
    with repo.database.reading() as connection:
        children = queries.totals_of(connection, path).children
    if children:
        raise RepositoryError(Code.CONFLICT, f"'{path}' is not empty. Delete what it holds first.")
