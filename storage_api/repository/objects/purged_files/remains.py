"""Finding what one root still holds of an object's purged files. Nothing is written."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress

from pydantic import ValidationError

from ocfl_layout import Inventory, OcflObject
from ocfl_layout.digests import Digesting
from ocfl_layout.errors import ArchivedError, CorruptError, NotFoundError
from ocfl_layout.inventory import INVENTORY, sidecar_agrees, version_number
from ocfl_layout.maintenance import Audit, as_of
from ocfl_layout.stores import Entry, read_blob
from storage_api.model.caching import cached_property
from storage_api.model.purge_record import FilePurgeRecord, file_purges_in
from storage_api.model.version_state import FEDORA_FOLDER
from storage_api.repository.core.root_handle import RESERVED_IN_CONTENT, CheckedRoot
from storage_api.repository.objects.purged_files.fedora_files import files_by_name
from storage_api.repository.objects.purged_files.histories import number_of

REWRITTEN = "rewritten-"
"""How the folder is named, within the reserved one, in which a purge stores what it rewrites."""


def records_within(
    found: OcflObject, inventory: Inventory, known: Collection[str]
) -> Iterator[FilePurgeRecord]:
    """The records in a copy's own versions. Just after a purge is decided, it is nowhere else."""
    for version in inventory.versions[1:]:
        for job, digest in file_purges_in(version).items():
            if job not in known:
                with suppress(CorruptError, ValidationError):
                    stored = inventory.manifest[digest][0]
                    text = found.read_checked(stored, inventory.digest_algorithm, digest)
                    record = FilePurgeRecord.model_validate_json(text)
                    # A history that was set aside as another group has the original's records.
                    yield from [record] if record.id == inventory.id else []


def undecided_files(found: OcflObject, inventory: Inventory) -> list[str]:
    """The keys of what a purge had written when it was called off."""
    strays = (stray.path for stray in Audit(found, inventory, strict=True).strays())
    ours = (path for path in strays if is_reserved(path, inventory))
    return [found.key(path) for path in ours if path.split("/")[3].startswith(REWRITTEN)]


def empty_folders(root: CheckedRoot, found: OcflObject) -> list[str]:
    """The keys of those in an object's content or quarantine. One may have a purged file's name."""
    listed = (e for at in (found.path, root.ocfl.quarantine_of(found)) for e in root.store.list(at))
    return sorted((e.key + "/" for e in listed if e.kind == "folder"), reverse=True)


def unlisted_files(root: CheckedRoot, inventory: Inventory) -> int:
    """How many files in an object's folder or quarantine belong to none of its versions."""
    found = root.ocfl.object(inventory.id)
    own, quarantine = Audit(found, inventory, strict=True), root.ocfl.quarantine_of(found)
    kept = (e.key.removeprefix(quarantine + "/") for e in root.store.list(quarantine))
    paths = [*(stray.path for stray in own.strays()), *(key.partition("/")[2] for key in kept)]
    return sum(bool(path) and not path.endswith("/") and path not in own.content for path in paths)


