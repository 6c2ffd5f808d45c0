"""Getting written bytes onto the disk itself."""

import ctypes
import errno
import fcntl
import functools
import os
import re
import sys
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import chain, islice

# Below this many paths, syncing each beats syncing the filesystem, which also waits for whatever
# other programs have written.
_FEW = 48

# statfs(2) magic numbers of ext4, XFS, Btrfs, ZFS, F2FS and tmpfs. FUSE and network filesystems
# are left out: they may answer syncfs without asking their server to sync.
_TRUSTED = frozenset({0xEF53, 0x58465342, 0x9123683E, 0x2FC12FC1, 0xF2F52010, 0x01021994})


def sync_descriptor(descriptor: int) -> None:
    """Sync one open file or folder."""
    if sys.platform == "darwin":
        # There, fsync stops at the drive's cache.
        try:
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
        except OSError as error:
            if error.errno not in (errno.ENOTSUP, errno.ENOTTY, errno.EINVAL):
                raise
        else:
            return
    os.fsync(descriptor)


def sync_path(path: str) -> None:
    """Sync one file or folder."""
    descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    try:
        sync_descriptor(descriptor)
    finally:
        os.close(descriptor)


def sync_paths(paths: Iterable[str], filesystem: int) -> None:
    """Sync files and folders by the quickest safe means.

    `filesystem` is a descriptor on their filesystem. It must have been opened before they were
    written, because syncfs reports only the write-back errors that came after that.
    """
    rest = iter(paths)
    first = list(islice(rest, _FEW + 1))
    if len(first) <= _FEW:
        for path in first:
            sync_path(path)
    elif _can_sync_filesystem(filesystem):
        if _libc().syncfs(filesystem) != 0:
            code = ctypes.get_errno()
            raise OSError(code, os.strerror(code))
    else:
        with ThreadPoolExecutor(16) as pool:
            for _ in pool.map(sync_path, chain(first, rest)):
                pass


def start_writeback(descriptor: int, start: int, length: int) -> None:
    """Ask the kernel to begin writing a range out, so that the final sync has less to wait for."""
    if sys.platform == "linux":
        sync_file_range_write = 2
        _libc().sync_file_range(
            descriptor,
            ctypes.c_int64(start),
            ctypes.c_int64(length),
            sync_file_range_write,
        )


def release_cache(descriptor: int, length: int) -> None:
    """Let the kernel reuse the memory of a file's first bytes, where they are written out.

    Otherwise one huge file pushes everything else, such as the index, out of the cache.
    """
    if sys.platform == "linux":
        with suppress(OSError):
            os.posix_fadvise(descriptor, 0, length, os.POSIX_FADV_DONTNEED)


def _can_sync_filesystem(descriptor: int) -> bool:
    if sys.platform != "linux":
        return False
    # Before Linux 5.8, syncfs did not report failed writes.
    if tuple(map(int, re.findall(r"\d+", os.uname().release)[:2])) < (5, 8):
        return False
    # f_type is the first member of struct statfs, which is far smaller than this.
    statfs = (ctypes.c_ulong * 64)()
    return _libc().fstatfs(descriptor, statfs) == 0 and (statfs[0] & 0xFFFFFFFF) in _TRUSTED


@functools.cache
def _libc() -> ctypes.CDLL:
    return ctypes.CDLL(None, use_errno=True)
