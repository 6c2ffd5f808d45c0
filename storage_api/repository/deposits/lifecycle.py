"""Deposits: private, expiring folders that their owners import from and export to."""

import heapq
import logging
import time
import uuid
from collections.abc import Iterable
from itertools import islice, takewhile

import sqlalchemy as sa

from ocfl_layout import open_store
from ocfl_layout.errors import OcflError, StoreError
from ocfl_layout.stores import Entry, Store, delete_folder
from ocfl_layout.stores.internal import as_s3, presigner_of
from storage_api.auth.caller import Caller, Scope
from storage_api.auth.signed_links import Link, LinkSigner
from storage_api.index.database import now
from storage_api.index.work import deposit_space, deposits
from storage_api.index.work.deposit_space import Item
from storage_api.index.work.deposits import DepositRow
from storage_api.model import paths
from storage_api.model.deposit_documents import (
    DepositDocument,
    DepositFile,
    DepositFileList,
    DepositList,
)
from storage_api.model.errors import Code, RepositoryError, printable
from storage_api.model.link_targets import DepositFileDownload
from storage_api.model.paths import Links, with_query
from storage_api.model.times import time_of
from storage_api.repository.core.context import Repository
from storage_api.repository.core.deposit_area import usable_area
from storage_api.repository.core.location_access import not_your_deposit
from storage_api.repository.core.location_stores import open_location
from storage_api.repository.deposits.exported import ExportsInto
from storage_api.repository.deposits.folder import (
    WORK_SUFFIX,
    DepositFolder,
    deposit_ended,
    disk_errors,
)
from storage_api.repository.deposits.space import count

_log = logging.getLogger(__name__)

DEPOSIT_SCOPES = Scope.WRITE, Scope.EXPORT
"""Either will do."""


def create_deposit(repo: Repository, caller: Caller, links: Links) -> DepositDocument:
    """Give the caller a new, empty deposit."""
    caller.require_any(*DEPOSIT_SCOPES)
    area = usable_area(repo.settings, (root.spec for root in repo.roots.all(fresh=True)))
    with repo.database.writing() as connection:
        created = now(connection)
        expires = created + repo.settings.deposit_seconds
        row = DepositRow(uuid.uuid4().hex, caller.address, area, created, expires)
        deposits.add(connection, row)
        if area.startswith("file://"):
            open_store(area).write(row.id + "/", (), size=0)
    return show_deposit(links, row)


def find_deposit(repo: Repository, caller: Caller, deposit_id: str) -> DepositRow:
    """One of the caller's deposits. Another's, or one that has expired, seems absent."""
    caller.require_any(*DEPOSIT_SCOPES)
    with repo.database.reading() as connection:
        if row := deposits.find_owned(connection, deposit_id, caller.address):
            return row
    raise RepositoryError(Code.NOT_FOUND, f"You have no deposit '{deposit_id}', or it has expired.")


def linked_deposit(repo: Repository, link: Link, deposit_id: str) -> DepositRow:
    """The deposit that a link leads into, if it has not ended."""
    link.require(*DEPOSIT_SCOPES)
    with repo.database.reading() as connection:
        if row := deposits.find_owned(connection, deposit_id, link.address):
            return row
    raise deposit_ended()


def deposit_uri(links: Links, row: DepositRow) -> str:
    """The `@id` of a deposit."""
    return f"{links.base}/api/deposits/{row.id}"


def show_deposit(links: Links, row: DepositRow) -> DepositDocument:
    """A deposit as its owner sees it."""
    return {
        "@id": deposit_uri(links, row),
        "type": "Deposit",
        "location": row.location,
        "storageType": "S3" if row.area.startswith("s3://") else "FileSystem",
        "created": time_of(row.created),
        "expires": time_of(row.expires),
    }


def list_deposits(
    repo: Repository, caller: Caller, links: Links, *, after: str = "", limit: int = 1000
) -> DepositList:
    """A page of the caller's unexpired deposits."""
    caller.require_any(*DEPOSIT_SCOPES)
    with repo.database.reading() as connection:
        page = deposits.unexpired_of(connection, caller.address, after, limit + 1)
    uri = f"{links.base}/api/deposits"
    return {
        "@id": with_query(uri, after=after, limit=limit),
        "items": [show_deposit(links, row) for row in page[:limit]],
        "next": with_query(uri, after=page[limit - 1].id, limit=limit)
        if len(page) > limit
        else None,
    }


