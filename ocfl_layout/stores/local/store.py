"""A store on a POSIX filesystem."""

import errno
import hashlib
import os
import re
import secrets
import stat
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from urllib.parse import quote

from ocfl_layout.errors import (
    AlreadyExistsError,
    BadNameError,
    ChangedError,
    NotFoundError,
    StoreError,
    UnavailableError,
)
from ocfl_layout.retries import AFTER_A_RACE, Retries
from ocfl_layout.stores.local.fsync import sync_descriptor, sync_path, sync_paths
from ocfl_layout.stores.local.writing import create, fill, make_folders
from ocfl_layout.stores.protocol import CHUNK_SIZE, Blob, Entry, Reading, Store, Sync, read_blob

# O_NONBLOCK keeps a FIFO from hanging the open; it does nothing to a regular file.
_READ = os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK
_TRANSIENT = {errno.EIO, errno.ESTALE, errno.ETIMEDOUT, errno.EAGAIN, errno.EMFILE, errno.ENFILE}
_NEEDS_NO_QUOTING = re.compile(r"[A-Za-z0-9_./-]*")
_SPECIAL_FILES = {
    stat.S_IFLNK: "a symbolic link",
    stat.S_IFIFO: "a named pipe",
    stat.S_IFSOCK: "a socket",
}


