"""An attempt at a version: its work folder, and the one atomic step that commits it.

A marker file in the work folder determines what may happen to it. The writer creates it, reading
`staging`, before anything else, and never creates it again. From there one conditional write
takes it to `sealed` (everything is staged and durable, and anyone may commit it) or to `abandoned`
(it will never commit, and anyone may delete it). So a sweep cannot take content from under a
commit, however long either of them is paused.
"""

import re
import secrets
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Protocol

from ocfl_layout import layout
from ocfl_layout.errors import (
    AbandonedError,
    AlreadyExistsError,
    ChangedError,
    ConflictError,
    CorruptError,
    NotFoundError,
    StoreError,
    UnavailableError,
    UnsafeStoreError,
)
from ocfl_layout.inventory import INVENTORY
from ocfl_layout.object import OcflObject
from ocfl_layout.retries import AFTER_A_RACE, Retries
from ocfl_layout.stores import Blob, LocalStore, Store, delete_folder, read_blob
from ocfl_layout.stores.probe import Proof

_NAME = re.compile(r"([0-9a-f]{64})\.(v[0-9]+)\.([A-Za-z0-9-]{0,36})\.([0-9]+)\.[0-9a-f]{8}")
_STAGING = b"staging\n"
_SEALED = b"sealed\n"
_ADOPTED = b"sealed, and taken over\n"
_ABANDONED = b"abandoned\n"


class Attempt(Protocol):
    """A writer's attempt at a version, in progress or left behind, as other processes see it."""

    @property
    def target(self) -> OcflObject:
        """The object."""

    @property
    def version(self) -> str:
        """The name of the version."""

    @property
    def owner(self) -> str:
        """What the writer gave to `new_version`."""

    @property
    def begun(self) -> float:
        """Seconds since the epoch."""

    def is_decided(self) -> bool:
        """Whether its version is committed, by this attempt or by a rival."""

    def conclude(self) -> None:
        """Stop it if it is not sealed, and commit it if it is. Then roll the object forward."""

    def remove(self) -> None:
        """Delete its work folder, once it is abandoned, rolled forward or has lost a race."""


@dataclass(frozen=True)
class WorkArea:
    """The folder of a storage root in which versions are put together."""

    store: Store
    path: str
    proof: Proof = field(init=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "proof", Proof(self.store, self.scratch))

    def put(self, key: str, data: bytes, *, expected: Blob | None) -> None:
        """`Store.put`, on a store that has passed the probe. Every conditional write comes here."""
        self.proof.require()
        try:
            self.store.put(key, data, expected=expected, scratch=self.scratch)
        except ChangedError:
            # If the file is unchanged, the store has changed: versioning was turned on, say.
            if expected and not self.store.renames and read_blob(self.store, key) == expected:
                self.proof.require(afresh=True)
            raise

    def seal_all(self, attempts: Sequence["WorkFolder"]) -> None:
        """On a disk, seal those that are still staging, with two syncs between them all."""
        if isinstance(self.store, LocalStore):
            self.proof.require()
            markers = [attempt.marker for attempt in attempts]
            self.store._replace_all(markers, _STAGING, _SEALED, scratch=self.scratch)

    @property
    def staging(self) -> str:
        """Holds a folder for each attempt."""
        return f"{self.path}/staging"

    @property
    def scratch(self) -> str:
        """Holds the temporary files of conditional writes."""
        return f"{self.path}/scratch"

    @property
    def permits(self) -> str:
        """Holds the permits of erasers and, on a filesystem, what they are deleting."""
        return f"{self.path}/erased"

    @property
    def fences(self) -> str:
        """Holds the fences that are up."""
        return f"{self.path}/fences"

    def fence_of(self, target: OcflObject) -> str:
        """The key of the file that, while it exists, stops every commit to an object."""
        return f"{self.fences}/{_name_of(target)}"

    @property
    def quarantine(self) -> str:
        """Holds what repairs have taken out of objects."""
        return f"{self.path}/quarantine"

    def quarantine_of(self, target: OcflObject) -> str:
        """One object's folder in that."""
        return f"{self.quarantine}/{_name_of(target)}"

    def repairs_of(self, target: OcflObject) -> str:
        """How the keys begin under which repairs write an object's files, before moving them in."""
        return f"{self.scratch}/repair-{_name_of(target)}."

    def begin(self, target: OcflObject, version: str, owner: str) -> "WorkFolder":
        """Make a work folder. `owner` (up to 36 letters, digits and hyphens) goes in its name."""
        digest = target.path.rpartition("/")[2]
        attempt = self._named(
            f"{digest}.{version}.{owner}.{time.time():.0f}.{secrets.token_hex(4)}"
        )
        if attempt is None:
            raise ValueError(f"{owner!r} cannot be the owner of an attempt")
        self.store.write(attempt.marker, [_STAGING], size=len(_STAGING), overwrite=True)
        return attempt

    def attempts(self) -> list["WorkFolder"]:
        """Every attempt that has a work folder, live or left behind."""
        entries = self.store.list(self.staging, recursive=False)
        found = (self._named(entry.key.rpartition("/")[2]) for entry in entries)
        return [attempt for attempt in found if attempt]

    def _named(self, name: str) -> "WorkFolder | None":
        match = _NAME.fullmatch(name)
        if match is None:
            return None
        target = OcflObject(self.store, layout.path_of_hash(match[1]))
        return WorkFolder(self, f"{self.staging}/{name}", target, match[2], match[3], int(match[4]))


