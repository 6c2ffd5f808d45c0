"""The bytes of an archive file, wherever it lies, and the errors that reading them can end in."""

import io
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from ocfl_layout.errors import ChangedError, NotFoundError, StoreError, UnavailableError
from ocfl_layout.stores import Entry, Store
from storage_api.model.errors import Code, Fault, RepositoryError


class DamageError(Exception):
    """The bytes are not what their format requires. Whoever knows the member's name reports it."""


class PackedFile:
    """An archive file, held to the state in which it was listed. `check` may stop a read."""

    def __init__(
        self, store: Store, entry: Entry, check: Callable[[], None] = lambda: None
    ) -> None:
        self.store, self.entry, self._check = store, entry, check
        self.name, self.size = entry.key, entry.size
        self.uri, self.is_remote = store.uri(entry.key), not store.renames

    def chunks(self, start: int = 0, length: int | None = None) -> Iterator[bytes]:
        """A range of it, or as much of that as it has."""
        if start >= self.size or length == 0:
            return
        try:
            key, tag = self.entry.key, self.entry.tag or None
            with self.store.read(key, start=start, length=length, tag=tag) as reading:
                for chunk in reading:
                    self._check()
                    yield chunk
        except UnavailableError:
            raise
        except (ChangedError, NotFoundError) as error:
            cause = "it changed during the import. Try again when nothing is writing to it."
            raise self.refusal(cause, Code.SOURCE_CHANGED) from error
        except StoreError as error:
            raise self.refusal(f"it cannot be read: {error}", Code.SOURCE_UNREADABLE) from error

    def read(self, start: int, length: int) -> bytes:
        """A small range."""
        return b"".join(self.chunks(start, length))

    def refusal(self, cause: str, code: Code = Code.INVALID_ARCHIVE) -> RepositoryError:
        """The error for a fault in the archive as a whole."""
        return RepositoryError.listing([Fault.at(self.name, code, cause)])

    def damaged(self, cause: object, member: str | None = None) -> RepositoryError:
        """The error for damage, in a member if that is known."""
        way_out = "Nothing was imported. Get the archive again."
        if member is None:
            return self.refusal(f"the archive is damaged: {cause}. {way_out}")
        cause = f"it is damaged in {self.name}: {cause}. {way_out}"
        return RepositoryError.listing([Fault.at(member, Code.INVALID_ARCHIVE, cause)])


class Cursor:
    """Takes exact numbers of bytes from a stream of chunks. It can only go forward."""

    def __init__(self, chunks: Iterable[bytes]) -> None:
        self._chunks, self._chunk, self._used, self._position = iter(chunks), b"", 0, 0

    def tell(self) -> int:
        return self._position

    def seek(self, position: int) -> None:
        if position < self._position:
            raise DamageError("a header points backwards")
        for _ in self.take(position - self._position):
            pass

    def read(self, size: int) -> bytes:
        """Exactly this many bytes."""
        end = self._used + size
        if size < 0 or end > len(self._chunk):
            return b"".join(self.take(size))
        data = self._chunk[self._used : end]
        self._used, self._position = end, self._position + size
        return data

    def take(self, size: int) -> Iterator[bytes]:
        """Exactly this many bytes, in chunks."""
        if size < 0:
            raise DamageError("a size is negative")
        while size:
            if self._used == len(self._chunk):
                chunk = next(self._chunks, None)
                if chunk is None:
                    raise DamageError("it ends too soon")
                self._chunk, self._used = chunk, 0
            piece = self._chunk[self._used : self._used + size]
            self._used += len(piece)
            self._position += len(piece)
            size -= len(piece)
            yield piece

    def rest(self) -> Iterator[bytes]:
        """All that is left. Reaching the end also has the source confirm that it did not change."""
        piece, self._used = self._chunk[self._used :], len(self._chunk)
        yield piece
        yield from self._chunks


class SeekableFile(io.RawIOBase):
    """For libraries that read an archive's headers from a file object."""

    def __init__(self, packed: PackedFile) -> None:
        self._packed, self._position = packed, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        origin = {io.SEEK_SET: 0, io.SEEK_CUR: self._position, io.SEEK_END: self._packed.size}
        self._position = max(0, origin[whence] + offset)
        return self._position

    def readinto(self, buffer: Any) -> int:
        data = self._packed.read(self._position, len(buffer))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)
