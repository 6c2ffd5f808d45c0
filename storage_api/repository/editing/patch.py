"""Patch: change a resource's name or properties, as one more version of its object."""

from collections.abc import Callable
from dataclasses import replace

from ocfl_layout.errors import ConflictError
from ocfl_layout.retries import AFTER_A_RACE, Retries
from storage_api.auth.caller import Caller, Scope, not_found
from storage_api.index import queries
from storage_api.index.log import events
from storage_api.model import paths, properties
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.properties import Patch
from storage_api.model.seal import Facts
from storage_api.model.version_state import Stamp, VersionState, stamps_of
from storage_api.repository.core.context import Repository
from storage_api.repository.core.lookup import at_version
from storage_api.repository.objects import versioning
from storage_api.repository.objects.loading import load
from storage_api.repository.objects.write_rules import Limits

_LIMITS = {"locked", "quota", "maxFileSize"}
_FIELDS = {
    "a group": {"name", "tags", "label", "externalId", "fileGroups", *_LIMITS},
    "a container outside a group": {"name", "tags", *_LIMITS},
    "a container in a group": {"name", "tags", "label"},
    "a binary": {"name", "tags", "label", "role"},
}
_BACKOFF = AFTER_A_RACE._replace(tries=8)


def patch(
    repo: Repository,
    caller: Caller,
    path: str,
    change: Patch,
    precondition: Callable[[str], None] = lambda modified: None,
) -> str | None:
    """Apply a merge patch, and return the version that it made, if it changed anything.

    `precondition` is given the resource's `lastModified`, and may raise.
    """
    caller.require(Scope.WRITE, path)
    if not path:
        raise RepositoryError(Code.CONFLICT, "The repository's root cannot be changed.")
    # After a conflict, the same merge patch can be applied to the other writer's version.
    retries = Retries(_BACKOFF)
    while True:
        try:
            return _patch(repo, caller, path, change, precondition)
        except ConflictError as error:
            if not retries.may_retry(error):
                raise


def _patch(
    repo: Repository, caller: Caller, path: str, change: Patch, precondition: Callable[[str], None]
) -> str | None:
    with repo.database.reading() as connection:
        found = queries.nearest_object(connection, path)
        if found is None or not caller.covers(found.path):
            raise not_found(path)
        at_version(connection, found, None)
    repo.roots.refuse_mounted(path)
    loaded, inner = load(repo, found.path), path[len(found.path) + 1 :]
    before = loaded.state
    if loaded.head is None or before is None or before.deleted:
        raise not_found(path)
    entry = before.binaries.get(inner) or before.folders.get(inner)
    if inner and entry is None:
        raise not_found(path)
    _check(caller, change, before, inner)
    stamps = stamps_of(loaded.head.inventory)
    precondition(entry.modified.at if entry else stamps[-1].at)
    unlocking = not inner and "locked" in change.model_fields_set and not change.locked
    Limits.on(repo, found.path).refuse_locked(unlocking=unlocking or _only_locks(change))
    if _changed(before, path, inner, change, None).same_as(before):
        return None
    given = ", ".join(change.model_dump(by_alias=True, exclude_unset=True))
    message = f"Change {given}" + (f" of {inner}" if inner else "")
    name = versioning.commit_description(
        repo, loaded, lambda stamp: _changed(before, path, inner, change, stamp), caller, message
    )
    with repo.database.writing() as connection:
        detail = f"Changed {given}, in {name}."
        events.record(connection, "change", path, caller.name, detail, facts=Facts(name))
    return name


def _only_locks(change: Patch) -> bool:
    """Locking what is locked changes nothing, so it is not an error."""
    return change.model_fields_set == {"locked"}


def _check(caller: Caller, change: Patch, before: VersionState, inner: str) -> None:
    kind = "a group" if before.type == "ArchivalGroup" else "a container outside a group"
    if inner:
        kind = "a binary" if inner in before.binaries else "a container in a group"
    given = change.model_dump(by_alias=True, exclude_unset=True)
    if wrong := given.keys() - _FIELDS[kind]:
        raise RepositoryError(Code.INVALID_REQUEST, f"{min(wrong)}: {kind} has no such property.")
    is_locked = properties.load(before.properties).get("locked")
    if given.keys() & {"quota", "maxFileSize"} or (is_locked and not given.get("locked", True)):
        caller.require(Scope.ADMIN)


def _changed(
    before: VersionState, path: str, inner: str, change: Patch, stamp: Stamp | None
) -> VersionState:
    """With no stamp, the times stay as they are, which shows whether anything else differs."""

    def named(old: str | None) -> str | None:
        name = change.name if "name" in change.model_fields_set else old
        return None if name == paths.last_name(path) else name

    changes = properties.changes_in(change)
    after = replace(before, job=None, label=change.label)
    if not inner:
        text = properties.patched(before.properties, changes)
        properties.require_files(text, before.binaries)
        return replace(after, name=named(before.name), properties=text)
    binaries, folders = dict(before.binaries), dict(before.folders)
    if binary := binaries.get(inner):
        text, time = properties.patched(binary.properties, changes), stamp or binary.modified
        binaries[inner] = binary._replace(name=named(binary.name), properties=text, modified=time)
    else:
        folder = folders[inner]
        text, time = properties.patched(folder.properties, changes), stamp or folder.modified
        folders[inner] = folder._replace(name=named(folder.name), properties=text, modified=time)
    for above in paths.ancestors(inner):
        folders[above] = folders[above]._replace(modified=stamp or folders[above].modified)
    return replace(after, binaries=binaries, folders=folders)
