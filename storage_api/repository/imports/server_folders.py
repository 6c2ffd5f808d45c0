"""Looking at a caller's locations before an import: what a folder holds, and whether it exists."""

from itertools import islice
from typing import NamedTuple

from ocfl_layout.errors import StoreError, UnavailableError
from ocfl_layout.stores import Entry
from storage_api.auth.caller import Caller, Scope
from storage_api.auth.locations import lies_within, readable
from storage_api.model import paths
from storage_api.model.errors import Code, RepositoryError
from storage_api.repository.core.context import Repository
from storage_api.repository.core.location_access import LocationAccess

MOST_LISTED = 20_000


class ServerEntry(NamedTuple):
    """A file or a folder in a location."""

    name: str
    uri: str
    is_folder: bool
    size: int


class ServerFolder(NamedTuple):
    """A folder or an S3 prefix."""

    trail: list[str]
    """The URIs from the granted location down to the folder."""
    entries: list[ServerEntry]
    """Folders first, by name."""
    is_cut_short: bool
    can_be_imported: bool
    """False if it holds some of the repository's own storage."""


def list_server_folder(repo: Repository, caller: Caller, location: str) -> ServerFolder:
    """What a folder holds, without links, and without anything that the caller may not read."""
    caller.require(Scope.WRITE)
    access = LocationAccess(repo, caller)
    store = access.open(location, whole=False)
    uri = store.uri()
    try:
        listed = list(islice(store.list("", recursive=False), MOST_LISTED + 1))
        if not listed and store.renames and not _is(store.stat(""), "folder"):
            raise RepositoryError(Code.NOT_FOUND, f"There is no folder {readable(uri)}.")
    except StoreError as error:
        raise _unreadable(uri, error) from error
    entries = [
        ServerEntry(entry.key, store.uri(entry.key), entry.kind == "folder", entry.size)
        for entry in listed[:MOST_LISTED]
        if entry.kind != "other" and _may_read(access, store.uri(entry.key))
    ]
    entries.sort(key=lambda entry: (not entry.is_folder, paths.folded(entry.name)))
    holds_ours = any(lies_within(ours, uri) for ours in access.protected)
    return ServerFolder(_trail(caller, uri), entries, len(listed) > MOST_LISTED, not holds_ours)


def require_source(repo: Repository, caller: Caller, location: str) -> None:
    """Refuse, before any job is recorded, a source that is neither a file nor a folder of files."""
    store = LocationAccess(repo, caller).open(location, whole=True)
    try:
        if any(entry.kind != "folder" for entry in store.list()):
            return
        is_empty_folder = _is(store.stat(""), "folder")
    except UnavailableError:
        raise
    except StoreError as error:
        # On S3 a caller may be able to read a key without being able to list anything.
        if _is_file(repo, caller, store.uri()):
            return
        raise _unreadable(store.uri(), error) from error
    if is_empty_folder:
        raise RepositoryError(Code.SOURCE_EMPTY, f"{readable(store.uri())} holds no files.")
    if not _is_file(repo, caller, store.uri()):
        message = f"There is no folder or file {readable(store.uri())}. Check the spelling."
        raise RepositoryError(Code.SOURCE_NOT_FOUND, message)


def require_file(repo: Repository, caller: Caller, location: str) -> None:
    """Refuse, before any job is recorded, an origin that is not a file."""
    LocationAccess(repo, caller).admit_file(location)
    if not _is_file(repo, caller, location):
        message = f"There is no file {readable(location)}. Check the spelling."
        raise RepositoryError(Code.SOURCE_NOT_FOUND, message)


def _is_file(repo: Repository, caller: Caller, location: str) -> bool:
    try:
        store, key = LocationAccess(repo, caller).open_file(location)
        return _is(store.stat(key), "file")
    except RepositoryError:
        return False
    except UnavailableError:
        raise
    except StoreError as error:
        raise _unreadable(location, error) from error


def _is(entry: Entry | None, kind: str) -> bool:
    return entry is not None and entry.kind == kind


def _may_read(access: LocationAccess, uri: str) -> bool:
    try:
        access.admit_file(uri)
    except (RepositoryError, UnicodeError):
        return False
    return True


def _trail(caller: Caller, uri: str) -> list[str]:
    holding = [top for top in caller.grants.locations or () if lies_within(uri, top)]
    top = min(holding, key=len, default=uri)
    return [top, *(step for step in (*paths.ancestors(uri), uri) if len(step) > len(top))]


def _unreadable(uri: str, error: StoreError) -> RepositoryError:
    if isinstance(error, UnavailableError):
        return RepositoryError.of(error)
    return RepositoryError(Code.SOURCE_UNREADABLE, f"{readable(uri)} cannot be read: {error.cause}")
