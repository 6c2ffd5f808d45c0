"""The way that every verb puts a version on top of an object's true head."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import datetime

from ocfl_layout import Inventory, NewVersion
from ocfl_layout.digests import digest_of
from ocfl_layout.errors import AbandonedError, ConflictError, StoreError, UnfinishedError
from ocfl_layout.inventory import timestamp
from storage_api.auth.caller import Caller
from storage_api.index import queries, writes
from storage_api.index.log import events
from storage_api.index.queries import ObjectRow
from storage_api.index.rows import Update
from storage_api.index.storage import placements
from storage_api.model import paths
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.roots import Role
from storage_api.model.seal import Facts
from storage_api.model.version_state import Stamp, VersionState
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_handle import CheckedRoot
from storage_api.repository.objects.contests import taken_among
from storage_api.repository.objects.loading import LoadedObject, in_transit, load, past_state
from storage_api.repository.objects.metadata import METADATA, encode, is_ours
from storage_api.repository.objects.reconciliation import reconcile
from storage_api.repository.objects.write_rules import reserved


def choose_root(repo: Repository, loaded: LoadedObject) -> LoadedObject:
    """Choose the root for an object that is yet to be made. All its rivals get the same one."""
    if loaded.head:
        return loaded
    root = repo.roots.default()
    root.check()
    with repo.database.writing() as connection:
        reserved_in = placements.reserve(connection, [loaded.path], root.name)[loaded.path]
        others = (r for r in repo.roots.all() if r.is_writable and r is not root)
        if other := next((r for r in others if r.name == reserved_in), None):
            # An attempt that failed, on a full disk perhaps, must not tie the path to its root.
            attempts = other.check().ocfl.attempts()
            if any(attempt.target.path == loaded.object_root for attempt in attempts):
                root = other
        if reserved_in != root.name:
            placements.change(connection, loaded.path, root.name)
    return replace(loaded, root=root)


def begin(repo: Repository, loaded: LoadedObject, owner: str = "") -> NewVersion:
    """Begin the next version, for a `with` block. `owner` is the id of its job, if it has one."""
    root = loaded.root.check()
    if loaded.head is None:
        # A purge keeps its first fence up until every root is clear. That may be in any root.
        for other in repo.roots.having(Role.WRITABLE):
            with suppress(StoreError):
                _refuse_fenced(other.check(), loaded)
    _refuse_fenced(root, loaded)
    if loaded.head is None:
        return root.ocfl.new_version(repo.id_of(loaded.path), None, owner=owner)
    refuse_if_out_of_names(loaded.path, loaded.head.inventory)
    return root.ocfl.new_version(loaded.head.inventory.id, loaded.head, owner=owner)


def refuse_if_out_of_names(path: str, inventory: Inventory) -> None:
    """Refuse to add a version to an adopted object that has used up its zero-padded names."""
    if inventory.head.name.startswith("v0") and not inventory.next_name.startswith("v0"):
        raise RepositoryError(
            Code.LIMIT_EXCEEDED,
            f"'{path}' has zero-padded version names, and OCFL allows none after "
            f"{inventory.head.name}. Import a copy of it to another path.",
        )


def stamp_for(version: NewVersion, caller: Caller) -> Stamp:
    """The stamp of a version that is about to be committed."""
    return Stamp(timestamp(version.time()), caller.name)


def prepare(
    loaded: LoadedObject,
    version: NewVersion,
    state: VersionState,
    caller: Caller,
    stamp: Stamp,
    message: str,
) -> None:
    """Stage the metadata and the inventory of a state whose new bytes are added to `version`."""
    earlier = loaded.head.inventory if loaded.head else None
    metadata = encode(state, earlier, version.name, stamp)
    files = {path: binary.digest for path, binary in state.binaries.items()}
    files |= {path: attachment.digest for path, attachment in state.attachments.items()}
    files[METADATA] = version.add(METADATA, [metadata], size=len(metadata))
    del metadata
    version.prepare(files, message=message, user=caller.user, time=datetime.fromisoformat(stamp.at))


def commit(
    repo: Repository,
    loaded: LoadedObject,
    version: NewVersion,
    state: VersionState,
    *,
    caller: Caller,
    stamp: Stamp,
    message: str,
    last_check: Callable[[], None] = lambda: None,
) -> None:
    """Prepare a version, commit it and index it.

    `last_check` runs when everything is staged. If it raises, nothing is committed.
    """
    brought = version.size
    prepare(loaded, version, state, caller, stamp, message)
    last_check()
    _check_the_index(repo, loaded)
    loaded.root.check()
    if loaded.head is None and taken_among(repo, {loaded.path: loaded.object_root}):
        raise AbandonedError(f"{loaded.path} has just been made by another writer")
    with reserved(repo, loaded.path, loaded.state, state, brought, version.owner):
        made = replace(loaded, head=version.commit(), state=state)
    with after_the_commit(f"{version.name} of {loaded.path}"):
        _index(repo, made, loaded)
        if not state.deleted and (loaded.state is None or loaded.state.deleted):
            revive(repo, caller, paths.parent_of(loaded.path))
        if not state.deleted and loaded.state and loaded.state.deleted:
            _create_if_missing(repo, caller, paths.parent_of(loaded.path))


@contextmanager
def after_the_commit(what: str) -> Iterator[None]:
    """Whatever fails in this block, the version exists: nobody may be told that nothing changed."""
    try:
        yield
    except Exception as error:
        cause = str(error).partition("\n")[0]
        raise UnfinishedError(f"{what} is not indexed: {cause}") from error


def commit_description(
    repo: Repository,
    loaded: LoadedObject,
    describe: Callable[[Stamp], VersionState],
    caller: Caller,
    message: str,
    *,
    owner: str = "",
    last_check: Callable[[], None] = lambda: None,
) -> str:
    """Commit a version that brings no new bytes, and return its name."""
    loaded = choose_root(repo, loaded)
    with begin(repo, loaded, owner) as version:
        stamp = stamp_for(version, caller)
        commit(
            repo,
            loaded,
            version,
            describe(stamp),
            caller=caller,
            stamp=stamp,
            message=message,
            last_check=last_check,
        )
    return version.name


def revive(repo: Repository, caller: Caller, path: str) -> None:
    """Undo a container's deletion if it raced with the making of something in it.

    Each of the two looks for the other after its own commit, so at least one of them gets here.
    """
    with repo.database.reading() as connection:
        found = queries.objects_among(connection, [path])
    if found and found[0].head.deleted and (loaded := load(repo, path)).state:
        # Another system's tombstone has none of the container's title and descriptions.
        is_foreign = loaded.head and loaded.length > 1 and not is_ours(loaded.head.inventory.head)
        last = past_state(repo, loaded, loaded.length - 1) if is_foreign else loaded.state
        live = replace(last, deleted=False)
        with suppress(ConflictError):
            message = "Restore: it is not empty"
            name = commit_description(repo, loaded, lambda stamp: live, caller, message)
            with repo.database.writing() as connection:
                detail = f"Restored, as {name}, because it is not empty."
                events.record(connection, "restore", path, caller.name, detail, facts=Facts(name))


def _create_if_missing(repo: Repository, caller: Caller, path: str) -> None:
    """A tombstone that was adopted below a deleted container may have no containers between."""
    for parent in filter(None, (*paths.ancestors(path), path)):
        with repo.database.reading() as connection:
            is_indexed = queries.object_at(connection, parent) is not None
        if not is_indexed and (loaded := load(repo, parent)).head is None:
            with suppress(ConflictError):
                commit_description(
                    repo,
                    loaded,
                    lambda stamp: VersionState("Container"),
                    caller,
                    "Create container",
                )


def _refuse_fenced(root: CheckedRoot, loaded: LoadedObject) -> None:
    if root.ocfl.fence(root.object(loaded.object_root)).record() is not None:
        raise in_transit(loaded.path)


def _check_the_index(repo: Repository, loaded: LoadedObject) -> None:
    """Storage cannot tell a writer that the object is now in another root, or is another object."""
    if loaded.head is None:
        _check_the_placement(repo, loaded)
    row = _indexed(repo, loaded.path)
    if row and (row.root, row.object_root) != (loaded.root.name, loaded.object_root):
        raise in_transit(loaded.path)
    if loaded.head is None:
        following = "v1"
    elif row and _has_first_version(repo, row, timestamp(loaded.head.inventory.versions[0].time)):
        following = loaded.head.inventory.next_name
    else:
        raise in_transit(loaded.path)
    # A rival's version in this root makes the commit fail. One that only a replica has would not.
    if row and row.head > loaded.length and not loaded.found.has_version(following):
        raise AbandonedError(f"a later version of {loaded.path} has been found in another root")


def _has_first_version(repo: Repository, row: ObjectRow, made: str) -> bool:
    """An adopted object's creation can be at another time than its first version."""
    if row.created == made:
        return True
    with repo.database.reading() as connection:
        return queries.first_made(connection, row) == made


def _check_the_placement(repo: Repository, loaded: LoadedObject) -> None:
    """Another writer may have chosen another root before this one's work folder was there."""
    if sum(root.is_writable for root in repo.roots.all()) > 1:
        with repo.database.writing() as connection:
            reserved_in = placements.read(connection, [loaded.path]).get(loaded.path)
        if reserved_in not in (None, loaded.root.name):
            raise AbandonedError(f"{loaded.path} is being made in the root '{reserved_in}'")


def _indexed(repo: Repository, path: str) -> ObjectRow | None:
    with repo.database.reading() as connection:
        return queries.object_at(connection, path)


def _index(repo: Repository, made: LoadedObject, base: LoadedObject) -> None:
    """Add the new version to the index. If that is not at the version before, judge the object."""
    assert made.head is not None
    assert made.state is not None
    update = Update(made.path, made.root.name, made.object_root, made.head, base.state)
    update.add(made.length, made.state)
    if not writes.apply(repo.database, update, digest_of(base.head.data) if base.head else None):
        reconcile(repo, made.object_root)
