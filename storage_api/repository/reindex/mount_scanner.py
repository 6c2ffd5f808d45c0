"""Finding a mounted root's objects, and choosing a path and a reader for each."""

import hashlib
import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol
from urllib.parse import unquote

from ocfl_layout import Head, Inventory, OcflObject, Store
from ocfl_layout.errors import CorruptError
from ocfl_layout.maintenance import Survey, read_mutable_head, survey
from ocfl_layout.paths import path_fault
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.model.version_state import VersionState
from storage_api.repository.core.root_descriptor import read_descriptor
from storage_api.repository.core.root_handle import Root
from storage_api.repository.objects.addresses import noted_path
from storage_api.repository.objects.foreign import fedora
from storage_api.repository.objects.foreign.plain_ocfl import PlainReader
from storage_api.repository.objects.sizes import Sizes
from storage_api.repository.objects.state_reader import StateReader, listed_sizes
from storage_api.repository.sealing.stored import digest_in

_LONGEST_PATH = 1024


class Reader(Protocol):
    """Says what each version of one object holds. Each system's metadata has its own."""

    def state_at(self, number: int) -> VersionState: ...


@dataclass
class _SizeChecking:
    reader: Reader
    sizes: Sizes

    def state_at(self, number: int) -> VersionState:
        return self.sizes.corrected(self.reader.state_at(number))


@dataclass
class Scanned:
    """One object, ready to be read version by version. Reading may add to its warnings."""

    path: str
    head: Head
    reader: Reader
    faults: list[Fault]
    warnings: list[Fault]
    is_mutable: bool
    """Whether its system may replace the last version, as Fedora does with a mutable head."""


class MountScanner:
    """For a root that another system wrote. It only ever reads."""

    def __init__(self, root: Root) -> None:
        self._root = root
        descriptor = read_descriptor(root.store)
        self._own_prefix = descriptor.id_prefix if descriptor else None

    def scan(self, object_root: str) -> Scanned | None:
        """Open an object. `None` means that there is nothing to show for it."""
        found = OcflObject(self._root.store, object_root)
        head = found.read_head()
        if head is None:
            raise CorruptError(f"{found.store.uri(object_root)}: the object has no inventory")
        if self._own_prefix and digest_in(head.inventory):
            return None
        published, head = head, _with_later_versions(found, head)
        latest = read_mutable_head(found, head) or head
        inventory = latest.inventory
        if inventory.id + "/" == fedora.ID_PREFIX and fedora.wrote(inventory.head):
            return None
        sizes, missing = listed_sizes(found, inventory)
        described = StateReader(found, inventory, sizes=lambda: sizes)
        is_described = self._own_prefix or fedora.wrote(inventory.head)
        reader: Reader = described if is_described else PlainReader(found, inventory, sizes)
        if self._own_prefix:
            reader = _SizeChecking(reader, Sizes(inventory, [found]))
        path, warnings = self.path_for(found, inventory), described.warnings
        faults = []
        if damage := published.damage:
            faults.append(Fault(Code.DAMAGED, f"{damage}; its version's copy was used.", path))
        elif head is not published:
            cause = f"its root inventory is older than {head.inventory.head.name}, which was used."
            faults.append(Fault.at(path, Code.DAMAGED, cause))
        faults += [
            Fault(Code.DAMAGED, f"{found.store.uri(key)}: the file is missing.", path)
            for key in missing
        ]
        if len(inventory.versions) > len(head.inventory.versions):
            cause = f"{inventory.head.name} is a mutable head. Reindex when it changes."
            warnings.append(Fault.at(path, "mutable_head", cause))
        is_mutable = latest is not head or fedora.wrote(inventory.head)
        return Scanned(path, latest, reader, faults, warnings, is_mutable)

    def path_for(self, found: OcflObject, inventory: Inventory) -> str:
        """Where the mount shows an object, unless another has the same id."""
        if self._own_prefix:
            inner = noted_path([found]) or _below(inventory.id, self._own_prefix)
        elif fedora.wrote(inventory.head):
            inner = _below(inventory.id, fedora.ID_PREFIX)
        else:
            inner = _slug(inventory.id)
        return f"{self._root.spec.mount}/{inner}"


def survey_mount(store: Store) -> Survey:
    """Find the objects of a root that is to be mounted, or refuse a place that is no root."""
    found = survey(store)
    if not found.objects and not found.declarations:
        message = f"There is no OCFL storage root or object at {store.uri()}."
        raise RepositoryError(Code.SOURCE_NOT_FOUND, message)
    return found


def _with_later_versions(found: OcflObject, head: Head) -> Head:
    """A backup that is copied over an object leaves its later versions beside an old inventory."""
    with suppress(CorruptError):
        while later := found.read_version(head.inventory.next_name):
            if not (later[1] and later[0].inventory.versions[:-1] == head.inventory.versions):
                break
            head = later[0]
    return head


def _slug(object_id: str) -> str:
    """An id as one readable name. Unless the id is that name, a hash keeps it from all others."""
    plain = unicodedata.normalize("NFKD", object_id).encode("ascii", "ignore").decode()
    readable = re.sub(r"[^A-Za-z0-9_.]+", "-", plain).strip("-.")[-100:]
    return readable if readable == object_id else f"{readable or 'object'}-{short_hash(object_id)}"


def short_hash(text: str) -> str:
    """Eight digits that tell one text from the others like it."""
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:8]


def _below(object_id: str, prefix: str) -> str:
    """The path in an id that is a prefix and a path."""
    path = unquote(object_id.removeprefix(prefix), errors="surrogateescape")
    usable = (
        object_id.startswith(prefix)
        and not path_fault(path)
        and len(path.encode()) <= _LONGEST_PATH
    )
    return path if usable else _slug(object_id)
