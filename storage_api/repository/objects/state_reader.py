"""Reading each version of an object with the reader of the system that wrote it."""

from collections.abc import Callable, Mapping
from functools import partial

from ocfl_layout import OcflObject
from ocfl_layout.errors import CorruptError
from ocfl_layout.inventory import Inventory, Version
from storage_api.model.caching import cached_property
from storage_api.model.errors import Fault
from storage_api.model.paths import RESERVED_FOLDER, is_within
from storage_api.model.version_state import VersionState
from storage_api.repository.objects.foreign import fedora
from storage_api.repository.objects.foreign.plain_ocfl import PlainReader
from storage_api.repository.objects.metadata import METADATA, MetadataReader, is_ours


class StateReader:
    """`read` is as for `MetadataReader`. `sizes` gives the size of each digest, in lower case.

    Only a version that another system wrote needs those. By default they come from a listing.
    """

    def __init__(
        self,
        found: OcflObject,
        inventory: Inventory,
        read: Callable[[str, str], bytes] | None = None,
        sizes: Callable[[], Mapping[str, int]] | None = None,
    ) -> None:
        self._found, self._inventory = found, inventory
        self._read = read or self._read_checked
        self._get_sizes = sizes or partial(_all_sizes, found, inventory)
        self._ours = MetadataReader(found, inventory, self._read)
        self.warnings: list[Fault] = []
        """What the versions that were read refer to, and do not hold."""

    def state_at(self, number: int) -> VersionState:
        """What a version holds."""
        version = self._inventory.versions[number - 1]
        if is_ours(version):
            return self._ours.state_at(number)
        if any(is_within(path, RESERVED_FOLDER) for path in version.files()):
            uri = self._found.store.uri(self._found.path)
            raise CorruptError(f"{uri}: {version.name} has {RESERVED_FOLDER}, but no {METADATA}")
        return (self._fedora if fedora.wrote(version) else self._plain).state_at(number)

    def _read_checked(self, content_path: str, digest: str) -> bytes:
        return self._found.read_checked(content_path, self._inventory.digest_algorithm, digest)

    @cached_property
    def sizes(self) -> Mapping[str, int]:
        """By digest, in lower case."""
        return self._get_sizes()

    @cached_property
    def _fedora(self) -> fedora.FedoraReader:
        return fedora.FedoraReader(
            self._found, self._inventory, self.sizes, self._read, self.warnings
        )

    @cached_property
    def _plain(self) -> PlainReader:
        return PlainReader(self._found, self._inventory, self.sizes)


def deposited_files(version: Version) -> dict[str, str]:
    """The digest of each binary of a version, as the manifest spells it."""
    is_fedoras = not is_ours(version) and fedora.wrote(version)
    return {
        path: digest
        for path, digest in version.files().items()
        if not (is_within(path, RESERVED_FOLDER) or (is_fedoras and fedora.is_bookkeeping(path)))
    }


def listed_sizes(found: OcflObject, inventory: Inventory) -> tuple[dict[str, int], list[str]]:
    """The size of each digest in the manifest, and the keys of the files that are missing."""
    listed = {
        entry.key: entry.size for entry in found.store.list(found.path) if entry.kind == "file"
    }
    keys = {digest.lower(): found.key(at[0]) for digest, at in inventory.manifest.items()}
    sizes = {digest: listed.get(key, 0) for digest, key in keys.items()}
    return sizes, [key for key in keys.values() if key not in listed]


def _all_sizes(found: OcflObject, inventory: Inventory) -> dict[str, int]:
    sizes, missing = listed_sizes(found, inventory)
    if missing:
        raise CorruptError(f"{found.store.uri(missing[0])}: the file is missing")
    return sizes
