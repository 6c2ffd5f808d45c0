"""The places outside the repository that one caller may use."""

from urllib.parse import quote

from ocfl_layout import Store
from ocfl_layout.paths import path_fault
from ocfl_layout.stores import LocalStore, split_uri
from storage_api.auth.caller import Caller
from storage_api.auth.locations import canonical, lies_within, readable
from storage_api.index.work import deposits
from storage_api.index.work.deposits import DepositRow
from storage_api.model.batch_job import BatchJob
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.import_job import ImportJob
from storage_api.model.paths import is_resource_uri
from storage_api.model.requests import ExportJob
from storage_api.repository.core.context import Repository
from storage_api.repository.core.deposit_area import deposit_area
from storage_api.repository.core.location_stores import open_location


class LocationAccess:
    """Make one when a job is admitted and another when it runs: a link may have changed between."""

    def __init__(self, repo: Repository, caller: Caller) -> None:
        self._caller, self._settings = caller, repo.settings
        data = LocalStore(repo.settings.data).uri()
        self.protected = [*(root.spec.uri for root in repo.roots.all(fresh=True)), data]
        """The URIs that no import may read and no export may write."""
        if repo.database.file:
            database = LocalStore(repo.database.file).uri()
            self.protected += [database + ending for ending in ("", "-wal", "-shm")]
        self._database, self._area = repo.database, deposit_area(repo.settings)
        self._protected_in_area = list(self.protected)
        if self._area and self._area != data and lies_within(self._area, data):
            self._protected_in_area.remove(data)
        if self._area and caller.grants.locations is not None:
            self.protected.append(self._area)
        self.deposits: dict[str, DepositRow] = {}
        """The deposits that the places admitted so far lie in, by id."""
        self._folders: dict[str, str] = {}
        self._stores: dict[str, Store] = {}

    def admit(self, location: str, *, whole: bool) -> str:
        """The canonical URI of a folder, if the caller may use it.

        With `whole`, everything under it is to be used, so it must hold nothing protected either.
        """
        return self._check(canonical(location), location, whole)

    def admit_sources(self, job: ImportJob) -> None:
        """Refuse an import that names an outside place which the caller may not read."""
        if job.folder and not is_resource_uri(job.folder):
            self.admit(job.folder, whole=True)
        for file in filter(None, (*job.checksum_lists, *(each.origin for each in job.arriving))):
            if not is_resource_uri(file):
                self.admit_file(file)

    def open(self, location: str, *, whole: bool) -> Store:
        """Open a folder, if the caller may use it."""
        store = open_location(self._settings, self.admit(location, whole=whole))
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
            self._stores[uri] = open_location(self._settings, uri)
        store = self._stores[uri]
        self._check(store.uri(name), location, False)
        return store, name

    def _check(self, uri: str, given: str, whole: bool) -> str:
        granted, protected = self._caller.grants.locations, self.protected
        if self._area and lies_within(uri, self._area):
            # The operator may use any deposit, and anyone else their own, with no grant.
            if not self._record_deposit(self._area, uri) and granted is not None:
                raise not_your_deposit(given)
            granted, protected = None, self._protected_in_area
        if granted is not None and not any(lies_within(uri, prefix) for prefix in granted):
            raise RepositoryError(
                Code.LOCATION_NOT_GRANTED,
                f"{given} is outside the locations granted to {self._caller.name}: "
                f"{', '.join(map(readable, granted)) or 'none'}.",
            )
        for ours in protected:
            if lies_within(uri, ours) or (whole and lies_within(ours, uri)):
                raise RepositoryError(
                    Code.LOCATION_PROTECTED,
                    f"{readable(uri)} overlaps {readable(ours)}, which is the repository's own "
                    "storage root, data folder or place for deposits. Choose a place outside it.",
                )
        return uri

    def _record_deposit(self, area: str, uri: str) -> bool:
        """Say whether a URI is in a deposit of the caller's.

        Expiry is judged once, when a job is recorded, so that a job can outlast its deposit.
        """
        name = uri[len(area) + 1 :].partition("/")[0]
        if name not in self.deposits:
            with self._database.reading() as connection:
                row = deposits.find(connection, name)
            if row is None or row.area != area:
                return False
            self.deposits[name] = row
        return self.deposits[name].owner == self._caller.address


def deposits_read(repo: Repository, caller: Caller, job: ImportJob | BatchJob) -> list[DepositRow]:
    """Admit the outside sources of an import or a batch, and return the deposits among them."""
    access = LocationAccess(repo, caller)
    if isinstance(job, BatchJob) and job.source:
        access.admit(job.source, whole=True)
    imports = (job.jobs or []) if isinstance(job, BatchJob) else [job]
    for each in imports:
        access.admit_sources(each)
    return list(access.deposits.values())


def deposits_written(repo: Repository, caller: Caller, job: ExportJob) -> list[DepositRow]:
    """The deposit that an export goes to, if it goes to one."""
    access = LocationAccess(repo, caller)
    access.admit(job.destination, whole=False)
    return list(access.deposits.values())


def not_your_deposit(location: str) -> RepositoryError:
    """The one answer for a deposit that is another's, expired or absent."""
    return RepositoryError(
        Code.LOCATION_PROTECTED,
        f"{location} is among the deposits, but not in an unexpired one of yours. Create one.",
    )
