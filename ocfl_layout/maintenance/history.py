"""Reading as much of an object's history as can be read, however damaged the object is."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from ocfl_layout.digests import digest_of
from ocfl_layout.errors import CorruptError, StoreError, UnavailableError
from ocfl_layout.inventory import INVENTORY, sidecar_agrees, version_number
from ocfl_layout.object import Head, OcflObject
from ocfl_layout.stores import read_blob


class History(NamedTuple):
    """What one copy shows."""

    head: Head | None
    """Its latest version with an intact inventory."""
    highest: int
    """The number of the latest version of which there is any sign, readable or not."""
    damage: str | None = None
    """Why `highest` cannot be read, if it cannot."""
    is_unfinished: bool = False
    """Whether a version is committed, and waits to be rolled forward."""


def read_history(target: OcflObject, trusted: str | None = None) -> History:
    """Read an object, writing nothing. Only a `StoreError` is raised.

    `trusted` is the digest of an inventory that is known to be right.
    """
    try:
        head, following = _read_head(target)
    except CorruptError as error:
        return _salvage(target, str(error))
    except StoreError as error:
        # An S3 server that is down says nothing about the file. A disk's I/O error does.
        if isinstance(error, UnavailableError) and not target.store.renames:
            raise
        return _salvage(target, str(error))
    if head and head.published and not _is_trusted(head, trusted):
        head = _as_committed(target, head)
    published = head
    try:
        while later := target.read_version(head.inventory.next_name if head else following):
            if not later[1]:
                return History(head, _length(head), is_unfinished=True)
            head = later[0]
    except CorruptError as error:
        return _salvage(target, str(error), head)
    if head is None or head is published:
        return History(head, _length(head))
    # A version is indexed only once the root inventory shows it, so this is not a writer's work.
    if _is_trusted(head, trusted):
        uri = target.store.uri(target.key(INVENTORY))
        return History(replace(head, damage=f"{uri}: it is an earlier version's"), _length(head))
    return History(head, _length(head), is_unfinished=True)


def _length(head: Head | None) -> int:
    return len(head.inventory.versions) if head else 0


def _is_trusted(head: Head, trusted: str | None) -> bool:
    return trusted is not None and digest_of(head.data) == trusted


def _read_head(target: OcflObject) -> tuple[Head | None, str]:
    """Read twice before believing in damage: a writer may have been publishing the inventory."""
    try:
        head, following = target._read_progress()
    except CorruptError:
        return target._read_progress()
    except StoreError:
        if not target.store.renames:
            raise
        return target._read_progress()
    return target._read_progress() if head and head.damage else (head, following)


def _as_committed(target: OcflObject, head: Head) -> Head:
    """A root inventory that was edited together with its sidecar yields to the version's own."""
    inventory = head.inventory
    name = inventory.head.name
    sidecar = read_blob(target.store, target.key(name, inventory.sidecar_name))
    if sidecar is None or sidecar_agrees(sidecar.data, head.data, inventory.digest_algorithm):
        return head
    with suppress(CorruptError):
        own = target.read_version(name)
        if own:
            uri = target.store.uri(target.key(INVENTORY))
            return replace(own[0], damage=f"{uri}: it differs from the inventory of {name}")
    return head


def _salvage(target: OcflObject, damage: str, known: Head | None = None) -> History:
    """The latest version whose own inventory is intact."""
    children = (e.key.rpartition("/")[2] for e in target.store.list(target.path, recursive=False))
    numbered = {number: name for name in children if (number := version_number(name))}
    reached = _length(known)
    for number in sorted((n for n in numbered if n > reached), reverse=True):
        with suppress(CorruptError):
            head, has_sidecar = target.read_version(numbered[number]) or (None, False)
            if head and has_sidecar:
                return History(replace(head, damage=damage), max(numbered), damage)
    return History(known, max(numbered, default=reached), damage)
