"""An open repository: its settings, its storage and its database."""

from dataclasses import dataclass
from urllib.parse import unquote

from ocfl_layout import OcflObject, StorageRoot, Store, open_store
from ocfl_layout.errors import CorruptError
from ocfl_layout.paths import path_fault
from ocfl_layout.stores import LocalStore
from storage_api.auth.caller import Caller
from storage_api.auth.locations import canonical, lies_within, readable
from storage_api.index.database import Database
from storage_api.model import paths
from storage_api.model.errors import Code, RepositoryError
from storage_api.repository.stored_root import Descriptor
from storage_api.settings import Settings


@dataclass(frozen=True)
class Repository:
    """What every verb is given first."""

    settings: Settings
    database: Database
    root: StorageRoot
    descriptor: Descriptor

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

    def protected(self) -> list[str]:
        """The URIs that no import may read and no export may write."""
        folders = [self.settings.data]
        if file := self.database.file:
            folders += [file.with_name(file.name + ending) for ending in ("", "-wal", "-shm")]
        return [self.root.store.uri(), *(LocalStore(folder).uri() for folder in folders)]

    def admit_location(self, caller: Caller, location: str, *, whole: bool) -> str:
        """The canonical URI of an outside location, if the caller may use it.

        With `whole`, everything under it is to be used, so it must hold nothing protected either.
        """
        uri = canonical(location)
        granted = caller.grants.locations
        if granted is not None and not any(lies_within(uri, prefix) for prefix in granted):
            raise RepositoryError(
                Code.LOCATION_NOT_GRANTED,
                f"{location} is outside the locations granted to {caller.name}: "
                f"{', '.join(map(readable, granted)) or 'none'}.",
            )
        for ours in self.protected():
            if lies_within(uri, ours) or (whole and lies_within(ours, uri)):
                raise RepositoryError(
                    Code.LOCATION_PROTECTED,
                    f"{readable(uri)} overlaps {readable(ours)}, which is the repository's own "
                    "storage root or data folder. Choose a place outside it.",
                )
        return uri

    def open_location(self, caller: Caller, location: str, *, whole: bool) -> Store:
        """Open an outside location, checking it afresh: a link may have changed since admission."""
        store = open_store(self.admit_location(caller, location, whole=whole))
        self.admit_location(caller, store.uri(), whole=whole)
        return store
