"""Reading a stored file for a response, which cannot take back what it has sent."""

import hashlib
from collections.abc import Iterator
from contextlib import closing

from ocfl_layout.errors import OcflError
from ocfl_layout.stores.internal import CHUNK_SIZE
from storage_api.index.queries import EntryRow
from storage_api.model import paths
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.phrases import Phrase
from storage_api.repository.core.root_handle import Root
from storage_api.repository.downloads.download import Chunks
from storage_api.repository.objects.reader import ObjectReader

LARGEST_READ_AHEAD = 512 * 1024 * 1024
"""A client will wait while this much is read and hashed, but not for a file of any size."""


class StoredFile:
    """One copy of a file. Making this chooses the copy, which may mean reading it through."""

    def __init__(self, reader: ObjectReader, entry: EntryRow) -> None:
        self._reader, self._entry = reader, entry
        self._whole = range(entry.size)
        self._held: bytes | None = None
        self._store_tag = ""
        refusals = []
        for root, is_doubted in self._candidates():
            self._root, self._found = root, root.object(reader.row.object_root)
            try:
                self._try_copy(read_ahead=is_doubted)
            except (RepositoryError, OcflError) as error:
                refusals.append(RepositoryError.of(error))
            else:
                return
        # A copy that is out of reach or in cold storage may well be intact.
        hopeful = (error for error in refusals if error.code != Code.DAMAGED)
        raise next(hopeful, damaged(self._path))

    @property
    def tag(self) -> str:
        """Names the copy too, so that bytes from a damaged one are not completed from another."""
        if self._held is not None:
            return self._entry.digest
        copy = hashlib.sha256(f"{self._root.name} {self._store_tag}".encode()).hexdigest()
        return f"{self._entry.digest}-{copy[:16]}"

    def is_checked(self, wanted: range) -> bool:
        """Whether `read` checks the file against its digest."""
        return wanted == self._whole or self._entry.size <= LARGEST_READ_AHEAD

    def read(self, wanted: range) -> Chunks:
        """A range of the file."""
        if self._held is not None:
            yield self._held[wanted.start : wanted.stop]
        elif self.is_checked(wanted):
            yield from self._checked(wanted)
        else:
            key, length = self._found.key(self._entry.content_path), len(wanted)
            store, tag = self._found.store, self._store_tag
            with store.read(key, start=wanted.start, length=length, tag=tag) as reading:
                yield from reading

    @property
    def _path(self) -> str:
        return paths.join(self._reader.row.path, self._entry.path)

    def _candidates(self) -> Iterator[tuple[Root, bool]]:
        """Each root to try, and whether to check its copy before any of it is sent."""
        holders = self._reader.holders(self._entry.content_path)
        can_read_ahead = self._entry.size <= LARGEST_READ_AHEAD
        for root in holders:
            # Reading twice gains nothing when no other copy could stand in.
            yield root, can_read_ahead and root is not holders[-1]
        # The group may have been moved, or repaired, since its copies were looked up.
        tried = {root.name for root in holders}
        if can_read_ahead:
            yield from ((root, True) for root in self._reader.roots() if root.name not in tried)

    def _try_copy(self, *, read_ahead: bool) -> None:
        if self._entry.size <= CHUNK_SIZE:
            self._held = b"".join(self._checked(self._whole))
            return
        stat = self._found.store.stat(self._found.key(self._entry.content_path))
        self._store_tag = stat.tag if stat else ""
        if read_ahead or stat is None or stat.size != self._entry.size:
            b"".join(self._checked(range(0)))

    def _checked(self, wanted: range) -> Chunks:
        """Hash the whole file, and give the end of the range only once the digest is right."""
        entry, offset, last = self._entry, 0, b""
        chunks = self._reader.stream_from(self._root, entry.content_path, entry.digest, entry.path)
        try:
            with closing(chunks):
                for chunk in chunks:
                    piece = chunk[max(0, wanted.start - offset) : max(0, wanted.stop - offset)]
                    offset += len(chunk)
                    if offset >= wanted.stop:
                        last = last or piece
                    elif piece:
                        yield piece
        except RepositoryError as error:
            raise (
                archived(self._path) if error.code == Code.ARCHIVED else damaged(self._path)
            ) from error
        if offset != entry.size:
            raise damaged(self._path)
        yield last


def damaged(path: str) -> RepositoryError:
    """The refusal of a file that has no intact copy."""
    return RepositoryError(
        Code.DAMAGED, f"The stored copy of '{path}' is damaged or missing. {Phrase.REPAIR}"
    )


def archived(path: str) -> RepositoryError:
    """The refusal of a file that cannot be read now."""
    return RepositoryError(
        Code.ARCHIVED, f"'{path}' is in cold storage. {Phrase.EXPORT_FROM_COLD_STORAGE}"
    )
