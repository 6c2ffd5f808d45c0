"""Tar files, plain or compressed.

`tarfile` reads the headers. By itself it takes a damaged header, or a file that was cut between
two members, for the end of the archive. Here the end must be zeros, all the way.
"""

import io
import re
import tarfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple, Self

from ocfl_layout.stores import Entry
from ocfl_layout.stores.internal import CHUNK_SIZE
from storage_api.model.caching import cached_property
from storage_api.sources.archives.archive import Archive, Listing, UnpackLimits
from storage_api.sources.archives.decompression import Decompressor, decompressed
from storage_api.sources.archives.packed import Cursor, DamageError, PackedFile, SeekableFile
from storage_api.sources.archives.streamed import Member, StreamedArchive, Watch

_MOST_HEADER_BYTES = 512 * 1024
_MOST_GLOBAL_FIELDS = 1000
# A pax header, its records, and the ordinary header.
_USUAL_HEADER_BYTES = 3 * tarfile.BLOCKSIZE
_VOLUME_LABEL, _LISTED_FOLDER = b"V", b"D"
_GNU_ACCESS_TIME = re.compile(rb".{257}ustar  \0.{80}([0-7]{11})\0", re.DOTALL)
_ODDITIES = {
    tarfile.SYMTYPE: "a symbolic link",
    tarfile.LNKTYPE: "a hard link (GNU tar stores the file itself with --hard-dereference)",
    tarfile.FIFOTYPE: "a named pipe",
    tarfile.CHRTYPE: "a device",
    tarfile.BLKTYPE: "a device",
}


class _Data(NamedTuple):
    """Where a member's bytes are. A sparse file stores only `parts`, each a start and a size."""

    start: int
    size: int
    parts: Sequence[tuple[int, int]] | None

    @property
    def stored(self) -> int:
        return self.size if self.parts is None else sum(size for _, size in self.parts)

    def read(self, cursor: Cursor) -> Iterator[bytes]:
        position = 0
        for start, size in [(0, self.size)] if self.parts is None else self.parts:
            if size:
                yield from _zeros(start - position)
                yield from cursor.take(size)
                position = start + size
        yield from _zeros(self.size - position)


class PlainTar(Archive):
    """An uncompressed tar on a disk, where skipping from header to header costs little."""

    def entries(self) -> Sequence[Entry]:
        return self._catalogue[0]

    def glance(self) -> tuple[Sequence[Entry], bool]:
        return StreamedTar(self.packed, self.limits, None).glance()

    @cached_property
    def _catalogue(self) -> tuple[list[Entry], dict[str, _Data]]:
        listing = Listing(self.packed, self.limits)
        file: Any = io.BufferedReader(SeekableFile(self.packed), _USUAL_HEADER_BYTES)
        members = _read_headers(self.packed, file, listing, lambda: self.packed.chunks(file.tell()))
        return listing.entries, {entry.key: data for entry, data in members if entry.kind == "file"}

    def _open(self, key: str) -> tuple[int, Iterable[bytes]]:
        data = self._catalogue[1][key]
        chunks = self.packed.chunks(data.start, data.stored)
        return data.size, chunks if data.parts is None else _to_the_end(data, Cursor(chunks))


