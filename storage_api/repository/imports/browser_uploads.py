"""What a browser has uploaded to a deposit.

The files lie under `files/`. The browser then writes `upload.json`, with each file's size and date.
That list shows whether the upload is whole, and keeps the dates, which a PUT does not carry.
"""

from dataclasses import dataclass
from typing import Annotated, NamedTuple
from urllib.parse import quote

from pydantic import Field, TypeAdapter, ValidationError

from ocfl_layout.stores import read_blob
from storage_api.auth.caller import Caller
from storage_api.auth.locations import lies_within
from storage_api.index.work import deposits
from storage_api.model.caching import cached_property
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.times import time_of
from storage_api.repository.core.context import Repository
from storage_api.repository.core.deposit_area import deposit_area
from storage_api.repository.core.location_stores import open_location
from storage_api.repository.deposits.lifecycle import find_deposit

LIST = "upload.json"
_FILES = "files"
_LARGEST_LIST = 64 * 1024 * 1024
_END_OF_9999 = 253_402_300_799_999


class UploadedFile(NamedTuple):
    """What the browser says of a file."""

    size: Annotated[int, Field(ge=0)]
    modified: float
    """Milliseconds since the epoch."""


_LISTED = TypeAdapter(dict[str, UploadedFile])


@dataclass(frozen=True)
class BrowserUpload:
    """A finished upload."""

    id: str
    location: str
    """The URI of the folder that holds its files."""
    files: dict[str, UploadedFile]
    folders: list[str]
    """At least those that are empty."""

    @property
    def size(self) -> int:
        return sum(file.size for file in self.files.values())

    @cached_property
    def only_name(self) -> str | None:
        """The name of the one file or folder that was uploaded, if there was just one."""
        tops = {path.partition("/")[0] for path in (*self.files, *self.folders)}
        return tops.pop() if len(tops) == 1 else None

    @property
    def is_one_file(self) -> bool:
        return self.only_name in self.files

    def uri(self, path: str) -> str:
        """Where one of its files or folders is."""
        return f"{self.location}/{quote(path)}" if path else self.location

    def dates_under(self, folder: str) -> dict[str, str]:
        """The files' dates, by their paths within a folder that holds them all."""
        return {
            path.removeprefix(folder + "/"): time_of(file.modified / 1000)
            for path, file in self.files.items()
            if 0 < file.modified <= _END_OF_9999
        }


def find_upload(repo: Repository, caller: Caller, deposit_id: str) -> BrowserUpload:
    """One of the caller's uploads, if all of it has arrived."""
    try:
        deposit = find_deposit(repo, caller, deposit_id)
    except RepositoryError as error:
        if error.code != Code.NOT_FOUND:
            raise
        message = "That upload is no longer here: it was imported or discarded, or it has expired."
        raise RepositoryError(Code.NOT_FOUND, message) from error
    store = open_location(repo.settings, deposit.area)
    entry = store.stat(f"{deposit.id}/{LIST}")
    is_usable = entry and entry.kind == "file" and entry.size <= _LARGEST_LIST
    blob = read_blob(store, f"{deposit.id}/{LIST}") if is_usable else None
    try:
        files = _LISTED.validate_json(blob.data if blob else b"")
    except ValidationError:
        raise _incomplete("its list of files is missing or cannot be read") from None
    top = f"{deposit.id}/{_FILES}"
    entries = {e.key[len(top) + 1 :]: e for e in store.list(top)}
    arrived = {path: e.size for path, e in entries.items() if e.kind != "folder"}
    if differing := arrived.items() ^ {path: file.size for path, file in files.items()}.items():
        raise _incomplete(f"{min(differing)[0]} did not arrive as it was sent")
    if not files:
        raise _incomplete("it holds no files")
    folders = [path for path, e in entries.items() if path and e.kind == "folder"]
    return BrowserUpload(deposit.id, f"{deposit.location}/{_FILES}", files, folders)


def upload_at(repo: Repository, source: str) -> str | None:
    """The id of the upload that a job's source lies in, if it lies in one."""
    area = deposit_area(repo.settings)
    if area is None or not lies_within(source, area):
        return None
    deposit_id = source[len(area) + 1 :].partition("/")[0]
    return deposit_id if lies_within(source, f"{area}/{deposit_id}/{_FILES}") else None


def release_upload(repo: Repository, caller: Caller, deposit_id: str) -> None:
    """End an upload that has been imported. The next sweep removes its files."""
    with repo.database.reading() as connection:
        row = deposits.find(connection, deposit_id)
    if row and row.owner == caller.address:
        with repo.database.writing() as connection:
            deposits.expire(connection, deposit_id)


def _incomplete(cause: str) -> RepositoryError:
    message = f"The upload is not complete: {cause}. Upload the files again."
    return RepositoryError(Code.CONFLICT, message)