class LocalStore:
    """The files under one folder, which need not exist yet."""

    renames = True

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        if not _is_nameable(os.fspath(folder)):
            raise BadNameError(ascii(os.fspath(folder)), "no folder can have this name")
        self._top = os.path.realpath(folder)
        self._prefix = self._top.rstrip("/") + "/"
        # The store creates folders below this one, and removes them when they become empty.
        self._anchor = self._top
        while not os.path.lexists(self._anchor):
            self._anchor = os.path.dirname(self._anchor)

    def uri(self, key: str = "") -> str:
        path = self._prefix + key if key else self._top
        return "file://" + (path if _NEEDS_NO_QUOTING.fullmatch(path) else quote(os.fsencode(path)))

    def stat(self, key: str) -> Entry | None:
        try:
            return _entry(key, os.lstat(self._path(key)))
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError as error:
            raise self._error(key, error) from error

    def list(self, folder: str = "", *, recursive: bool = True) -> Iterator[Entry]:
        try:
            waiting = [] if os.path.islink(self._path(folder)) else self._children(folder)
        except (FileNotFoundError, NotADirectoryError):
            return
        except OSError as error:
            raise self._error(folder, error) from error
        while waiting:
            entry = waiting.pop()
            if recursive and entry.kind == "folder":
                try:
                    waiting += self._children(entry.key)
                except OSError as error:
                    entry = _unreadable(entry.key, error)
            yield entry

    def read(
        self, key: str, *, start: int = 0, length: int | None = None, tag: str | None = None
    ) -> Reading:
        try:
            descriptor = os.open(self._path(key), _READ)
            try:
                status = os.fstat(descriptor)
                if not stat.S_ISREG(status.st_mode):
                    raise StoreError(self.uri(key), "not a regular file")
                reading = _Reading(self, key, descriptor, status, start, length)
                if tag is not None and tag != reading.tag:
                    raise ChangedError(self.uri(key), "changed after it was listed")
            except BaseException:
                os.close(descriptor)
                raise
        except NotADirectoryError as error:
            raise NotFoundError(self.uri(key), "lies under a file") from error
        except OSError as error:
            raise self._error(key, error) from error
        return reading

    def write(
        self,
        key: str,
        chunks: Iterable[bytes],
        *,
        size: int,
        content_type: str | None = None,
        overwrite: bool = False,
    ) -> None:
        try:
            if key.endswith("/"):
                make_folders(self._path(key.rstrip("/")))
            else:
                self._write(self._path(key), chunks, os.O_TRUNC if overwrite else os.O_EXCL)
        except OSError as error:
            raise self._error(key, error) from error

    def put(self, key: str, data: bytes, *, expected: Blob | None, scratch: str) -> None:
        # Compare-and-swap without a lock. Each writer creates a temporary file in `scratch`,
        # deletes those of other writers, compares, and renames. Of any two writers, one sees the
        # other's file. The other has then either renamed it already, which the comparison
        # detects, or lost it and must retry.
        path, retries = self._path(key), Retries(AFTER_A_RACE)
        try:
            while True:
                temporary = self._write_temporary(key, data, scratch, sync=True)
                if self._swap(temporary, key, expected.data if expected else None):
                    break
                retries.pause_or_raise(self.uri(key), "another writer was replacing it too")
            for parent in self._parents(path, set()):
                sync_path(parent)
        except OSError as error:
            raise self._error(key, error) from error

    def copy(self, source: str, target: str, *, size: int) -> None:
        with self.read(source) as reading:
            self.write(target, reading, size=size, overwrite=True)

    def can_copy_from(self, source: Store, size: int) -> bool:
        return False

    def copy_from(
        self,
        source: Store,
        entry: Entry,
        key: str,
        *,
        content_type: str | None = None,
        overwrite: bool = False,
    ) -> str | None:
        return None

    def move(self, source: str, target: str, *, overwrite: bool = False) -> None:
        path = self._path(target)
        try:
            if not overwrite and os.path.lexists(path) and not os.path.isdir(path):
                raise AlreadyExistsError(self.uri(target), "already exists")
            os.rename(self._path(source), path)
        except OSError as error:
            raise self._error(target, error) from error

    def delete(self, keys: Iterable[str]) -> None:
        folders = set()
        for key in keys:
            path = self._path(key)
            folders.add(os.path.dirname(path))
            if not key.endswith("/"):
                try:
                    os.unlink(path)
                except (FileNotFoundError, NotADirectoryError):
                    pass
                except OSError as error:
                    raise self._error(key, error) from error
        for folder in sorted(folders, reverse=True):
            self._prune(folder)

    @contextmanager
    def syncing(self) -> Iterator[Sync]:
        try:
            filesystem = os.open(self._anchor, os.O_RDONLY)
        except OSError as error:
            raise self._error("", error) from error

        def sync(keys: Iterable[str]) -> None:
            try:
                sync_paths(
                    self._with_parents(self._path(key).rstrip("/") for key in keys), filesystem
                )
            except OSError as error:
                raise self._error("", error) from error

        try:
            yield sync
        finally:
            os.close(filesystem)

    def abort_uploads(
        self, prefix: str, *, before: float | None = None, exactly: bool = False
    ) -> None:
        """Nothing to do: a filesystem has no multipart uploads."""

    def expunge(self, prefix: str) -> None:
        """Nothing to do: a filesystem keeps no old versions of a deleted file."""

    def thaw(self, key: str) -> bool:
        return True

    def _is_linked_to(self, other: "LocalStore", key: str) -> bool:
        try:
            status = os.lstat(self._path(key))
            return status.st_nlink > 1 and os.path.samestat(status, os.lstat(other._path(key)))
        except OSError:
            return False

    def _set_modified(self, key: str, nanoseconds: int) -> None:
        try:
            os.utime(self._path(key), ns=(nanoseconds, nanoseconds), follow_symlinks=False)
        except OSError as error:
            raise self._error(key, error) from error

    def _path(self, key: str) -> str:
        if not _is_nameable(key):
            raise BadNameError(self.uri(), f"no file can be named {key!a}")
        if ".." in key and ".." in key.split("/"):
            raise BadNameError(self.uri(key), "a key cannot hold '..'")
        return self._prefix + key if key else self._top

    def _children(self, folder: str) -> "_Entries":
        prefix = folder + "/" if folder else ""
        entries = []
        with os.scandir(self._path(folder)) as children:
            for child in children:
                try:
                    entries.append(_entry(prefix + child.name, child.stat(follow_symlinks=False)))
                except OSError as error:
                    entries.append(_unreadable(prefix + child.name, error))
        return entries

    def _write(self, path: str, chunks: Iterable[bytes], flags: int, *, sync: bool = False) -> None:
        try:
            descriptor = create(path, flags)
        except OSError:
            self._prune(os.path.dirname(path))
            raise
        try:
            try:
                fill(descriptor, chunks)
                if sync:
                    sync_descriptor(descriptor)
            finally:
                os.close(descriptor)
        except BaseException:
            self._discard(path)
            raise

    def _replace_all(self, keys: Sequence[str], old: bytes, new: bytes, *, scratch: str) -> None:
        """`put` for many keys, with shared syncs. A key that loses a race is left as it is."""
        temporaries: dict[str, str] = {}
        with self.syncing() as sync:
            try:
                for key in keys:
                    temporaries[key] = self._write_temporary(key, new, scratch, sync=False)
                sync(temporaries.values())
                for key in keys:
                    with suppress(ChangedError):
                        self._swap(temporaries.pop(key), key, old)
            except OSError as error:
                raise self._error(scratch, error) from error
            finally:
                for temporary in temporaries.values():
                    self._discard(self._path(temporary))
            sync(keys)

    def _write_temporary(self, key: str, data: bytes, scratch: str, *, sync: bool) -> str:
        stem = hashlib.sha256(os.fsencode(key)).hexdigest()[:32]
        temporary = f"{scratch}/{stem}.{secrets.token_hex(8)}"
        self._write(self._path(temporary), (data,), os.O_EXCL, sync=sync)
        return temporary

    def _swap(self, temporary: str, key: str, expected: bytes | None) -> bool:
        """Return False if another writer removed the temporary file first."""
        path = self._path(temporary)
        folder, name = os.path.split(path)
        stem = name.partition(".")[0]
        try:
            for other in os.listdir(folder):
                if other.startswith(stem) and other != name:
                    with suppress(FileNotFoundError):
                        os.unlink(f"{folder}/{other}")
            found = read_blob(self, key)
            if (found.data if found else None) != expected:
                raise ChangedError(self.uri(key), "changed by another writer")
            if expected is None:
                make_folders(os.path.dirname(self._path(key)))
            os.rename(path, self._path(key))
        except FileNotFoundError:
            return False
        finally:
            self._discard(path)
        return True

    def _discard(self, path: str) -> None:
        with suppress(OSError):
            os.unlink(path)
        self._prune(os.path.dirname(path))

    def _prune(self, folder: str) -> None:
        while len(folder) > len(self._anchor):
            try:
                os.rmdir(folder)
            except FileNotFoundError:
                pass
            except OSError:
                return
            folder = os.path.dirname(folder)

    def _with_parents(self, paths: Iterable[str]) -> Iterator[str]:
        seen: set[str] = set()
        for path in paths:
            yield path
            yield from self._parents(path, seen)

    def _parents(self, path: str, seen: set[str]) -> Iterator[str]:
        while len(path) > len(self._anchor) and (path := os.path.dirname(path)) not in seen:
            seen.add(path)
            yield path

    def _error(self, key: str, error: OSError) -> StoreError:
        kind = StoreError
        if error.errno == errno.ENOENT:
            kind = NotFoundError
        elif error.errno in (errno.EEXIST, errno.ENOTEMPTY):
            kind = AlreadyExistsError
        elif error.errno in (errno.ENAMETOOLONG, errno.EILSEQ):
            kind = BadNameError
        elif error.errno in _TRANSIENT:
            kind = UnavailableError
        return kind(self.uri(key), error.strerror or str(error))


