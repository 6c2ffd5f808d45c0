"""A multipart upload on disk.

Joining a large file at the end would outlast the client's patience. So a part is copied, as it
arrives, to where it belongs in `data` if every part before it has the same size, the stride.
Completing such an upload is a rename. Each part has a record, a file whose name describes it. A
part that has no place in `data` keeps its bytes in its record.
"""

import fcntl
import hashlib
import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import accumulate
from pathlib import Path
from typing import BinaryIO, NamedTuple

from ocfl_layout.stores.internal import CHUNK_SIZE, Part, sync_descriptor, sync_path
from storage_api.model.errors import Code, RepositoryError
from storage_api.repository.deposits.folder import DepositFolder

SMALLEST_PART = 5 * 1024 * 1024

# A gap takes real space on a disk that has no sparse files.
_MOST_PARTS_AHEAD = 64


class _Record(NamedTuple):
    number: int
    size: int
    md5: str
    stride: int
    """0 if the bytes are in the record itself."""

    @classmethod
    def named(cls, name: str) -> "_Record":
        _, number, size, md5, stride = name.split("-")
        return cls(int(number), int(size), md5, int(stride))

    @property
    def name(self) -> str:
        return "-".join(map(str, ("part", *self)))

    @property
    def offset(self) -> int:
        return (self.number - 1) * self.stride


class PartsFolder:
    """One upload's parts. Its methods raise `FileNotFoundError` once the upload has ended."""

    def __init__(self, deposit: DepositFolder, name: str) -> None:
        self._deposit, self.name = deposit, name
        self._folder = deposit.work / name
        self._data = self._folder / "data"

    @classmethod
    def begin(cls, deposit: DepositFolder) -> "PartsFolder":
        """Begin an upload."""
        upload = cls(deposit, deposit.new_work_path().name)
        upload._folder.mkdir()
        upload._data.touch()
        return upload

    def require_unfinished(self) -> None:
        """Raise if the upload has ended."""
        self._data.stat()

    def parts(self) -> list[Part]:
        """The parts that have arrived, in order."""
        self.require_unfinished()
        return [Part(record.number, record.size, record.md5) for record in self._records()]

    def add(self, number: int, received: Path, md5: str) -> None:
        """Keep a file as a part, in place of any earlier one with its number."""
        size = received.stat().st_size
        with self._locked() as data:
            records = self._records()
            stride = max((record.stride for record in records), default=0)
            stride = stride or (size if size >= SMALLEST_PART else 0)
            self._drop(record for record in records if record.number == number)
            record = _Record(number, size, md5, stride)
            gap = record.offset - os.fstat(data.fileno()).st_size
            if stride and size <= stride and gap <= _MOST_PARTS_AHEAD * stride:
                with received.open("rb") as source:
                    _copy(source, 0, data, record.offset, size)
                _sync(data)
                (self._folder / record.name).touch()
            else:
                sync_path(str(received))
                received.rename(self._folder / record._replace(stride=0).name)
            sync_path(str(self._folder))

    def complete(self, path: str, parts: Sequence[Part]) -> None:
        """Make these parts the file at a path of the deposit, and end the upload."""
        with self._locked() as data:
            records, wanted = self._records(), set(parts)
            chosen = [each for each in records if Part(each.number, each.size, each.md5) in wanted]
            if len(chosen) != len(parts):
                message = f"{path}: a part was replaced while the upload was being completed."
                raise RepositoryError(Code.CONFLICT, message)
            self._drop(set(records) - set(chosen))
            digests = bytes.fromhex("".join(record.md5 for record in chosen))
            etag = f"{hashlib.md5(digests, usedforsecurity=False).hexdigest()}-{len(chosen)}"
            self._deposit.publish(self._join(data, chosen), path, etag, self.name)
            shutil.rmtree(self._folder, ignore_errors=True)

    def abort(self) -> None:
        """End the upload, and discard its parts."""
        with self._locked():
            self._data.unlink()
            shutil.rmtree(self._folder, ignore_errors=True)

    def _join(self, data: BinaryIO, chosen: Sequence[_Record]) -> Path:
        *offsets, size = accumulate((record.size for record in chosen), initial=0)
        placed = list(zip(chosen, offsets, strict=True))
        is_in_order = all(record.offset == offset for record, offset in placed if record.stride)
        moving = [pair for pair in placed if not (is_in_order and pair[0].stride)]
        self._deposit.require_room(sum(record.size for record, _ in moving))
        joined = self._data if is_in_order else self._folder / "joined"
        with ExitStack() as stack:
            target = data if is_in_order else stack.enter_context(joined.open("wb"))
            for record, offset in moving:
                with (self._folder / record.name).open("rb") as own:
                    _copy(
                        data if record.stride else own, record.offset, target, offset, record.size
                    )
            target.truncate(size)
            _sync(target)
        return joined

    def _records(self) -> list[_Record]:
        names = (name for name in os.listdir(self._folder) if name.startswith("part-"))
        return sorted(map(_Record.named, names))

    def _drop(self, records: Iterable[_Record]) -> None:
        """Forget parts durably, so that their places can be overwritten."""
        dropped = list(records)
        for record in dropped:
            (self._folder / record.name).unlink()
        if dropped:
            sync_path(str(self._folder))

    @contextmanager
    def _locked(self) -> Iterator[BinaryIO]:
        with self._data.open("r+b") as data:
            fcntl.flock(data, fcntl.LOCK_EX)
            # Whoever held the lock may have moved this very file into the deposit.
            self.require_unfinished()
            yield data


def _copy(source: BinaryIO, start: int, target: BinaryIO, offset: int, size: int) -> None:
    source.seek(start)
    target.seek(offset)
    while size:
        chunk = source.read(min(size, CHUNK_SIZE))
        if not chunk:
            raise RepositoryError(
                Code.STORAGE_ERROR, "A part has been cut short on disk. Abort the upload."
            )
        size -= target.write(chunk)


def _sync(file: BinaryIO) -> None:
    file.flush()
    sync_descriptor(file.fileno())
