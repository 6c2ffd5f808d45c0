"""An export as one zip or tar file, made as it is written. A version gives the same bytes."""

import stat
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from typing import Any, NamedTuple

from ocfl_layout.stores import Entry, Store
from ocfl_layout.stores.internal import CHUNK_SIZE
from storage_api.model.errors import Code, RepositoryError
from storage_api.model.requests import Package
from storage_api.repository.core.task import Task
from storage_api.repository.exports.destination import OutputFile, nanoseconds_of
from storage_api.repository.objects.reader import StartAgainError
from storage_api.sources.archives.opening import ENDINGS
from storage_api.sources.archives.packed import Cursor, DamageError
from storage_api.sources.archives.zip_directory import SECONDS_FROM_1601_TO_1970

_GZIPPED = (".tar.gz", ".tgz")
_ENDINGS_OF = {"zip": (".zip",), "tar": (".tar", *_GZIPPED)}
_FILE_MODE, _FOLDER_MODE = 0o644, 0o755
_DOS_TIMES = datetime(1980, 1, 1, tzinfo=UTC), datetime(2107, 12, 31, tzinfo=UTC)
_MOST_HEADER_BYTES = 2048


class PackedFile(NamedTuple):
    """A file to put in a package."""

    path: str
    size: int
    modified: str
    chunks: Callable[[], Iterable[bytes]]


class _Member(NamedTuple):
    path: str
    modified: str
    file: PackedFile | None
    """`None` for a folder."""

    def chunks(self) -> Iterable[bytes]:
        return self.file.chunks() if self.file else ()


def refuse_misleading_name(kind: Package, name: str) -> None:
    """Refuse a name that says that the file is of another kind."""
    if name.lower().endswith(ENDINGS) and not name.lower().endswith(_ENDINGS_OF[kind]):
        message = f"The name of a {kind} package must not be {name}. It can end in "
        raise RepositoryError(Code.INVALID_REQUEST, message + " or ".join(_ENDINGS_OF[kind]) + ".")


def bag_folder(name: str) -> str:
    """The one top folder of a bag in a package: the package's name, without its ending."""
    ending = next((ending for ending in ENDINGS if name.lower().endswith(ending)), "")
    stem = name[: len(name) - len(ending)].replace("\\", "_").replace(":", "_")
    return (stem if stem.strip(".") else "bag") + "/"


def package_of(
    kind: Package,
    name: str,
    files: Sequence[OutputFile],
    empty_folders: Sequence[str],
    *,
    top: str,
    made: str,
    task: Task,
) -> OutputFile:
    """The files as one. `made` is the time of whatever has none of its own."""

    def members_with(read: Callable[[OutputFile], Iterable[bytes]]) -> list[_Member]:
        sources = (
            PackedFile(top + f.path, f.size, f.modified or made, partial(read, f)) for f in files
        )
        return _members(sources, [top + path for path in empty_folders], made)

    members = members_with(lambda file: task.counting(_chunks_of(file, top)))
    content = sum(file.size for file in files)
    names = sum(_MOST_HEADER_BYTES + 2 * len(member.path.encode()) for member in members)
    at_most = content + content // 1000 + names + tarfile.RECORDSIZE
    is_gzipped = kind == "tar" and name.lower().endswith(_GZIPPED)

    def stream(members: Sequence[_Member]) -> Iterator[bytes]:
        chunks = _zipped(members) if kind == "zip" else _tarred(members)
        return _in_large_chunks(_gzipped(chunks) if is_gzipped else chunks)

    def feed(use: Callable[[Iterable[bytes], int], None]) -> None:
        # Each time, one more damaged copy is known, and is passed over.
        while True:
            with suppress(StartAgainError):
                return use(stream(members), at_most)
            task.progress.begin(1, content)

    def is_in(store: Store, entry: Entry) -> bool:
        uncounted = members_with(lambda file: _chunks_of(file, top))
        while True:
            with suppress(StartAgainError), store.read(entry.key) as reading:
                return _are_the_same(stream(uncounted), reading, task)

    content_type = "application/gzip" if is_gzipped else "application/x-tar"
    content_type = "application/zip" if kind == "zip" else content_type
    return OutputFile(name, content, "", "", content_type, feed, is_in=is_in, counts_itself=True)


def zip_of(
    files: Iterable[PackedFile], empty_folders: Iterable[str], made: str
) -> Generator[bytes, None, None]:
    """The chunks of a zip. After an error in a file, its directory is never given."""
    yield from _in_large_chunks(_zipped(_members(files, empty_folders, made)))


