"""Upload: URLs that take a file, whole or in parts, into a deposit on S3 or on disk."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, NamedTuple

from ocfl_layout.errors import BadNameError, NotFoundError
from ocfl_layout.retries import AFTER_A_RACE, Retries
from ocfl_layout.stores.internal import NOT_FOR_XML, as_s3, presigner_of
from storage_api.auth.caller import Caller
from storage_api.index.work import deposit_space, deposits
from storage_api.index.work.deposit_space import Item
from storage_api.index.work.deposits import DepositRow, UploadRow
from storage_api.model.deposit_documents import PartPut, PartPuts, PutDocument, UploadDocument
from storage_api.model.deposit_requests import Completion, NewFile, NewParts
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.paths import Links
from storage_api.repository.core.context import Repository
from storage_api.repository.core.location_stores import open_location
from storage_api.repository.deposits.disk_presigner import DiskPresigner
from storage_api.repository.deposits.lifecycle import deposit_uri, find_deposit, url_lifetime
from storage_api.repository.deposits.parts import SMALLEST_PART
from storage_api.repository.deposits.space import count
from storage_api.sources.names import name_fault

if TYPE_CHECKING:
    from ocfl_layout.stores.internal import Presigner


class Upload(NamedTuple):
    """A multipart upload into a deposit that is known to be the caller's."""

    deposit: DepositRow
    row: UploadRow
    presigner: "Presigner | DiskPresigner"


def presign_file(
    repo: Repository, caller: Caller, links: Links, deposit_id: str, file: NewFile
) -> PutDocument:
    """Where to PUT a whole file, or the empty key that stands for a folder."""
    deposit = find_deposit(repo, caller, deposit_id)
    _check_path(repo, file.path if file.size else file.path.removesuffix("/"))
    seconds, expires = url_lifetime(repo, deposit)
    presigner = _presigner(repo, caller, links, deposit, file.path)
    url, headers = presigner.put(file.size, file.md5, seconds)
    with repo.database.writing() as connection:
        count(connection, repo.settings, Item(deposit.id, file.path), file.size)
    return {"url": url, "headers": headers, "expires": expires}


def start_upload(
    repo: Repository, caller: Caller, links: Links, deposit_id: str, path: str
) -> UploadDocument:
    """Begin a multipart upload, or give the one to this path that is unfinished."""
    deposit = find_deposit(repo, caller, deposit_id)
    _check_path(repo, path)
    presigner, retries = _presigner(repo, caller, links, deposit, path), Retries(AFTER_A_RACE)
    while True:
        with repo.database.reading() as connection:
            row = deposits.find_upload_to(connection, deposit.id, path)
        if row:
            try:
                return _describe(links, Upload(deposit, row, presigner))
            except NotFoundError:
                _forget(repo, row)
        row = UploadRow(uuid.uuid4().hex, deposit.id, path, presigner.begin())
        with repo.database.writing() as connection:
            won = deposits.add_upload(connection, row)
        if won:
            return show_upload(links, Upload(deposit, row, presigner))
        presigner.abort(row.s3_id)
        retries.pause_or_raise(presigner.uri, "another request was beginning the same upload")


def find_upload(
    repo: Repository, caller: Caller, links: Links, deposit_id: str, upload_id: str
) -> Upload:
    """An unfinished upload into one of the caller's deposits."""
    deposit = find_deposit(repo, caller, deposit_id)
    with repo.database.reading() as connection:
        row = deposits.find_upload(connection, deposit.id, upload_id)
    if row:
        return Upload(deposit, row, _presigner(repo, caller, links, deposit, row.path))
    raise _no_upload(upload_id)


def show_upload(links: Links, upload: Upload) -> UploadDocument:
    """An upload, with the parts that have arrived."""
    with _unless_ended(upload):
        return _describe(links, upload)


def presign_parts(repo: Repository, upload: Upload, wanted: NewParts) -> PartPuts:
    """Where to PUT each of some parts."""
    seconds, expires = url_lifetime(repo, upload.deposit)
    items: list[PartPut] = []
    for part in wanted.parts:
        number = part.part_number
        put = upload.presigner.put_part(upload.row.s3_id, number, part.size, part.md5, seconds)
        items.append(
            {"partNumber": number, "url": put.url, "headers": put.headers, "expires": expires}
        )
    with repo.database.writing() as connection:
        for part in wanted.parts:
            item = Item(upload.deposit.id, str(part.part_number), upload.row.s3_id)
            count(connection, repo.settings, item, part.size)
    return {"items": items}


