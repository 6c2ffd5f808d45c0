"""Replacing an object's damaged files. What was there is kept in quarantine."""

import secrets
import time
from collections.abc import Callable, Iterable
from contextlib import suppress

from ocfl_layout.commit.attempt import WorkArea
from ocfl_layout.commit.roll_forward import roll_forward
from ocfl_layout.errors import AbandonedError, StoreError
from ocfl_layout.inventory import INVENTORY
from ocfl_layout.object import OcflObject


class Repairer:
    """One repair of one object. A method that takes a path returns where it was quarantined.

    `confirm` is called just before each change, and raises if the copy is no longer the one meant.
    """

    def __init__(self, area: WorkArea, target: OcflObject, confirm: Callable[[], None]) -> None:
        self._area, self._target, self._store = area, target, area.store
        self._confirm = confirm
        now = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime())
        self._quarantine = f"{area.quarantine_of(target)}/{now}-{secrets.token_hex(4)}"
        self.kept: dict[str, str | None] = {}
        """For each path dealt with so far, the URI of what was first found there."""

    def replace(self, path: str, chunks: Iterable[bytes], *, size: int) -> str | None:
        """Atomically replace a file. If `chunks` raises, even at its end, the file is untouched."""
        store, key = self._store, self._target.key(path)
        temporary = self._area.repairs_of(self._target) + secrets.token_hex(8)
        try:
            with store.syncing() as sync:
                store.write(temporary, chunks, size=size, overwrite=True)
                sync([temporary])
                # An erasure that begins after this deletes the temporary file, so the move fails.
                self._require_same_copy()
                kept = self.keep(path)
                if store.renames:
                    if folder := key.rpartition("/")[0]:
                        store.write(folder + "/", [], size=0)
                    store.move(temporary, key, overwrite=True)
                    sync([key])
                else:
                    store.copy(temporary, key, size=size)
        finally:
            with suppress(StoreError):
                store.delete([temporary])
        return kept

    def rewrite_root_inventory(self, damaged: Iterable[str]) -> None:
        """Rewrite the root inventory and its sidecar from the head version's intact inventory.

        This rolls forward as a commit does, so it can never replace a newer head with an older.
        """
        self._require_same_copy()
        kept = {path: self.keep(path) for path in damaged}
        head = self._target.read_head() if INVENTORY in kept else None
        if head and head.published:
            # A wrong inventory whose sidecar agrees with it would be taken for the head.
            own = self._target.read_version(head.inventory.head.name)
            if own is None or own[0].data != head.data:
                self._store.delete([self._target.key(INVENTORY)])
        roll_forward(self._area, self._target)

    def remove(self, path: str) -> str | None:
        """Take out a file, or an empty folder, that does not belong in the object."""
        self._require_same_copy()
        key = self._target.key(path)
        kept = None if path.endswith("/") else self.keep(path, take=True)
        is_renamed = kept is not None and self._store.renames
        self._store.delete([key.rpartition("/")[0] + "/" if is_renamed else key])
        return kept

    def keep(self, path: str, *, take: bool = False) -> str | None:
        """Put what is at a path in quarantine, durably: a copy if it can be read, else itself.

        A path is kept once, so that its repaired bytes never replace the damaged ones.
        """
        if path not in self.kept:
            self.kept[path] = self._keep(path, take)
        return self.kept[path]

    def _require_same_copy(self) -> None:
        if self._store.stat(self._area.fence_of(self._target)):
            uri = self._store.uri(self._target.path)
            raise AbandonedError(f"{uri}: the object is being moved or purged")
        self._confirm()

    def _keep(self, path: str, take: bool) -> str | None:
        store, key, kept = self._store, self._target.key(path), f"{self._quarantine}/{path}"
        entry = store.stat(key)
        if entry is None:
            return None
        with store.syncing() as sync:
            try:
                if not (take and store.renames):
                    store.copy(key, kept, size=entry.size)
                    sync([kept])
                    return store.uri(kept)
            except StoreError:
                if not store.renames:
                    raise
            store.write(kept.rpartition("/")[0] + "/", [], size=0)
            store.move(key, kept)
            sync([kept.rpartition("/")[0]])
        return store.uri(kept)