_Entries = list[Entry]


class _Reading:
    content_type: str | None = None

    def __init__(
        self,
        store: LocalStore,
        key: str,
        descriptor: int,
        status: os.stat_result,
        start: int,
        length: int | None,
    ) -> None:
        self._store, self._key, self._descriptor, self._start = store, key, descriptor, start
        self._end = status.st_size if length is None else min(status.st_size, start + length)
        self.size = max(0, self._end - start)
        self.tag = tag_of(status)

    def __enter__(self) -> "_Reading":
        return self

    def __exit__(self, *exception: object) -> None:
        os.close(self._descriptor)

    def __iter__(self) -> Iterator[bytes]:
        offset = self._start
        try:
            while offset < self._end:
                chunk = os.pread(self._descriptor, min(CHUNK_SIZE, self._end - offset), offset)
                if not chunk:
                    break
                offset += len(chunk)
                yield chunk
            tag = tag_of(os.fstat(self._descriptor))
        except OSError as error:
            raise self._store._error(self._key, error) from error
        if offset < self._end or tag != self.tag:
            raise ChangedError(self._store.uri(self._key), "changed while it was being read")


def _is_nameable(path: str) -> bool:
    if path.isascii():
        return "\0" not in path
    try:
        return b"\0" not in os.fsencode(path)
    except UnicodeEncodeError:
        return False


def tag_of(status: os.stat_result) -> str:
    """A value that changes whenever the file does."""
    return f"{status.st_ino}:{status.st_size}:{status.st_mtime_ns}"


def _entry(key: str, status: os.stat_result) -> Entry:
    if stat.S_ISREG(status.st_mode):
        return Entry(key, "file", status.st_size, status.st_mtime, tag_of(status))
    if stat.S_ISDIR(status.st_mode):
        return Entry(key, "folder", 0, status.st_mtime)
    return Entry(key, "other", oddity=_SPECIAL_FILES.get(stat.S_IFMT(status.st_mode), "a device"))


def _unreadable(key: str, error: OSError) -> Entry:
    return Entry(key, "other", oddity=f"unreadable ({error.strerror})")
