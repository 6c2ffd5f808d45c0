"""A file that keeps some space on a root's disk, so that a full root can still be emptied.

A move or a purge has to write a fence, and perhaps a version, before it can delete anything.
"""

import os
from urllib.parse import unquote, urlsplit

from ocfl_layout import Store

_FILE = "storage-api.reserve"
_SIZE = 1024 * 1024
_ENOUGH_TO_KEEP_IT = 16 * _SIZE
_FEW_INODES = 64


def disk_usage(store: Store) -> os.statvfs_result | None:
    """The state of the filesystem that holds a store, or `None` for S3."""
    if not store.renames:
        return None
    try:
        return os.statvfs(unquote(urlsplit(store.uri()).path, errors="surrogateescape"))
    except OSError:
        return None


def keep_reserve(store: Store) -> None:
    """Write the file if it is absent, and the disk has room to spare."""
    usage = disk_usage(store)
    if usage is None or _free_bytes(usage) < _ENOUGH_TO_KEEP_IT:
        return
    entry = store.stat(_FILE)
    if entry is None or entry.size < _SIZE:
        with store.syncing() as sync:
            # Zeros would take no space on a filesystem that compresses.
            store.write(_FILE, [os.urandom(_SIZE)], size=_SIZE, overwrite=True)
            sync([_FILE])


def make_room(store: Store) -> None:
    """Delete the file if the disk is full."""
    usage = disk_usage(store)
    if usage is None:
        return
    lacks_inodes = usage.f_files > 0 and usage.f_favail < _FEW_INODES
    if _free_bytes(usage) < _SIZE or lacks_inodes:
        store.delete([_FILE])


def _free_bytes(usage: os.statvfs_result) -> int:
    return usage.f_bavail * usage.f_frsize
