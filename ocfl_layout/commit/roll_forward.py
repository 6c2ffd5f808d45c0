"""Finishing committed versions. Every step can be repeated, by anyone, at the same time."""

from contextlib import suppress
from dataclasses import replace

from ocfl_layout.commit.attempt import WorkArea, WorkFolder
from ocfl_layout.errors import ChangedError, CorruptError, NotFoundError
from ocfl_layout.inventory import INVENTORY
from ocfl_layout.object import NOTE, Head, OcflObject
from ocfl_layout.retries import AFTER_A_RACE, Retries
from ocfl_layout.stores import Blob, read_blob
from ocfl_layout.stores.parallel import for_each


def roll_forward(area: WorkArea, target: OcflObject) -> Head | None:
    """Finish whatever is committed, and return the object's head, whole and durable."""
    head, following = target._read_progress()
    while found := target.read_version(head.inventory.next_name if head else following):
        head, whole = found
        if not whole:
            _copy_content_in(area, target, head, _winner(area, target, head))
    if head is None:
        return None
    _sync(target, head)
    if not head.published and not _publish(area, target, head):
        return None
    return replace(head, published=True)


def finish(attempt: WorkFolder, head: Head, *, is_synced: bool) -> None:
    """Finish the version that an attempt has just committed, without reading it back."""
    area, target = attempt.area, attempt.target
    if not area.store.renames:
        _copy_content_in(area, target, head, attempt)
    if not is_synced:
        _sync(target, head)
    if not (area.store.renames and len(head.inventory.versions) == 1):
        _publish(area, target, head)


def _sync(target: OcflObject, head: Head) -> None:
    # Whoever renamed the version into place may have died before syncing the rename.
    with target.store.syncing() as sync:
        sync([target.key(head.inventory.head.name)])


def _winner(area: WorkArea, target: OcflObject, head: Head) -> WorkFolder | None:
    for attempt in area.attempts():
        same_version = (
            attempt.target.path == target.path and attempt.version == head.inventory.head.name
        )
        if same_version and attempt.staged_inventory() == head.data:
            return attempt
    return None


def _copy_content_in(
    area: WorkArea, target: OcflObject, head: Head, winner: WorkFolder | None
) -> None:
    """Copy staged content into the version, and then write the sidecar that says it is whole."""
    store, inventory = area.store, head.inventory
    name = inventory.head.name
    content = f"{name}/{inventory.content_directory}"
    present = {entry.key for entry in store.list(target.key(content))}
    sizes = {entry.key: entry.size for entry in store.list(winner.key())} if winner else {}

    def copy_in(path: str) -> None:
        if winner and winner.key(path) in sizes:
            with suppress(NotFoundError):
                store.copy(winner.key(path), target.key(path), size=sizes[winner.key(path)])
                return
        # Someone else may have finished the version, and removed the work folder, meanwhile.
        if store.stat(target.key(path)) is None:
            raise CorruptError(f"{store.uri(target.key(path))}: neither in place nor staged")

    new = (path for paths in inventory.manifest.values() for path in paths)
    for_each(
        (p for p in new if p.startswith(content + "/") and target.key(p) not in present), copy_in
    )
    if winner and winner.key(NOTE) in sizes:
        copy_in(NOTE)
    sidecar, staged = f"{name}/{inventory.sidecar_name}", None
    if winner and winner.key(sidecar) in sizes:
        staged = read_blob(store, winner.key(sidecar))
    _create(area, target.key(sidecar), staged.data if staged else inventory.sidecar_for(head.data))


def _publish(area: WorkArea, target: OcflObject, head: Head) -> bool:
    """Bring the root inventory and its sidecar up to a version, and never back down to it.

    Returns False, writing nothing, if the object has been erased since that version was read.
    """
    store, inventory = area.store, head.inventory
    is_first = len(inventory.versions) == 1
    pair = {
        target.key(INVENTORY): head.data,
        target.key(inventory.sidecar_name): inventory.sidecar_for(head.data),
    }

    def read() -> dict[str, Blob | None]:
        return {key: read_blob(store, key) for key in pair}

    # A new object has no pair to read. If this one has, the first write fails and we look.
    found = dict.fromkeys(pair) if is_first else read()
    retries = Retries(AFTER_A_RACE)
    while not _erased(target, head, found[target.key(INVENTORY)]):
        if is_first:
            _create(area, target.key(inventory.declaration), inventory.declaration_text)
        # With no later version after those reads, they saw nothing newer than ours, and the
        # conditional writes fail if anything newer has come since.
        if target.has_version(inventory.next_name):
            return True
        try:
            for key, data in pair.items():
                blob = found[key]
                if blob is None or blob.data != data:
                    area.put(key, data, expected=blob)
            return True
        except ChangedError as error:
            retries.pause_or_raise(error.uri, error.cause)
        found = read()
    return False


def _erased(target: OcflObject, head: Head, root_inventory: Blob | None) -> bool:
    """Whether a version has been erased. Another object may since have been made at its path."""
    name = head.inventory.head.name
    if root_inventory is None:
        return not target.has_version(name)
    # The time of v1 shows that this is still the same object, so an update needs no more requests.
    if head.inventory.versions[0].created.encode() in root_inventory.data:
        return False
    own = read_blob(target.store, target.key(name, INVENTORY))
    return own is None or own.data != head.data


def _create(area: WorkArea, key: str, data: bytes) -> None:
    with suppress(ChangedError):
        area.put(key, data, expected=None)