class Remains:
    """One root's folder and quarantine for an object, held against an inventory that is purged."""

    def __init__(
        self, root: CheckedRoot, inventory: Inventory, records: Iterable[FilePurgeRecord]
    ) -> None:
        self._found, self._inventory = root.ocfl.object(inventory.id), inventory
        self._store, self._quarantine = root.store, root.ocfl.quarantine_of(self._found)
        numbers = [(number_of(record, inventory.versions), record) for record in records]
        self._purges = [(number, record) for number, record in numbers if number]
        self.reach = max((number - 1 for number, _ in self._purges), default=0)
        """How many versions have been rewritten."""
        self.digests = {d: size for _, record in self._purges for d, size in record.digests.items()}
        self._own = {path for at in inventory.manifest.values() for path in at}

    def are_evident(self) -> bool:
        """Whether some file there shows by its bytes, or by its place, that it is from before."""
        if not self._purges:
            return False
        strays = (self._is_evident(entry, path) for entry, path in self._strays())
        quarantined = (self._is_evident(entry, path) for entry, path in self._quarantined())
        inventories = (self._is_from_before(data) for data in self._inventories.values())
        return any(strays) or any(quarantined) or any(inventories)

    def files(self, known_paths: Collection[str] = ()) -> dict[str, str]:
        """All that must go but the inventories of versions: its path in the object, by its key.

        `known_paths` are content paths that the purged bytes had, if the caller knows any.
        """
        listed = {path for old in self._old_inventories() for path in self._purged_paths(old)}
        listed.update(known_paths)
        keys = {e.key: p for e, p in self._strays() if p in listed or self._is_evident(e, p)}
        for entry, path in self._quarantined():
            # A damaged copy of the file has some other digest, and a damaged inventory may be cut.
            is_old = _number(path) <= self.reach and path not in self._own
            has_its_size = _number(path) and not listed and entry.size in self.digests.values()
            may_be_of_it = path in listed or has_its_size or self._is_an_inventory(path)
            if (is_old and may_be_of_it) or self._is_evident(entry, path):
                keys[entry.key] = path
        return keys

    def names(self, stored: Iterable[str]) -> set[str]:
        """What the purged bytes are called here, given the paths of the `files`."""
        names = {
            path
            for path in stored
            if self._is_content(path) and not is_reserved(path, self._inventory)
        }
        for old in self._old_inventories():
            names.update(p for p, d in old.head.files().items() if d.lower() in self.digests)
        return names

    def former_content(self) -> set[str]:
        """The content paths that only the old inventories have. Such a file may be missing."""
        listed = (at for old in self._old_inventories() for at in old.manifest.values())
        return {path for at in listed for path in at} - self._own

    def _old_inventories(self) -> Iterator[Inventory]:
        """Those inventories of versions that can be read and are yet to be rewritten."""
        for number, data in self._inventories.items():
            with suppress(CorruptError):
                if not self._is_current(number, old := Inventory.parse(data, "")):
                    yield old

    def outdated_versions(self) -> Iterator[int]:
        """The versions whose own inventory, or its sidecar, must be written afresh."""
        algorithm = self._inventory.digest_algorithm
        for number in range(1, self.reach + 1):
            name = self._inventory.versions[number - 1].name
            if not self._audit.lists(f"{name}/{INVENTORY}") or self._audit.is_rival(name):
                continue
            data = self._inventories.get(number, b"")
            sidecar = read_blob(self._store, self._found.key(name, self._inventory.sidecar_name))
            is_whole = sidecar and sidecar_agrees(sidecar.data, data, algorithm)
            with suppress(CorruptError):
                if is_whole and self._is_current(number, Inventory.parse(data, "")):
                    continue
            yield number

    @cached_property
    def _audit(self) -> Audit:
        return Audit(self._found, self._inventory, strict=True)

    @cached_property
    def _inventories(self) -> dict[int, bytes]:
        """Another history's version, which a backup may have put in a folder, is not among them."""
        found = {}
        for number, version in enumerate(self._inventory.versions[: self.reach], 1):
            blob = read_blob(self._store, self._found.key(version.name, INVENTORY))
            if blob and not self._audit.is_rival(version.name):
                found[number] = blob.data
        return found

    def _is_current(self, number: int, stored: Inventory) -> bool:
        wanted = as_of(self._inventory, number)
        return (stored.versions, stored.manifest) == (wanted.versions, wanted.manifest)

    def _purged_paths(self, old: Inventory) -> Iterator[str]:
        """Where an old inventory has the bytes, a file of Fedora's, or any file that has moved."""
        files = files_by_name(old.head)
        fedoras = {digest for name, digest in files.items() if name.startswith(FEDORA_FOLDER)}
        for spelt, stored in old.manifest.items():
            may_have_moved = spelt.lower() in fedoras or spelt in self._inventory.manifest
            if spelt.lower() in self.digests:
                yield from stored
            elif may_have_moved and old.id == self._inventory.id:
                yield from (path for path in stored if path not in self._own)

    def _strays(self) -> Iterator[tuple[Entry, str]]:
        """Another history's version, which a backup may have put in a folder, is not among them."""
        for stray in self._audit.strays():
            is_rivals = self._audit.is_rival(stray.path.partition("/")[0])
            entry = None if is_rivals else self._store.stat(self._found.key(stray.path))
            if entry and entry.kind == "file":
                yield entry, stray.path

    def _quarantined(self) -> Iterator[tuple[Entry, str]]:
        """Each file, with the path that it had in the object."""
        for entry in self._store.list(self._quarantine):
            if entry.kind == "file":
                yield entry, entry.key.removeprefix(self._quarantine + "/").partition("/")[2]

    def _is_evident(self, entry: Entry, path: str) -> bool:
        if path in self._own:
            return False
        if is_reserved(path, self._inventory) and _number(path) <= self.reach:
            return True
        with suppress(NotFoundError, ArchivedError):
            if self._is_an_inventory(path):
                blob = read_blob(self._store, entry.key)
                return blob is not None and self._is_from_before(blob.data)
            if entry.size in self.digests.values():
                with self._store.read(entry.key) as reading:
                    return self._is_purged(
                        Digesting(reading, self._inventory.digest_algorithm).drain(), path
                    )
        return False

    def _is_purged(self, digest: str, path: str) -> bool:
        """The same bytes may have been imported again, and then be a misplaced file of our own."""
        is_back = digest in map(str.lower, self._inventory.manifest)
        return digest in self.digests and (0 < _number(path) <= self.reach or not is_back)

    def _is_from_before(self, inventory: bytes) -> bool:
        """Whether an inventory's text has a purged digest, and not the version that purged it."""
        return any(
            record.logical_path.encode() not in inventory
            and any(f'"{digest}"'.encode() in inventory.lower() for digest in record.digests)
            for _, record in self._purges
        )

    def _is_an_inventory(self, path: str) -> bool:
        """Or its sidecar, or somebody's backup of either."""
        return path.rpartition("/")[2].startswith(INVENTORY) and not self._is_content(path)

    def _is_content(self, path: str) -> bool:
        return f"/{self._inventory.content_directory}/" in path


def _number(path: str) -> int:
    return version_number(path.partition("/")[0]) or 0


def is_reserved(path: str, inventory: Inventory) -> bool:
    """Whether a content path is in the reserved folder."""
    parts = path.split("/")
    is_content = len(parts) > 3 and parts[1] == inventory.content_directory
    return is_content and parts[2] in RESERVED_IN_CONTENT