@dataclass(frozen=True)
class WorkFolder:
    """One `Attempt`. Its `tree` mirrors the storage root, with only the new files in it."""

    area: WorkArea
    folder: str
    target: OcflObject
    version: str
    owner: str
    begun: float

    @property
    def marker(self) -> str:
        """The key of the file that says what state the attempt is in."""
        return f"{self.folder}/state"

    def key(self, *parts: str) -> str:
        """Where a file of the object is staged."""
        return f"{self.folder}/tree/{self.target.key(*parts)}"

    def staged_inventory(self) -> bytes | None:
        """The new inventory, unless it is yet to be written or has been renamed into place."""
        blob = read_blob(self.area.store, self.key(self.version, INVENTORY))
        return blob.data if blob else None

    def is_decided(self) -> bool:
        return self.target.has_version(self.version)

    def seal(self) -> None:
        """Declare that everything is staged and durable, unless a sweep came first."""
        if self._advance({_STAGING: _SEALED}) in (_SEALED, _ADOPTED):
            return
        if self.is_decided():
            raise self._conflict()
        raise AbandonedError(f"{self.area.store.uri(self.folder)}: the work folder was swept")

    def commit(self, inventory: bytes) -> None:
        """Commit in one atomic step, which only one writer can win. Repeating it is safe."""
        store, key = self.area.store, self.target.key(self.version, INVENTORY)
        try:
            if store.renames:
                self._rename()
            else:
                self.area.put(key, inventory, expected=None)
        except StoreError as error:
            # The response may have been lost, or a retry may have found our own first write.
            try:
                winner = read_blob(store, key)
            except StoreError as second:
                raise UnavailableError(second.uri, second.cause) from error
            if winner is None:
                if isinstance(error, AlreadyExistsError):
                    raise CorruptError(f"{error.uri}: exists, but holds no inventory") from error
                raise
            if winner.data != inventory:
                raise self._conflict() from error

    def withdraw(self) -> bool:
        """Abandon one's own attempt, whose commit is known not to have happened.

        Returns False if it is too late, because another process has taken it over, or has
        removed it and so may have.
        """
        try:
            state = self._advance({_STAGING: _ABANDONED, _SEALED: _ABANDONED})
        except UnsafeStoreError:
            # No marker can be changed on this store now, so an unsealed one stays unsealed.
            marker = read_blob(self.area.store, self.marker)
            return marker is not None and marker.data == _STAGING
        return state not in (_ADOPTED, None)

    def conclude(self) -> None:
        state = self._advance({_SEALED: _ADOPTED, _ADOPTED: None}, otherwise=_ABANDONED)
        if state == _ADOPTED and not self.is_decided() and (data := self.staged_inventory()):
            with suppress(ConflictError):
                self.commit(data)

    def remove(self) -> None:
        store = self.area.store
        # The marker goes first: without it, a writer that is still staging can never seal.
        store.delete([self.marker])
        if store.renames:
            # One rename, so that no commit can ever pick up half of the tree.
            with suppress(NotFoundError):
                store.move(f"{self.folder}/tree", f"{self.folder}/spent-{secrets.token_hex(4)}")
        try:
            store.abort_uploads(self.folder + "/")
        finally:
            delete_folder(store, self.folder)

    def _rename(self) -> None:
        store, tree = self.area.store, f"{self.folder}/tree"
        if int(self.version[1:]) > 1:
            store.move(self.key(self.version), self.target.key(self.version))
            return
        # Rename the topmost folder that the root lacks, so that it never holds an empty folder.
        segments, depth = self.target.path.split("/"), 1
        retries = Retries(AFTER_A_RACE)
        while True:
            path = "/".join(segments[:depth])
            try:
                store.move(f"{tree}/{path}", path)
            except AlreadyExistsError:
                if depth == len(segments):
                    raise
                depth += 1
            except NotFoundError:
                if depth == 1:
                    raise
                # The erasure of a neighbour has just pruned the folder above.
                depth -= 1
                if store.stat(f"{tree}/{path}") is None:
                    raise
                retries.pause_or_raise(store.uri(path), "the folder above it was being removed")
            else:
                return

    def _advance(
        self, moves: dict[bytes, bytes | None], otherwise: bytes | None = None
    ) -> bytes | None:
        """Move the marker on as `moves` says (`None`: leave it), and return where it ends."""
        store, retries = self.area.store, Retries(AFTER_A_RACE)
        while marker := read_blob(store, self.marker):
            state = moves.get(marker.data, otherwise)
            if state is None or state == marker.data:
                return marker.data
            try:
                self.area.put(self.marker, state, expected=marker)
            except ChangedError as error:
                retries.pause_or_raise(error.uri, error.cause)
            else:
                return state
        return None

    def _conflict(self) -> ConflictError:
        uri = self.area.store.uri(self.target.path)
        return ConflictError(f"{uri}: another writer committed {self.version} first")


def _name_of(target: OcflObject) -> str:
    """The name of an object's folder. The root's own files and its strays count as one object."""
    return target.path.rpartition("/")[2] or "root"
