"""For one path of a deposit on disk, what S3's `Presigner` does for one key."""

import base64
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ocfl_layout.errors import NotFoundError
from ocfl_layout.stores.internal import Part, SignedPut
from storage_api.auth.caller import Caller
from storage_api.auth.signed_links import LinkSigner
from storage_api.index.work.deposits import DepositRow
from storage_api.model.link_targets import FileUpload, PartUpload, UploadTarget
from storage_api.model.paths import Links
from storage_api.repository.core.context import Repository
from storage_api.repository.deposits.folder import DepositFolder, disk_errors, refuse_long_names
from storage_api.repository.deposits.parts import PartsFolder


class DiskPresigner:
    """Its URLs lead to this server, under `/transfer/`."""

    def __init__(
        self, repo: Repository, caller: Caller, links: Links, deposit: DepositRow, path: str
    ) -> None:
        refuse_long_names(path)
        self._database, self._caller, self._links = repo.database, caller, links
        self._folder, self._path = DepositFolder(repo, deposit), path
        self.uri = f"{deposit.location}/{path}"

    def put(self, size: int, md5: str | None, seconds: int) -> SignedPut:
        """A PUT of a whole file of this size and, if one is given in hex, this MD5."""
        return self._sign(FileUpload(self._folder.row.id, self._path, size, md5), seconds)

    def begin(self) -> str:
        """Begin a multipart upload, and return its id."""
        with disk_errors(self._path):
            return PartsFolder.begin(self._folder).name

    def put_part(
        self, upload: str, number: int, size: int, md5: str | None, seconds: int
    ) -> SignedPut:
        """A PUT of one part."""
        return self._sign(PartUpload(self._folder.row.id, upload, number, size, md5), seconds)

    def parts(self, upload: str) -> list[Part]:
        """The parts that have arrived. Raises `NotFoundError` if the upload has ended."""
        with self._parts_of(upload) as parts:
            return parts.parts()

    def complete(self, upload: str, parts: Sequence[Part]) -> None:
        """Join these parts into the file, and discard any others."""
        with self._parts_of(upload) as arrived:
            arrived.complete(self._path, parts)

    def abort(self, upload: str) -> None:
        """Discard an upload and its parts."""
        with self._parts_of(upload) as parts:
            parts.abort()

    def _sign(self, target: UploadTarget, seconds: int) -> SignedPut:
        with disk_errors(self._path):
            self._folder.require_room(target.size)
        headers = {"Content-Length": str(target.size)}
        if target.md5:
            headers["Content-MD5"] = base64.b64encode(bytes.fromhex(target.md5)).decode()
        signer = LinkSigner(self._database, self._caller, self._links, seconds)
        return SignedPut(signer.url(target), headers)

    @contextmanager
    def _parts_of(self, upload: str) -> Iterator[PartsFolder]:
        with disk_errors(self._path):
            try:
                yield PartsFolder(self._folder, upload)
            except FileNotFoundError as error:
                raise NotFoundError(self.uri, "the upload has ended") from error
