"""An OCFL object with no metadata beyond its inventory."""

from collections.abc import Mapping

from ocfl_layout import Inventory, OcflObject
from ocfl_layout.errors import CorruptError
from storage_api.model.version_state import (
    Binary,
    Folder,
    Stamp,
    VersionState,
    folders_of,
    stamps_of,
)
from storage_api.sources.content_types import content_type_of

# What PostgreSQL can index.
_LONGEST_PATH = 2500


class PlainReader:
    """Sizes come from storage, types from names, and dates from the versions that differ.

    `sizes` gives the size of each digest in the manifest, in lower case.
    """

    def __init__(self, found: OcflObject, inventory: Inventory, sizes: Mapping[str, int]) -> None:
        self._found, self._inventory, self._sizes = found, inventory, sizes
        self._stamps = stamps_of(inventory)
        self._last = 0, VersionState("ArchivalGroup")

    def state_at(self, number: int) -> VersionState:
        """What a version holds. Each is worked out from the one before, so in order is quickest."""
        if number < self._last[0]:
            self._last = 0, VersionState("ArchivalGroup")
        while self._last[0] < number:
            self._advance(self._last[0] + 1)
        return self._last[1]

    def _advance(self, number: int) -> None:
        before, stamp = self._last[1], self._stamps[number - 1]
        binaries = {}
        for path, digest in files_of(self._found, self._inventory, number).items():
            old = before.binaries.get(path)
            if old is None or old.digest != digest:
                created = old.created if old else stamp
                old = Binary(
                    digest, self._sizes[digest], content_type_of(path), None, created, stamp
                )
            binaries[path] = old
        folders = _derive_folders(binaries, before, stamp)
        self._last = number, VersionState("ArchivalGroup", None, binaries, folders)


def files_of(found: OcflObject, inventory: Inventory, number: int) -> dict[str, str]:
    """A version's digests, in lower case, by logical path; if its paths can form a tree."""
    version = inventory.versions[number - 1]
    files = {path: digest.lower() for path, digest in version.files().items()}
    fault = None
    if len(files) != sum(map(len, version.state.values())):
        fault = "lists a logical path twice"
    elif clash := files.keys() & folders_of(files):
        fault = f"has {min(clash)} as both a file and a folder"
    elif any(len(path.encode()) > _LONGEST_PATH for path in files):
        fault = f"has a logical path of more than {_LONGEST_PATH:,} bytes"
    if fault:
        raise CorruptError(f"{found.store.uri(found.path)}: {version.name} {fault}")
    return files


def _derive_folders(
    binaries: Mapping[str, Binary], before: VersionState, stamp: Stamp
) -> dict[str, Folder]:
    """The folders that binaries imply, each dated by the last change under it."""
    changed = [path for path, binary in binaries.items() if before.binaries.get(path) != binary]
    touched = folders_of([*changed, *(before.binaries.keys() - binaries.keys())])
    folders = {}
    for path in folders_of(binaries):
        old = before.folders.get(path) or Folder(None, stamp, stamp)
        folders[path] = old._replace(modified=stamp) if path in touched else old
    return folders
