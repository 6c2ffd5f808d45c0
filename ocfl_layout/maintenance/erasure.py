"""Taking an object out of a root while others may be writing to it."""

import secrets
from contextlib import suppress
from dataclasses import dataclass

from ocfl_layout.commit.attempt import WorkArea, WorkFolder
from ocfl_layout.commit.roll_forward import roll_forward
from ocfl_layout.errors import ChangedError, NotFoundError
from ocfl_layout.object import Head, OcflObject
from ocfl_layout.stores import delete_folder, read_blob


@dataclass(frozen=True)
class Fence:
    """While an object's fence is up, no version of it can be sealed.

    Put it up, `drain` the writers that came before it, and decide from the head returned.
    Then `erase`, or not, and take it down. Its record says why, in case of a crash.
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

    def take_down(self) -> None:
        """Let commits through again."""
        self.area.store.delete([self.area.fence_of(self.target)])

    def drain(self) -> Head | None:
        """End every attempt on the object, committing sealed ones, and return its final head."""
        attempts = self._end_attempts()
        head = roll_forward(self.area, self.target)
        for attempt in attempts:
            attempt.remove()
        return head

    def erase(self, *, expunge: bool) -> None:
        """Delete the object and its quarantine. With `expunge`, S3's old versions of them too."""
        store, path = self.area.store, self.target.path
        name = path.rpartition("/")[2]
        for attempt in self._end_attempts():
            attempt.remove()
        bin_folder = f"{self.area.path}/erased/{name}"
        if store.renames and store.stat(path):
            # Out of the hierarchy in one step, so that the root never holds half an object.
            store.write(bin_folder + "/", [], size=0)
            with store.syncing() as sync:
                with suppress(NotFoundError):
                    store.move(path, f"{bin_folder}/{secrets.token_hex(4)}")
                sync([path.rpartition("/")[0], bin_folder])
        for folder in (path, bin_folder, self.area.quarantine_of(self.target)):
            store.abort_uploads(folder + "/")
            delete_folder(store, folder)
        if expunge:
            for prefix in (
                path + "/",
                self.area.quarantine_of(self.target),
                f"{self.area.staging}/{name}.",
                # A repair's bytes pass through here, under a name that does not say whose they are.
                self.area.scratch + "/",
            ):
                store.expunge(prefix)

    def _end_attempts(self) -> list[WorkFolder]:
        attempts = [a for a in self.area.attempts() if a.target.path == self.target.path]
        for attempt in attempts:
            attempt.conclude()
        return attempts
