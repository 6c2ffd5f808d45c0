"""The previews that this machine keeps, in `<data>/previews`.

A preview may stay only while the index has its bytes in its object. A purge changes the index and
then sweeps; a writer writes and then asks the index. So whichever is later removes the preview.
"""

import hashlib
import logging
import os
import re
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ocfl_layout.errors import StoreError
from storage_api.index import previews
from storage_api.repository.core.context import Repository

_log = logging.getLogger(__name__)

_FILE_NAME = re.compile(r"([0-9]+)-([0-9a-f]+)-")
_BLOCK = 4096
_CHECKSUM_BYTES = 32
_SECONDS_BETWEEN_SWEEPS = 3600


class Key(NamedTuple):
    """Names one preview."""

    object_id: int
    digest: str
    variant: str

    @property
    def file_name(self) -> str:
        return f"{self.object_id}-{self.digest}-{self.variant}"


def forget_purged(repo: Repository) -> None:
    """Delete the previews of all that the index no longer has, here now and on other servers soon.

    Call it once purged files have left the index. It is safe to call again. Raises `StoreError` if
    a preview cannot be deleted.
    """
    with repo.database.writing() as connection:
        previews.announce_purge(connection)
    try:
        _sweep(repo)
    except OSError as error:
        cause = f"its previews could not be deleted: {error.strerror}"
        raise StoreError(str(_folder_of(repo)), cause) from error


class PreviewCache:
    """One server's use of the folder, which other processes may share."""

    def __init__(self, repo: Repository) -> None:
        self._repo, self._folder = repo, _folder_of(repo)
        self._limit = repo.settings.preview_cache_bytes
        self._adding = threading.Lock()
        self._room = 0
        """The bytes that may be added before the folder is measured again."""
        self._last_purge: str | None = None
        self._next_sweep = 0.0

    def folder(self) -> Path:
        """The folder, which is made if it is not there."""
        self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        return self._folder

    def get(self, key: Key) -> bytes | None:
        """What was put under a key, if it is still there and intact."""
        file = self._folder / key.file_name
        try:
            stored = file.read_bytes()
            os.utime(file)
        except OSError:
            return None
        checksum, data = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        return data if hashlib.sha256(data).digest() == checksum else None

    def put(self, key: Key, data: bytes) -> None:
        """Keep a preview, if there is room for it and its file has not just been purged."""
        file, stored = self._folder / key.file_name, hashlib.sha256(data).digest() + data
        try:
            with self._adding:
                if not self._make_room(_on_disk(len(stored))):
                    return
                self.folder()
                # A reader that meets half a file rejects it by its checksum.
                file.write_bytes(stored)
        except OSError as error:
            _log.warning("A preview could not be kept: %s", error)
        is_held = False
        try:
            with self._repo.database.reading() as connection:
                is_held = bool(previews.still_held(connection, [(key.object_id, key.digest)]))
        finally:
            if not is_held:
                with suppress(FileNotFoundError, NotADirectoryError):
                    file.unlink()

    def follow_purges(self) -> None:
        """Sweep the first time, after any process has purged something, and every hour."""
        with self._repo.database.reading() as connection:
            last_purge = previews.last_purge(connection)
        if last_purge != self._last_purge or time.monotonic() >= self._next_sweep:
            _sweep(self._repo)
            with self._adding:
                self._measure(self._limit)
            self._last_purge = last_purge
            self._next_sweep = time.monotonic() + _SECONDS_BETWEEN_SWEEPS

    def _make_room(self, size: int) -> bool:
        if size > self._limit:
            return False
        if size > self._room:
            self._measure(self._limit - max(size, self._limit // 10))
        self._room -= size
        return True

    def _measure(self, most: int) -> None:
        """Delete the previews that were shown longest ago, until `most` bytes are left."""
        found = []
        for name in _names_in(self._folder):
            with suppress(FileNotFoundError):
                status = (self._folder / name).stat()
                found.append((status.st_mtime_ns, _on_disk(status.st_size), name))
        total = sum(size for _, size, _ in found)
        for _, size, name in sorted(found):
            if total <= most:
                break
            (self._folder / name).unlink(missing_ok=True)
            total -= size
        # Another process may be filling the rest.
        self._room = min(self._limit - total, self._limit // 10)


def _folder_of(repo: Repository) -> Path:
    return repo.settings.data / "previews"


def _names_in(folder: Path) -> list[str]:
    try:
        return [name for name in os.listdir(folder) if _FILE_NAME.match(name)]
    except (FileNotFoundError, NotADirectoryError):
        return []


def _on_disk(size: int) -> int:
    return -(-size // _BLOCK) * _BLOCK


def _sweep(repo: Repository) -> None:
    folder = _folder_of(repo)
    contents = {}
    for name in _names_in(folder):
        object_id, digest, _ = name.split("-", 2)
        contents[name] = int(object_id), digest
    with repo.database.reading() as connection:
        held = previews.still_held(connection, set(contents.values()))
    for name, content in contents.items():
        if content not in held:
            (folder / name).unlink(missing_ok=True)