def complete_upload(repo: Repository, upload: Upload, completion: Completion) -> None:
    """Join the parts that the caller names into the file, if each is the one that arrived."""
    with _unless_ended(upload):
        arrived = {part.number: part for part in upload.presigner.parts(upload.row.s3_id)}
        previous = 0
        for sent in completion.parts:
            part = arrived.get(sent.part_number)
            if sent.part_number <= previous:
                raise _bad_part(sent.part_number, "is repeated or out of order")
            if part is None or part.tag.strip('"') != sent.etag.strip('"'):
                raise _bad_part(sent.part_number, "has not arrived with that etag")
            if part.size < SMALLEST_PART and sent is not completion.parts[-1]:
                raise _bad_part(part.number, "is under 5 MiB, which only the last may be")
            previous = part.number
        chosen = [arrived[sent.part_number] for sent in completion.parts]
        upload.presigner.complete(upload.row.s3_id, chosen)
    _forget(repo, upload.row, sum(part.size for part in chosen))


def abort_upload(repo: Repository, upload: Upload) -> None:
    """Discard an upload and its parts."""
    with suppress(NotFoundError):
        upload.presigner.abort(upload.row.s3_id)
    _forget(repo, upload.row)


def _describe(links: Links, upload: Upload) -> UploadDocument:
    return {
        "@id": f"{deposit_uri(links, upload.deposit)}/uploads/{upload.row.id}",
        "type": "Upload",
        "path": upload.row.path,
        "parts": [
            {"partNumber": part.number, "size": part.size, "etag": part.tag.strip('"')}
            for part in upload.presigner.parts(upload.row.s3_id)
        ],
    }


def _check_path(repo: Repository, path: str) -> None:
    if fault := name_fault(path, repo.settings.path_limits):
        raise RepositoryError.listing([fault])
    # S3 answers the start of a multipart upload with its key, in XML.
    if NOT_FOR_XML.search(path):
        raise RepositoryError(
            Code.INVALID_NAME, f"{path!a}: an upload's name cannot hold a control character."
        )


def _presigner(
    repo: Repository, caller: Caller, links: Links, deposit: DepositRow, path: str
) -> "Presigner | DiskPresigner":
    s3 = as_s3(open_location(repo.settings, deposit.area))
    if s3 is None and repo.settings.transfers:
        return DiskPresigner(repo, caller, links, deposit, path)
    if s3 is None:
        raise RepositoryError(
            Code.NOT_ON_S3,
            "This deposit is on disk, and the setting transfers is off, so it takes no uploads. "
            f"Write to {deposit.location}.",
        )
    try:
        return presigner_of(s3, f"{deposit.id}/{path}")
    except BadNameError as error:
        raise RepositoryError(
            Code.LIMIT_EXCEEDED, f"With the deposit's prefix, '{path[:80]}…' is {error.cause}."
        ) from error


def _forget(repo: Repository, row: UploadRow, size: int = 0) -> None:
    """Count the file that an upload made, if any, in place of its parts."""
    with repo.database.writing() as connection:
        deposit_space.release_parts(connection, row.deposit, row.s3_id)
        deposit_space.resize(connection, Item(row.deposit, row.path), size, shrink=False)
        deposits.forget_upload(connection, row.id)


@contextmanager
def _unless_ended(upload: Upload) -> Iterator[None]:
    """A bucket's lifecycle rule can end an upload that is still on our record."""
    try:
        yield
    except NotFoundError as error:
        raise _no_upload(upload.row.id) from error


def _no_upload(upload_id: str) -> RepositoryError:
    return RepositoryError(Code.NOT_FOUND, f"The deposit has no unfinished upload '{upload_id}'.")


def _bad_part(number: int, fault: str) -> RepositoryError:
    return RepositoryError(Code.INVALID_REQUEST, f"parts: part {number} {fault}.")