class StreamedTar(StreamedArchive):
    """Any tar, read once from its start to its end."""

    def __init__(
        self, packed: PackedFile, limits: UnpackLimits, new: Callable[[], Decompressor] | None
    ) -> None:
        super().__init__(packed, limits)
        self._new_decompressor = new

    def glance(self) -> tuple[Sequence[Entry], bool]:
        def the_start(chunks: Iterable[bytes]) -> Iterator[bytes]:
            yield from islice(chunks, 1)
            if self.packed.size > CHUNK_SIZE:
                raise _SeenEnoughError

        listing = Listing(self.packed, self.limits)
        try:
            for _ in self._members(listing, the_start):
                pass
        except _SeenEnoughError:
            return listing.entries, False
        return listing.entries, True

    def _members(self, listing: Listing, watch: Watch) -> Iterator[Member]:
        chunks = watch(self.packed.chunks())
        if self._new_decompressor:
            chunks = self._within_limits(decompressed(chunks, self._new_decompressor))
        cursor = Cursor(chunks)
        for entry, data in _read_headers(self.packed, cursor, listing, cursor.rest):
            yield entry, data.read(cursor) if entry.kind == "file" else iter(())

    def _within_limits(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        """Headers and padding are in no member's size, but take as long to decompress."""
        size = 0
        try:
            for chunk in chunks:
                self.limits.refuse_size(self.packed, size := size + len(chunk))
                yield chunk
        except DamageError as error:
            # The damage may be anywhere before the member in which it comes to light.
            raise self.packed.damaged(error) from error


class _SeenEnoughError(Exception):
    """Ends a glance."""


class _EndError(Exception):
    """A block of zeros has been read where a header may be."""


class _StrictInfo(tarfile.TarInfo):
    """Raises errors that `tarfile` does not catch."""

    __slots__ = ()

    @classmethod
    def fromtarfile(cls, archive: tarfile.TarFile) -> Self:
        source: Any = archive.fileobj
        start = archive.offset
        try:
            info = super().fromtarfile(archive)
        except tarfile.HeaderError as error:
            is_first_block = source.tell() == start + tarfile.BLOCKSIZE
            if is_first_block and not any(source.last_read):
                raise _EndError from None
            raise DamageError(f"the header at byte {start:,} is bad ({error})") from error
        # GNU's incremental archives have a time where `tarfile` expects the start of the name.
        if time := _GNU_ACCESS_TIME.match(source.last_read):
            info.name = info.name.removeprefix(time[1].decode() + "/")
        return info


class _HeaderSource:
    """A file that refuses to give a header so long that it could fill the memory."""

    def __init__(self, file: Cursor | io.BufferedReader) -> None:
        self.tell, self.seek, self._read = file.tell, file.seek, file.read
        self.allowance, self.last_read = _MOST_HEADER_BYTES, b""

    def read(self, size: int) -> bytes:
        self.allowance -= size
        if size < 0 or self.allowance < 0:
            raise DamageError("a header is impossibly long")
        self.last_read = self._read(size)
        if len(self.last_read) < size:
            raise DamageError("it ends too soon")
        return self.last_read


def _read_headers(
    packed: PackedFile,
    file: Cursor | io.BufferedReader,
    listing: Listing,
    rest: Callable[[], Iterable[bytes]],
) -> Iterator[tuple[Entry, _Data]]:
    """Yield each member, and then check the `rest` of the file."""
    last = None
    try:
        for info in _headers(_HeaderSource(file)):
            if info.type != _VOLUME_LABEL:
                last = _listed(info, listing)
                yield last, _data_of(info)
        if any(chunk.count(0) < len(chunk) for chunk in rest()):
            raise DamageError("there is more after the mark of its end")
    except DamageError as error:
        raise packed.damaged(f"after {last.key}, {error}" if last else error) from error


def _headers(source: Any) -> Iterator[tarfile.TarInfo]:
    try:
        with tarfile.TarFile(fileobj=source, tarinfo=_StrictInfo, encoding="utf-8") as archive:
            while info := archive.next():
                if info.size < 0 or len(archive.pax_headers) > _MOST_GLOBAL_FIELDS:
                    raise DamageError("a header is bad")
                yield info
                source.allowance = _MOST_HEADER_BYTES
                # It would otherwise keep every header.
                vars(archive)["members"].clear()
    except _EndError:
        return
    except (tarfile.TarError, ValueError, IndexError, OverflowError, RecursionError) as error:
        raise DamageError(f"a header is bad ({error})") from error
    raise DamageError("it ends too soon")


def _listed(info: tarfile.TarInfo, listing: Listing) -> Entry:
    if info.isdir() or info.type == _LISTED_FOLDER:
        return listing.add(info.name, "folder", 0, 0)
    if info.isreg():
        return listing.add(info.name, "file", info.size, info.mtime)
    oddity = _ODDITIES.get(info.type, "not a whole file")
    return listing.add(info.name, "other", 0, 0, oddity)


def _data_of(info: tarfile.TarInfo) -> _Data:
    parts: Any = info.sparse
    position = 0
    for start, size in parts or ():
        if size < 0 or (size and (start < position or start + size > info.size)):
            raise DamageError(f"the map of the sparse file {info.name} is bad")
        position = start + size if size else position
    return _Data(info.offset_data, info.size, parts)


def _zeros(size: int) -> Iterator[bytes]:
    return (bytes(min(CHUNK_SIZE, size - done)) for done in range(0, size, CHUNK_SIZE))


def _to_the_end(data: _Data, cursor: Cursor) -> Iterator[bytes]:
    yield from data.read(cursor)
    yield from cursor.rest()
