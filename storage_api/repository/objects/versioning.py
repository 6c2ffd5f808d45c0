"""The way that every verb reads an object's true head and puts a version on top of it."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime

from ocfl_layout import Head, NewVersion, OcflObject
from ocfl_layout.errors import AbandonedError, ConflictError, CorruptError, UnfinishedError
from ocfl_layout.inventory import timestamp
from ocfl_layout.retries import AFTER_A_RACE, Retries
from storage_api.auth.caller import Caller
from storage_api.index import queries, writes
from storage_api.index.key_values import reserve_value
from storage_api.index.queries import ObjectRow
from storage_api.index.rows import Update
from storage_api.model import paths
from storage_api.model.phrases import Phrase
from storage_api.model.roots import Role
from storage_api.model.version_state import Stamp, VersionState
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_registry import Root
from storage_api.repository.objects.fence_notes import read_record
from storage_api.repository.objects.metadata import METADATA, MetadataReader, encode
from storage_api.repository.objects.write_rules import reserved


@dataclass(frozen=True)
class LoadedObject:
    """An object as storage has it now. Both `head` and `contents` are `None` if it is absent."""

    path: str
    root: Root
    found: OcflObject
    head: Head | None = None
    state: VersionState | None = None

    @property
    def version(self) -> str | None:
        """The name of the head version."""
        return self.head.inventory.head.name if self.head else None


def load(repo: Repository, path: str) -> LoadedObject:
    """Read an object from storage, first finishing and indexing whatever a dead writer left."""
    # The index is read first, so that it can be ahead only if storage has lost something.
    row = _indexed(repo, path)
    roots = [repo.roots.named(row.root)] if row else repo.roots.having(Role.WRITABLE)
    loaded = max((_read(repo, path, root, row) for root in roots), key=_versions)
    # A move that was called off leaves a copy, which outlasts the original in a purge.
    if row is None and loaded.head:
        for root in roots:
            if _is_leaving(root, OcflObject(root.store, loaded.found.path)):
                raise _in_transit(path)
    if _versions(loaded) > (row.head if row else 0):
        _index(repo, loaded, {})
    return loaded


def choose_root(repo: Repository, loaded: LoadedObject) -> LoadedObject:
    """Choose the root for an object that is yet to be made. All its rivals get the same one."""
    if loaded.head:
        return loaded
    writable = {root.name: root for root in repo.roots.having(Role.WRITABLE)}
    root = next((root for root in writable.values() if root.spec.default), repo.roots.main)
    with repo.database.writing() as connection:
        root = writable.get(
            reserve_value(connection, writes.PLACEMENT + loaded.path, root.name), root
        )
    return LoadedObject(loaded.path, root, OcflObject(root.store, loaded.found.path))


def begin(repo: Repository, loaded: LoadedObject, owner: str = "") -> NewVersion:
    """Begin the next version, for a `with` block. `owner` is the id of its job, if it has one."""
    # A purge keeps its first fence up until every root is clear, wherever a new object would go.
    for root in [loaded.root] if loaded.head else repo.roots.having(Role.WRITABLE):
        if root.ocfl.fence(OcflObject(root.store, loaded.found.path)).record() is not None:
            raise _in_transit(loaded.path)
    if loaded.head is None and not loaded.root.ocfl.exists():
        raise CorruptError(
            f"{loaded.root.spec.uri}: there is no storage root. Is its disk mounted?"
        )
    return loaded.root.ocfl.new_version(repo.id_of(loaded.path), loaded.head, owner=owner)


def stamp_for(version: NewVersion, caller: Caller) -> Stamp:
    """The stamp of a version that is about to be committed."""
    return Stamp(timestamp(version.time()), caller.name)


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
    """Commit contents whose new bytes are already added to `version`, and index them.

    `last_check` runs when everything is staged. If it raises, nothing is committed.
    """
    earlier, brought = loaded.head.inventory if loaded.head else None, version.size
    metadata = encode(state, earlier, version.name, stamp)
    files = {path: binary.digest for path, binary in state.binaries.items()}
    files |= {path: attachment.digest for path, attachment in state.attachments.items()}
    files[METADATA] = version.add(METADATA, [metadata], size=len(metadata))
    version.prepare(files, message=message, user=caller.user, time=datetime.fromisoformat(stamp.at))
    last_check()
    _check_the_index(repo, loaded)
    with reserved(repo, loaded.path, loaded.state, state, brought, version.owner):
        made = replace(loaded, head=version.commit(), state=state)
    try:
        _index(repo, made, {_versions(loaded): loaded.state} if loaded.state else {})
        if not state.deleted and (loaded.state is None or loaded.state.deleted):
            revive(repo, caller, paths.parent_of(loaded.path))
    except Exception as error:
        # Whatever the cause, the version exists: nobody may be told that nothing changed.
        cause = str(error).partition("\n")[0]
        raise UnfinishedError(f"{version.name} of {loaded.path} is not indexed: {cause}") from error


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
        live = replace(loaded.state, deleted=False)
        with suppress(ConflictError):
            commit_description(repo, loaded, lambda stamp: live, caller, "Restore: it is not empty")


def _read(repo: Repository, path: str, root: Root, row: ObjectRow | None) -> LoadedObject:
    found = root.ocfl.object(repo.id_of(path))
    try:
        head = root.ocfl.roll_forward(found)
        if row and row.head > (len(head.inventory.versions) if head else 0):
            raise CorruptError(
                f"{found.store.uri(found.path)}: storage has lost v{row.head} of {path}. "
                f"{Phrase.REPAIR_OR_REINDEX}"
            )
        if head is None:
            return LoadedObject(path, root, found)
        repo.path_of(head.inventory.id, found)
        state = MetadataReader(found, head.inventory).state_at(len(head.inventory.versions))
    except CorruptError:
        now = _indexed(repo, path)
        if _is_leaving(root, found) or (now and now.root) != (row and row.root):
            raise _in_transit(path) from None
        raise
    return LoadedObject(path, root, found, head, state)


def _is_leaving(root: Root, found: OcflObject) -> bool:
    note = read_record(root.ocfl.fence(found))
    return note is not None and note.decided


def _in_transit(path: str) -> AbandonedError:
    return AbandonedError(f"{path} is being moved or purged")


def _check_the_index(repo: Repository, loaded: LoadedObject) -> None:
    """Storage cannot tell a writer that the object is now in another root, or is a new one."""
    row = _indexed(repo, loaded.path)
    born = timestamp(loaded.head.inventory.versions[0].time) if loaded.head else None
    if row and row.root != loaded.root.name:
        raise _in_transit(loaded.path)
    if born and (row and row.created) != born:
        raise _in_transit(loaded.path)


def _versions(loaded: LoadedObject) -> int:
    return len(loaded.head.inventory.versions) if loaded.head else 0


def _indexed(repo: Repository, path: str) -> ObjectRow | None:
    with repo.database.reading() as connection:
        return queries.object_at(connection, path)


def _index(repo: Repository, loaded: LoadedObject, earlier: Mapping[int, VersionState]) -> None:
    if loaded.head is None or loaded.state is None:
        return
    last = _versions(loaded)
    known, reader = (
        {**earlier, last: loaded.state},
        MetadataReader(loaded.found, loaded.head.inventory),
    )
    retries = Retries(AFTER_A_RACE)
    while (indexed := row.head if (row := _indexed(repo, loaded.path)) else 0) < last:
        base = (known.get(indexed) or reader.state_at(indexed)) if indexed else None
        update = Update(loaded.path, loaded.root.name, loaded.found.path, loaded.head, base)
        for number in range(indexed + 1, last + 1):
            update.add(number, known.get(number) or reader.state_at(number))
        if writes.apply(repo.database, update, indexed):
            return
        retries.pause_or_raise(loaded.path, "another writer was indexing it")
