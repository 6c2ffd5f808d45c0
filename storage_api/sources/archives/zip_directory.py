"""The directory at the end of a zip file, as PKWARE's APPNOTE 6.3 describes it.

`zipfile` is not used for this. It holds the whole directory in memory before anything can be
counted, and does not notice when damage makes one record swallow the next.
"""

import calendar
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

from storage_api.sources.archives.archive import UnpackLimits
from storage_api.sources.archives.packed import Cursor, DamageError, PackedFile

_END = struct.Struct("<4s4H2LH")
_LOCATOR_64 = struct.Struct("<4sLQL")
_END_64 = struct.Struct("<4sQ2H2L4Q")
_RECORD = struct.Struct("<4s4B4H3L5H2L")
_FIELD = struct.Struct("<2H")
_LONGEST_COMMENT = 0xFFFF
_SEE_ZIP64 = 0xFFFFFFFF
_ZIP64, _NTFS_TIMES, _UNIX_TIMES, _OLD_UNIX, _UNICODE_PATH = 0x1, 0xA, 0x5455, 0x5855, 0x7075
_IS_ENCRYPTED, _IS_UTF8 = 0x1, 0x800
_UNIX_SYSTEMS = (3, 19)
SECONDS_FROM_1601_TO_1970 = 11_644_473_600


class Record(NamedTuple):
    """One member."""

    start: int
    """Where its local header is."""
    packed_size: int
    size: int
    crc: int
    method: int
    is_encrypted: bool
    raw_name: bytes
    name: str | None
    """`None` if the archive does not say how the name is encoded, and it is not UTF-8."""
    mode: int
    """As in Unix. Zero if it was made elsewhere."""
    modified: float


class Directory(NamedTuple):
    """The members, and where the last of them must end."""

    records: list[Record]
    start: int


def read_directory(packed: PackedFile, limits: UnpackLimits) -> Directory:
    """Raises `DamageError` unless the directory is whole, and where the end says that it is."""
    count, start, size = _read_end(packed)
    limits.refuse_count(packed, count)
    cursor, records = Cursor(packed.chunks(start, size)), []
    while cursor.tell() < size:
        records.append(_read_record(cursor))
        limits.refuse_count(packed, len(records))
    # Some programs write more than 65,535 members without Zip64, and let the count wrap.
    if count not in (len(records), len(records) % 0x10000, min(len(records), 0xFFFF)):
        raise DamageError(f"it should have {count:,} members, and has {len(records):,}")
    return Directory(records, start)


def _read_end(packed: PackedFile) -> tuple[int, int, int]:
    """The number of members, and the directory's start and size."""
    tail_start = max(0, packed.size - _LONGEST_COMMENT - _END.size - _LOCATOR_64.size)
    tail = packed.read(tail_start, packed.size - tail_start)
    problem = "it has no directory at its end, so it has been cut short or is not a zip file"
    # The mark can also be in the comment, or belong to a zip that is stored in this one.
    at = len(tail) - _END.size + 4
    while (at := tail.rfind(b"PK\5\6", 0, max(0, at))) >= 0:
        _, disk, _, _, count, size, start, comment_length = _END.unpack_from(tail, at)
        end, locator = tail_start + at, tail[max(0, at - _LOCATOR_64.size) : at]
        if locator.startswith(b"PK\6\7") and len(locator) == _LOCATOR_64.size:
            end = _LOCATOR_64.unpack(locator)[2]
            record = packed.read(end, _END_64.size)
            if not (record.startswith(b"PK\6\6") and len(record) == _END_64.size):
                raise DamageError("its Zip64 directory is not where it should be")
            disk, _, _, count, size, start = _END_64.unpack(record)[4:]
        if disk:
            raise packed.refusal("it is one part of a split archive. Join the parts first.")
        is_last = b"PK\1\2" not in tail[at + _END.size + comment_length :]
        if start + size == end and is_last:
            return count, start, size
        problem = "its directory is not where it should be, so bytes have been lost or added"
    raise DamageError(problem)


def _read_record(cursor: Cursor) -> Record:
    fixed = _RECORD.unpack(cursor.read(_RECORD.size))
    mark, _, system, _, _, flags, method, time, date, crc, packed_size, size = fixed[:12]
    name_length, extra_length, comment_length, _, _, attributes, start = fixed[12:]
    if mark != b"PK\1\2":
        raise DamageError("its directory cannot be read")
    raw_name, extra = cursor.read(name_length), dict(_fields(cursor.read(extra_length)))
    cursor.read(comment_length)
    if _SEE_ZIP64 in (size, packed_size, start) and _ZIP64 in extra:
        wide = Cursor([extra[_ZIP64]])
        size, packed_size, start = (
            int.from_bytes(wide.read(8), "little") if value == _SEE_ZIP64 else value
            for value in (size, packed_size, start)
        )
    return Record(
        start,
        packed_size,
        size,
        crc,
        method,
        bool(flags & _IS_ENCRYPTED),
        raw_name,
        _name(raw_name, extra.get(_UNICODE_PATH, b"") if not flags & _IS_UTF8 else b""),
        attributes >> 16 if system in _UNIX_SYSTEMS else 0,
        _time(extra, _dos_time(date, time)),
    )


def _fields(extra: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at + _FIELD.size <= len(extra):
        tag, size = _FIELD.unpack_from(extra, at)
        at += _FIELD.size + size
        yield tag, extra[at - size : at]


def _name(raw: bytes, unicode_path: bytes) -> str | None:
    """Many programs write UTF-8 without saying so, and little else is valid UTF-8 by chance."""
    # The field has the CRC of the name that it stands for, in case that has been changed since.
    is_current = unicode_path[:5] == b"\1" + zlib.crc32(raw).to_bytes(4, "little")
    for candidate in (unicode_path[5:] if is_current else b"", raw):
        with suppress(UnicodeDecodeError):
            if candidate:
                return candidate.decode()
    return None if raw else ""


def _time(extra: dict[int, bytes], dos: float) -> float:
    ntfs, unix, old = (extra.get(tag, b"") for tag in (_NTFS_TIMES, _UNIX_TIMES, _OLD_UNIX))
    if ntfs[4:8] == b"\1\0\x18\0" and (ticks := int.from_bytes(ntfs[8:16], "little")):
        return (ticks - SECONDS_FROM_1601_TO_1970 * 10**7) / 10**7
    seconds = unix[1:5] if unix and unix[0] & 1 else old[4:8]
    # With its top bit set, it is before 1970 or after 2038. The DOS date tells which.
    return int.from_bytes(seconds, "little", signed=dos < 2**30) if len(seconds) == 4 else dos


def _dos_time(date: int, time: int) -> float:
    """It has no zone, and is taken as UTC."""
    day = 1980 + (date >> 9), date >> 5 & 15, date & 31
    clock = time >> 11, time >> 5 & 63, (time & 31) * 2
    try:
        return calendar.timegm(datetime(*day, *clock).timetuple())  # noqa: DTZ001
    except ValueError:
        return 0
