"""A deposit on disk. A file appears in it whole or not at all, and no symbolic link is followed.

Unfinished files lie beside the deposit, in its work folder, where no import sees them.
"""

import errno
import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import unquote, urlsplit

from ocfl_layout.stores.internal import sync_descriptor, tag_of
from storage_api.index.database import now
from storage_api.index.work import deposit_space, deposits
from storage_api.index.work.deposit_space import Arrived, Item
from storage_api.index.work.deposits import DepositRow
from storage_api.model import paths
from storage_api.model.errors import Code, RepositoryError
from storage_api.repository.core.context import Repository
from storage_api.repository.deposits.space import count

WORK_SUFFIX = ".work"

_FOLDER = os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW
_LONGEST_NAME = 255
_MOST_KEPT_FREE = 1024**3


class DepositFolder:
    """Its methods raise `OSError`, which `disk_errors` explains."""

    def __init__(self, repo: Repository, row: DepositRow) -> None:
        self._repo, self.row = repo, row
        self._area = Path(unquote(urlsplit(row.area).path, errors="surrogateescape"))
        self.work = self._area / (row.id + WORK_SUFFIX)

    def require_room(self, size: int) -> None:
        """Refuse bytes that would fill the disk, which may hold the database and a root too."""
        usage = os.statvfs(self._area)
        share = usage.f_blocks * usage.f_frsize * self._repo.settings.min_free_percent / 100
        # Some network filesystems report no size at all.
        if usage.f_blocks and usage.f_bavail * usage.f_frsize - size < min(share, _MOST_KEPT_FREE):
            raise _disk_full()

    def new_work_path(self) -> Path:
        """An unused name in the work folder."""
        self.work.mkdir(mode=0o700, exist_ok=True)
        os.close(os.open(self.work, _FOLDER))
        return self.work / secrets.token_hex(16)

    def make_folder(self, path: str) -> None:
        """Make a folder of the deposit, and those above it."""
        with self._opened(path, create=True):
            pass

    def open_file(self, path: str) -> int:
        """A descriptor from which to read a regular file."""
        flags = os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK
        with self._opened(paths.parent_of(path), create=False) as parent:
            descriptor = os.open(paths.last_name(path), flags, dir_fd=parent)
        if not stat.S_ISREG(os.fstat(descriptor).st_mode):
            os.close(descriptor)
            raise FileNotFoundError(errno.ENOENT, "not a regular file")
        return descriptor

    def publish(self, finished: Path, path: str, etag: str, upload: str | None = None) -> None:
        """Move a file that is synced into the deposit. `upload` is the one that it completes."""
        name, item, status = paths.last_name(path), Item(self.row.id, path), finished.stat()
        with self._opened(paths.parent_of(path), create=True) as parent:
            # No job takes hold of the deposit, and nobody deletes it, until this transaction ends.
            with self._repo.database.writing() as connection:
                job = deposits.holder(connection, self.row.id)
                row = deposits.find(connection, self.row.id)
                if row is None or row.expires <= now(connection):
                    raise deposit_ended()
                if upload:
                    deposit_space.release_parts(connection, row.id, upload)
                known = deposit_space.arrived_among(connection, row.id, [path]).get(path)
                if present := _tag_at(parent, name):
                    if known == Arrived(etag, present):
                        return
                    _refuse_to_replace(parent, path, job, is_ours=known is not None)
                count(connection, self._repo.settings, item, status.st_size, shrink=True)
                deposit_space.set_arrived(connection, item, Arrived(etag, tag_of(status)))
                os.rename(finished, name, dst_dir_fd=parent)
            sync_descriptor(parent)

    @contextmanager
    def _opened(self, folder: str, *, create: bool) -> Iterator[int]:
        descriptor = os.open(self._area, os.O_RDONLY | os.O_DIRECTORY)
        try:
            for name in paths.join(self.row.id, folder).split("/"):
                if create:
                    with suppress(FileExistsError):
                        os.mkdir(name, dir_fd=descriptor)
                        sync_descriptor(descriptor)
                parent, descriptor = descriptor, os.open(name, _FOLDER, dir_fd=descriptor)
                os.close(parent)
            yield descriptor
        finally:
            os.close(descriptor)


def refuse_long_names(path: str) -> None:
    """Refuse a path that S3 could hold but a disk cannot."""
    for name in path.split("/"):
        if len(name.encode()) > _LONGEST_NAME:
            raise RepositoryError(
                Code.LIMIT_EXCEEDED,
                f"The name '{name[:80]}…' is longer than the {_LONGEST_NAME} bytes that a disk "
                "allows. Shorten it.",
            )


def deposit_ended() -> RepositoryError:
    """The answer to a link that has outlived its deposit."""
    return RepositoryError(Code.NOT_FOUND, "The deposit has expired, or has been deleted.")


@contextmanager
def disk_errors(name: str) -> Iterator[None]:
    """Explain a failure to write something into a deposit."""
    try:
        yield
    except OSError as error:
        match error.errno:
            case errno.ENOSPC | errno.EDQUOT:
                raise _disk_full() from error
            case errno.ENOENT:
                code, cause = Code.NOT_FOUND, "its upload or its deposit has ended"
            case errno.ENOTDIR | errno.ELOOP:
                code, cause = (
                    Code.CONFLICT,
                    "the deposit has a file or a link where it needs a folder",
                )
            case errno.EISDIR:
                code, cause = Code.CONFLICT, "the deposit has a folder of that name"
            case errno.EFBIG:
                code, cause = Code.LIMIT_EXCEEDED, "it is larger than the server's disk allows"
            case errno.ENAMETOOLONG | errno.EILSEQ:
                code, cause = Code.INVALID_NAME, "the server's disk cannot hold that name"
            case _:
                code, cause = Code.STORAGE_ERROR, f"it cannot be written: {error.strerror}"
        raise RepositoryError(code, f"{name}: {cause}.") from error


def _tag_at(folder: int, name: str) -> str | None:
    try:
        return tag_of(os.lstat(name, dir_fd=folder))
    except FileNotFoundError:
        return None


def _refuse_to_replace(parent: int, path: str, job: str | None, *, is_ours: bool) -> None:
    if job:
        raise RepositoryError(
            Code.CONFLICT,
            f"{path}: it cannot be replaced while the job {job} uses this deposit. Wait for the "
            "job, or cancel it.",
        )
    if not is_ours and paths.last_name(path) not in os.listdir(parent):
        raise RepositoryError(
            Code.CONFLICT,
            f"{path}: the server's disk takes it for another name in the deposit, which differs "
            "only in letter case or accents. Upload both in an archive.",
        )


def _disk_full() -> RepositoryError:
    return RepositoryError(
        Code.DISK_FULL,
        "The disk that holds the deposits has no room for this. Delete deposits that are no "
        "longer needed, or ask the operator for more space, and then try again.",
    )