def list_files(
    repo: Repository,
    caller: Caller,
    links: Links,
    deposit_id: str,
    *,
    after: str = "",
    limit: int = 1000,
) -> DepositFileList:
    """A page of what a deposit holds, with a download of each file."""
    row = find_deposit(repo, caller, deposit_id)
    # The store is opened at the area, so a symlink that replaced the deposit is not followed.
    store = open_location(repo.settings, row.area)
    s3, (seconds, expires) = as_s3(store), url_lifetime(repo, row)

    is_served_here = s3 is None and repo.settings.transfers
    signer = LinkSigner(repo.database, caller, links, seconds) if is_served_here else None

    def path_of(entry: Entry) -> str:
        return printable(entry.key[len(row.id) + 1 :]) + ("/" if entry.kind == "folder" else "")

    def describe(entry: Entry) -> DepositFile:
        file: DepositFile = {"path": path_of(entry), "size": entry.size, "etag": None, "url": None}
        if s3 and entry.kind == "file":
            file["etag"] = entry.tag.strip('"')
            file["url"] = presigner_of(s3, entry.key).download(paths.last_name(entry.key), seconds)
        elif entry.kind == "file" and printable(entry.key) == entry.key:
            known = arrived.get(file["path"])
            file["etag"] = known.etag if known and known.tag == entry.tag else None
            file["url"] = signer.url(DepositFileDownload(row.id, file["path"])) if signer else None
        return file

    arrived: dict[str, deposit_space.Arrived] = {}
    if s3:
        # S3 echoes the starting point in XML, which cannot carry every character.
        listed = s3.list(row.id, after="".join(takewhile(str.isprintable, after)))
        page = list(islice((entry for entry in listed if path_of(entry) > after), limit + 1))
        files = (path_of(entry) for entry in page[:limit] if entry.kind == "file")
        ExportsInto(repo, row).record_links(caller, files)
    else:
        later = (entry for entry in store.list(row.id) if path_of(entry) > after)
        page = heapq.nsmallest(limit + 1, later, key=path_of)
        with repo.database.reading() as connection:
            arrived = deposit_space.arrived_among(connection, row.id, list(map(path_of, page)))
    uri = f"{deposit_uri(links, row)}/files"
    return {
        "@id": with_query(uri, after=after, limit=limit),
        "items": [describe(entry) for entry in page[:limit]],
        "expires": expires,
        "next": with_query(uri, after=path_of(page[limit - 1]), limit=limit)
        if len(page) > limit
        else None,
    }


def url_lifetime(repo: Repository, row: DepositRow) -> tuple[int, str]:
    """How many seconds a URL into a deposit lasts, and until when: no longer than the deposit."""
    moment = time.time()
    seconds = max(1, min(repo.settings.link_seconds, int(row.expires - moment)))
    return seconds, time_of(int(moment) + seconds)


def delete_deposit(repo: Repository, caller: Caller, deposit_id: str) -> None:
    """End a deposit and remove what it holds."""
    row = find_deposit(repo, caller, deposit_id)
    with repo.database.writing() as connection:
        if job := deposits.holder(connection, row.id):
            raise RepositoryError(
                Code.CONFLICT, f"The job {job} uses this deposit. Wait for it, or cancel it."
            )
        deposits.expire(connection, row.id)
    _clear(repo, row)


def hold_deposits(connection: sa.Connection, used: Iterable[DepositRow], job_id: str) -> None:
    """Keep deposits for a job, in the transaction that records it. Refuse any that has expired."""
    for row in sorted(used):
        if not deposits.hold(connection, row.id, job_id):
            raise not_your_deposit(row.location)


def count_export(repo: Repository, row: DepositRow, name: str, size: int) -> None:
    """Count an export towards its deposit's size limit, or refuse it."""
    with repo.database.writing() as connection:
        # No file's path begins with a slash.
        added = count(connection, repo.settings, Item(row.id, f"/{name}"), size)
        if added and row.area.startswith("file://"):
            with disk_errors("The export"):
                DepositFolder(repo, row).require_room(added)


def sweep_deposits(repo: Repository) -> None:
    """Clear the deposits that have expired, and that no unfinished job uses."""
    with repo.database.reading() as connection:
        moment = now(connection)
        expired = deposits.expired_by(connection, moment)
    for row in expired:
        with repo.database.writing() as connection:
            if deposits.holder(connection, row.id):
                continue
        # A URL that was issued before a deletion can still upload a file. Keep the row until then.
        if _clear(repo, row) and row.expires + repo.settings.link_seconds < moment:
            with repo.database.writing() as connection:
                deposits.forget(connection, row.id)


def _clear(repo: Repository, row: DepositRow) -> bool:
    """Empty an expired deposit. After a failure, the next sweep tries again."""
    try:
        store = open_location(repo.settings, row.area)
        store.abort_uploads(row.id + "/")
        for folder in (row.id, row.id + WORK_SUFFIX) if store.renames else (row.id,):
            if store.renames and (top := store.stat(folder)) and top.kind != "folder":
                store.delete([folder])
            delete_folder(store, folder)
        _expunge(store, row)
    except OcflError as error:
        _log.warning("The deposit %s was not cleared: %s", row.id, error)
        return False
    return True


def _expunge(store: Store, row: DepositRow) -> None:
    """In a versioned bucket, deleting only hides a file."""
    try:
        store.expunge(row.id + "/")
    except StoreError as error:
        # Trying again would not help, and the bucket may well have no versions.
        if error.code not in ("AccessDenied", "NotImplemented"):
            raise
        _log.warning(
            "If its bucket is versioned, the deposit %s remains as old versions. Allow "
            "s3:GetBucketVersioning, s3:ListBucketVersions and s3:DeleteObjectVersion: %s",
            row.id,
            error,
        )
