"""Zip files. Each member is read by its own range, so several can be read at once."""

import bz2
import stat
import struct
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import starmap
from typing import NamedTuple

from ocfl_layout.stores import Entry
from storage_api.model.caching import cached_property
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.sources.archives.archive import Archive, Listing, UnpackLimits
from storage_api.sources.archives.decompression import (
    Decompressor,
    Deflate,
    Deflate64,
    checked,
    decompressed,
)
from storage_api.sources.archives.packed import Cursor, DamageError, PackedFile
from storage_api.sources.archives.ranges import Ranges
from storage_api.sources.archives.zip_directory import Record, read_directory
from storage_api.sources.archives.zip_names import code_page_in, likeliest_code_page
from storage_api.sources.listed import composed
from storage_api.sources.tag_files import LARGEST_INFO, MANIFEST

_LOCAL_HEADER = struct.Struct("<4s22x2H")
_LONGEST_LOCAL_HEADER = _LOCAL_HEADER.size + 2 * 0xFFFF
_STORED = 0
_METHODS: dict[int, Callable[[], Decompressor]] = {
    8: Deflate,
    9: Deflate64,
    12: bz2.BZ2Decompressor,
}
_OTHER_METHODS = {1: "Shrink", 6: "Implode", 14: "LZMA", 93: "Zstandard", 95: "XZ", 98: "PPMd"}
_ODDITIES = {
    stat.S_IFLNK: "a symbolic link",
    stat.S_IFCHR: "a device",
    stat.S_IFBLK: "a device",
    stat.S_IFSOCK: "a socket",
}


class _Member(NamedTuple):
    record: Record
    end: int
    """Where the next begins, at the latest."""


class ZipArchive(Archive):
    """Zip and Zip64, stored or compressed with Deflate, Deflate64 or bzip2."""

    def __init__(self, packed: PackedFile, limits: UnpackLimits) -> None:
        super().__init__(packed, limits)
        self._ranges = Ranges(packed)

    def entries(self) -> Sequence[Entry]:
        return self._catalogue[0]

    def expect(self, keys: Iterable[str]) -> None:
        members = {key: self._catalogue[1][key] for key in keys}
        if faults := [*filter(None, starmap(self._fault, members.items()))]:
            raise RepositoryError.listing(faults)
        if self.packed.is_remote:
            self._ranges = Ranges(self.packed, ((m.record.start, m.end) for m in members.values()))

    def _open(self, key: str) -> tuple[int, Iterable[bytes]]:
        member = self._catalogue[1][key]
        if fault := self._fault(key, member):
            raise RepositoryError.listing([fault])
        return member.record.size, self._data(member)

    @cached_property
    def _catalogue(self) -> tuple[list[Entry], dict[str, _Member]]:
        try:
            members = _in_order(*read_directory(self.packed, self.limits))
            page = self._code_page(members)
        except DamageError as error:
            raise self.packed.damaged(error) from error
        listing, files = Listing(self.packed, self.limits), {}
        for member in members:
            entry = _listed(member.record, page, listing)
            if entry.kind == "file":
                files[entry.key] = member
        return listing.entries, files

    def _code_page(self, members: Sequence[_Member]) -> str:
        """The encoding of the names that are not in UTF-8."""
        names = [member.record.raw_name for member in members if member.record.name is None]
        if not names:
            return "utf-8"
        manifest = next(filter(_is_manifest, members), None)
        text = b"".join(self._data(manifest)).decode(errors="replace") if manifest else ""
        if page := code_page_in(names, composed(text)):
            return page
        page = likeliest_code_page(names)
        cause = (
            f"it does not say how its names are encoded, so they were read as {page}, which gives "
            f"{names[0].decode(page)!r}. If that is wrong, make it again with names in UTF-8."
        )
        self.warnings.append(Fault.at(self.packed.name, "name_encoding_guessed", cause))
        return page

    def _data(self, member: _Member) -> Iterator[bytes]:
        record = member.record
        cursor = Cursor(self._ranges.chunks(record.start, member.end))
        mark, name_length, extra_length = _LOCAL_HEADER.unpack(cursor.read(_LOCAL_HEADER.size))
        local_name = cursor.read(name_length).replace(b"\\", b"/")
        if mark != b"PK\3\4" or local_name != record.raw_name.replace(b"\\", b"/"):
            raise DamageError("its header does not match the archive's directory")
        cursor.read(extra_length)
        data = cursor.take(record.packed_size)
        if record.method != _STORED and record.packed_size:
            data = decompressed(data, _METHODS[record.method])
        yield from checked(data, record.size, record.crc)
        for _ in cursor.rest():
            pass

    def _fault(self, key: str, member: _Member) -> Fault | None:
        """Why a member cannot be read, if it cannot. That is no fault if it is excluded."""
        if _is_readable(member.record):
            return None
        method = _OTHER_METHODS.get(member.record.method, f"method {member.record.method}")
        state = "encrypted" if member.record.is_encrypted else f"compressed with {method}"
        cause = f"it is {state} in {self.packed.name}. Unpack that, and import the folder."
        return Fault.at(key, Code.INVALID_ARCHIVE, cause)


def _in_order(records: list[Record], end: int) -> list[_Member]:
    """Members that overlap are damage, or a way to make a small archive unpack without end."""
    members = []
    for record in sorted(records, key=lambda record: record.start, reverse=True):
        least = record.start + _LOCAL_HEADER.size + record.packed_size
        if least > end:
            raise DamageError(f"{record.name or 'a member'} overlaps what follows it")
        members.append(_Member(record, min(end, least + _LONGEST_LOCAL_HEADER)))
        end = record.start
    return members[::-1]


def _listed(record: Record, page: str, listing: Listing) -> Entry:
    name = record.raw_name.decode(page) if record.name is None else record.name
    kind = stat.S_IFMT(record.mode)
    if not kind and not (record.size and name.endswith("\\")):
        name = listing.from_windows(name)
    if name.endswith("/") or kind == stat.S_IFDIR:
        return listing.add(name, "folder", record.size, 0)
    if kind in _ODDITIES:
        return listing.add(name, "other", 0, 0, _ODDITIES[kind])
    return listing.add(name, "file", record.size, record.modified)


def _is_readable(record: Record) -> bool:
    return not record.is_encrypted and (record.method == _STORED or record.method in _METHODS)


def _is_manifest(member: _Member) -> bool:
    record = member.record
    name = (record.name or record.raw_name.decode("cp437")).replace("\\", "/").rpartition("/")[2]
    match = MANIFEST.fullmatch(name)
    return bool(match and not match["tag"]) and _is_readable(record) and record.size <= LARGEST_INFO
