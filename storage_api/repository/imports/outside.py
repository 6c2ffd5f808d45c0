"""Opening what an import reads from outside the repository: folders, files and archives."""

from contextlib import suppress

from ocfl_layout.errors import StoreError, UnavailableError
from ocfl_layout.stores import Entry, Store
from storage_api.auth.locations import readable
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.import_job import ImportJob
from storage_api.repository.core.location_access import LocationAccess
from storage_api.repository.core.task import Task
from storage_api.settings import Settings
from storage_api.sources.archives.archive import Archive, UnpackLimits
from storage_api.sources.archives.opening import is_archive_name, open_archive
from storage_api.sources.archives.packed import PackedFile
from storage_api.sources.checksums import GivenList
from storage_api.sources.exclusions import Exclusions
from storage_api.sources.folder import list_folder
from storage_api.sources.reading import Delivery

SIDECAR_ENDINGS = ("md5", "sha1", "sha256", "sha512")


class Outside:
    """One job's view of the places that its caller may read."""

    def __init__(self, access: LocationAccess, settings: Settings, task: Task) -> None:
        self.access, self._task = access, task
        self.unpacking = UnpackLimits(settings.max_files, settings.max_unpack_ratio)
        self._archives: dict[str, Archive | None] = {}
        self._members: dict[str, dict[str, Entry]] = {}

    def source(self, location: str, job: ImportJob) -> Delivery | Archive:
        """A folder or a file, listed; or an archive, which may have to be read to be listed.

        On S3 one name can be both a prefix and a key. The prefix is then the source.
        """
        store = self.access.open(location, whole=True)
        try:
            entries = list_folder(store, self.unpacking.files, Exclusions(job.exclude or ()))
        except RepositoryError as error:
            is_no_folder = error.code in (Code.SOURCE_NOT_FOUND, Code.SOURCE_UNREADABLE)
            file = self._file_at(store.uri()) if is_no_folder else None
            if file is None:
                raise
            if job.unpack and (archive := self._archive_at(store.uri(), file)):
                return archive
            return Delivery(store.uri(), file[0], [file[1]], self._sidecars(store.uri()))
        return Delivery(store.uri(), store, entries)

    def unpacked(self, archive: Archive) -> Delivery:
        """An archive, listed."""
        uri = archive.uri()
        return Delivery(uri, archive, sorted(archive.entries()), self._sidecars(uri))

    def checksum_list(self, location: str) -> GivenList:
        """A list that the job names. It may be a member of an archive."""
        store, key = self.access.open_file(location)
        try:
            entry = store.stat(key)
        except UnavailableError:
            raise
        except StoreError as error:
            message = f"The checksum list cannot be read: {error}"
            raise RepositoryError(Code.SOURCE_UNREADABLE, message) from error
        given = GivenList(store, entry) if entry else self.member(store.uri(key))
        if given is None or given[1].kind != "file":
            state = f"is {given[1].oddity or 'a folder'}, not a file" if given else "does not exist"
            message = f"The checksum list {store.uri(key)} {state}."
            raise RepositoryError(Code.SOURCE_NOT_FOUND, message)
        return GivenList(*given)

    def member(self, uri: str) -> tuple[Archive, Entry] | None:
        """What a canonical URI names, if it leads through an archive as if that were a folder."""
        segments = uri.split("/")
        for depth in range(4, len(segments)):
            prefix = "/".join(segments[:depth])
            if archive := self._archive_at(prefix):
                if prefix not in self._members:
                    self._members[prefix] = {archive.uri(e.key): e for e in archive.entries()}
                entry = self._members[prefix].get(uri)
                return (archive, entry) if entry else None
        return None

    def _sidecars(self, uri: str) -> list[GivenList]:
        """One that the caller may not read is not looked for."""
        found = (self._file_at(f"{uri}.{ending}") for ending in SIDECAR_ENDINGS)
        return [GivenList(*file) for file in found if file]

    def _archive_at(self, uri: str, file: tuple[Store, Entry] | None = None) -> Archive | None:
        if uri not in self._archives and is_archive_name(readable(uri)):
            file = file or self._file_at(uri)
            packed = PackedFile(*file, self._task.check) if file else None
            self._archives[uri] = open_archive(packed, self.unpacking) if packed else None
        return self._archives.get(uri)

    def _file_at(self, uri: str) -> tuple[Store, Entry] | None:
        with suppress(RepositoryError):
            store, key = self.access.open_file(uri)
            try:
                entry = store.stat(key)
            except UnavailableError:
                raise
            except StoreError:
                return None
            if entry and entry.kind == "file":
                return store, entry
        return None
