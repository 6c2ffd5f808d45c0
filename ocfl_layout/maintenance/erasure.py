"""Taking an object out of a root while others may be writing to it, or erasing it too.

An eraser can be paused at any moment, and wake when another process has finished its work and a
new object has the same path. So it erases under a permit, which every later eraser revokes:

- On a filesystem the permit is a folder, and everything is erased by renaming it into that folder.
  A rename into a folder that has gone fails.
- On an object store the permit is a file. Its holder looks for it before each request, and sends
  the request within `LEASE_SECONDS` of that look. Whoever revokes a permit outwaits that.
"""

import secrets
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from ocfl_layout.commit.attempt import WorkArea, WorkFolder
from ocfl_layout.commit.roll_forward import roll_forward
from ocfl_layout.errors import AbandonedError, ChangedError, NotFoundError, StoreError
from ocfl_layout.object import Head, OcflObject
from ocfl_layout.retries import AFTER_A_RACE, Retries, outwait
from ocfl_layout.stores import delete_folder, read_blob
from ocfl_layout.stores.probe import as_s3

LEASE_SECONDS = 2.5
WAIT_SECONDS = 2 * LEASE_SECONDS
"""The lease, and as long again for a request that was sent within it to be carried out."""
_KEYS_PER_REQUEST = 200


@dataclass(frozen=True)
class Fence:
    """While an object's fence is up, no version of it can be sealed.

    Put it up, `drain` the writers that came before it, and decide from the head returned.
    Then `erase` or `amend`, or not, and take it down. Its record says why, in case of a crash.
    """

    area: WorkArea
    target: OcflObject

    def record(self) -> bytes | None:
        """The record, or `None` if the fence is down."""
        blob = read_blob(self.area.store, self.area.fence_of(self.target))
        return blob.data if blob else None

    def put_up(self, record: bytes, *, replacing: bytes | None = None) -> bool:
        """Put it up, or change its record. Returns False if it has some other record."""
        store, key = self.area.store, self.area.fence_of(self.target)
        blob = read_blob(store, key)
        if (blob and blob.data) == replacing:
            with suppress(ChangedError):
                self.area.put(key, record, expected=blob)
        return self.record() == record

    def take_down(self, record: bytes) -> None:
        """Let commits through again, if the fence still has this record."""
        self._under_permit(record, lambda permit: permit.remove_file(permit.fence_key))

    def drain(self) -> Head | None:
        """End every attempt on the object, committing sealed ones, and return its final head."""
        attempts = self._attempts()
        for attempt in attempts:
            attempt.conclude()
        head = roll_forward(self.area, self.target)
        for attempt in attempts:
            attempt.remove()
        return head

    def erase(self, record: bytes, confirm: Callable[[], bool], *, expunge: bool = False) -> bool:
        """Delete the object. With `expunge`, its quarantine too, and S3's old versions of both.

        `confirm` is the caller's last look at what is there, and may be called more than once.
        Returns False, and deletes nothing more, if it says no or the fence has another record.
        """
        erased = False

        def erase(permit: Permit) -> None:
            nonlocal erased
            attempts = self._attempts()
            # Attempts that were listed while the fence was up cannot be a later object's.
            permit.require()
            for attempt in attempts:
                attempt.conclude()
            if not confirm():
                return
            for attempt in attempts:
                attempt.remove()
            self._delete(permit, expunge)
            erased = True

        self._under_permit(record, erase)
        return erased

    def amend(self, record: bytes, change: Callable[["Permit"], None]) -> None:
        """Let `change` replace and remove committed files. It may be called more than once.

        Raises `AbandonedError` if the fence no longer has this record.
        """
        is_done = False

        def amend(permit: Permit) -> None:
            nonlocal is_done
            self._stop_repairs(permit)
            change(permit)
            is_done = True

        self._under_permit(record, amend)
        if not is_done:
            uri = self.area.store.uri(self.target.path)
            raise AbandonedError(f"{uri}: another process has taken over its fence")

    def expunge(self, sparing: Iterable[str] = ()) -> None:
        """Destroy S3's old versions of the object's files, but for those at the paths `sparing`."""
        area, store = self.area, self.area.store
        if s3 := as_s3(store):
            s3._expunge(self.target.key(""), {self.target.key(path) for path in sparing})
        else:
            store.expunge(self.target.key(""))
        staged = f"{area.staging}/{self.target.path.rpartition('/')[2]}."
        for prefix in (area.quarantine_of(self.target), staged, area.scratch + "/"):
            store.expunge(prefix)

    def _delete(self, permit: "Permit", expunge: bool) -> None:
        self._stop_repairs(permit)
        permit.remove_folder(self.target.path)
        if expunge:
            permit.remove_folder(self.area.quarantine_of(self.target))
            self.expunge()

    def _stop_repairs(self, permit: "Permit") -> None:
        """A repair that is paused has its file in the scratch folder, and must not put it in."""
        repairs = self.area.repairs_of(self.target)
        for entry in self.area.store.list(self.area.scratch):
            if entry.key.startswith(repairs):
                permit.remove_file(entry.key)

    def _under_permit(self, record: bytes, action: Callable[["Permit"], None]) -> None:
        retries = Retries(AFTER_A_RACE)
        while self.record() == record:
            try:
                with Permit(self, record).held() as permit:
                    action(permit)
                return
            except AbandonedError as error:
                retries.pause_or_raise(self.area.store.uri(self.target.path), str(error))

    def _attempts(self) -> list[WorkFolder]:
        return [a for a in self.area.attempts() if a.target.path == self.target.path]


