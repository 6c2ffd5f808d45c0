"""The places outside the repository that one caller may use."""

from urllib.parse import quote

from ocfl_layout import Store, open_store
from ocfl_layout.paths import path_fault
from ocfl_layout.stores import LocalStore, split_uri
from storage_api.auth.caller import Caller
from storage_api.auth.locations import canonical, lies_within, readable
from storage_api.model.errors import Code, RepositoryError
from storage_api.repository.context import Repository


class Places:
    """Make one when a job is admitted and another when it runs: a link may have changed between."""

    def __init__(self, repo: Repository, caller: Caller) -> None:
        self._caller = caller
        own = [repo.settings.data]
        if file := repo.database.file:
            own += [file.with_name(file.name + ending) for ending in ("", "-wal", "-shm")]
        self.protected = [
            *(root.spec.uri for root in repo.roots.all(fresh=True)),
            *(LocalStore(path).uri() for path in own),
        ]
        """The URIs that no import may read and no export may write."""
        self._folders: dict[str, str] = {}
        self._stores: dict[str, Store] = {}

    def admit(self, location: str, *, whole: bool) -> str:
        """The canonical URI of a folder, if the caller may use it.

        With `whole`, everything under it is to be used, so it must hold nothing protected either.
        """
        return self._check(canonical(location), location, whole)

    def open(self, location: str, *, whole: bool) -> Store:
        """Open a folder, if the caller may use it."""
        store = open_store(self.admit(location, whole=whole))
        self._check(store.uri(), location, whole)
        return store

    def admit_file(self, location: str) -> tuple[str, str]:
        """The canonical URI of a file's folder, and its name. That is not followed as a link."""
        scheme, host, path = split_uri(location) or ("", "", location)
        folder, slash, name = path.rpartition("/")
        if not slash or path_fault(name) or (folder.endswith("/") and scheme not in ("", "file")):
            raise RepositoryError(
                Code.INVALID_LOCATION,
                f"'{location}' is not the absolute path or the URI of a file.",
            )
        spelt = f"{scheme or 'file'}://{host}{quote(folder, errors='surrogateescape')}/"
        if not scheme and not path.startswith("/"):
            spelt = location
        if spelt not in self._folders:
            self._folders[spelt] = canonical(spelt)
        uri = self._folders[spelt]
        self._check(f"{uri.removesuffix('/')}/{quote(name)}", location, False)
        return uri, name

    def open_file(self, location: str) -> tuple[Store, str]:
        """The store that holds a file, and its key there."""
        uri, name = self.admit_file(location)
        if uri not in self._stores:
            self._stores[uri] = open_store(uri)
        store = self._stores[uri]
        self._check(store.uri(name), location, False)
        return store, name

    def _check(self, uri: str, given: str, whole: bool) -> str:
        granted = self._caller.grants.locations
        if granted is not None and not any(lies_within(uri, prefix) for prefix in granted):
            raise RepositoryError(
                Code.LOCATION_NOT_GRANTED,
                f"{given} is outside the locations granted to {self._caller.name}: "
                f"{', '.join(map(readable, granted)) or 'none'}.",
            )
        for ours in self.protected:
            if lies_within(uri, ours) or (whole and lies_within(ours, uri)):
                raise RepositoryError(
                    Code.LOCATION_PROTECTED,
                    f"{readable(uri)} overlaps {readable(ours)}, which is the repository's own "
                    "storage root or data folder. Choose a place outside it.",
                )
        return uri
