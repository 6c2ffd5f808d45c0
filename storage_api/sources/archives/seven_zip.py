"""7z files, through py7zr, which is an extra.

py7zr reads the headers and decompresses. Its own extraction is not used: that writes to files, and
takes in compressed data faster than it gives out, so its memory grows with the archive.
"""

import io
import stat
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby
from typing import Any

from ocfl_layout.errors import OcflError
from ocfl_layout.stores import Entry
from ocfl_layout.stores.internal import CHUNK_SIZE
from storage_api.model.caching import cached_property
from storage_api.model.errors import RepositoryError
from storage_api.sources.archives.archive import Listing
from storage_api.sources.archives.decompression import LARGEST_DICTIONARY, checked
from storage_api.sources.archives.packed import Cursor, DamageError, SeekableFile
from storage_api.sources.archives.streamed import Member, StreamedArchive, Watch
from storage_api.sources.archives.zip_directory import SECONDS_FROM_1601_TO_1970

_LZMA, _LZMA2, _AES = b"\3\1\1", b"\x21", b"\6\xf1\7\1"
_COPY, _DELTA, _BZIP2, _DEFLATE = b"\0", b"\3", b"\4\2\2", b"\4\1\x08"
_BRANCH_FILTERS = (b"\3\3\1\3", b"\3\3\2\5", b"\3\3\4\1", b"\3\3\5\1", b"\3\3\7\1", b"\3\3\x08\5")
_READABLE = {_COPY, _DELTA, _LZMA, _LZMA2, _BZIP2, _DEFLATE, *_BRANCH_FILTERS}
_OTHER_METHODS = {b"\3\3\1\x1b": "BCJ2", b"\3\4\1": "PPMd", b"\4\1\x09": "Deflate64"}
# py7zr gives all the output of Deflate at once.
_INPUT_STEP = 32 * 1024
_SIGNATURE_SIZE = 32
_IS_FOLDER, _IS_LINK, _HAS_UNIX_MODE = 0x10, 0x400, 0x8000
_WAY_OUT = "Unpack it, and import the folder."


class SevenZipArchive(StreamedArchive):
    """Members are compressed together, in blocks that 7z calls folders."""

    def glance(self) -> tuple[Sequence[Entry], bool]:
        listing = Listing(self.packed, self.limits)
        return [_listed(file, listing) for file in self._files], True

    @property
    def _files(self) -> list[dict[str, Any]]:
        return self._header.files_info.files if self._header.files_info else []

    def _members(self, listing: Listing, watch: Watch) -> Iterator[Member]:
        listed = [(_listed(file, listing), file) for file in self._files]
        yield from ((entry, iter(())) for entry, file in listed if file["emptystream"])
        with_data = [(entry, file) for entry, file in listed if not file["emptystream"]]
        if not with_data:
            return
        streams = self._header.main_streams
        blocks = {id(block): at for at, block in enumerate(streams.unpackinfo.folders)}
        for block in streams.unpackinfo.folders:
            self._refuse_unreadable(block.coders)
        start = _SIGNATURE_SIZE + streams.packinfo.packpos
        packed = Cursor(watch(self.packed.chunks(start, sum(streams.packinfo.packsizes))))
        for number, group in groupby(with_data, lambda pair: blocks[id(pair[1]["folder"])]):
            data = Cursor(_unpacked(streams, number, packed))
            for entry, file in group:
                size = file["uncompressed"]
                yield entry, checked(data.take(size), size, file.get("digest"))
        for _ in packed.rest():
            pass

    @cached_property
    def _header(self) -> Any:
        try:
            import py7zr
        except ImportError as error:
            cause = "reading 7z needs an extra. Install it with: pip install 'storage-api[7z]'"
            raise self.packed.refusal(cause) from error
        py7zr.archiveinfo.FilesInfo._read_name = _read_names  # type: ignore[method-assign,assignment]
        file: Any = io.BufferedReader(SeekableFile(self.packed), 4096)
        try:
            with _as_damage(py7zr.PasswordRequired), py7zr.SevenZipFile(file) as archive:
                return archive.header
        except py7zr.PasswordRequired as error:
            raise self.packed.refusal(f"it is encrypted. {_WAY_OUT}") from error
        except DamageError as error:
            raise self.packed.damaged(error) from error

    def _refuse_unreadable(self, coders: list[dict[str, Any]]) -> None:
        methods = {coder["method"] or _COPY: coder["properties"] or b"\0" for coder in coders}
        if _AES in methods:
            raise self.packed.refusal(f"it is encrypted. {_WAY_OUT}")
        if _DELTA in methods and methods.keys().isdisjoint((_LZMA, _LZMA2)):
            raise self.packed.refusal(f"it has the Delta filter without LZMA. {_WAY_OUT}")
        for method, properties in methods.items():
            if method not in _READABLE:
                name = _OTHER_METHODS.get(method, f"the method {method.hex()}")
                raise self.packed.refusal(f"it is compressed with {name}. {_WAY_OUT}")
            if _dictionary_size(method, properties) > LARGEST_DICTIONARY:
                cause = f"it needs over {LARGEST_DICTIONARY >> 20} MiB of memory. {_WAY_OUT}"
                raise self.packed.refusal(cause)


