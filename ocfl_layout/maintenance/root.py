"""The maintenance operations of a storage root. None of it is public."""

from ocfl_layout import layout
from ocfl_layout.commit.new_version import CopiedVersion
from ocfl_layout.errors import UnsafeStoreError
from ocfl_layout.inventory import Inventory
from ocfl_layout.maintenance.erasure import Fence
from ocfl_layout.maintenance.repair import Repairer
from ocfl_layout.object import Head, OcflObject
from ocfl_layout.root import StorageRoot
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

    def copy_version(self, original: Head, *, owner: str = "") -> CopiedVersion:
        """Begin copying in the version whose inventory this is. The one before must be here."""
        # The copy is declared as OCFL 1.1, and an inventory must be of its declaration's version.
        if original.inventory.type != Inventory.type:
            raise ValueError(f"{original.inventory.id} is not OCFL 1.1, so it cannot be copied in")
        self.prove_conditional_writes()
        return CopiedVersion(self._area, self.object(original.inventory.id), original, owner)

    def repairer(self, target: OcflObject) -> Repairer:
        """The means to repair an object."""
        return Repairer(self._area, target)

    def fence(self, target: OcflObject) -> Fence:
        """The means to stop all commits to an object, and then to erase it."""
        return Fence(self._area, target)

    def fences(self) -> list[Fence]:
        """Every fence that is up."""
        entries = self.store.list(f"{self._area.path}/fences")
        names = (entry.key.rpartition("/")[2] for entry in entries)
        return [self.fence(OcflObject(self.store, layout.path_of_hash(name))) for name in names]
