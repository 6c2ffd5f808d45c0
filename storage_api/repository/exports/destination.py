"""Putting files in an export's destination, so that none appears there unless it is whole."""

import secrets
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from ocfl_layout.digests import Digesting
from ocfl_layout.errors import (
    AlreadyExistsError,
    ArchivedError,
    BadNameError,
    ChangedError,
    NotFoundError,
    StoreError,
)
from ocfl_layout.stores import Entry, Store, delete_folder
from ocfl_layout.stores.internal import CHUNK_SIZE, for_each_file, set_modified
from storage_api.model import paths
from storage_api.model.errors import Code, Fault, RepositoryError
from storage_api.model.phrases import Phrase
from storage_api.model.version_state import folders_of
from storage_api.repository.core.task import Task
from storage_api.repository.objects.sizes import wrongly_sized

_WORK_FOLDER = ".storage-api-export-"
_EPOCH = datetime.fromtimestamp(0, UTC)


class OutputFile(NamedTuple):
    """A file to deliver."""

    path: str
    size: int
    algorithm: str
    digest: str
    content_type: str
    feed: Callable[[Callable[[Iterable[bytes], int], None]], None]
    """Calls a function with the chunks and their size, as `ObjectReader.feed` does."""
    stored: tuple[Store, str] | None = None
    """The store and key of a copy, for S3 to deliver from where it can."""
    modified: str | None = None
    """The time that it had in its source."""
    stream: Callable[[], Iterable[bytes]] | None = None
    """Gives its chunks as `ObjectReader.stream` does. A small file need not have this."""
    is_in: Callable[[Store, Entry], bool] | None = None
    """For a package, whose size and digest are not known: whether another file has its bytes."""
    counts_itself: bool = False
    """Whether `feed` advances the job's progress. A package counts the bytes that go into it."""

    def read(self) -> bytes:
        """All the bytes of a small file."""
        tries: list[bytes] = []
        self.feed(lambda chunks, size: tries.append(b"".join(chunks)))
        return tries[-1]

    def of_its_size(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        """Its chunks, for a format that has stated `size` already."""
        seen = 0
        for chunk in chunks:
            seen += len(chunk)
            yield chunk
        if seen != self.size:
            raise wrongly_sized(self.size, seen)


def nanoseconds_of(time: str) -> int:
    """A recorded time, exactly, since 1970."""
    return (datetime.fromisoformat(time) - _EPOCH) // timedelta(microseconds=1) * 1000


def deliver(
    files: Sequence[OutputFile],
    empty_folders: Sequence[str],
    destination: Store,
    task: Task,
    *,
    overwrite: bool,
    remote: bool,
    marker: OutputFile | None = None,
) -> list[Fault]:
    """Deliver durably all that can be delivered, and return a fault for each file that cannot.

    If anything in the destination is in the way, nothing is written. `marker` is a file that shows
    that the rest are complete: it is delivered after them, and only if they all were.
    """
    files = [*files, marker] if marker else files
    task.begin(len(files), sum(file.size for file in files))
    if task.resumed:
        for file in files:
            if (file.size > CHUNK_SIZE or file.is_in) and not destination.renames:
                destination.abort_uploads(file.path, exactly=True)
    present = _survey(destination, folders_of([*empty_folders, *(p.path for p in files)]))
    delivery = _Delivery(destination, present, task, overwrite, remote)
    needed = delivery.needed(files, empty_folders)
    rest = [file for file in needed if file is not marker]
    faults = delivery.send(rest, [path + "/" for path in empty_folders])
    if marker and faults:
        destination.delete([marker.path] if marker.path in present else [])
    elif marker and len(rest) < len(needed):
        # The rest are in place, so it is too late to cancel.
        finishing = Task(task.id)
        finishing.progress = task.progress
        faults = _Delivery(destination, present, finishing, overwrite, remote).send([marker], [])
    return faults


def clear_earlier_runs(destination: Store, task: Task) -> None:
    """Remove the work folders that a job's earlier runs left in a destination."""
    if task.resumed and destination.renames:
        for entry in list(destination.list(recursive=False)):
            if entry.key.startswith(_WORK_FOLDER + task.id):
                delete_folder(destination, entry.key)


class _Delivery:
    """One export's writes to a destination, which held `present` when it began."""

    def __init__(
        self,
        destination: Store,
        present: dict[str, Entry],
        task: Task,
        overwrite: bool,
        remote: bool,
    ) -> None:
        self._destination, self._present, self._task = destination, present, task
        self._overwrite, self._remote = overwrite, remote

    def needed(self, files: Sequence[OutputFile], empty_folders: Sequence[str]) -> list[OutputFile]:
        """The files that are not there already. Raises if other files are in the way."""
        if not self._present:
            return list(files)
        obstacles: dict[str, str] = {}
        for path in {*empty_folders, *folders_of([*empty_folders, *(p.path for p in files)])}:
            if (entry := self._present.get(path)) and entry.kind != "folder":
                obstacles[path] = (
                    f"the destination has {entry.oddity or 'a file'} in this folder's place."
                )
        delivered: set[str] = set()

        def compare(file: OutputFile) -> None:
            entry = self._present[file.path]
            if entry.kind != "file":
                what = entry.oddity or "a folder"
                obstacles[file.path] = f"the destination has {what} in this file's place."
            elif self._holds(entry, file):
                delivered.add(file.path)
                self._task.progress.advance(1, file.size)
            elif not self._overwrite:
                obstacles[file.path] = f"the destination has other bytes. {Phrase.OVERWRITE}"

        met = [file for file in files if file.path in self._present]
        for_each_file(met, compare, size=lambda file: file.size, remote=self._remote)
        if obstacles:
            code = Code.DESTINATION_CONFLICT
            raise RepositoryError.listing(
                [Fault.at(p, code, cause) for p, cause in obstacles.items()]
            )
        # An earlier run may have died between putting these in place and syncing them.
        with self._destination.syncing() as sync:
            sync(delivered)
        return [file for file in files if file.path not in delivered]

    def send(self, needed: Sequence[OutputFile], folders: Sequence[str]) -> list[Fault]:
        """Deliver files and empty folders, and return a fault for each file that fails."""
        if self._destination.renames:
            return self._send_by_renaming(needed, folders)
        written: list[str] = []
        try:
            faults = self._write(needed, folders, "", written)
            self._task.checkpoint(self._task.last_checkpoint or b"")
        except RepositoryError as error:
            if error.code == Code.CANCELLED:
                self._destination.delete(
                    key for key in written if key.removesuffix("/") not in self._present
                )
            raise
        return faults

    def _send_by_renaming(self, files: Sequence[OutputFile], folders: Sequence[str]) -> list[Fault]:
        work = f"{_WORK_FOLDER}{self._task.id}-{secrets.token_hex(4)}"
        written: list[str] = []
        try:
            with self._destination.syncing() as sync:
                faults = self._write(files, folders, work + "/", written)
                sync(f"{work}/{path}" for path in written)
                self._task.checkpoint(self._task.last_checkpoint or b"")
                whole = [path.removesuffix("/") for path in written]
                sync(_move_in(work, whole, self._destination, self._overwrite))
            delete_folder(self._destination, work)
        except Exception:
            with suppress(StoreError):
                delete_folder(self._destination, work)
            raise
        return faults

    def _write(
        self, files: Sequence[OutputFile], folders: Sequence[str], prefix: str, written: list[str]
    ) -> list[Fault]:
        """Write under `prefix`, adding to `written` each path as it is done."""
        faults: list[Fault] = []
        # In a work folder, a name that is taken is one that the disk confuses with another.
        overwrite = self._overwrite and not prefix

        def write(file: OutputFile) -> None:
            key = prefix + file.path

            def use(chunks: Iterable[bytes], size: int) -> None:
                counted = chunks if file.counts_itself else self._task.counting(chunks)
                self._destination.write(
                    key, counted, size=size, content_type=file.content_type, overwrite=overwrite
                )

            try:
                if not self._copy_on_the_server(file, key):
                    file.feed(use)
            except AlreadyExistsError:
                # On S3 this can be our own write, retried after its response was lost.
                if self._destination.renames or not self._holds(self._destination.stat(key), file):
                    faults.append(_name_taken(file.path, self._destination))
                    return
            except RepositoryError as error:
                if error.code not in (Code.DAMAGED, Code.ARCHIVED):
                    raise
                faults.append(Fault.at(file.path, error.code, error.message))
                return
            except BadNameError as error:
                faults.append(Fault.at(file.path, Code.INVALID_NAME, f"cannot be written: {error}"))
                return
            if file.modified:
                # Some network disks let only a file's owner do this. The bytes matter more.
                with suppress(StoreError):
                    set_modified(self._destination, key, nanoseconds_of(file.modified))
            written.append(file.path)
            self._task.progress.advance(1, 0)

        for_each_file(files, write, size=lambda file: file.size, remote=self._remote)
        for folder in folders:
            self._destination.write(prefix + folder, [], size=0)
            written.append(folder)
        return sorted(faults, key=lambda fault: fault.path or "")

    def _copy_on_the_server(self, file: OutputFile, key: str) -> bool:
        """Have S3 deliver a file if it reports the right digest for the source and the result."""
        if file.stored is None or file.algorithm != "sha256":
            return False
        store, source = file.stored
        if not self._destination.can_copy_from(store, file.size):
            return False
        self._task.check()
        try:
            entry = store.stat(source)
            if entry is None or entry.sha256 != file.digest:
                return False
            digest = self._destination.copy_from(
                store, entry, key, content_type=file.content_type, overwrite=self._overwrite
            )
        except (ArchivedError, ChangedError, NotFoundError):
            return False
        if digest != file.digest:
            self._destination.delete([key] if digest else [])
            return False
        self._task.progress.advance(0, file.size)
        return True

    def _holds(self, entry: Entry | None, file: OutputFile) -> bool:
        if entry and file.is_in:
            return file.is_in(self._destination, entry)
        if entry is None or entry.size != file.size:
            return False
        with self._destination.read(entry.key) as reading:
            stream = Digesting(reading, file.algorithm)
            for _ in stream:
                self._task.check()
        return stream.digest == file.digest


def _survey(destination: Store, folders: set[str]) -> dict[str, Entry]:
    """What the destination holds in these folders and at its top. No link is followed."""
    top = destination.stat("")
    if top and top.kind != "folder":
        raise RepositoryError(Code.DESTINATION_CONFLICT, f"{destination.uri()} is not a folder.")
    present: dict[str, Entry] = {}
    waiting = [""]
    while waiting:
        for entry in destination.list(waiting.pop(), recursive=False):
            if entry.kind == "folder" and entry.key in folders:
                waiting.append(entry.key)
            # On S3 a key can be both a file and a folder.
            if entry.kind != "folder" or entry.key not in present:
                present[entry.key] = entry
    return present


def _name_taken(path: str, destination: Store) -> Fault:
    cause = "another file has just been put there."
    if destination.renames:
        cause = (
            "this disk cannot tell its name from another file's. Export to one that can, or to S3."
        )
    return Fault.at(path, Code.DESTINATION_CONFLICT, cause)


def _move_in(work: str, written: Sequence[str], destination: Store, overwrite: bool) -> list[str]:
    """Move each folder in whole where the destination lacks it, and return what was moved."""
    children = defaultdict(list)
    for path in {*written, *folders_of(written)}:
        children[paths.parent_of(path)].append(path)
    moved, waiting = [], list(children[""])
    while waiting:
        path = waiting.pop()
        try:
            destination.move(f"{work}/{path}", path, overwrite=overwrite)
            moved.append(path)
        except AlreadyExistsError:
            there = destination.stat(path)
            if there is None or there.kind != "folder":
                raise
            waiting += children[path]
    return moved
