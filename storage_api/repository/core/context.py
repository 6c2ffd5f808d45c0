"""An open repository: its settings, its storage and its database."""

from dataclasses import dataclass
from urllib.parse import unquote

from ocfl_layout import OcflObject
from ocfl_layout.errors import CorruptError
from ocfl_layout.maintenance import MaintainedRoot
from ocfl_layout.paths import path_fault
from storage_api.index.database import Database
from storage_api.index.queries import ObjectRow
from storage_api.model import paths
from storage_api.repository.core.root_descriptor import Descriptor
from storage_api.repository.core.root_registry import Roots
from storage_api.settings import Settings


@dataclass(frozen=True)
class Repository:
    """What every verb is given first."""

    settings: Settings
    database: Database
    root: MaintainedRoot
    """The main root."""
    descriptor: Descriptor
    roots: Roots

    def id_of(self, path: str) -> str:
        """The OCFL id of the object at a repository path."""
        return self.descriptor.id_prefix + paths.encode(path)

    def path_of(self, object_id: str, found: OcflObject) -> str:
        """The repository path of an object that was found in storage."""
        path = unquote(object_id.removeprefix(self.descriptor.id_prefix))
        if (
            path_fault(path)
            or self.id_of(path) != object_id
            or self.object(path).path != found.path
        ):
            uri = found.store.uri(found.path)
            raise CorruptError(f"{uri}: the object {object_id} does not belong in this place")
        return path

    def object(self, path: str) -> OcflObject:
        """Where the object for a repository path is, or would be."""
        return self.root.object(self.id_of(path))

    def stored(self, row: ObjectRow) -> OcflObject:
        """Where an indexed object is."""
        return OcflObject(self.roots.named(row.root).store, row.object_root)