def _read_names(info: Any, buffer: Any) -> None:
    """Stands in for py7zr's own, which turns each backslash into a slash and keeps no original."""
    from py7zr.archiveinfo import read_utf16

    for file in info.files:
        file["spelt"] = read_utf16(buffer)
        file["filename"] = file["spelt"].replace("\\", "/")


class _Rationed:
    """Gives py7zr compressed data only when it has been offered, which is when it has run out."""

    def __init__(self) -> None:
        self.offered = b""

    def read(self, size: int) -> bytes:
        data, self.offered = self.offered[:size], self.offered[size:]
        return data


def _unpacked(streams: Any, number: int, packed: Cursor) -> Iterator[bytes]:
    """The data of one block. Each readable method takes one stream, so they are numbered alike."""
    with _as_damage():
        block, left = streams.unpackinfo.folders[number], streams.packinfo.packsizes[number]
        packed.seek(streams.packinfo.packpositions[number])
        decompressor, source = block.get_decompressor(left, reset=True), _Rationed()
        # The header lasts as long as the archive, and would keep every block's dictionary.
        block.decompressor = None
    while True:
        with _as_damage():
            output = decompressor.decompress(source, CHUNK_SIZE)
        if output:
            yield bytes(output)
        elif left and not source.offered:
            source.offered = packed.read(min(left, _INPUT_STEP))
            left -= len(source.offered)
        else:
            return


@contextmanager
def _as_damage(*passed_on: type[Exception]) -> Iterator[None]:
    """py7zr raises errors of many kinds for bad data."""
    try:
        yield
    except Exception as error:
        if isinstance(error, (RepositoryError, OcflError, DamageError, *passed_on)):
            raise
        raise DamageError(str(error) or "it cannot be read") from error


def _listed(file: dict[str, Any], listing: Listing) -> Entry:
    attributes = file.get("attributes") or 0
    kind = stat.S_IFMT(attributes >> 16) if attributes & _HAS_UNIX_MODE else 0
    name = file.get("spelt", file["filename"])
    name = name if kind else listing.from_windows(name)
    if file["emptystream"] and (attributes & _IS_FOLDER or kind == stat.S_IFDIR):
        return listing.add(name, "folder", 0, 0)
    size = file["uncompressed"]
    if kind == stat.S_IFLNK or attributes & _IS_LINK:
        return listing.add(name, "other", size, 0, "a symbolic link")
    if kind not in (0, stat.S_IFREG):
        return listing.add(name, "other", size, 0, "a device or a pipe")
    ticks = file.get("lastwritetime")
    modified = (ticks - SECONDS_FROM_1601_TO_1970 * 10**7) / 10**7 if ticks else 0
    return listing.add(name, "file", size, modified)


def _dictionary_size(method: bytes, properties: bytes) -> int:
    if method == _LZMA:
        return int.from_bytes(properties[1:5], "little")
    return (2 + properties[0] % 2) << (properties[0] // 2 + 11) if method == _LZMA2 else 0
