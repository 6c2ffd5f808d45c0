"""The maintenance operations of a storage root. None of it is public."""

from collections import defaultdict
from collections.abc import Callable

from ocfl_layout import layout
from ocfl_layout.commit.batch import Batch
from ocfl_layout.commit.new_version import CopiedVersion
from ocfl_layout.errors import UnsafeStoreError
from ocfl_layout.maintenance.audit import Finding, Outcome
from ocfl_layout.maintenance.erasure import Fence
from ocfl_layout.maintenance.repair import Repairer
from ocfl_layout.object import Head, OcflObject
from ocfl_layout.root import StorageRoot
from ocfl_layout.stores import read_blob
from ocfl_layout.stores.probe import Check, probe


class MaintainedRoot(StorageRoot):
    """A root whose objects can also be copied in, repaired and erased."""

    @property
    def refusal(self) -> UnsafeStoreError | None:
        """Why this process writes no version to the store, if its last probe failed."""
        return self._area.proof.refusal

    def probe(self) -> list[Check]:
        """Try everything that a commit needs of the store. The root need not exist."""
        return probe(self.store, self._area.scratch)

    def copy_version(
        self, original: Head, *, owner: str = "", fence: bytes | None = None
    ) -> CopiedVersion:
        """Begin copying in the version whose inventory this is. The one before must be here.

        With `fence`, it commits only while the object's fence is up with that record.
        """
        self.prove_conditional_writes()
        target = self.object(original.inventory.id)
        return CopiedVersion(self._area, target, original, owner, fence)

    def batch(self) -> Batch:
        """The means to commit versions of many objects with few syncs."""
        return Batch(self._area)

    def repairer(self, target: OcflObject, confirm: Callable[[], None]) -> Repairer:
        """The means to repair an object."""
        return Repairer(self._area, target, confirm)

    @property
    def quarantine(self) -> str:
        """The folder for what has been taken out of any object."""
        return self._area.quarantine

    def quarantine_of(self, target: OcflObject) -> str:
        """The folder for what has been taken out of an object."""
        return self._area.quarantine_of(target)

    def check_own_files(self) -> list[Finding]:
        """Check the root's declaration and the description of its layout."""
        findings = []
        for key, data in self._own_files().items():
            blob = read_blob(self.store, key)
            if blob is None:
                findings.append(Finding(key, Outcome.MISSING, "it is not there"))
            elif blob.data != data:
                findings.append(Finding(key, Outcome.CORRUPT, "it has the wrong text"))
        return findings

    def repair_outside_objects(self, key: str, confirm: Callable[[], None]) -> str | None:
        """Rewrite one of the root's own files, or take out a stray. Says where that is kept."""
        repairer = Repairer(self._area, OcflObject(self.store, ""), confirm)
        if data := self._own_files().get(key):
            return repairer.replace(key, [data], size=len(data))
        return repairer.remove(key)

    def fence(self, target: OcflObject) -> Fence:
        """The means to stop all commits to an object, and then to erase it."""
        return Fence(self._area, target)

    def fences(self) -> list[Fence]:
        """Every fence that is up."""
        entries = self.store.list(self._area.fences)
        names = (entry.key.rpartition("/")[2] for entry in entries)
        folders = (layout.path_of_hash(name) for name in names if layout.is_hash(name))
        return [self.fence(OcflObject(self.store, folder)) for folder in folders]

    def clear_permits(self) -> None:
        """Delete what erasers left behind when they died, for objects that have no fence."""
        area = self._area
        left: dict[str, list[str]] = defaultdict(list)
        for entry in self.store.list(area.permits):
            name = entry.key.removeprefix(area.permits + "/").partition("/")[0]
            left[name].append(entry.key + "/" if entry.kind == "folder" else entry.key)
        for name, keys in left.items():
            if self.store.stat(area.fence_of(OcflObject(self.store, name))) is None:
                self.store.delete(sorted(keys, reverse=True))
        if self.store.renames:
            # An eraser may have stopped just after it took down the last fence.
            self.store.delete([area.fences + "/"])