class Permit:
    """One eraser's right to change files. Its methods raise `AbandonedError` once it is revoked."""

    def __init__(self, fence: Fence, record: bytes) -> None:
        self._fence, self._record, self._store = fence, record, fence.area.store
        self.fence_key = fence.area.fence_of(fence.target)
        self._permits = f"{fence.area.permits}/{fence.target.path.rpartition('/')[2]}"
        self._key = f"{self._permits}/{secrets.token_hex(8)}"

    @contextmanager
    def held(self) -> Iterator["Permit"]:
        """Take the permit, revoking all others, and give it up at the end."""
        store = self._store
        if store.renames:
            # Deleting prunes empty folders, so this one holds a file.
            store.write(f"{self._key}/permit", [], size=0)
        else:
            store.write(self._key, [], size=0)
        # If this fails, the permit stays, and makes the next eraser wait in its turn.
        self._revoke_others()
        try:
            self.require()
            yield self
        except Exception:
            with suppress(StoreError):
                self._give_up()
            raise
        self._give_up()

    def require(self) -> None:
        """Raise unless the permit is still held and the fence still has the record."""
        # A write into the permit's folder would make the folder again, but not this file.
        held = f"{self._key}/permit" if self._store.renames else self._key
        if self._store.stat(held) is None or self._fence.record() != self._record:
            raise AbandonedError("another process is erasing the object")

    def remove_file(self, key: str) -> None:
        """Delete a file, if it is there."""
        if self._store.renames:
            self._rename_away(key)
        else:
            self._delete([key])

    def put_file(self, key: str, data: bytes) -> None:
        """Create or replace a file, atomically and durably."""
        store = self._store
        if not store.renames:
            found = read_blob(store, key)
            self._within_lease()
            try:
                self._fence.area.put(key, data, expected=found)
            except ChangedError as error:
                raise AbandonedError("another process is changing the object") from error
            return
        temporary = f"{self._key}/{secrets.token_hex(4)}"
        with store.syncing() as sync:
            try:
                store.write(temporary, [data], size=len(data))
                sync([temporary])
                self.require()
                store.write(key.rpartition("/")[0] + "/", [], size=0)
                store.move(temporary, key, overwrite=True)
            except (NotFoundError, AbandonedError):
                self.require()
                raise
            sync([key])

    def remove_folder(self, folder: str) -> None:
        """Delete a folder, if it is there."""
        store = self._store
        if store.renames:
            self._rename_away(folder)
            return
        store.abort_uploads(folder + "/")
        keys = [entry.key for entry in store.list(folder)]
        # The root inventory goes last: until then it shows whose remains these are.
        top = sorted(key for key in keys if key.rpartition("/")[0] == folder)
        rest = [key for key in keys if key.rpartition("/")[0] != folder]
        for start in range(0, len(rest), _KEYS_PER_REQUEST):
            self._delete(rest[start : start + _KEYS_PER_REQUEST])
        self._delete(top)

    def _rename_away(self, key: str) -> None:
        store, parent = self._store, key.rpartition("/")[0]
        if store.stat(key) is not None:
            with store.syncing() as sync:
                try:
                    store.move(key, f"{self._key}/{secrets.token_hex(4)}")
                    sync([parent, self._key])
                except NotFoundError:
                    if store.stat(self._key) is None:
                        raise AbandonedError("another process is erasing the object") from None
        # An eraser that stopped after its rename has left the folders above empty.
        store.delete([parent + "/"])

    def _delete(self, keys: Sequence[str]) -> None:
        if keys:
            self._within_lease()
            self._store.delete(keys)

    def _within_lease(self) -> None:
        looked = time.monotonic()
        self.require()
        if time.monotonic() - looked > LEASE_SECONDS:
            raise AbandonedError("the store answered too slowly for an erasure to be safe")

    def _revoke_others(self) -> None:
        store = self._store
        listed = store.list(self._permits, recursive=not store.renames)
        others = [entry.key for entry in listed if entry.key != self._key]
        if store.renames:
            for other in others:
                self._rename_away(other)
        elif others:
            store.delete(others)
            outwait(WAIT_SECONDS, "an earlier eraser's lease to end")

    def _give_up(self) -> None:
        if self._store.renames:
            delete_folder(self._store, self._key)
        else:
            self._store.delete([self._key])
