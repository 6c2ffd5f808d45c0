"""What the library needs from a place that holds files."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from typing import Literal, NamedTuple, Protocol

from ocfl_layout.errors import ChangedError, NotFoundError

CHUNK_SIZE = 1024 * 1024
NOT_FOR_XML = re.compile(r"[\x00-\x08\x0a-\x1f\ufffe\uffff]")
"""What a key may hold, but the XML of S3's requests and answers garbles or forbids."""
FORBIDDEN_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
"""The part of that which makes an answer unreadable."""

Sync = Callable[[Iterable[str]], None]


class Entry(NamedTuple):
    """One thing in a store, as `stat` and `list` describe it."""

    key: str
    kind: Literal["file", "folder", "other"]
    size: int = 0
    modified: float = 0.0
    """Seconds since the epoch."""
    tag: str = ""
    """Opaque. It changes when the file does, and is never a digest of it."""
    oddity: str = ""
    """What an `other` is, in words: "a symbolic link"."""
    cold: bool = False
    """Whether a listing shows it in a storage class from which it may have to be restored."""
    content_type: str | None = None
    sha256: str | None = None
    """The digest of the whole file, if `stat` found that the store itself has checked one."""


class Blob(NamedTuple):
    """A small file read whole, with all that `Store.put` needs to tell if it has changed."""

    data: bytes
    tag: str


class Reading(Protocol):
    """An open file. Iterate it once, inside `with`, for chunks of at most `CHUNK_SIZE`."""

    size: int
    """How many bytes it will give."""
    tag: str
    content_type: str | None

    def __enter__(self) -> "Reading": ...

    def __exit__(self, *exception: object) -> None: ...

    def __iter__(self) -> Iterator[bytes]: ...


class Store(Protocol):
    """A tree of files. Keys are relative and use `/`; the empty key is the top.

    Every method is safe to call from several threads, and fails only with a `StoreError`.
    """

    @property
    def renames(self) -> bool:
        """Whether this is a filesystem, with `move`, or an object store, with `copy`."""

    def uri(self, key: str = "") -> str:
        """The percent-encoded URI of a key."""

    def stat(self, key: str) -> Entry | None:
        """Describe a key, not following a link. An object store knows only files."""

    def list(self, folder: str = "", *, recursive: bool = True) -> Iterator[Entry]:
        """Yield what lies under a folder, in any order, following no link.

        An absent folder is empty. A folder that holds files may go unmentioned in a recursive
        list; an empty one is always yielded.
        """

    def read(
        self, key: str, *, start: int = 0, length: int | None = None, tag: str | None = None
    ) -> Reading:
        """Open a file, or a range of it.

        Raises `ChangedError` if its tag is not `tag`, or if it changes while it is being read.
        """

    def write(
        self,
        key: str,
        chunks: Iterable[bytes],
        *,
        size: int,
        content_type: str | None = None,
        overwrite: bool = False,
    ) -> None:
        """Stream `size` bytes to a key, in bounded memory. A key ending in `/` makes a folder.

        Raises `AlreadyExistsError` if the key is taken, unless `overwrite`. If `chunks` raises,
        even after its last byte, no new file is left. On a filesystem the file is visible while
        it grows and is not durable until synced, so write to a private folder and `move` it.
        """

    def put(self, key: str, data: bytes, *, expected: Blob | None, scratch: str) -> None:
        """Atomically and durably set a key, if it is still `expected` (`None`: still absent).

        Raises `ChangedError` otherwise. `scratch` is a folder for temporary files; rival writers
        of a key must name the same one. Anyone may empty it at any time.
        """

    def copy(self, source: str, target: str, *, size: int) -> None:
        """Copy a file within the store, replacing the target."""

    def can_copy_from(self, source: "Store", size: int) -> bool:
        """Whether `copy_from` is worth trying for a file of this size."""

    def copy_from(
        self,
        source: "Store",
        entry: Entry,
        key: str,
        *,
        content_type: str | None = None,
        overwrite: bool = False,
    ) -> str | None:
        """Have the server copy a file from another store, and return the SHA-256 of what it stored.

        Returns `None`, leaving nothing, if it will not do both; then stream the bytes instead.
        Raises `ChangedError`, naming the source, if that no longer has the entry's tag.
        """

    def move(self, source: str, target: str, *, overwrite: bool = False) -> None:
        """Atomically rename a file or a folder into an existing folder. Needs `renames`.

        Raises `AlreadyExistsError` if the target is a folder with anything in it, or is a file
        and `overwrite` is off. The rename is not durable until synced.
        """

    def delete(self, keys: Iterable[str]) -> None:
        """Remove files, empty folders (keys ending in `/`), and folders that this leaves empty.

        Keys that are absent, and folders that are not empty, are passed over.
        """

    def syncing(self) -> AbstractContextManager[Sync]:
        """Give a function that makes keys durable, with the folders that lead to them.

        Enter this before writing, so that the function learns of every failed write-back since.
        """

    def abort_uploads(
        self, prefix: str, *, before: float | None = None, exactly: bool = False
    ) -> None:
        """Discard unfinished uploads to keys that start with `prefix`, or with `exactly` are it.

        With `before`, only those begun before that time.
        """

    def expunge(self, prefix: str) -> None:
        """Destroy whatever the store still keeps of deleted keys that start with `prefix`."""

    def thaw(self, key: str) -> bool:
        """Say whether a file can be read now. If it is in cold storage, ask for its restore."""


def read_blob(store: Store, key: str) -> Blob | None:
    """Read a small file whole, or return `None` if it is absent."""
    try:
        try:
            return _read_whole(store, key)
        except ChangedError:
            return _read_whole(store, key)
    except NotFoundError:
        return None


def _read_whole(store: Store, key: str) -> Blob:
    with store.read(key) as reading:
        return Blob(b"".join(reading), reading.tag)


def delete_folder(store: Store, folder: str) -> None:
    """Remove a folder with everything in it."""
    keys = [
        entry.key + "/" if entry.kind == "folder" else entry.key for entry in store.list(folder)
    ]
    # In reverse order every folder follows what it holds.
    store.delete([*sorted(keys, reverse=True), folder + "/"])