def _members(files: Iterable[PackedFile], folders: Iterable[str], made: str) -> list[_Member]:
    members = [_Member(file.path, file.modified, file) for file in files]
    return members + [_Member(path, made, None) for path in folders]


def _chunks_of(file: OutputFile, top: str) -> Iterator[bytes]:
    try:
        yield from file.of_its_size(file.stream() if file.stream else [file.read()])
    except RepositoryError as error:
        raise RepositoryError(error.code, f"{top}{file.path}: {error.message}") from error


def _tarred(members: Iterable[_Member]) -> Iterator[bytes]:
    size = 0
    for member in members:
        info = tarfile.TarInfo(member.path)
        seconds, fraction = divmod(nanoseconds_of(member.modified), 10**9)
        info.mtime = seconds + fraction / 10**9 if fraction else seconds
        if member.file:
            info.size, info.mode = member.file.size, _FILE_MODE
        else:
            info.type, info.mode = tarfile.DIRTYPE, _FOLDER_MODE
        header, padding = info.tobuf(tarfile.PAX_FORMAT, "utf-8"), -info.size % tarfile.BLOCKSIZE
        yield header
        yield from member.chunks()
        yield bytes(padding)
        size += len(header) + info.size + padding
    end = 2 * tarfile.BLOCKSIZE
    yield bytes(end + -(size + end) % tarfile.RECORDSIZE)


class _Written(list[bytes]):
    """What `zipfile` has written since it was last emptied."""

    def write(self, data: bytes) -> int:
        self.append(data)
        return len(data)

    def flush(self) -> None:
        pass

    def taken(self) -> list[bytes]:
        pieces = self.copy()
        self.clear()
        return pieces


def _zipped(members: Iterable[_Member]) -> Iterator[bytes]:
    written: Any = _Written()
    with zipfile.ZipFile(written, "w") as archive:
        for member in members:
            if member.file is None:
                archive.mkdir(_zip_info(member))
                continue
            with archive.open(_zip_info(member), "w") as writing:
                for chunk in member.chunks():
                    writing.write(chunk)
                    yield from written.taken()
    yield from written.taken()


def _zip_info(member: _Member) -> zipfile.ZipInfo:
    time = min(max(datetime.fromisoformat(member.modified), _DOS_TIMES[0]), _DOS_TIMES[1])
    info: Any = zipfile.ZipInfo(member.path + ("" if member.file else "/"), time.timetuple()[:6])
    info.extra = _zip_times(nanoseconds_of(member.modified))
    if member.file:
        info.external_attr = (stat.S_IFREG | _FILE_MODE) << 16
        # A stream gives each CRC after its file. Java reads that only if the file is deflated, so
        # it is, at the level that compresses nothing.
        info.file_size, info.compress_type = member.file.size, zipfile.ZIP_DEFLATED
        info._compresslevel = 0
    else:
        info.external_attr, info.CRC = (stat.S_IFDIR | _FOLDER_MODE) << 16 | 0x10, 0
    result: zipfile.ZipInfo = info
    return result


def _zip_times(nanoseconds: int) -> bytes:
    """The fields that give a time in UTC: Info-ZIP's in seconds, and Windows' exactly."""
    seconds, ticks = nanoseconds // 10**9, nanoseconds // 100 + SECONDS_FROM_1601_TO_1970 * 10**7
    unix = struct.pack("<2HBl", 0x5455, 5, 1, seconds) if abs(seconds) < 2**31 else b""
    return unix + (struct.pack("<2HL2H3Q", 0xA, 32, 0, 1, 24, *[ticks] * 3) if ticks > 0 else b"")


def _gzipped(chunks: Iterable[bytes]) -> Iterator[bytes]:
    compressor = zlib.compressobj(wbits=16 + zlib.MAX_WBITS)
    yield from map(compressor.compress, chunks)
    yield compressor.flush()


def _in_large_chunks(chunks: Iterable[bytes]) -> Iterator[bytes]:
    pieces, size = [], 0
    for chunk in chunks:
        pieces.append(chunk)
        if (size := size + len(chunk)) >= CHUNK_SIZE // 2:
            yield b"".join(pieces)
            pieces, size = [], 0
    yield b"".join(pieces)


def _are_the_same(ours: Iterable[bytes], theirs: Iterable[bytes], task: Task) -> bool:
    cursor = Cursor(theirs)
    try:
        for chunk in ours:
            task.check()
            if cursor.read(len(chunk)) != chunk:
                return False
    except DamageError:
        return False
    return not any(cursor.rest())
