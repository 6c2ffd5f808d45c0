"""Receive: take the bytes that are PUT to an upload link into a deposit on disk."""

import hashlib
from contextlib import suppress

from ocfl_layout.stores.internal import sync_descriptor
from storage_api.auth.signed_links import Link
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.link_targets import FileUpload, PartUpload, UploadTarget
from storage_api.repository.core.context import Repository
from storage_api.repository.deposits.folder import DepositFolder, disk_errors
from storage_api.repository.deposits.lifecycle import linked_deposit
from storage_api.repository.deposits.parts import PartsFolder


class Arrival:
    """A file or a part on its way in. `write` its bytes, `finish` it, and always `close` it."""

    def __init__(
        self, repo: Repository, link: Link, target: UploadTarget, length: int | None
    ) -> None:
        self._target, self._received = target, 0
        self._name = target.path if isinstance(target, FileUpload) else f"Part {target.number}"
        self._folder = DepositFolder(repo, linked_deposit(repo, link, target.deposit))
        self._md5 = hashlib.md5(usedforsecurity=False)
        if length not in (None, target.size):
            raise self._wrong_size(f"{length:,}")
        with disk_errors(self._name):
            if isinstance(target, PartUpload):
                PartsFolder(self._folder, target.upload).require_unfinished()
            self._folder.require_room(target.size)
            self._path = self._folder.new_work_path()
            self._file = self._path.open("xb")

    def write(self, chunk: bytes) -> None:
        """Take the next bytes."""
        self._received += len(chunk)
        if self._received > self._target.size:
            raise self._wrong_size("more")
        self._md5.update(chunk)
        with disk_errors(self._name):
            self._file.write(chunk)

    def finish(self) -> str:
        """Keep the bytes durably, if they are what the link was given for. Returns their ETag."""
        target, md5 = self._target, self._md5.hexdigest()
        if self._received != target.size:
            raise self._wrong_size(f"{self._received:,}")
        if target.md5 and target.md5.lower() != md5:
            raise RepositoryError(
                Code.DIGEST_MISMATCH,
                f"{self._name}: the link is for the MD5 {target.md5}, but that of the bytes that "
                f"arrived is {md5}. Nothing was kept.",
            )
        with disk_errors(self._name):
            self._file.flush()
            if isinstance(target, PartUpload):
                PartsFolder(self._folder, target.upload).add(target.number, self._path, md5)
            elif target.path.endswith("/"):
                self._folder.make_folder(target.path.removesuffix("/"))
            else:
                sync_descriptor(self._file.fileno())
                self._folder.publish(self._path, target.path, md5)
        return md5

    def close(self) -> None:
        """Discard whatever was not kept."""
        with suppress(OSError):
            self._file.close()
        with suppress(OSError):
            self._path.unlink()

    def _wrong_size(self, sent: str) -> RepositoryError:
        return RepositoryError(
            Code.SIZE_MISMATCH,
            f"{self._name}: the link is for {self._target.size:,} bytes, but the request has "
            f"{sent}. Nothing was kept.",
        )
