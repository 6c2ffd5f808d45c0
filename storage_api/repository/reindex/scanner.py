"""Reading a root's objects for the index."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Protocol

from ocfl_layout import Head, OcflObject
from ocfl_layout.errors import OcflError
from storage_api.model.errors import Code, Fault
from storage_api.model.roots import Role
from storage_api.model.version_state import VersionState
from storage_api.repository.core.context import Repository
from storage_api.repository.core.root_registry import Root
from storage_api.repository.objects.fence_notes import read_record
from storage_api.repository.objects.metadata import MetadataReader


class Reader(Protocol):
    """Says what each version of one object holds. Each system's metadata has its own."""

    def state_at(self, number: int) -> VersionState: ...


@dataclass
class Scanned:
    """One object, ready to be read version by version. Reading may add to its faults."""

    path: str
    head: Head
    reader: Reader
    faults: list[Fault] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)


class Scanner(Protocol):
    """Finds and opens the objects of one root."""

    def object_roots(self) -> list[str]:
        """The folder of every object, sorted."""

    def scan(self, object_root: str) -> Scanned | None:
        """Open an object. `None` means that there is nothing to show for it."""


class OwnScanner:
    """For a root that we write."""

    def __init__(self, repo: Repository, root: Root) -> None:
        self._repo, self._root = repo, root

    def object_roots(self) -> list[str]:
        ocfl = self._root.ocfl
        self._root.require()
        stored = [found.path for found in ocfl.objects()]
        leaving = {
            f.target.path for f in ocfl.fences() if (note := read_record(f)) and note.decided
        }
        # A purge's fence, in the object's own root, speaks for a left-over copy here too.
        for other in self._repo.roots.having(Role.WRITABLE):
            if other.name != self._root.name:
                with suppress(OcflError):
                    fences = other.ocfl.fences()
                    leaving |= {f.target.path for f in fences if (n := read_record(f)) and n.record}
        return [object_root for object_root in stored if object_root not in leaving]

    def scan(self, object_root: str) -> Scanned | None:
        found = OcflObject(self._root.store, object_root)
        head = self._true_head(found)
        if head and head.damage:
            # A writer may have been publishing it. If it still looks so, the damage is real.
            head = self._true_head(found)
        if head is None:
            return None
        path = self._repo.path_of(head.inventory.id, found)
        return Scanned(path, head, MetadataReader(found, head.inventory), damage_of(head, path))

    def _true_head(self, found: OcflObject) -> Head | None:
        """The head, writing to storage only if a committed version needs finishing."""
        head = found.read_head()
        if head is None or found.has_version(head.inventory.next_name):
            return self._root.ocfl.roll_forward(found)
        return head


def damage_of(head: Head, path: str) -> list[Fault]:
    """The fault of an object whose root inventory could not be used."""
    if head.damage is None:
        return []
    return [Fault(Code.DAMAGED, f"{head.damage}; its version's copy was used.", path)]
