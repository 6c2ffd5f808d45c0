"""Reading an object: which inventory to trust, and where its files are."""

from dataclasses import dataclass

from ocfl_layout.digests import Digesting
from ocfl_layout.errors import CorruptError, DigestMismatchError, NotFoundError
from ocfl_layout.inventory import INVENTORY, Inventory, sidecar_agrees, version_number
from ocfl_layout.stores import Store, read_blob

NOTE = "logs/storage-api.json"
"""A file that a copied object may get with its first version. OCFL leaves `logs` to each system."""


@dataclass(frozen=True)
class Head:
    """An object's latest whole version, as one reading found it."""

    inventory: Inventory
    data: bytes
    """The inventory's own bytes."""
    published: bool = True
    """Whether the root inventory and its sidecar both show it."""
    damage: str | None = None
    """What is wrong with the root inventory, if a version's inventory had to be used instead."""


@dataclass(frozen=True)
class OcflObject:
    """One object at its path in a store, which may not exist yet."""

    store: Store
    path: str

    def key(self, *parts: str) -> str:
        """The store's key for a path inside the object."""
        return "/".join((self.path, *parts) if self.path else parts)

    def read_head(self) -> Head | None:
        """Read the latest whole version, writing nothing. `None` means that there is none.

        Where the root inventory and its sidecar disagree, the head version's own pair decides.
        """
        return self._read_progress()[0]

    def _read_progress(self) -> tuple[Head | None, str]:
        """The head, and the name of the version after it, which may be committed already."""
        found = self._read_head()
        return (found, found.inventory.next_name) if isinstance(found, Head) else (None, found)

    def _read_head(self) -> Head | str:
        """With no whole version, this gives the first one's name, which may be zero-padded."""
        blob = read_blob(self.store, self.key(INVENTORY))
        uri = self.store.uri(self.key(INVENTORY))
        if blob is None:
            try:
                return self._newest_version(f"{uri}: the root inventory is missing")
            except CorruptError:
                # Some S3 servers go on listing a folder in which every key has been deleted.
                if self.store.renames or any(True for _ in self.store.list(self.path)):
                    raise
                return "v1"
        try:
            inventory = Inventory.parse(blob.data, uri)
        except CorruptError as error:
            return self._fallback_head(str(error))
        if self._matches_sidecar(inventory, blob.data):
            return Head(inventory, blob.data)
        if self._matches_sidecar(inventory, blob.data, inventory.head.name):
            return Head(inventory, blob.data, published=False)
        return self._fallback_head(f"{uri}: the root inventory does not match its sidecar")

    def has_version(self, name: str) -> bool:
        """Whether a version is committed, whole or not."""
        return self.store.stat(self.key(name, INVENTORY)) is not None

    def read_version(self, name: str) -> tuple[Head, bool] | None:
        """Read a version's own inventory, and say whether its sidecar is there yet."""
        key = self.key(name, INVENTORY)
        blob = read_blob(self.store, key)
        if blob is None:
            return None
        inventory = Inventory.parse(blob.data, self.store.uri(key))
        sidecar = read_blob(self.store, self.key(name, inventory.sidecar_name))
        if sidecar and not sidecar_agrees(sidecar.data, blob.data, inventory.digest_algorithm):
            raise CorruptError(f"{self.store.uri(key)}: the inventory does not match its sidecar")
        if inventory.head.name != name:
            raise CorruptError(f"{self.store.uri(key)}: its head is {inventory.head.name}")
        return Head(inventory, blob.data, published=False), sidecar is not None

    def read_checked(self, content_path: str, algorithm: str, digest: str) -> bytes:
        """Read a small content file whole, raising `CorruptError` unless it has its digest."""
        key = self.key(content_path)
        try:
            with self.store.read(key) as reading:
                return b"".join(Digesting(reading, algorithm, {algorithm: digest}))
        except NotFoundError as error:
            raise CorruptError(f"{self.store.uri(key)}: the file is missing") from error
        except DigestMismatchError as error:
            raise CorruptError(f"{self.store.uri(key)}: the file is damaged: {error}") from error

    def _matches_sidecar(self, inventory: Inventory, data: bytes, *folder: str) -> bool:
        sidecar = read_blob(self.store, self.key(*folder, inventory.sidecar_name))
        return bool(sidecar and sidecar_agrees(sidecar.data, data, inventory.digest_algorithm))

    def _fallback_head(self, damage: str) -> Head:
        head = self._newest_version(damage)
        if not isinstance(head, Head):
            raise CorruptError(damage)
        return head

    def _newest_version(self, damage: str) -> Head | str:
        children = [e.key.rpartition("/")[2] for e in self.store.list(self.path, recursive=False)]
        names = sorted(filter(version_number, children), key=lambda name: int(name[1:]))
        if not names:
            if children:
                raise CorruptError(f"{damage}, and the object has no versions")
            return "v1"
        newest = names[-1]
        head, has_sidecar = self.read_version(newest) or (None, False)
        if head and not has_sidecar and not self.store.renames:
            # Committed, but its content is still being copied in: readers see the one before.
            earlier = names[:-1]
            if not earlier:
                return newest if version_number(newest) == 1 else "v1"
            head, has_sidecar = self.read_version(earlier[-1]) or (None, False)
        if head is None or not has_sidecar:
            raise CorruptError(f"{damage}, and {newest} has no intact copy of it")
        return Head(head.inventory, head.data, published=False, damage=damage)
