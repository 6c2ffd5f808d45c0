"""An open repository: its settings, its storage and its database."""

from dataclasses import dataclass
from urllib.parse import unquote

from ocfl_layout import OcflObject
from ocfl_layout.layout import path_of_id
from ocfl_layout.paths import path_fault
from storage_api.index import queries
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
    descriptor: Descriptor
    roots: Roots

    def id_of(self, path: str) -> str:
        """The OCFL id of the object at a repository path."""
        return self.descriptor.id_prefix + paths.encode(path)

    def path_of(self, object_id: str) -> str | None:
        """The repository path whose id this is. An adopted object's id may be no path's."""
        path = unquote(object_id.removeprefix(self.descriptor.id_prefix))
        return None if path_fault(path) or self.id_of(path) != object_id else path

    def new_object_root(self, path: str) -> str:
        """The folder that an object has, in each of our roots, if it is created at a path."""
        return path_of_id(self.id_of(path))

    def object_root(self, path: str) -> str:
        """The folder of the object that the index has at a path, or else of a new one."""
        with self.database.reading() as connection:
            row = queries.object_at(connection, path)
        return row.object_root if row else self.new_object_root(path)

    def stored(self, row: ObjectRow) -> OcflObject:
        """An indexed object in its own root, for reading."""
        return self.roots.named(row.root).object(row.object_root)
