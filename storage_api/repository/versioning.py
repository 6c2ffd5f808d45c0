"""The way that every verb reads an object's true head and puts a version on top of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime

from ocfl_layout import Head, NewVersion
from ocfl_layout.errors import CorruptError, UnfinishedError
from ocfl_layout.inventory import timestamp
from storage_api.auth.caller import Caller
from storage_api.index import queries
from storage_api.index.updates import Update
from storage_api.model.contents import Contents, Stamp
from storage_api.model.roots import MAIN
from storage_api.repository import stored_metadata
from storage_api.repository.context import Repository
from storage_api.repository.stored_metadata import METADATA, MetadataReader


@dataclass(frozen=True)
class Current:
    """An object as storage has it now. Both `head` and `contents` are `None` if it is absent."""

    path: str
    head: Head | None = None
    contents: Contents | None = None

    @property
    def version(self) -> str | None:
        """The name of the head version."""
        return self.head.inventory.head.name if self.head else None


def load(repo: Repository, path: str) -> Current:
    """Read an object from storage, first finishing and indexing whatever a dead writer left."""
    found = repo.object(path)
    # The index is read first, so that it can be ahead only if storage has lost something.
    indexed = indexed_head(repo, path)
    head = repo.root.roll_forward(found)
    number = len(head.inventory.versions) if head else 0
    if indexed > number:
        raise CorruptError(
            f"{found.store.uri(found.path)}: storage has lost v{indexed} of {path}. Restore it, "
            "or run `storage-api reindex` to accept the loss"
        )
    if head is None:
        return Current(path)
    repo.path_of(head.inventory.id, found)
    contents = MetadataReader(found, head.inventory).contents(number)
    if indexed < number:
        _index(repo, path, head, {number: contents})
    return Current(path, head, contents)


def begin(repo: Repository, current: Current, owner: str = "") -> NewVersion:
    """Begin the next version, for a `with` block. `owner` is the id of its job, if it has one."""
    return repo.root.new_version(repo.id_of(current.path), current.head, owner=owner)


def stamp_for(version: NewVersion, caller: Caller) -> Stamp:
    """The stamp of a version that is about to be committed."""
    return Stamp(timestamp(version.time()), caller.name)


def commit(
    repo: Repository,
    current: Current,
    version: NewVersion,
    contents: Contents,
    *,
    caller: Caller,
    stamp: Stamp,
    message: str,
    last_check: Callable[[], None] = lambda: None,
) -> None:
    """Commit contents whose new bytes are already added to `version`, and index them.

    `last_check` runs when everything is staged. If it raises, nothing is committed.
    """
    earlier = current.head.inventory if current.head else None
    metadata = stored_metadata.encode(contents, earlier, version.name, stamp)
    files = {path: binary.digest for path, binary in contents.binaries.items()}
    files |= {path: attachment.digest for path, attachment in contents.attachments.items()}
    files[METADATA] = version.add(METADATA, [metadata], size=len(metadata))
    version.prepare(files, message=message, user=caller.user, time=datetime.fromisoformat(stamp.at))
    last_check()
    head = version.commit()
    number = len(head.inventory.versions)
    known = {number: contents} | ({number - 1: current.contents} if current.contents else {})
    try:
        _index(repo, current.path, head, known)
    except Exception as error:
        # Whatever the cause, the version exists: nobody may be told that nothing changed.
        cause = str(error).partition("\n")[0]
        raise UnfinishedError(
            f"{version.name} of {current.path} is not indexed: {cause}"
        ) from error


def indexed_head(repo: Repository, path: str) -> int:
    """The number of the latest version that the index has, or 0."""
    with repo.database.reading() as connection:
        row = queries.object_at(connection, path)
    return row.head if row else 0


def _index(repo: Repository, path: str, head: Head, known: Mapping[int, Contents]) -> None:
    found, last = repo.object(path), len(head.inventory.versions)
    reader = MetadataReader(found, head.inventory)
    while (indexed := indexed_head(repo, path)) < last:
        base = (known.get(indexed) or reader.contents(indexed)) if indexed else None
        update = Update(path, MAIN, found.path, head.inventory, base)
        for number in range(indexed + 1, last + 1):
            update.add(number, known.get(number) or reader.contents(number))
        if update.apply(repo.database, indexed):
            return
