"""Downloads from a deposit: a file on disk, or a folder as a ZIP. They have no digest to check."""

import errno
import hashlib
import os
from functools import partial
from typing import BinaryIO

from ocfl_layout.stores import Entry, Store
from ocfl_layout.stores.internal import CHUNK_SIZE, as_s3, presigner_of, tag_of
from storage_api.auth.caller import Caller
from storage_api.auth.locations import lies_within
from storage_api.auth.signed_links import Link, LinkSigner
from storage_api.index.work import deposits
from storage_api.index.work.deposits import DepositRow
from storage_api.model import paths
from storage_api.model.errors import Code, RepositoryError, printable
from storage_api.model.link_targets import DepositFileDownload, DepositZipDownload
from storage_api.model.paths import Links
from storage_api.model.times import time_of
from storage_api.repository.core.context import Repository
from storage_api.repository.core.deposit_area import deposit_area
from storage_api.repository.core.location_stores import open_location
from storage_api.repository.deposits.exported import ExportsInto, path_within
from storage_api.repository.deposits.folder import DepositFolder
from storage_api.repository.deposits.lifecycle import DEPOSIT_SCOPES, linked_deposit, url_lifetime
from storage_api.repository.downloads.download import Chunks, FileBody, Subject, ZipBody
from storage_api.repository.exports.package import PackedFile, zip_of


def deposit_holding(repo: Repository, caller: Caller, destination: str) -> DepositRow | None:
    """The caller's unexpired deposit that an export's destination is in, if there is one."""
    area = deposit_area(repo.settings)
    if not (area and lies_within(destination, area) and any(map(caller.has, DEPOSIT_SCOPES))):
        return None
    deposit_id = destination[len(area) + 1 :].partition("/")[0]
    with repo.database.reading() as connection:
        return deposits.find_owned(connection, deposit_id, caller.address)


def link_to_export(
    repo: Repository, caller: Caller, links: Links, destination: str, *, is_package: bool
) -> str:
    """A URL that downloads an export from the caller's deposit: its package, or else a ZIP."""
    row = deposit_holding(repo, caller, destination)
    if row is None:
        message = "This export is not in a deposit of yours, or the deposit has expired."
        raise RepositoryError(Code.NOT_FOUND, message)
    path, (seconds, _) = path_within(row, destination), url_lifetime(repo, row)
    if is_package and (s3 := as_s3(open_location(repo.settings, row.area))):
        ExportsInto(repo, row).record_links(caller, [path])
        return presigner_of(s3, f"{row.id}/{path}").download(paths.last_name(path), seconds)
    if not repo.settings.transfers:
        message = f"The setting transfers is off, so collect the export from {destination}."
        raise RepositoryError(Code.NOT_ON_S3, message)
    kind = DepositFileDownload if is_package else DepositZipDownload
    return LinkSigner(repo.database, caller, links, seconds).url(kind(row.id, path))


def open_file(repo: Repository, link: Link, target: DepositFileDownload) -> FileBody:
    """The file that is now at a path of a deposit on disk."""
    row = linked_deposit(repo, link, target.deposit)
    folder = DepositFolder(repo, row)
    with _open(folder, target.path) as file:
        status = os.fstat(file.fileno())
    tag, subject = tag_of(status), _subject(repo, row, target.path, "a file")
    return FileBody(
        paths.last_name(target.path),
        subject,
        status.st_size,
        hashlib.sha256(tag.encode()).hexdigest()[:32],
        partial(_read, folder, target.path, tag),
        is_checked=lambda wanted: False,
    )


def open_zip(repo: Repository, link: Link, target: DepositZipDownload) -> ZipBody:
    """What is now in a folder of a deposit, on disk or on S3."""
    row = linked_deposit(repo, link, target.deposit)
    store, top = open_location(repo.settings, row.area), paths.join(row.id, target.folder) + "/"
    # Listed from the deposit's own top, so that no link on the way to the folder is followed.
    listed = {e.key[len(top) :]: e for e in sorted(store.list(row.id)) if e.key.startswith(top)}
    if not listed:
        raise _absent()
    for path, entry in listed.items():
        if entry.kind == "other" or printable(path) != path:
            cause = entry.oddity or "named in an encoding other than UTF-8"
            message = f"'{path}' is {cause}, so it cannot go in a ZIP."
            raise RepositoryError(Code.UNSUPPORTED_FILE, message)
    files = [
        PackedFile(path, e.size, time_of(e.modified), partial(_chunks_of, repo, row, store, e))
        for path, e in listed.items()
        if e.kind == "file"
    ]
    parents = set(map(paths.parent_of, listed))
    empty = [path for path, e in listed.items() if e.kind == "folder" and path not in parents]
    return ZipBody(
        (paths.last_name(target.folder) or "export") + ".zip",
        _subject(repo, row, target.folder, "a folder"),
        partial(zip_of, files, empty, time_of(row.created)),
        is_checked=False,
    )


def _subject(repo: Repository, row: DepositRow, path: str, kind: str) -> Subject:
    if export := ExportsInto(repo, row).holding(path):
        return Subject(f"'{path or '/'}' of an export", export.group, export.job)
    # No group's purge would find this event, so it names nothing.
    return Subject(f"{kind} of the deposit {row.id}", None)


def _chunks_of(repo: Repository, row: DepositRow, store: Store, entry: Entry) -> Chunks:
    if as_s3(store):
        with store.read(entry.key, tag=entry.tag) as reading:
            yield from reading
    else:
        path = entry.key[len(row.id) + 1 :]
        yield from _read(DepositFolder(repo, row), path, entry.tag, range(entry.size))


def _read(folder: DepositFolder, path: str, tag: str, wanted: range) -> Chunks:
    with _open(folder, path) as file:
        file.seek(wanted.start)
        for offset in wanted[::CHUNK_SIZE]:
            chunk = file.read(min(CHUNK_SIZE, wanted.stop - offset))
            if tag_of(os.fstat(file.fileno())) != tag:
                raise RepositoryError(Code.CONFLICT, "A file changed while it was being read.")
            yield chunk


def _open(folder: DepositFolder, path: str) -> BinaryIO:
    try:
        return open(folder.open_file(path), "rb")
    except OSError as error:
        if error.errno in (errno.ENOENT, errno.ENOTDIR, errno.ELOOP):
            raise _absent() from error
        message = f"A file of the deposit cannot be read: {error.strerror}."
        raise RepositoryError(Code.STORAGE_ERROR, message) from error


def _absent() -> RepositoryError:
    return RepositoryError(Code.NOT_FOUND, "The deposit no longer has what this link names.")
