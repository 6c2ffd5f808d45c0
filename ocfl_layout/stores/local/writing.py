"""Making files and folders while other threads prune the empty ones."""

import os
import stat
from collections.abc import Iterable
from contextlib import suppress

from ocfl_layout.retries import AFTER_A_RACE, Retries
from ocfl_layout.stores.local.fsync import release_cache, start_writeback

_WRITEBACK_STEP = 4 * 1024 * 1024
_KEPT_IN_CACHE = 64 * 1024 * 1024
_WRITE = os.O_WRONLY | os.O_CREAT | os.O_NOFOLLOW | os.O_NONBLOCK


def create(path: str, flags: int) -> int:
    """Open a file for writing, making its folders if need be."""
    with suppress(FileNotFoundError):
        return os.open(path, _WRITE | flags, 0o666)
    retries = Retries(AFTER_A_RACE)
    while True:
        try:
            make_folders(os.path.dirname(path))
            return os.open(path, _WRITE | flags, 0o666)
        except FileNotFoundError as error:
            # Another thread may remove the empty folder between mkdir and open.
            if not retries.may_retry(error):
                raise


def make_folders(path: str) -> None:
    """Make a folder and those above it."""
    missing = []
    while not os.path.isdir(path):
        missing.append(path)
        path = os.path.dirname(path)
    for folder in reversed(missing):
        try:
            os.mkdir(folder)
        except FileExistsError:
            # Another thread may have made it, or even removed it again. Only a file is an error.
            with suppress(FileNotFoundError):
                if not stat.S_ISDIR(os.lstat(folder).st_mode):
                    raise


def fill(descriptor: int, chunks: Iterable[bytes]) -> None:
    """Write every chunk, and have the kernel begin putting them on the disk."""
    written = flushed = 0
    for chunk in chunks:
        done = os.write(descriptor, chunk)
        while done < len(chunk):
            done += os.write(descriptor, chunk[done:])
        written += done
        if written - flushed >= _WRITEBACK_STEP:
            start_writeback(descriptor, flushed, written - flushed)
            flushed = written
            if written > _KEPT_IN_CACHE:
                release_cache(descriptor, written - _KEPT_IN_CACHE)
